"""The grid that a source is taken to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.options import warn_no_effect
from estran.cf.coordinates import LAT, LON
from estran.errors import InputError, located
from estran.geometry.sphere import arc_around, east_of
from estran.limits import resolve
from estran.sampling.horizontal import Places, planes_of
from estran.sampling.stencils import Plane
from estran.workflows.extraction import Extraction
from estran.workflows.opening import open_whole

_SLACK = 1e-4
"""In steps."""


def regrid(
    job: Extraction, step: float | None, box: Sequence[float] | None, like: Any, method: str
) -> None:
    if like is not None:
        warn_no_effect("with `like`", job.name, step=step, box=box)
    coords = _regular(job, step, box) if like is None else _like(like)
    lat, lon = xr.broadcast(
        *(xr.DataArray(coords[key].to_base_variable()) for key in ("lat", "lon"))
    )
    sizes = {str(dim): size for dim, size in lon.sizes.items()}
    flat = (part.to_numpy().astype(float).ravel() for part in (lon, lat))
    if job.to_places(Places(sizes, next(flat), next(flat), method)).all():
        raise InputError("the whole of that grid lies outside it", file=job.name)
    job.dataset = job.dataset.assign_coords(coords)


def _plane(dataset: xr.Dataset, names: Any, file: str) -> Plane:
    with located(file):
        return next(iter(planes_of(dataset, names).values()))


def _axes(lon: NDArray[Any], lat: NDArray[Any]) -> dict[str, xr.Variable]:
    return {
        "lat": xr.Variable("lat", lat, LAT | {"axis": "Y"}),
        "lon": xr.Variable("lon", lon, LON | {"axis": "X"}),
    }


def _regular(
    job: Extraction, step: float | None, box: Sequence[float] | None
) -> dict[str, xr.Variable]:
    if step is None or not 0 < step <= 180:
        raise InputError("give a `step` in degrees, or a grid to be `like`")
    if box is None:
        box = _box_around(_plane(job.dataset, job.wanted, job.name), step)
    if len(box) != 4 or not (np.isfinite(box).all() and -90 <= box[2] <= box[3] <= 90):
        raise InputError("a box is west, east, south, north")
    west, east, south, north = box
    width = 360 - 2 * _SLACK * step if east - west >= 360 else (east - west) % 360
    columns, rows = (int(side / step + _SLACK) + 1 for side in (width, north - south))
    resolve().check("max_field_values", columns * rows)
    lon, lat = (np.round(a + step * np.arange(n), 10) for a, n in ((west, columns), (south, rows)))
    return _axes(lon, lat.clip(max=90))


def _box_around(plane: Plane, step: float) -> list[float]:
    """The multiples of `step` that lie within the source's extent."""
    lon, lat = plane.outline()
    west, width = arc_around(lon.round(5))
    west, south, north = float(east_of(west, 0)), lat.min(), lat.max()
    spacing = np.sqrt(width * (north - south) / math.prod(plane.sizes.values()))
    if 360 - width < 3 * spacing:
        west, width = -180, 360 + step
        reaches = [90 - abs(edge) < 3 * spacing for edge in (south, north)]
        south, north = np.where(reaches, (-90, 90), (south, north))
    low, high = np.ceil(np.array([west, south]) / step - _SLACK), np.array([west + width, north])
    high = np.maximum(np.floor(high / step + _SLACK), low)
    return [float(edge) for edge in step * np.array([low[0], high[0], low[1], high[1]])]


def _like(source: Any) -> dict[str, xr.Variable]:
    dataset, name = open_whole(source, {})
    if not dataset.data_vars:
        dataset = dataset.assign(
            points=(list(dataset.dims), np.broadcast_to(0, [*dataset.sizes.values()]))
        )
    plane = _plane(dataset, list(dataset.data_vars), name)
    lon, lat = plane.lonlat
    if lon.ndim == 2 and (lon == lon[0]).all() and (lat[:, 0] == lat.T).all():
        return _axes(lon[0], lat[:, 0])
    dims = ("y", "x") if lon.ndim == 2 else ("point",)
    return {"lat": xr.Variable(dims, lat, LAT), "lon": xr.Variable(dims, lon, LON)}
