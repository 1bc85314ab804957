"""Cutting fields into blocks, so that no more than a few of them are in memory at a time."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import xarray as xr
from numpy.typing import NDArray

from estran.hycom.derived import checksums
from estran.sources.outline import Series
from estran.workflows.convert.header import Planned
from estran.workflows.convert.stores import Layout, Place, Store

_CHUNK_BYTES = 4 << 20


class Piece(NamedTuple):
    name: str
    place: Place
    lazy: xr.Variable


def chunk_shape(target: Planned, time_axis: int | None) -> tuple[int, ...]:
    """Whole from the last dimension back, while they fit. No chunk spans two files of a series."""
    chunks, room = [], _CHUNK_BYTES // target.dtype.itemsize
    for axis, size in reversed(list(enumerate(target.shape))):
        chunks.append(1 if axis == time_axis else min(size, max(room, 1)))
        room //= chunks[-1]
    return tuple(reversed(chunks))


def blocks_of(
    dataset: xr.Dataset,
    number: int,
    series: Series,
    targets: Mapping[Hashable, Planned],
    layout: Layout,
) -> Iterator[Piece]:
    """What file `number` gives to the output. Each block is made of whole chunks."""
    for name, target in targets.items():
        dims = series.variables[name].dims
        if name not in dataset.variables or (
            series.time not in dims and series.suppliers[name] != number
        ):
            continue
        variable = dataset.variables[name]
        axes: list[list[Place]] = []
        for axis, dim in enumerate(dims):
            if dim == series.time:
                own = series.positions[name].get(number, [])
                axes.append([(slice(n, n + 1), slice(at, at + 1)) for n, at in own])
                continue
            # A field is decoded whole, however many chunks it fills.
            is_whole = axis >= len(dims) - 2
            size = target.shape[axis]
            step = size if is_whole else layout.chunks[target.name][axis]
            axes.append([(slice(n, min(n + step, size)),) * 2 for n in range(0, size, step)])
        for spans in product(*axes):
            sources, place = zip(*spans, strict=True)
            lazy = variable[sources[len(dims) - variable.ndim :]]
            yield Piece(target.name, place, lazy)


def load(
    store: Store | None, summed: Collection[str], block: Piece
) -> tuple[str, Place, NDArray[Any] | None, list[int]]:
    """Read a block. Given a store, write it there instead, which is harmless to repeat."""
    values = block.lazy.values.reshape([span.stop - span.start for span in block.place])
    sums = checksums(values) if block.name in summed else []
    if store is None:
        return block.name, block.place, values, sums
    store.put(block.name, block.place, values)
    return block.name, block.place, None, sums
