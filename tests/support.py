"""Helpers that several test modules share."""

import codecs
import json
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"
CORPUS = Path(os.environ.get("ESTRAN_CORPUS", ROOT.parent / "shared" / "corpus"))

needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="the conformance corpus is absent")

# Not ecCodes: the reference FA library brings its own.
_SLOW_IMPORTS = [
    *("dask.array", "distributed", "matplotlib.pyplot", "netCDF4", "pyproj", "pytest"),
    *("scipy.spatial", "typer", "xarray"),
]

# Even with no dashboard, Dask's scheduler would take port 8787 for its status pages.
PRIVATE_CLUSTER = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}

# Ways in which a clean text file comes back from an editor or another system.
RESAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16_big_endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf16_unmarked": lambda text: text.encode("utf-16-le"),
    "latin1": lambda text: text.encode("latin-1"),
    "trailing_blanks": lambda text: text.replace("\n", "  \t\n").encode(),
    "trailing_lines": lambda text: (text + "\n  \n\n").encode(),
    "no_last_newline": lambda text: text.rstrip("\n").encode(),
}


def corpus_files(*patterns):
    """Parameters for each matching corpus file; without the corpus, one that is skipped."""
    if not CORPUS.is_dir():
        return [pytest.param(None, id="corpus", marks=needs_corpus)]
    paths = sorted(path for pattern in patterns for path in CORPUS.glob(pattern))
    assert paths, f"nothing in the corpus matches {patterns}"
    return [pytest.param(path, id=str(path.relative_to(CORPUS))) for path in paths]


def load_json(path):
    return json.loads(Path(path).read_text())


def new_process():
    """An executor of one process, in which the slow libraries are imported and estran is not."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_SLOW_IMPORTS)
    return ProcessPoolExecutor(1, context)


def isolated(function, *arguments):
    """Call `function` in a process of its own, as a library that may abort must be."""
    with new_process() as process:
        return process.submit(function, *arguments).result()


def run_python(code, *arguments, **options):
    """Run `code` in a new interpreter, and give stdout."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_estran(*arguments, status=0, **options):
    """Run the command line as a user does, and check its exit code."""
    command = [sys.executable, "-m", "estran", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done
