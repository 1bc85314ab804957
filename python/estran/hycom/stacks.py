"""Records gathered into variables: those of one name, stacked along the keys of their lines."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran.errors import FormatError
from estran.hycom.listing import Kind, Record

AXIS_KEYS = {
    "time": "time",
    "year": "year",
    "month": "month",
    "time_level": "tlevel",
    "barotropic_time_level": "tlevel",
    "layer": "layer",
    "depth": "depth",
}
"""The key of a line that each dimension stands for, in the order of the dimensions."""

ABSENT = -1


class Stack(NamedTuple):
    name: str | None
    dims: tuple[str, ...]
    numbers: NDArray[np.int32]
    """The record at each place along `dims`, or `ABSENT`."""

    def pick(self, places: Sequence[tuple[int, ...]]) -> list[int | None]:
        numbers = (int(self.numbers[place]) for place in places)
        return [None if number == ABSENT else number for number in numbers]


def gather(records: Sequence[Record], kind: Kind) -> tuple[list[Stack], dict[str, list[Any]]]:
    """The stacks in file order, and the values along each of their dimensions."""
    levels: dict[str | None, int] = Counter()
    for record in records:
        levels[record.name] = max(levels[record.name], record.tlevel or 0)
    groups: dict[tuple[Any, ...], list[tuple[int, tuple[Any, ...]]]] = {}
    seen: Counter[tuple[Any, ...]] = Counter()
    axes: dict[str, set[Any]] = {}
    for number, record in enumerate(records):
        if not record.line:  # salvaged
            continue
        place = _place(record, kind, levels[record.name])
        for dim, value in place.items():
            axes.setdefault(dim, set()).add(value)
        # Names repeat within a layer, as tracers do: each repetition is a stack of its own.
        identity = record.name, *place.items()
        group = groups.setdefault((record.name, tuple(place), seen[identity]), [])
        group.append((number, tuple(place.values())))
        seen[identity] += 1
    values = {dim: sorted(found) for dim, found in axes.items()}
    positions = {dim: {value: n for n, value in enumerate(values[dim])} for dim in values}
    stacks, room = [], 32 * len(records)
    for (name, dims, _), members in groups.items():
        shape = [len(values[dim]) for dim in dims]
        if (room := room - math.prod(shape)) < 0:
            raise FormatError("the records share too few layers and times to form a Dataset")
        numbers = np.full(shape, ABSENT, np.int32)
        for number, keys in members:
            numbers[tuple(positions[d][key] for d, key in zip(dims, keys, strict=True))] = number
        stacks.append(Stack(name, dims, numbers))
    return stacks, values


def _place(record: Record, kind: Kind, time_levels: int) -> dict[str, Any]:
    """An archive or a restart has one time, whatever days its lines give."""
    place = {
        "time": 0 if kind in ("archive", "restart") else record.time,
        "year": record.year,
        "month": record.month,
        "time_level": record.tlevel if time_levels == 2 else None,
        "barotropic_time_level": record.tlevel if time_levels > 2 else None,
        "layer": record.layer or None,
        "depth": record.depth,
    }
    return {dim: value for dim, value in place.items() if value is not None}
