"""Work that is sent to each Dask worker once. Importing this needs the extra."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from uuid import uuid4

from distributed import WorkerPlugin, get_worker


class _Kept(WorkerPlugin):
    """Unlike scattered data, a plug-in also reaches a worker that starts later, or again."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self.work = work


@contextmanager
def kept_by_workers(client: Any, work: Callable[[Any], Any]) -> Iterator[Callable[[Any], Any]]:
    """Gives what calls `work` on a worker, and pickles small."""
    name = f"estran-{uuid4()}"
    client.register_plugin(_Kept(work), name=name)
    try:
        yield partial(_call, name)
    finally:
        client.unregister_worker_plugin(name)


def _call(name: str, step: Any) -> Any:
    kept: Any = get_worker().plugins[name]
    return kept.work(step)
