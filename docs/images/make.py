"""Draws the pictures of the README and the manual again, from the samples in fixtures/."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

HERE = Path(__file__).parent
FIXTURES = HERE.parent.parent / "fixtures"
COMMANDS = [
    "plot fa/forecast+0001.fa CLSTEMPERATURE --arrows -o {out}/map.png",
    "nest hycom --mesh adcirc/fort.14 --levels 11 --format netcdf --plot -o {out}",
    "plot {out}/initial.nc temperature --arrows -o {out}/mesh.png",
    "section hycom/archv.2005_261_00.a --from -72.5 41.2 --to -71.8 39 --field temperature"
    " -o {out}/section.png",
    "spectrum fa/forecast+0001.fa S004WIND.U.PHYS S004WIND.V.PHYS -o {out}/spectrum.png",
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        for command in COMMANDS:
            words = [word.format(out=out) for word in command.split()]
            subprocess.run([sys.executable, "-m", "estran", *words], check=True, cwd=FIXTURES)
        for picture in Path(out).glob("*.png"):
            # A palette makes the file a third of the size.
            small = Image.open(picture).convert("RGB").quantize(256, kmeans=4)
            small.save(HERE / picture.name, optimize=True)
