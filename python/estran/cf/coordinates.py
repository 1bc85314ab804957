"""The CF coordinates that FA, SURFEX and ECHKEVO Datasets share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.lazy import lazy_variable
from estran.geometry.projected import ProjectedGrid
from estran.geometry.projection import Conformal, TiltedMercator
from estran.geometry.sphere import unit_vectors

LON = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
LAT = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}

LonLat = Callable[[tuple[slice, ...]], tuple[NDArray[Any], NDArray[Any]]]


def lazy_lonlat(
    dims: Sequence[str],
    shape: Sequence[int],
    lonlat: LonLat,
    projection: Conformal | TiltedMercator | None = None,
) -> dict[str, xr.Variable]:
    """`lon` and `lat`, which `lonlat` computes only for the window that is asked for.

    Give the `projection` whose x and y are the coordinates of `dims`, for `projected_grid_of`.
    """
    pair = _Pair(lonlat)
    coords = {
        name: lazy_variable(dims, (), shape, np.float64, partial(pair.fill, which), attrs)
        for which, (name, attrs) in enumerate((("lon", LON), ("lat", LAT)))
    }
    # A Mercator grid is found by its meridians and parallels, which also see it close on itself.
    if isinstance(projection, TiltedMercator) or (projection and projection.cone):
        coords["lon"].encoding["projection"] = projection
    return coords


def projected_grid_of(
    dataset: xr.Dataset, lon: xr.Variable, lat: xr.Variable
) -> ProjectedGrid | None:
    """That of `lazy_lonlat`, or of a part of it, unless its coordinates have been changed."""
    projection = lon.encoding.get("projection")
    if projection is None or not (lon.dims == lat.dims == ("y", "x") and min(lon.shape) > 1):
        return None
    if not {"x", "y"} <= dataset.indexes.keys():
        return None
    x, y = (dataset.variables[dim].to_numpy().astype(float) for dim in "xy")
    if not all((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all() for axis in (x, y)):
        return None
    grid = ProjectedGrid(projection, x, y)
    j, i = (np.array([0, size // 2, size - 1]) for size in lon.shape)
    held = [
        np.array([part[key].to_numpy() for key in zip(j, i, strict=True)]) for part in (lon, lat)
    ]
    is_true = np.abs(unit_vectors(*held) - unit_vectors(*grid.lonlat(i, j))).max() < 1e-9
    return grid if is_true else None


class _Pair:
    """Longitude and latitude are computed together, and whoever reads one reads the other next."""

    def __init__(self, lonlat: LonLat) -> None:
        self._lonlat = lonlat
        self._spare: tuple[Any, NDArray[Any]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Pair, (self._lonlat,)

    def fill(self, which: int, _: object, window: tuple[slice, ...], out: NDArray[Any]) -> None:
        spare, self._spare = self._spare, None
        if spare and spare[0] == (which, window):
            out[0] = spare[1]
            return
        both = self._lonlat(window)
        out[0], self._spare = both[which], ((1 - which, window), both[1 - which])


def plane_axes(x: NDArray[Any], y: NDArray[Any]) -> dict[str, xr.Variable]:
    """`x` and `y` in metres."""
    return {
        name: xr.Variable(
            name,
            values,
            {
                "standard_name": f"projection_{name}_coordinate",
                "long_name": f"{name} on the projection",
                "units": "m",
                "axis": name.upper(),
            },
        )
        for name, values in (("x", x), ("y", y))
    }


def lonlat_axes(lon: NDArray[Any], lat: NDArray[Any]) -> dict[str, xr.Variable]:
    """`x` and `y` of a regular grid in degrees. `x` keeps rising across the date line."""
    return {
        "x": xr.Variable("x", lon - 360 * (lon[0] >= 180), LON | {"axis": "X"}),
        "y": xr.Variable("y", lat, LAT | {"axis": "Y"}),
    }


def rotated_axes(lon: NDArray[Any], lat: NDArray[Any]) -> dict[str, xr.Variable]:
    """`x` and `y` in degrees on a turned sphere."""
    return {
        name: xr.Variable(
            name,
            values,
            {
                "standard_name": f"grid_{angle}",
                "long_name": f"{angle} on the turned sphere",
                "units": "degrees",
                "axis": name.upper(),
            },
        )
        for name, angle, values in (("x", "longitude", lon), ("y", "latitude", lat))
    }


def crs(grid_mapping: dict[str, Any]) -> dict[str, xr.Variable]:
    """`crs`, unless CF has no grid mapping for the grid."""
    return {"crs": xr.Variable((), np.int32(0), grid_mapping)} if grid_mapping else {}


def numbered(dim: str, numbers: Sequence[int]) -> xr.Variable:
    """An axis that counts something, such as patches or layers."""
    attrs = {"long_name": dim.replace("_", " "), "units": "1"}
    return xr.Variable(dim, np.array(numbers, np.int32), attrs)


def times(dims: Any, values: Any, attrs: dict[str, str]) -> xr.Variable:
    """To the second where that is enough: nanoseconds would not reach a climatology's year 1."""
    exact = np.array(values, "datetime64[us]")
    seconds = exact.astype("datetime64[s]")
    return xr.Variable(dims, seconds if (seconds == exact).all() else exact, attrs)


def forecast_times(base: datetime | list[datetime], valid: Any) -> dict[str, xr.Variable]:
    """`time`, and along it `reference_time` and `lead`, so that several runs can be joined."""
    time = times("time", valid, {"standard_name": "time", "long_name": "valid time", "axis": "T"})
    reference = {"standard_name": "forecast_reference_time", "long_name": "start of the run"}
    lead = {"standard_name": "forecast_period", "long_name": "lead time"}
    return {
        "time": time,
        "reference_time": times(
            "time", np.broadcast_to(np.array(base, "M8[us]"), len(valid)), reference
        ),
        "lead": xr.Variable("time", time.values - np.array(base, "M8[s]"), lead),
    }
