"""Several files as one lazy Dataset."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.lazy import lazy_variable
from estran.errors import located
from estran.hycom.derived import remembering
from estran.sources.outline import Series, Survey, join, survey


def joined(paths: Sequence[str], open_file: Callable[[str], xr.Dataset]) -> xr.Dataset:
    """The files along time, as `convert` would write them."""
    opened = {path: open_file(path) for path in paths}

    def outline_of(path: str) -> Survey:
        with located(path):
            return survey(path, opened[path], in_series=True)

    series = join(map(outline_of, paths), opened.__getitem__)
    datasets = [opened[path] for path in paths]
    variables = {name: _variable(name, series, datasets) for name in series.variables}
    coords = {name: variables.pop(name) for name, o in series.variables.items() if o.is_coordinate}
    return remembering(xr.Dataset(variables, coords, series.attrs))


def _variable(name: Hashable, series: Series, datasets: Sequence[xr.Dataset]) -> xr.Variable:
    dims, shape, dtype, _, _, values, _ = series.variables[name]
    first = datasets[series.suppliers[name]].variables[name]
    if series.time not in dims:
        return first
    if values is not None:
        return xr.Variable(dims, values, first.attrs, first.encoding)
    by_time = {
        time: datasets[number].variables[name].isel({series.time: own}, missing_dims="ignore")
        for number, places in series.positions[name].items()
        for own, time in places
    }
    axis = dims.index(series.time)
    stacked = max(axis + 1, len(dims) - 2)
    fill = partial(_fill, by_time, axis)
    return lazy_variable(
        list(map(str, dims)), shape[:stacked], shape[stacked:], dtype, fill, first.attrs
    )


def _fill(
    by_time: Mapping[int, xr.Variable],
    axis: int,
    places: list[tuple[int, ...]],
    window: tuple[slice, ...],
    out: NDArray[Any],
) -> None:
    for number, place in enumerate(places):
        state = by_time.get(place[axis])
        key = (*place[:axis], *place[axis + 1 :], *window)
        out[number] = np.nan if state is None else state[key].values
