"""Cutting fields into blocks, so that no more than a few of them are in memory at a time."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import xarray as xr

from estran.hycom.derived import checksums
from estran.sources.outline import Series
from estran.workflows.convert.header import Planned
from estran.workflows.convert.stores import Chunk, Place

_CHUNK_BYTES = 4 << 20


class Block(NamedTuple):
    """What is read in one go: whole fields, which fill whole chunks."""

    file: str
    variable: Hashable
    source: Place

    name: str
    place: Place
    chunk: tuple[int, ...]


def chunk_shape(target: Planned, time_axis: int | None) -> tuple[int, ...]:
    """Whole from the last dimension back, while they fit. No chunk spans two files of a series."""
    chunks, room = [], _CHUNK_BYTES // target.dtype.itemsize
    for axis, size in reversed(list(enumerate(target.shape))):
        count = size if axis == time_axis else -(-size // max(room, 1))
        chunks.append(-(-size // count))  # evenly, since the last is stored at full size too
        room //= chunks[-1]
    return tuple(reversed(chunks))


def blocks_of(
    files: Sequence[str],
    series: Series,
    targets: Mapping[Hashable, Planned],
    chunks: Mapping[str, tuple[int, ...]],
) -> Iterator[Block]:
    """What each file in turn gives to the output."""
    for (number, file), (name, target) in product(enumerate(files), targets.items()):
        dims, chunk = series.variables[name].dims, chunks[target.name]
        if series.time not in dims and series.suppliers[name] != number:
            continue
        axes: list[list[Place]] = []
        for axis, dim in enumerate(dims):
            if dim == series.time:
                own = series.positions[name].get(number, [])
                axes.append([(slice(n, n + 1), slice(at, at + 1)) for n, at in own])
                continue
            # A field is decoded whole, however many chunks it fills.
            size = target.shape[axis]
            step = size if axis >= len(dims) - 2 else chunk[axis]
            axes.append([(span, span) for span in _cut(slice(0, size), step)])
        for spans in product(*axes):
            source, place = zip(*spans, strict=True)
            yield Block(file, name, source, target.name, place, chunk)


def chunks_of(
    open_file: Callable[[str], xr.Dataset], summed: Collection[str], block: Block
) -> Iterator[Chunk]:
    """Read a block. Its first chunk carries the checksums, if its variable is among `summed`."""
    variable = open_file(block.file).variables[block.variable]
    values: Any = variable[block.source[len(block.source) - variable.ndim :]].values
    values = values.reshape([span.stop - span.start for span in block.place])
    sums = checksums(values) if block.name in summed else []
    for place in product(*map(_cut, block.place, block.chunk)):
        spans = zip(place, block.place, strict=True)
        part = tuple(slice(own.start - at.start, own.stop - at.start) for own, at in spans)
        yield Chunk(block.name, place, values[part], sums)
        sums = []


def _cut(span: slice, step: int) -> list[slice]:
    return [slice(n, min(n + step, span.stop)) for n in range(span.start, span.stop, step)]
