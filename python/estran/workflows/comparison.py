"""What differs between two files of one format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran import detect
from estran._io.progress import Progress, silent
from estran._io.source import SourceLike, StrPath
from estran.errors import InputError, UnsupportedError, warn


class Change(NamedTuple):
    name: str
    largest_difference: float | None
    """Where both files have a number; None if they cannot be subtracted."""

    note: str = ""


class Differences(NamedTuple):
    added: list[str]
    removed: list[str]
    changed: list[Change]
    unchanged: int

    @property
    def same(self) -> bool:
        return not (self.added or self.removed or self.changed)


def compare(
    first: SourceLike,
    second: SourceLike,
    tolerance: float = 0.0,
    progress: Progress = silent,
    grid: StrPath | None = None,
) -> Differences:
    """Compare values, not bytes: order, holes and packing do not count. `tolerance` is absolute."""
    if not tolerance >= 0:
        raise InputError("the tolerance must not be negative")
    files = (
        found._open_on(grid, source) for found, source in map(detect.identify, (first, second))
    )
    with next(files) as old, next(files) as new:
        if old.format != new.format:
            raise InputError(
                f"it is of format {new.format}, but {old.name} is {old.format}", file=new.name
            )
        before: dict[str, Callable[[], Any]] = old.comparable()
        after: dict[str, Callable[[], Any]] = new.comparable()
        shared = [name for name in before if name in after]
        labels, changed = (old._labelled(), new._labelled()), []
        for done, name in enumerate(shared, 1):
            try:
                values = np.asarray(before[name]()), np.asarray(after[name]())
            except UnsupportedError as error:
                change = _change_of_bytes(name, old, new, error)
            else:
                change = _change(name, *values, tolerance)
            if notes := _relabelling(*(each.get(name, {}) for each in labels)):
                change = change or Change(name, None)
                change = change._replace(note="; ".join(filter(None, [change.note, *notes])))
            changed += [change] if change else []
            progress(done, len(shared))
    added, removed = [n for n in after if n not in before], [n for n in before if n not in after]
    return Differences(added, removed, changed, len(shared) - len(changed))


def _relabelling(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    pairs = ((key, str(old.get(key)), str(new.get(key))) for key in {**old, **new})
    return [
        f"its {key} was {before} and is {after}" for key, before, after in pairs if before != after
    ]


def _change_of_bytes(name: str, old: Any, new: Any, error: UnsupportedError) -> Change | None:
    """For an article that cannot be decoded in one file or in both."""
    if old.format not in ("fa", "surfex"):
        raise error
    warn(f"{name} was compared as bytes: {error.cause}", error.file or new.name)
    words = (
        file.article(name) if file.format == "fa" else file.articles[name] for file in (old, new)
    )
    return None if np.array_equal(*words) else Change(name, None, "its bytes differ")


def _change(name: str, old: NDArray[Any], new: NDArray[Any], tolerance: float) -> Change | None:
    if old.shape != new.shape:
        return Change(name, None, f"the shape was {old.shape} and is {new.shape}")
    differs = (old != new) & ((old == old) | (new == new))
    if not differs.any():
        return None
    if not {old.dtype.kind, new.dtype.kind} <= set("fiu"):
        what = (
            f"{old.item()} became {new.item()}"
            if old.size == 1
            else f"{differs.sum()} values differ"
        )
        return Change(name, None, what)
    old, new = old[differs], new[differs]
    with np.errstate(all="ignore"):
        distances = np.abs(old.astype(np.float64) - new.astype(np.float64))
    if old.dtype.kind == new.dtype.kind == "i":
        distances = np.maximum(distances, 1)  # doubles lose the last bits of long integers
    lost_or_gained = int(np.isnan(distances).sum())
    largest = float(np.nan_to_num(distances, posinf=np.inf).max())
    if lost_or_gained:
        return Change(name, largest, f"{lost_or_gained} values are missing in one file only")
    return Change(name, largest) if largest > tolerance else None
