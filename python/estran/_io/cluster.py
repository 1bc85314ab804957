"""Runs independent steps on threads or on a Dask cluster, and gives their results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

from estran._io.threads import get_threads
from estran.errors import InputError, import_extra

Step = TypeVar("Step")
Result = TypeVar("Result")


def run_in_order(
    work: Callable[[Step], Result],
    steps: Iterable[Step],
    scheduler: Any = None,
    *,
    is_kept: bool = False,
) -> Iterator[Result]:
    """`map(work, steps)`. `scheduler` is the address of a cluster, or a `distributed.Client`.

    `work` must be free of side effects: Dask repeats the steps of a worker that dies. If it
    `is_kept`, each worker gets it once, and its threads share it.
    """
    if scheduler is None:
        yield from map(work, steps)
        return
    with _connect(scheduler) as client:
        from estran._io.workers import kept_by_workers

        with kept_by_workers(client, work) if is_kept else nullcontext(work) as sent:
            threads = max(sum(client.nthreads().values()), 1)
            yield from _a_few_ahead(partial(client.submit, sent, pure=False), steps, threads)


def run_on_threads(work: Callable[[Step], Result], steps: Iterable[Step]) -> Iterator[Result]:
    """The same for `work` that releases the GIL. The steps are made on the caller's thread."""
    with ThreadPoolExecutor(threads := get_threads()) as pool:
        yield from _a_few_ahead(lambda step: pool.submit(work, step), steps, threads)


def _a_few_ahead(
    submit: Callable[[Step], Any], steps: Iterable[Step], threads: int
) -> Iterator[Any]:
    """Only a few results are under way at a time, so memory does not grow with the steps."""
    pending: deque[Any] = deque()
    for step in steps:
        pending.append(submit(step))
        if len(pending) > 2 * threads:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _connect(scheduler: Any) -> Any:
    if not isinstance(scheduler, str):
        return nullcontext(scheduler)
    distributed = import_extra("distributed", "dask")
    try:
        return distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}") from error
