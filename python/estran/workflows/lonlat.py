"""Where a variable of a Dataset lies on the globe, and which way its grid points."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran.errors import InputError
from estran.nest.sphere import unit_vectors

_AXES = {
    "longitude": (r"degrees?_?e(ast)?", r"(nav_|x)?lon(g|gitude)?"),
    "latitude": (r"degrees?_?n(orth)?", r"(nav_|x)?lat(itude)?"),
}


def find_lonlat(variable: xr.DataArray, dataset: xr.Dataset) -> tuple[xr.Variable, xr.Variable]:
    """Longitude and latitude on the same dimensions: (y, x) for a grid, one for a set of points."""
    axes = [_find(axis, variable, dataset) for axis in _AXES]
    sizes = {dim: variable.sizes[dim] for dim in (*axes[1].dims, *axes[0].dims)}
    if len(sizes) > 2:
        raise InputError(f"the grid of {variable.name} moves, or has more than two dimensions")
    lon, lat = (part.to_base_variable().set_dims(sizes) for part in axes)
    return lon, lat


def _find(axis: str, variable: xr.DataArray, dataset: xr.Dataset) -> Any:
    units, names = _AXES[axis]
    near = {**{name: c.variable for name, c in variable.coords.items()}, **dataset.variables}
    for name, candidate in near.items():
        is_axis = (
            candidate.attrs.get("standard_name") == axis
            or re.fullmatch(units, str(candidate.attrs.get("units")), re.IGNORECASE)
            or re.fullmatch(names, str(name), re.IGNORECASE)
        )
        if is_axis and candidate.dims and set(candidate.dims) <= set(variable.dims):
            return candidate
    raise InputError(f"{variable.name} has no {axis}")


def turned_to_east_and_north(
    u: NDArray[Any], v: NDArray[Any], lon: NDArray[Any], lat: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """A vector from its components along the axes of an orthogonal (y, x) grid."""
    if lon.ndim != 2 or min(lon.shape) < 3:
        raise InputError("the wind is along the axes of a grid, but its points form none")
    # In space, so that neither the date line nor a pole is a special place.
    x, y, z = np.gradient(unit_vectors(lon, lat), axis=1, edge_order=2).transpose(2, 0, 1)
    lam, phi = np.radians(lon), np.radians(lat)
    outward = x * np.cos(lam) + y * np.sin(lam)
    angle = np.arctan2(z * np.cos(phi) - outward * np.sin(phi), y * np.cos(lam) - x * np.sin(lam))
    return u * np.cos(angle) - v * np.sin(angle), u * np.sin(angle) + v * np.cos(angle)
