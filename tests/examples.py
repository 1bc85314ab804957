"""Runs the examples of a page: its `python` blocks, and the `$` lines of its `console` blocks."""

import os
import re
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

IN_A_SHELL = """
def _command(line):
    import subprocess
    subprocess.run(["bash", "-ec", line], check=True)
"""


def has_examples(page):
    return BLOCK.search(page.read_text()) is not None


def script_of(page):
    """One Python program, so that later blocks can use what earlier ones define.

    It passes each `$` line to a function `_command`, which the caller provides.
    """
    lines = []
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python":
            lines.append(block)
            continue
        for command in re.findall(r"^\$ ((?:.*\\\n)*.*)", block, re.MULTILINE):
            lines.append(f"_command({command!r})")
    return "\n".join(lines)


def prepare(page, folder, scripts):
    """Lay the samples in `folder`, and give the environment to run the page in.

    `scripts` is the folder of an environment's `python` and `estran`.
    """
    # The README is read from the checkout's root, and the other pages from inside fixtures/.
    samples = folder / "fixtures" if page.parent == ROOT else folder
    shutil.copytree(ROOT / "fixtures", samples, dirs_exist_ok=True)
    return os.environ | {"PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg"}


def run_examples(page, folder, scripts):
    """As a user does: a new interpreter for the page, and a shell for each command."""
    environment = prepare(page, folder, scripts)
    command = [scripts / "python", "-c", IN_A_SHELL + script_of(page)]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, f"{page.name}:\n{done.stdout[-2000:]}\n{done.stderr}"
