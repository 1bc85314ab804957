"""Writes a series to netCDF or Zarr, a block at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from estran._io.cluster import run_in_order, run_on_threads
from estran._io.progress import Progress, silent
from estran.hycom.derived import CHECKSUMS, derived_in
from estran.sources.outline import Series, join, survey
from estran.workflows.convert.blocks import Block, blocks_of, chunk_shape, chunks_of
from estran.workflows.convert.header import prepare
from estran.workflows.convert.stores import Chunk, Layout, netcdf_store, zarr_store


def write_whole(dataset: xr.Dataset, draft: Path, progress: Progress = silent) -> None:
    """One Dataset as netCDF."""
    series = join([survey(str(draft), dataset, in_series=False)], lambda _: dataset)
    stream([str(draft)], lambda _: dataset, series, draft, "netcdf", 1, None, progress)


def stream(
    files: Sequence[str],
    open_file: Callable[[str], xr.Dataset],
    series: Series,
    draft: Path,
    format: str,
    compression: int,
    scheduler: Any,
    progress: Progress,
) -> None:
    """`open_file` is called for each block, so it should keep the Dataset that it gave last."""
    small, targets = prepare(series)
    chunks = {}
    for name, target in targets.items():
        dims = series.variables[name].dims
        time_axis = dims.index(series.time) if series.time in dims else None
        chunks[target.name] = chunk_shape(target, time_axis)
    layout = Layout(small, list(targets.values()), chunks, compression)
    sums = {name: list(targets[name].shape[-2:]) for name in derived_in(targets, series.attrs)}
    read, blocks = (
        partial(chunks_of, open_file, set(sums)),
        blocks_of(files, series, targets, chunks),
    )
    done, total = 0, sum(math.prod(target.shape) for target in layout.targets)
    with (
        (netcdf_store if format == "netcdf" else zarr_store)(draft, layout) as store,
        closing(_packed(read, store.pack, blocks, scheduler)) as packed,
    ):
        for chunk in packed:
            store.put(chunk)
            sums.get(chunk.name, []).extend(chunk.sums)
            done += math.prod(span.stop - span.start for span in chunk.place)
            progress(done, total)
        for name, numbers in sums.items():
            store.annotate(name, CHECKSUMS, numbers)


def _packed(
    read: Callable[[Block], Iterator[Chunk]],
    pack: Callable[[Chunk], Chunk],
    blocks: Iterable[Block],
    scheduler: Any,
) -> Generator[Chunk]:
    """Here, every core packs while this thread reads and writes. A worker reads and packs."""
    if scheduler is None:
        yield from run_on_threads(pack, (chunk for block in blocks for chunk in read(block)))
        return
    work = partial(_read_and_pack, read, pack)
    for chunks in run_in_order(work, blocks, scheduler, is_kept=True):
        yield from chunks


def _read_and_pack(
    read: Callable[[Block], Iterator[Chunk]], pack: Callable[[Chunk], Chunk], block: Block
) -> list[Chunk]:
    return [pack(chunk) for chunk in read(block)]
