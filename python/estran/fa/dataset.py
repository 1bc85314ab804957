"""An FA file as a lazy CF Dataset."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence, Set
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.lazy import dataset_of, lazy_variable, variable_name
from estran._io.rounding import ROUNDED
from estran._io.window import Window, shape_of, within
from estran.cf import coordinates
from estran.errors import UnsupportedError, printable, warn
from estran.fa import names, surfex_names
from estran.fa.dates import Dates
from estran.fa.frame import Frame
from estran.fa.grid import Grid
from estran.fa.limited_area import LimitedArea
from estran.fa.stacking import Place, Stack, gather

_DIMS = {"S": "level", "P": "pressure", "H": "height", "V": "potential_vorticity", "T": "theta"}
_FLUX_LEVEL = "flux_level"
# The CF name, the units, which way is positive, and what the number in a name is over.
_VERTICAL = {
    "level": ("model_level_number", "1", "down", 1),
    "pressure": ("air_pressure", "Pa", "down", 1),
    "height": ("height", "m", "up", 1),
    "potential_vorticity": ("ertel_potential_vorticity", "K m2 kg-1 s-1", "up", 1e7),
    "theta": ("air_potential_temperature", "K", "up", 1),
}


class Fields(NamedTuple):
    """What a Dataset needs of a file."""

    file: str
    frame: Frame
    dates: Dates
    spectral: Mapping[str, bool]
    """The fields, in file order, and whether each is spectral."""

    rounded: Set[str]
    read_into: Callable[[Sequence[str | None], Window, NDArray[Any]], None]


def to_dataset(fields: Fields, window: Window, dtype: np.dtype[Any], stack: bool) -> xr.Dataset:
    stacks = gather(_places_of(list(fields.spectral), stack))
    dims = ("y", "x") if len(window) == 2 else ("point",)
    axes = {dim: numbers for each in stacks for dim, numbers in each.axes.items()}
    coords = _times(fields.dates) | _positions(fields, dims, window) | _levels(fields.frame, axes)
    taken: dict[str, Any] = {**coords, "bounds": None, "point": None}
    variables, shape = {}, shape_of(window)
    mapping = {"grid_mapping": "crs"} if "crs" in coords else {}
    for each in sorted(stacks, key=lambda each: not each.axes):
        attrs = _attributes(each, fields) | mapping
        if not fields.rounded.isdisjoint(each.articles.values()):
            attrs |= ROUNDED
        fill = partial(_fill, fields.read_into, each.articles, window)
        name = variable_name(each.variable, taken)
        variables[name] = taken[name] = lazy_variable(
            ["time", *each.axes, *dims], [1, *each.shape], shape, dtype, fill, attrs
        )
    attrs = {"Conventions": "CF-1.11", "fa_frame": printable(fields.frame.name)}
    return dataset_of(variables, coords, attrs)


def _places_of(fields: list[str], stack: bool) -> dict[str, Place]:
    places = {name: Place(name, {}) for name in fields}
    levels = {name: names.level_of(name) or (stack and names.surface_of(name)) for name in fields}
    # Only a flux has a level 0, the top: its levels lie between those of the other quantities.
    fluxes = {level.quantity for level in levels.values() if level and level[:2] == ("S", 0)}
    for name, level in levels.items():
        if level:
            is_flux = level.letter == "S" and level.quantity in fluxes
            dim = _FLUX_LEVEL if is_flux else _DIMS[level.letter]
            places[name] = Place(f"{level.letter}_{level.quantity}", {dim: level.value})
    if stack:
        surfex = ((name, *found) for name in fields if (found := surfex_names.in_fa(name)))
        places |= surfex_names.places(surfex, "SFX.")
    return places


def _fill(
    read_into: Callable[[Sequence[str | None], Window, NDArray[Any]], None],
    articles: dict[tuple[int, ...], str],
    zone: Window,
    places: list[tuple[int, ...]],
    window: Window,
    out: NDArray[Any],
) -> None:
    read_into([articles.get(place[1:]) for place in places], within(zone, window), out)


def _attributes(stack: Stack, fields: Fields) -> dict[str, Any]:
    first = next(iter(stack.articles.values()))
    known, origin = names.describe(first, fields.spectral[first]), {"fa_name": first}
    if stack.axes:
        level = names.level_of(first) or names.surface_of(first)
        origin["fa_name"] = level.pattern if level else stack.variable
        origin["fa_articles"] = ", ".join(stack.articles.values())
        if (surfex := surfex_names.in_fa(first)) and (
            quantity := surfex_names.quantity_of(*surfex)
        ):
            known = quantity.description
    origin = {key: printable(text) for key, text in origin.items()}
    if known is None:
        return {"long_name": origin["fa_name"]} | origin
    attrs = known.attributes()
    attrs["cell_methods"] = f"time: {known.over or 'point'}"
    if known.over in ("maximum", "minimum"):
        attrs["cell_methods"] += " (comment: over interval_bounds)"
    return attrs | origin


def _times(dates: Dates) -> dict[str, xr.Variable]:
    coords = coordinates.forecast_times(dates.base, [dates.valid])
    coords["time"].attrs["bounds"] = "time_bounds"
    # Bounds must be written in the units of their coordinate.
    coords["time"].encoding.update(units=f"seconds since {dates.base.isoformat(' ')}")
    since = {"long_name": "previous output and valid time, between which extremes are kept"}
    return coords | {
        "time_bounds": coordinates.times(("time", "bounds"), [[dates.base, dates.valid]], {}),
        "interval_bounds": coordinates.times(
            ("time", "bounds"), [[dates.interval_start, dates.valid]], since
        ),
    }


def _positions(fields: Fields, dims: tuple[str, ...], zone: Window) -> dict[str, xr.Variable]:
    grid = fields.frame.grid
    lonlat = partial(coordinates.lazy_lonlat, dims, shape_of(zone), partial(_lonlat, grid, zone))
    if not isinstance(grid, LimitedArea):
        coords = lonlat()
        coords["lon"].encoding["frame"] = grid  # its points alone tell neither rows nor axes
        return coords
    try:
        x, y = grid.axes(zone)
    except UnsupportedError as error:
        warn(error.cause, fields.file)
        return {}
    coords = lonlat(grid.projection)
    if grid.projection is None:
        coords |= coordinates.lonlat_axes(np.degrees(x), np.degrees(y))
    else:
        coords |= coordinates.plane_axes(x, y)
    return coords | coordinates.crs(grid.grid_mapping())


def _lonlat(grid: Grid, zone: Window, window: Window) -> tuple[NDArray[Any], NDArray[Any]]:
    return grid.lonlat(within(zone, window))


def _levels(frame: Frame, axes: dict[str, list[int]]) -> dict[str, xr.Variable]:
    coords = {dim: _axis(dim, numbers) for dim, numbers in axes.items()}
    if not axes.keys() & {"level", _FLUX_LEVEL}:
        return coords
    coords["half_level"] = coordinates.numbered("half_level", range(frame.levels + 1))
    for name, values, units in (("ap", frame.ap, "Pa"), ("b", frame.b, "1")):
        about = {"long_name": f"{name} in pressure = ap + b * surface pressure", "units": units}
        coords[f"{name}_half"] = xr.Variable("half_level", values, about)
        if "level" in axes:
            full = np.concatenate([[np.nan], values[:-1] / 2 + values[1:] / 2, [np.nan]])
            coords[name] = xr.Variable("level", full.take(axes["level"], mode="clip"), about)
    return coords


def _axis(dim: str, numbers: list[int]) -> xr.Variable:
    axis = coordinates.numbered(dim, numbers)
    if dim == _FLUX_LEVEL:
        axis.attrs |= {"long_name": "half level of a flux", "positive": "down", "axis": "Z"}
    if dim not in _VERTICAL:
        return axis
    name, units, positive, divisor = _VERTICAL[dim]
    attrs = {"standard_name": name, "units": units, "positive": positive, "axis": "Z"}
    values = axis.values if divisor == 1 else axis.values / divisor
    return xr.Variable(dim, values, attrs | {"long_name": name.replace("_", " ")})
