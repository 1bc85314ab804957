"""A GRIB file as one lazy Dataset, with cfgrib's names and attributes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran import _core
from estran._io.lazy import lazy_variable, variable_name
from estran._io.rounding import ROUNDED
from estran._io.window import Window
from estran.cf import coordinates
from estran.cf.series import Joiner, Record
from estran.errors import UnsupportedError
from estran.grib.messages import Message, Messages

_FLAT = re.compile(r"surface|meanSea|nominalTop|entire\w+|atmosphere\w*|unknown")
_LEVEL_AXES = {
    "isobaricInhPa": {"standard_name": "air_pressure", "units": "hPa", "positive": "down"},
    "isobaricInPa": {"standard_name": "air_pressure", "units": "Pa", "positive": "down"},
    "heightAboveGround": {"standard_name": "height", "units": "m", "positive": "up"},
    "depthBelowSea": {"standard_name": "depth", "units": "m", "positive": "down"},
    "hybrid": {"standard_name": "model_level_number", "units": "1", "positive": "down"},
}
_KEPT = re.compile(r"shortName|paramId|typeOfLevel|stepType|gridType|uvRelativeToGrid|\w+InDegrees")
_WITHOUT_POSITIONS = ("sh", "unstructured_grid")


class _Kind(NamedTuple):
    """What the fields of one variable have in common."""

    name: str
    level_type: str
    step_type: str

    bound: str = ""
    """Where a layer ends, if others start at the same level."""

    @classmethod
    def of(cls, message: Message) -> _Kind:
        keys = message.keys
        step_type = str(keys.get("stepType", "instant"))
        # A forecast may hold both a sum since its start and one of the last hours.
        is_recent = step_type != "instant" and str(keys.get("startStep", "0")).rstrip("hms") != "0"
        return cls(message.name, str(keys.get("typeOfLevel")), step_type + "_recent" * is_recent)


def to_dataset(file: Messages, messages: Sequence[Message], round: bool) -> xr.Dataset:
    """`file` reads them. What the user should know is in `encoding["notes"]`."""
    messages, notes = _on_one_grid(messages, file.name)
    groups = _by_kind(messages)
    layered = {kind for kind, group in groups.items() if _has_levels(kind, group)}
    runs = {message.valid: message.run for message in sorted(messages, key=lambda m: m.run)}
    axes: dict[str, list[Any]] = {"time": sorted(runs)}
    if len(members := {message.keys.get("number", 0) for message in messages}) > 1:
        axes["number"] = sorted(members)
    for kind in layered:
        levels = {*axes.get(kind.level_type, ()), *(m.keys.get("level", 0) for m in groups[kind])}
        axes[kind.level_type] = sorted(levels)
    plane, coords = _places(file, messages[0])
    coords |= _axes(axes, runs)
    variables: dict[str, xr.Variable] = {}
    joiner = Joiner(lambda _, record: xr.Variable(plane, file.values(record.place)))
    for kind, group in groups.items():
        dims = [dim for dim in axes if dim in ("time", "number")] + [kind.level_type] * (
            kind in layered
        )
        fill = partial(
            _fill, file, round, _placed(group, {dim: axes[dim] for dim in dims}, joiner, file.name)
        )
        stack = [len(axes[dim]) for dim in dims]
        variable = lazy_variable(
            [*dims, *plane],
            stack,
            group[0].shape,
            np.float64,
            fill,
            _attributes(group[0], kind in layered),
        )
        if round and any(map(file.step, group)):
            variable.attrs |= ROUNDED
        variables[variable_name(_name(kind, groups), {**coords, **variables})] = variable
    centre = str(messages[0].keys.get("centre"))
    dataset = xr.Dataset(variables, coords, {"Conventions": "CF-1.11", "GRIB_centre": centre})
    dataset.encoding |= {"source": file.name, "notes": notes + joiner.notes()}
    return dataset


def _on_one_grid(messages: Sequence[Message], file: str) -> tuple[list[Message], list[str]]:
    """That of the 10 m wind, or else of most fields."""
    placed = [m for m in messages if m.keys.get("gridType") not in _WITHOUT_POSITIONS]
    if not placed:
        raise UnsupportedError(
            f"its fields are of the grid type {messages[0].keys['gridType']}, which has no "
            "positions in the file; download them on a longitude-latitude grid",
            file=file,
        )
    grids = Counter(
        m.keys.get("md5GridSection") for m in [m for m in placed if m.name == "u10"] or placed
    )
    grid = grids.most_common(1)[0][0]
    others = sorted({m.name for m in messages if m.keys.get("md5GridSection") != grid})
    notes = [f"{file}: left out, as they lie on another grid: {', '.join(others)}"] * bool(others)
    return [m for m in placed if m.keys.get("md5GridSection") == grid], notes


def _by_kind(messages: Sequence[Message]) -> dict[_Kind, list[Message]]:
    places = [
        (_Kind.of(m), m.keys.get("level"), m.keys.get("scaledValueOfSecondFixedSurface"))
        for m in messages
    ]
    starts = Counter((kind, level) for kind, level, _ in set(places))
    groups: dict[_Kind, list[Message]] = {}
    for (kind, level, bound), message in zip(places, messages, strict=True):
        own = kind._replace(bound=f"to_{bound}") if starts[kind, level] > 1 else kind
        groups.setdefault(own, []).append(message)
    return groups


def _has_levels(kind: _Kind, group: list[Message]) -> bool:
    """A lone level is an axis too, unless the kind of level or the name says all, as in `u10`."""
    levels = {message.keys.get("level", 0) for message in group}
    is_named = kind.level_type == "heightAboveGround" and f"{min(levels):g}" in kind.name
    return len(levels) > 1 or not (is_named or _FLAT.fullmatch(kind.level_type))


def _name(kind: _Kind, kinds: Iterable[_Kind]) -> str:
    """With as much of its kind as tells it from its namesakes."""
    rivals = [other for other in kinds if other.name == kind.name]
    parts = [
        part for place, part in enumerate(kind) if not place or len({r[place] for r in rivals}) > 1
    ]
    return "_".join(filter(None, parts))


def _placed(
    group: list[Message], axes: dict[str, list[Any]], joiner: Joiner, file: str
) -> dict[tuple[int, ...], Message]:
    series: dict[tuple[int, ...], list[Record]] = {}
    for message in group:
        labels = (
            (dim, message.keys.get("number" if dim == "number" else "level", 0))
            for dim in [*axes][1:]
        )
        place = tuple(axes[dim].index(label) for dim, label in labels)
        series.setdefault(place, []).append(Record(message.valid, message.run, 0, file, message))
    times = {time: number for number, time in enumerate(axes["time"])}
    return {
        (times[time], *place): record.place
        for place, records in series.items()
        for time, record in joiner.join(None, group[0].name, records).items()
    }


def _fill(
    file: Messages,
    round: bool,
    messages: dict[tuple[int, ...], Message],
    places: list[tuple[int, ...]],
    window: Window,
    out: NDArray[Any],
) -> None:
    for place, field in zip(places, out, strict=True):
        field[...] = file.values(messages[place])[window] if place in messages else np.nan
        if round and place in messages:
            _core.round_to_packing(field, file.step(messages[place]))


def _attributes(message: Message, has_levels: bool) -> dict[str, Any]:
    keys = message.keys
    known = {
        "long_name": keys.get("name"),
        "standard_name": keys.get("cfName"),
        "units": keys.get("units"),
    }
    attrs = {key: text for key, text in known.items() if text not in (None, "unknown", "~")}
    attrs |= {f"GRIB_{key}": value for key, value in keys.items() if _KEPT.fullmatch(key)}
    attrs |= {"GRIB_recent": 1} if _Kind.of(message).step_type.endswith("_recent") else {}
    return attrs if has_levels else attrs | {"GRIB_level": keys.get("level", 0)}


def _axes(axes: dict[str, list[Any]], runs: dict[Any, Any]) -> dict[str, xr.Variable]:
    coords = coordinates.forecast_times([runs[time] for time in axes["time"]], axes["time"])
    for dim in axes.keys() - {"time"}:
        attrs = (
            {"standard_name": "realization"} if dim == "number" else {"long_name": dim, "axis": "Z"}
        )
        coords[dim] = xr.Variable(dim, axes[dim], attrs | _LEVEL_AXES.get(dim, {}))
    return coords


def _places(file: Messages, message: Message) -> tuple[tuple[str, ...], dict[str, xr.Variable]]:
    if message.keys["gridType"] in ("regular_ll", "regular_gg") and len(message.shape) == 2:
        lon, lat = file.lonlat(message)
        return ("latitude", "longitude"), {
            "latitude": xr.Variable("latitude", lat[:, 0].copy(), coordinates.LAT),
            "longitude": xr.Variable("longitude", np.unwrap(lon[0], period=360), coordinates.LON),
        }
    plane = ("y", "x") if len(message.shape) == 2 else ("values",)
    lazy = coordinates.lazy_lonlat(plane, message.shape, partial(_window_of, file, message))
    return plane, {"longitude": lazy["lon"], "latitude": lazy["lat"]}


def _window_of(
    file: Messages, message: Message, window: Window
) -> tuple[NDArray[Any], NDArray[Any]]:
    lon, lat = file.lonlat(message)
    return lon[window], lat[window]
