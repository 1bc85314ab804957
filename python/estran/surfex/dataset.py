"""A SURFEX or Meso-NH file as a lazy CF Dataset."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.lazy import dataset_of, lazy_variable, variable_name
from estran._io.window import Window, shape_of, within
from estran.cf import coordinates
from estran.errors import printable
from estran.fa import surfex_names
from estran.fa.stacking import Place, gather
from estran.geometry.projection import Floats
from estran.surfex.geometry import AnyGeometry, Geometry, LonLat

Read: TypeAlias = Callable[[str, Window], Floats]

_LEVEL = {
    "standard_name": "model_level_number",
    "units": "1",
    "positive": "up",
    "axis": "Z",
    "long_name": "level; 0 is below the ground",
}
_STACK = {"long_name": "place in the stack, such as a patch", "units": "1"}


class Field(NamedTuple):
    window: Window
    """The part of it to give."""

    on_levels: bool
    attributes: dict[str, Any]


class Contents(NamedTuple):
    """What a Dataset needs of a file."""

    fields: Mapping[str, Field]
    read: Read
    plane: Window
    geometry: AnyGeometry | None
    axes: tuple[Floats, Floats] | None
    """x and y of a grid with no map."""

    times: tuple[datetime, datetime] | None
    """The base time and the valid time."""

    patches: int
    """0 if the file does not say."""


def to_dataset(contents: Contents, dtype: np.dtype[Any], stack: bool) -> xr.Dataset:
    fields, plane = contents.fields, contents.plane
    horizontal = ("y", "x") if len(plane) == 2 else ("point",)
    coords, time = _positions(contents, horizontal), {}
    if contents.times:
        coords |= coordinates.forecast_times(contents.times[0], [contents.times[1]])
        time = {"time": 1}
    places = {name: Place(name, {}) for name in fields}
    if stack:
        places |= _stacked(contents)
    variables: dict[str, xr.Variable] = {}
    taken: dict[str, Any] = dict.fromkeys([*coords, *horizontal, "level", "patch"])
    for each in gather(places):
        first = next(iter(each.articles.values()))
        window, on_levels, attrs = fields[first]
        axes = {dim: coordinates.numbered(dim, numbers) for dim, numbers in each.axes.items()}
        if each.axes:
            quantity = surfex_names.quantity_of(first)
            attrs = attrs | {
                "long_name": quantity.description.long_name if quantity else each.variable
            }
            attrs["lfi_name"] = printable(each.variable)
            attrs["lfi_articles"] = printable(", ".join(each.articles.values()))
        if len(window) > len(plane):
            numbers = np.arange(window[0].start, window[0].stop, dtype=np.int32)
            if stack and _holds_patches(first, contents):
                axes["patch"] = coordinates.numbered("patch", range(1, len(numbers) + 1))
            else:
                dim = "level" if on_levels else f"stack_{len(numbers)}"
                axes[dim] = xr.Variable(dim, numbers, _LEVEL if on_levels else _STACK)
        coords |= axes
        attrs = attrs | ({"grid_mapping": "crs"} if "crs" in coords else {})
        fill = partial(_fill, contents.read, each.articles, len(time), window)
        name = variable_name(each.variable, taken)
        variables[name] = taken[name] = lazy_variable(
            [*time, *axes, *horizontal],
            [*time.values(), *each.shape],
            shape_of(window),
            dtype,
            fill,
            attrs,
        )
    return dataset_of(variables, coords, {"Conventions": "CF-1.11"})


def _stacked(contents: Contents) -> dict[str, Place]:
    """A stack's articles must have one shape: a plane, or else a plane for each patch."""
    names = [
        name
        for name, field in contents.fields.items()
        if len(field.window) == len(contents.plane) or _holds_patches(name, contents)
    ]
    places = surfex_names.places((name, name, None) for name in names)
    shapes: dict[str, Window] = {}
    return {
        name: place
        for name, place in places.items()
        if shapes.setdefault(place.variable, window := contents.fields[name].window) == window
    }


def _holds_patches(name: str, contents: Contents) -> bool:
    window, on_levels, _ = contents.fields[name]
    return not on_levels and shape_of(window)[: -len(contents.plane)] == (contents.patches,)


def _fill(
    read: Read,
    articles: dict[tuple[int, ...], str],
    times: int,
    part: Window,
    places: list[tuple[int, ...]],
    window: Window,
    out: NDArray[Any],
) -> None:
    for place, plane in zip(places, out, strict=True):
        name = articles.get(place[times:])
        plane[...] = read(name, within(part, window)) if name else np.nan


def _positions(contents: Contents, dims: tuple[str, ...]) -> dict[str, xr.Variable]:
    geometry, plane = contents.geometry, contents.plane
    if geometry is None:
        axes = contents.axes
        return coordinates.plane_axes(axes[0][plane[1]], axes[1][plane[0]]) if axes else {}
    projection = (
        geometry.projection if isinstance(geometry, Geometry) and not geometry.beta else None
    )
    lonlat = partial(_lonlat, geometry, plane)
    coords = coordinates.lazy_lonlat(dims, shape_of(plane), lonlat, projection)
    if isinstance(geometry, LonLat):
        axes_of = coordinates.rotated_axes if geometry.south_pole else coordinates.lonlat_axes
        return coords | axes_of(geometry.x, geometry.y) | coordinates.crs(geometry.grid_mapping())
    if not isinstance(geometry, Geometry):
        return coords
    x, y = geometry.x[plane[1]], geometry.y[plane[0]]
    if geometry.beta:  # CF has no grid mapping for axes that are turned on the projection
        return coords | coordinates.plane_axes(x, y)
    coords |= coordinates.plane_axes(x + geometry.origin[0], y + geometry.origin[1])
    return coords | coordinates.crs(geometry.projection.grid_mapping())


def _lonlat(geometry: AnyGeometry, plane: Window, window: Window) -> tuple[Floats, Floats]:
    return geometry.lonlat(within(plane, window))
