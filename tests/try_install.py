"""`python -m tests.try_install PACKAGE` uses estran as a newcomer would, outside the checkout."""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from tests.examples import ROOT, run_examples


def main(package):
    package = package if "://" in package else Path(package).resolve().as_uri()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "env", with_pip=True)
        scripts = folder / "env" / "bin"
        install = [
            scripts / "pip",
            "install",
            "--quiet",
            "--constraint",
            ROOT / "requirements" / "dev.txt",
        ]
        subprocess.run([*install, f"estran @ {package}"], check=True, cwd=folder)

        plot = ["plot", ROOT / "fixtures" / "fa" / "globe.fa", "SURFTEMPERATURE", "-o", "map.png"]
        refusal = subprocess.run(
            [scripts / "estran", *plot], cwd=folder, capture_output=True, text=True
        )
        assert (refusal.returncode, "estran[plot]" in refusal.stderr) == (1, True), refusal.stderr

        subprocess.run([*install, "matplotlib"], check=True)
        for page in (ROOT / "README.md", ROOT / "docs" / "nesting.md"):
            run_examples(page, folder / page.stem, scripts)
    print(f"{package}: installs, and the README and the nesting guide run")


if __name__ == "__main__":
    main(sys.argv[1])
