"""Runs a page as `tests.examples` does, without a new interpreter for each `estran` command."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.examples import prepare, script_of


def run_page(page, folder):
    """It takes over the process, so call it through `tests.support.isolated`."""
    os.environ.update(prepare(page, folder, Path(sys.executable).parent))
    os.chdir(folder)
    import matplotlib

    matplotlib.use("agg")
    exec(compile(script_of(page), page.name, "exec"), {"__name__": "__main__", "_command": command})


def command(line):
    """The shell splits and expands the words of a plain `estran` line, and runs any other whole."""
    if not re.fullmatch(r"estran [^|&;<>]*", line):
        subprocess.run(["bash", "-ec", line], check=True)
        return
    from tests.cli.in_process import run

    words = subprocess.check_output(["bash", "-ec", rf"printf '%s\0' {line}"], text=True)
    run(*words.split("\0")[1:-1])
