"""Every vector of a Dataset as its components to east and north."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.caching import cached_property
from estran.cf.array import Spans, derived
from estran.cf.axes import Dims, plane_names, standard_name
from estran.cf.coordinates import projected_grid_of
from estran.cf.unstructured import frame_of
from estran.cf.vectors import Directions, angle_in, component, directions_of, grid_axes
from estran.errors import located
from estran.geometry.projected import ProjectedGrid

_FIRST = re.compile(r"(?<![a-z])(x|eastward)(?![a-z])")
_ALONG = re.compile(r"(?<![a-z])[xy](?![a-z])")
_TRUE = ("eastward", "northward")


def pairs_in(dataset: xr.Dataset) -> Iterator[tuple[Hashable, Hashable]]:
    """The names of the two components of each vector, by their standard names."""
    names = {name: standard_name(dataset.variables[name]) for name in dataset.data_vars}
    for u, first in names.items():
        if not _FIRST.search(first):
            continue
        second = _FIRST.sub(lambda word: "y" if word[0] == "x" else "northward", first)
        dims = dataset.variables[u].dims
        likeness = {
            v: SequenceMatcher(None, str(u), str(v)).ratio()
            for v, stated in names.items()
            if stated == second and dataset.variables[v].dims == dims
        }
        if likeness:
            yield u, max(likeness, key=likeness.__getitem__)


def is_along_grid(variable: xr.Variable) -> bool:
    name = standard_name(variable)
    return bool(_ALONG.search(name)) and not name.endswith(("_coordinate", "east_to_x"))


def to_east_and_north(dataset: xr.Dataset, file: str) -> xr.Dataset:
    """Lazily, and under the same names. A vector that cannot be turned stays as it is."""
    done: dict[Hashable, xr.Variable] = {}
    turns: dict[Any, _Turn] = {}
    for names in pairs_in(dataset):
        u, v = (dataset.variables[name] for name in names)
        if not is_along_grid(u) or names[1] in done or not (key := plane_names(dataset, names[0])):
            continue
        lon, lat = (dataset.variables[name] for name in key)
        if lon.dims != lat.dims:  # its axes are east and north
            parts = [u.copy(deep=False), v.copy(deep=False)]
        elif turn := turns.get(key) or _turn(dataset, u.dims, lon, lat, file):
            turns[key] = turn
            parts = [derived(u.sizes, u.dtype, partial(turn.component, k, u, v)) for k in (0, 1)]
        else:
            continue
        for name, part, word in zip(names, parts, _TRUE, strict=True):
            part.attrs = _described(dataset.variables[name], name, word)
            done[name] = part
    return dataset.assign(done)


def _described(along: xr.Variable, name: Hashable, word: str) -> dict[Any, Any]:
    stated = _ALONG.sub(word, standard_name(along))
    about = re.sub(r"along the grid's . axis", word, str(along.attrs.get("long_name", name)))
    return along.attrs | {
        "standard_name": stated.replace(f"sea_water_{word}", f"{word}_sea_water"),
        "long_name": about if word in about else f"{about}, turned {word}",
    }


def _turn(
    dataset: xr.Dataset, dims: Dims, lon: xr.Variable, lat: xr.Variable, file: str
) -> _Turn | None:
    directions = directions_of(dataset, lon.dims)._replace(angle=angle_in(dataset, dims))
    if frame := frame_of(lon):
        directions = Directions(xr.Variable(lon.dims, -frame.rotation(frame.window())))
    elif directions.angle is None and (grid := projected_grid_of(dataset, lon, lat)):
        directions = Directions(derived(lon.sizes, float, partial(_angle_on, grid)))
    is_grid = lon.ndim == 2 and min(lon.shape) > 1
    return _Turn(lon, lat, directions, file) if is_grid or directions.angle is not None else None


def _angle_on(grid: ProjectedGrid, spans: Spans) -> NDArray[Any]:
    return -grid._replace(x=grid.x[spans["x"]], y=grid.y[spans["y"]]).rotation()


@dataclass(eq=False)
class _Turn:
    """Works out the axes of a whole grid once, for all its levels and times."""

    lon: xr.Variable
    lat: xr.Variable
    directions: Directions
    file: str

    @cached_property
    def _axes(self) -> tuple[Any, int]:
        if (angle := self.directions.angle) is not None:
            return xr.Variable(angle.dims, np.exp(1j * angle.to_numpy())), 1
        with located(self.file):
            x_axis, handedness = grid_axes(
                self.lon.to_numpy(), self.lat.to_numpy(), self.directions
            )
        return xr.Variable(self.lon.dims, x_axis), handedness

    def component(self, which: int, u: xr.Variable, v: xr.Variable, spans: Spans) -> NDArray[Any]:
        x_axis = self._axes[0].isel(spans, missing_dims="ignore").set_dims(list(spans)).to_numpy()
        along = (part.isel(spans).to_numpy() for part in (u, v))
        return component(which, next(along), next(along), x_axis, self._axes[1])
