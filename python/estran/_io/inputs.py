"""The files that a job has read, companions included, so that no output replaces one."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_NOTED: ContextVar[Inputs | None] = ContextVar("inputs", default=None)


class Inputs:
    def __init__(self, paths: Iterable[str | os.PathLike[str]] = ()) -> None:
        self._given: set[str] = set()
        self._places: set[Path] = set()
        """Each input and the folders above it, since a Zarr store is replaced whole."""
        for path in paths:
            self.add(path)

    def add(self, path: str | os.PathLike[str]) -> None:
        if (name := os.fspath(path)) not in self._given:
            self._given.add(name)
            place = Path(name).resolve()
            self._places.update([place, *place.parents])

    def lie_in(self, resolved: Path) -> bool:
        return resolved in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._given)


@contextmanager
def noting_inputs(paths: Iterable[str | os.PathLike[str]] = ()) -> Iterator[Inputs]:
    """`paths`, and every file that is opened in this block or in such a block around it."""
    with _noting(_NOTED.get() or Inputs()) as inputs:
        for path in paths:
            inputs.add(path)
        yield inputs


@contextmanager
def only_looking() -> Iterator[None]:
    """What is opened in this block is no input."""
    with _noting(Inputs()):
        yield


def note_input(path: str) -> None:
    if inputs := _NOTED.get():
        inputs.add(path)


@contextmanager
def _noting(inputs: Inputs) -> Iterator[Inputs]:
    token = _NOTED.set(inputs)
    try:
        yield inputs
    finally:
        _NOTED.reset(token)
