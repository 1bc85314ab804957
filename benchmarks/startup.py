"""The time from starting Python to an open file."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import fa
from benchmarks.harness import Case


def _python(code: str, data: Path) -> Callable[[], Any]:
    return partial(subprocess.check_output, [sys.executable, "-c", code, data / "legacy.fa"])


def _listed(ours: bytes, _: bytes) -> None:
    assert fa.FIELD in ours.decode()


CASES = [
    Case(
        "start Python, `import estran`, open a file",
        "start Python, `import numpy`",
        1 / 1.3,
        partial(fa.prepare, "legacy"),
        partial(_python, "import sys, estran; print(*estran.open(sys.argv[1]))"),
        partial(_python, "import numpy"),
        _listed,
        repeats=31,
    )
]
