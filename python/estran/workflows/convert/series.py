"""How several files fit together along time, worked out before any field is read."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran.errors import InputError
from estran.workflows.convert.selection import REFERENCES

_SAMPLED_ABOVE = 10_000
"""A constant variable with more values than this is compared between files at three points."""


class Outline(NamedTuple):
    """What one variable is, with its values only if it is not a numeric field."""

    dims: tuple[Hashable, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attrs: dict[Any, Any]
    is_coordinate: bool
    values: NDArray[Any] | None
    sample: NDArray[Any] | None = None


class Survey(NamedTuple):
    """One file in outline. In a series, whatever varies has `time` among its dimensions."""

    file: str
    attrs: dict[Any, Any]
    variables: dict[Hashable, Outline]
    time: Hashable | None


def survey(file: str, dataset: xr.Dataset, in_series: bool) -> Survey:
    time = _time_name(dataset) if in_series else None
    outlines = {}
    for name, variable in dataset.variables.items():
        dims, shape = variable.dims, variable.shape
        is_data = name in dataset.data_vars and bool(dims)
        if time is not None and time not in dataset.dims and (is_data or name == time):
            dims, shape = (time, *dims), (1, *shape)
        is_field = len(dims) > 1 and variable.dtype.kind in "fiu" and 0 not in shape
        links = {key: variable.encoding[key] for key in REFERENCES if key in variable.encoding}
        outlines[name] = Outline(
            dims,
            shape,
            variable.dtype,
            links | variable.attrs,
            name in dataset.coords,
            None if is_field else variable.values.reshape(shape),
            _sample(variable) if in_series and time not in dims else None,
        )
    return Survey(file, dict(dataset.attrs), outlines, time)


@dataclass
class Series:
    """The outline of the result, and where each file's times go in it."""

    attrs: dict[Any, Any]
    time: Hashable | None
    variables: dict[Hashable, Outline] = field(default_factory=dict)
    positions: list[NDArray[np.intp]] = field(default_factory=list)
    suppliers: dict[Hashable, int] = field(default_factory=dict)
    """The first file that has each variable."""


def join(surveys: Iterable[Survey]) -> Series:
    """Files may hold different times, different variables, or both."""
    series, first, files = None, None, []
    parts: dict[Hashable, list[tuple[int, NDArray[Any] | None]]] = {}
    for number, found in enumerate(surveys):
        first = first or found
        series = series or Series(found.attrs, found.time)
        if found.time != series.time:
            raise InputError(f"its time axis is not that of {first.file}", file=found.file)
        files.append(found.file)
        for name, outline in found.variables.items():
            known = series.variables.setdefault(name, outline)
            supplier = series.suppliers.setdefault(name, number)
            if number != supplier and not _fits(known, outline, series.time):
                cause = f"its {name} differs from that of {files[supplier]}, so they are no series"
                raise InputError(cause, file=found.file)
            if not outline.dims or series.time in outline.dims:
                parts.setdefault(name, []).append((number, outline.values))
    assert series is not None
    if series.time is not None:
        _lay_along_time(series, parts, files)
    return series


def _lay_along_time(
    series: Series, parts: dict[Hashable, list[tuple[int, Any]]], files: list[str]
) -> None:
    own_times = [values for _, values in parts[series.time]]
    try:
        times = np.unique(np.concatenate(own_times))
    except TypeError:
        raise InputError("the files do not share a calendar", file=files[-1]) from None
    series.positions = [np.searchsorted(times, values) for values in own_times]
    incomplete = []
    for name, pieces in parts.items():
        outline = series.variables[name]
        if not outline.dims:  # a scalar that changes, such as a lead time, gains the time axis
            if all(_equal(values, outline.values) for _, values in pieces):
                continue
            outline = outline._replace(dims=(series.time,), shape=(1,))
        axis = outline.dims.index(series.time)
        shape = (*outline.shape[:axis], len(times), *outline.shape[axis + 1 :])
        covered = np.concatenate([series.positions[number] for number, _ in pieces])
        count = len(np.unique(covered))
        if count < len(covered) and outline.values is None:
            twice = np.bincount(covered).argmax()
            both = [files[number] for number, _ in pieces if twice in series.positions[number]]
            cause = f"{name} at {times[twice]} is in {both[0]} as well"
            raise InputError(cause, file=both[-1])
        if count < len(times):
            incomplete.append(str(name))
            if outline.dtype.kind in "biu":
                outline = outline._replace(dtype=np.dtype(np.float64))
        if outline.values is not None:
            outline = outline._replace(values=_gathered(series, outline, shape, pieces))
        series.variables[name] = outline._replace(shape=shape)
    if incomplete:
        names = ", ".join(incomplete[:8]) + (", ..." if incomplete[8:] else "")
        warnings.warn(f"missing at some times, and left void there: {names}", stacklevel=2)


def _gathered(
    series: Series, outline: Outline, shape: tuple[int, ...], pieces: list[tuple[int, Any]]
) -> NDArray[Any]:
    kind = outline.dtype.kind
    dtype = np.result_type(outline.dtype, *{values.dtype for _, values in pieces})
    whole = np.full(shape, "NaT" if kind in "mM" else np.nan if kind == "f" else "0", dtype)
    before = (slice(None),) * outline.dims.index(series.time)
    for number, values in pieces:
        whole[(*before, series.positions[number])] = values  # type: ignore[index]
    return whole


def _fits(known: Outline, other: Outline, time: Hashable | None) -> bool:
    sizes = [
        [(dim, size) for dim, size in zip(o.dims, o.shape, strict=True) if dim != time]
        for o in (known, other)
    ]
    is_alike = known.dims == other.dims and sizes[0] == sizes[1]
    is_alike &= known.attrs.get("units") == other.attrs.get("units")
    if time is not None and (time in known.dims or not known.dims):
        return is_alike and (other.dtype.kind == "O") == (known.dtype.kind == "O")
    return is_alike and _equal(known.sample, other.sample)


def _equal(one: Any, other: Any) -> bool:
    return bool(np.array_equal(one, other, equal_nan=one.dtype.kind in "fmM"))


def _sample(variable: xr.Variable) -> NDArray[Any]:
    if variable.size <= _SAMPLED_ABOVE:
        return variable.values
    points = ([int(share * (size - 1)) for size in variable.shape] for share in (0, 0.5, 1))
    return np.array([variable[tuple(point)].values for point in points])


def _time_name(dataset: xr.Dataset) -> Hashable | None:
    """The dimension of dates, or else the one date that the whole Dataset is valid at."""
    dated = [name for name, variable in dataset.variables.items() if is_dated(variable)]
    axes = (name for name in dated if name in dataset.dims)
    scalars = (
        name
        for name in dated
        if not dataset[name].ndim
        and "time" in (name, *map(dataset[name].attrs.get, ("standard_name", "long_name")))
    )
    return next(axes, next(scalars, None))


def is_dated(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(variable[(0,) * variable.ndim].values.item(), "calendar")
    return bool(variable.dtype.kind == "M")
