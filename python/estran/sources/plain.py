"""A Dataset in plain CF, for every job: with its selection, its grid file and its dialect."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from estran import netcdf
from estran._io.options import no_effect
from estran._io.source import Source, StrPath
from estran.cf.axes import index_of
from estran.cf.dialects import translated
from estran.cf.dialects.context import Context
from estran.errors import EstranError, located, printable, warn
from estran.limits import LimitsLike


def in_plain_cf(
    dataset: xr.Dataset,
    file: str,
    grid: StrPath | None = None,
    select: Mapping[str, Any] | None = None,
    limits: LimitsLike = None,
) -> tuple[xr.Dataset, Context]:
    """`grid` is a netCDF file. Of `select`, only the dimensions that the Dataset has are taken."""
    context = Context(file, beside=partial(_beside, Path(file), limits))
    context.notes += dataset.encoding.get("notes", [])
    if grid is not None:
        context.grid = netcdf.open(grid, mmap=False, limits=limits).to_xarray()
    with located(file):
        chosen = {dim: value for dim, value in (select or {}).items() if dim in dataset.dims}
        dataset = dataset.isel(
            {dim: index_of(dataset[dim], value) for dim, value in chosen.items()}
        )
        dataset = translated(dataset, context)
    if not context.is_grid_used:
        context.notes += no_effect("on a file that has its own positions and mask", grid=grid)
    return dataset, context


def with_warnings(
    dataset: xr.Dataset, file: str, grid: StrPath | None = None, limits: LimitsLike = None
) -> xr.Dataset:
    """For a job that shows or copies values, and so can go on where they cannot be placed."""
    dataset, context = in_plain_cf(dataset, file, grid, None, limits)
    for text in dict.fromkeys(
        [*context.notes, *(f"{file}: {cause}" for cause in context.refusals)]
    ):
        warnings.warn(printable(text), stacklevel=3)
    return dataset


def _beside(file: Path, limits: LimitsLike, pattern: str) -> xr.Dataset | None:
    try:
        found = (
            [path for path in file.parent.glob(pattern) if path != file] if file.is_file() else []
        )
        if len(found) == 1:
            return netcdf.open(Source(file, False, limits).beside(found[0].name)).to_xarray()
    except EstranError as error:
        warn(f"the grid file beside it is not used: {error}", file)
    except (OSError, ValueError):
        pass  # its name is no path
    return None
