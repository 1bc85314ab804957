"""Times estran and a peer in turn, each in a process of its own, and checks that they agree."""

from __future__ import annotations

import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Side: TypeAlias = Callable[[Path], Callable[[], Any]]
"""Sets up, untimed, from the data folder, and gives the function to time. It must pickle."""


def _close(ours: Any, theirs: Any) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-10 * np.nanmax(np.abs(theirs)))


class Case(NamedTuple):
    work: str
    peer: str
    target: float
    """The least ratio of the peer's time to ours."""

    prepare: Callable[[Path], None]
    """Writes the inputs into the data folder, unless they are there."""

    ours: Side
    theirs: Side
    agree: Callable[[Any, Any], None] = _close
    """Raises unless the results of the two timed functions say the same."""

    repeats: int = 15
    first_call: bool = False
    """Time the first call of a new process each time, rather than later ones."""


class Figures(NamedTuple):
    seconds: float
    peak_bytes: int


def peak_bytes() -> int:
    """This process's peak resident memory. `ru_maxrss` would include its parent's before exec."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def _serve(side: Side, data: Path, pipe: Connection) -> None:
    work = side(data)
    while (wants_result := pipe.recv()) is not None:
        start = time.perf_counter()
        result = work()
        seconds = time.perf_counter() - start
        of_commands = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        pipe.send((seconds, max(peak_bytes(), of_commands), result if wants_result else None))
        del result


class _Worker:
    def __init__(self, side: Side, data: Path) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(side, data, theirs), daemon=True)
        self._process.start()
        theirs.close()

    def call(self, wants_result: bool) -> tuple[float, int, Any]:
        self._pipe.send(wants_result)
        return self._pipe.recv()

    def stop(self) -> None:
        self._pipe.send(None)
        self._process.join()


def measure(case: Case, data: Path) -> tuple[Figures, Figures]:
    """Our figures and the peer's: the median time, and the peak memory of the process."""
    # The reference FA library keeps whole fields on the stack.
    resource.setrlimit(resource.RLIMIT_STACK, (resource.getrlimit(resource.RLIMIT_STACK)[1],) * 2)
    case.prepare(data)
    sides = (case.ours, case.theirs)
    runs: list[list[tuple[float, int, Any]]] = [[], []]
    if case.first_call:
        for repeat in range(case.repeats):
            for side, log in zip(sides, runs, strict=True):
                worker = _Worker(side, data)
                log.append(worker.call(repeat == case.repeats - 1))
                worker.stop()
    else:
        workers = [_Worker(side, data) for side in sides]
        for worker in workers:
            worker.call(False)
        for repeat in range(case.repeats):
            for worker, log in zip(workers, runs, strict=True):
                log.append(worker.call(repeat == case.repeats - 1))
        for worker in workers:
            worker.stop()
    case.agree(runs[0][-1][2], runs[1][-1][2])
    ours, theirs = (Figures(statistics.median(r[0] for r in log), log[-1][1]) for log in runs)
    return ours, theirs
