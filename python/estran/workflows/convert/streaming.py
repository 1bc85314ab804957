"""Writes a series to netCDF or Zarr, a block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from estran._io.cluster import run_in_order
from estran._io.progress import Progress, silent
from estran.hycom.derived import CHECKSUMS, derived_in
from estran.sources.outline import Series, join, survey
from estran.workflows.convert.blocks import blocks_of, chunk_shape, load
from estran.workflows.convert.header import prepare
from estran.workflows.convert.stores import Layout, netcdf_store, zarr_store


def write_whole(dataset: xr.Dataset, draft: Path, progress: Progress = silent) -> None:
    """One Dataset as netCDF."""
    series = join([survey(str(draft), dataset, in_series=False)], lambda _: dataset)
    stream([dataset], series, draft, "netcdf", 1, None, progress)


def stream(
    datasets: Iterable[xr.Dataset],
    series: Series,
    draft: Path,
    format: str,
    compression: int,
    scheduler: Any,
    progress: Progress,
) -> None:
    small, targets = prepare(series)
    chunks = {}
    for name, target in targets.items():
        dims = series.variables[name].dims
        time_axis = dims.index(series.time) if series.time in dims else None
        chunks[target.name] = chunk_shape(target, time_axis)
    layout = Layout(small, list(targets.values()), chunks, compression)
    blocks = (
        block
        for number, dataset in enumerate(datasets)
        for block in blocks_of(dataset, number, series, targets, layout)
    )
    derived = derived_in(targets, series.attrs)
    sums = {name: list(targets[name].shape[-2:]) for name in derived}
    done, total = 0, sum(math.prod(target.shape) for target in layout.targets)
    with (netcdf_store if format == "netcdf" else zarr_store)(draft, layout) as store:
        work = partial(load, store if store.is_shared else None, set(sums))
        for written, place, values, found in run_in_order(work, blocks, scheduler):
            sums.get(written, []).extend(found)
            if values is not None:
                store.put(written, place, values)
            done += math.prod(span.stop - span.start for span in place)
            progress(done, total)
        for name in derived:
            store.annotate(name, CHECKSUMS, sums[name])
