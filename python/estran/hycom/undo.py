"""From a Dataset back to a header and records: what `estran.hycom.dataset` does, undone."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran.errors import InputError
from estran.hycom.dataset import PARAMETERS
from estran.hycom.dates import CALENDARS, REAL_CALENDAR
from estran.hycom.derived import NATIVE, refuse_edits
from estran.hycom.listing import Header, Kind, parse_header, typed_key
from estran.hycom.quantities import DENSITY_ANOMALIES, QUANTITIES
from estran.hycom.stacks import AXIS_KEYS

_KEYS = AXIS_KEYS | {"target_density": "dens", "span": "span"}
"""The key of a line that each coordinate stands for."""


class _Field(NamedTuple):
    name: str | None
    values: NDArray[Any]
    keys: dict[str, Any]


def header_of(dataset: xr.Dataset, kind: Kind | None) -> Header:
    attributes = dataset.attrs
    if not (kind := attributes.get("hycom_kind", kind)):
        cause = "it was not read from a HYCOM pair, or was taken to fixed depths since"
        raise InputError(f"the data do not say what kind of pair they are: {cause}")
    lines = str(attributes.get("hycom_header", "")).split("\n")
    header = Header(kind, ())
    if len(lines) > 1:
        header = parse_header([*lines, "min,max depth =" if kind == "depth" else "range ="])
    found = {key: attributes[f"hycom_{key}"] for key in PARAMETERS if f"hycom_{key}" in attributes}
    parameters = {**header.parameters, **{k: typed_key(k, float(v)) for k, v in found.items()}}
    if kind in ("archive", "restart", "forcing"):
        parameters.setdefault("yrflag", _yrflag(dataset))
    shape = next(iter(_fields(dataset, kind).values())).shape[-2:]
    if header.shape not in (None, shape) or dict(header.parameters).items() - parameters.items():
        header = header._replace(lines=())
    return header._replace(shape=(shape[0], shape[1]), parameters=parameters)


def header_options(dataset: xr.Dataset) -> dict[str, Any]:
    """What a restart keeps in its header, though a Dataset has it in coordinates."""
    if dataset.attrs.get("hycom_kind") != "restart" or "time" not in dataset.coords:
        return {}
    step = {"nstep": int(dataset["time_step"].values.flat[0])} if "time_step" in dataset else {}
    return {"time": dataset["time"], **step}


def records_of(dataset: xr.Dataset, header: Header) -> Iterator[_Field]:
    """The records in the order of the file that the Dataset came from, and then any new ones."""
    has_one_time = header.kind in ("archive", "restart")
    if has_one_time and dataset.sizes.get("time", 1) != 1:
        raise InputError(f"a HYCOM {header.kind} holds one time; select one")
    arrays = _fields(dataset, header.kind)
    refuse_edits(dataset.assign_attrs(hycom_kind=header.kind))
    unheld = dataset.data_vars.keys() - {*arrays, *NATIVE, *_KEYS, "time_bounds", "time_step"}
    if unheld:
        names = ", ".join(sorted(map(str, unheld)))
        warnings.warn(f"left out, since a record is a field on (y, x): {names}", stacklevel=4)
    queues = {name: _unstacked(name, array, dataset, header) for name, array in arrays.items()}
    order = str(dataset.attrs.get("hycom_order", "")).split() or _usual_order(arrays, header.kind)
    known = (next(queues[name], None) for name in order if name in queues)
    bounds = (
        list(dataset["time_bounds"].values.ravel()) if "time_bounds" in dataset.variables else []
    )
    for field in chain(filter(None, known), *queues.values()):
        if header.kind == "archive" and bounds:
            field.keys["time"] = bounds.pop(0)
        yield field


def _fields(dataset: xr.Dataset, kind: Kind) -> dict[str, xr.DataArray]:
    derived = {"time_bounds", *(NATIVE if kind in ("archive", "restart") else ())}
    arrays = {
        str(name): array.transpose(..., "y", "x") if {"y", "x"} <= set(array.dims) else array
        for name, array in dataset.data_vars.items()
        if array.ndim >= 2 and name not in derived
    }
    if not arrays:
        raise InputError("the data hold no field that a HYCOM pair stores")
    return arrays


def _usual_order(arrays: dict[str, xr.DataArray], kind: Kind) -> list[str]:
    """An archive has its surface fields first, and then goes layer by layer."""
    layered = [name for name, array in arrays.items() if "layer" in array.dims]
    layers = arrays[layered[0]].sizes["layer"] if layered else 0
    return [n for n in arrays if n not in layered] + layered * layers if kind == "archive" else []


def _unstacked(
    name: str, array: xr.DataArray, dataset: xr.Dataset, header: Header
) -> Iterator[_Field]:
    stored_name, divisor, offset = _storage(name, array, header)
    if unknown := set(array.dims[:-2]) - (AXIS_KEYS.keys() & array.coords.keys()):
        raise InputError(f"no HYCOM record varies along {unknown.pop()}, as {name} does")
    array = array.transpose(*(dim for dim in AXIS_KEYS if dim in array.dims[:-2]), ...)
    # One selected layer is a scalar coordinate of every variable, those of the surface included.
    is_layered = array.attrs.get("hycom_layered", 1)
    for place in np.ndindex(array.shape[:-2]):
        field = array[place]
        values = field.values
        if array.attrs.get("hycom_has_gaps") and np.isnan(values).all():
            continue
        keys: dict[str, Any] = {
            key: field[name].values[()] for name, key in _KEYS.items() if name in field.coords
        }
        if not is_layered:
            keys = {key: keys[key] for key in keys.keys() - {"layer", "dens"}}
            keys["dens"] = array.attrs.get("hycom_dens")
        if header.kind == "archive" and "time_step" in field.coords:
            keys["step"] = field["time_step"].item()
        if header.kind == "restart":  # its time is in the header, and its land is 0
            keys.pop("time", None)
        if divisor != 1 or offset:
            values = (values.astype(np.float64) - offset) * divisor
        if header.kind == "restart":
            values = np.where(np.isnan(values), 0, values)
        yield _Field(stored_name or None, values, keys)


def _storage(name: str, array: xr.DataArray, header: Header) -> tuple[str, float, float]:
    """The name of a variable's records, and what was divided out of them and added to them."""
    attributes = array.attrs
    if "hycom_name" in attributes:
        numbers = attributes.get("hycom_divisor", 1), attributes.get("hycom_offset", 0)
        return str(attributes["hycom_name"]), float(numbers[0]), float(numbers[1])
    # Arithmetic may have dropped the attributes.
    for stored_name, quantity in QUANTITIES[header.kind].items():
        if quantity.variable == name:
            offset = header.parameters.get("thbase", 0) if stored_name in DENSITY_ANOMALIES else 0
            return stored_name, quantity.divisor, offset
    return name, 1, 0


def _yrflag(dataset: xr.Dataset) -> int:
    time = dataset["time"].values.flat[0] if "time" in dataset.coords else None
    calendar = {"all_leap": "366_day", "noleap": "365_day"}.get(
        c := getattr(time, "calendar", ""), c
    )
    flags = {name: flag for flag, name in CALENDARS.items()}
    return flags.get(calendar, REAL_CALENDAR)
