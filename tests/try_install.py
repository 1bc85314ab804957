"""`python -m tests.try_install PACKAGE` uses estran as a newcomer would, outside the checkout."""

import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

from tests.examples import ROOT, run_examples

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = ",".join(PROJECT["optional-dependencies"])
PAGES = ("adcirc", "schism", "fvcom", "hycom-forcing", "nesting", "convert", "recipes")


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
            "--no-compile",
            "--constraint",
            ROOT / "requirements" / "dev.txt",
        ]
        subprocess.run([*install, f"estran @ {package}"], check=True, cwd=folder)

        plot = ["plot", ROOT / "fixtures" / "fa" / "globe.fa", "SURFTEMPERATURE", "-o", "map.png"]
        refusal = subprocess.run(
            [scripts / "estran", *plot], cwd=folder, capture_output=True, text=True
        )
        assert (refusal.returncode, "estran[plot]" in refusal.stderr) == (1, True), refusal.stderr

        subprocess.run([*install, f"estran[plot] @ {package}"], check=True, cwd=folder)
        run_examples(ROOT / "README.md", folder / "README", scripts)

        subprocess.run([*install, f"estran[{EXTRAS}] @ {package}"], check=True, cwd=folder)
        for page in PAGES:
            run_examples(ROOT / "docs" / f"{page}.md", folder / page, scripts)
    print(f"{package}: installs with every extra, and runs the README and {', '.join(PAGES)}")


if __name__ == "__main__":
    main(sys.argv[1])
