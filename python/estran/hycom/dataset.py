"""A pair as a lazy Dataset in MKS units.

Attributes that start with `hycom_` keep what the writer needs to give the same records back.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.lazy import Fill, dataset_of, lazy_variable, variable_name
from estran._io.window import Window
from estran.hycom.dates import date_array, day_to_date
from estran.hycom.derived import NATIVE, remembering
from estran.hycom.quantities import (
    BATHYMETRY,
    DENSITY_ANOMALIES,
    DEPTH_ATTRIBUTES,
    LATITUDE,
    LONGITUDE,
    QUANTITIES,
    Quantity,
)
from estran.hycom.stacks import ABSENT, Stack, gather
from estran.hycom.stored import StoredPair
from estran.hycom.velocity import BarotropicVelocity, LayerVelocity, seams_of

PARAMETERS = ("iversn", "iexpt", "jexpt", "yrflag", "mapflg", "sigver", "thbase")

_AXES: dict[str, dict[str, str]] = {
    "year": {"long_name": "year", "units": "1"},
    "month": {"long_name": "month of the year", "units": "1"},
    "time_level": {"long_name": "leapfrog time level", "units": "1"},
    "barotropic_time_level": {"long_name": "barotropic time level", "units": "1"},
    "layer": {"standard_name": "model_level_number", "units": "1", "positive": "down", "axis": "Z"},
    "depth": DEPTH_ATTRIBUTES,
}
_CELL_METHODS = {"mean": "time: mean", "std": "time: standard_deviation"}
_RESERVED = dict.fromkeys(
    ["x", "y", "lon", "lat", "time", "time_bounds", "bounds", "time_step", "span", *_AXES]
) | dict.fromkeys(["target_density", *NATIVE.keys() - {"bathymetry"}])


@dataclass(frozen=True)
class _Stored:
    """A `Fill` for one stack of records."""

    file: StoredPair
    stack: Stack
    divisor: float = 1.0
    offset: float = 0.0
    sea: StoredPair | None = None
    """The depth file that says where values count, if voids do not."""

    def __call__(self, places: list[tuple[int, ...]], window: Window, out: NDArray[Any]) -> None:
        stored = np.empty(out.shape, np.float32) if self.offset else out
        self.file.array.read_into(self.stack.pick(places), window, stored, self.divisor)
        if self.offset:
            np.add(stored, self.offset, out=out, dtype=out.dtype)
        if self.sea:
            out[:, ~(self.sea.read_window(0, window) > 0)] = np.nan


def to_dataset(file: StoredPair) -> xr.Dataset:
    stacks, axes = gather(file.index.records, file.kind)
    file.limits.check("max_levels", max(len(axes.get("layer", ())), len(stacks)))
    variables: dict[str, xr.Variable] = {}
    owners: dict[int, str] = {}
    for stack in stacks:
        quantity = _quantity(file, stack.name)
        name = variable_name(quantity.variable, variables | _RESERVED)
        variables[name] = _stored_variable(file, stack, quantity)
        owners |= dict.fromkeys(stack.numbers.ravel().tolist(), name)
    order = [owners[number] for number in sorted(owners.keys() - {ABSENT})]
    attributes = _attributes(file) | ({"hycom_order": " ".join(order)} if stacks[1:] else {})
    coordinates = _coordinates(file, axes) | _lonlat(file)
    if file.kind in ("archive", "restart") and file.depth:
        variables["bathymetry"] = _whole_record(file.depth, 0, BATHYMETRY, sea=file.depth)
    if file.kind == "archive":
        variables |= _time_bounds(file, coordinates)
        if "lon" not in coordinates:
            cause = "there is no regional.grid beside it, so the Dataset lacks lon, lat, u and v"
            warnings.warn(f"{file.name}: {cause}", stacklevel=2)
        elif file.header.statistic in ("snapshot", "mean"):
            variables |= _velocities(file, stacks)
    return remembering(dataset_of(variables, coordinates, attributes))


def _quantity(file: StoredPair, name: str | None) -> Quantity:
    name = name or "field"
    quantity = QUANTITIES[file.kind].get(name, Quantity(name, name))
    if file.header.statistic == "mean_square" and name != "mnthknss":
        return Quantity(quantity.variable, f"{name} of a mean-square archive, as stored")
    if file.header.statistic in ("std", "diff"):
        long_name = f"{quantity.long_name} ({file.header.statistic})"
        return quantity._replace(long_name=long_name, standard_name=None)
    return quantity


def _stored_variable(file: StoredPair, stack: Stack, quantity: Quantity) -> xr.Variable:
    attributes: dict[str, Any] = quantity.attributes() | {"hycom_name": stack.name or ""}
    offset = 0.0
    if stack.name in DENSITY_ANOMALIES and file.header.statistic in (None, "snapshot", "mean"):
        if offset := float(file.parameter("thbase") or 0):
            attributes["hycom_offset"] = offset
        else:
            attributes["long_name"] += " and minus thbase, which is not known"
    if quantity.divisor != 1:
        attributes["hycom_divisor"] = quantity.divisor
    if "layer" not in stack.dims:
        attributes["hycom_layered"] = np.int32(0)
        if density := file.index.records[stack.numbers.max()].dens:
            attributes["hycom_dens"] = density
    if (stack.numbers == ABSENT).any():
        attributes["hycom_has_gaps"] = np.int32(1)
    if method := _CELL_METHODS.get(file.header.statistic or ""):
        attributes["cell_methods"] = method
    sea = file.depth if file.kind in ("restart", "depth") else None
    # With thbase added, single precision would lose a digit of the stored value.
    dtype = np.float64 if offset else np.float32
    fill = _Stored(file, stack, quantity.divisor, offset, sea)
    dims = (*stack.dims, "y", "x")
    return lazy_variable(dims, stack.numbers.shape, file.shape, dtype, fill, attributes)


def _whole_record(
    file: StoredPair, number: int, quantity: Quantity, sea: StoredPair | None = None
) -> xr.Variable:
    fill = _Stored(file, Stack(None, (), np.array(number, np.int32)), sea=sea)
    return lazy_variable(("y", "x"), (), file.shape, np.float32, fill, quantity.attributes())


def _lonlat(file: StoredPair) -> dict[str, xr.Variable]:
    grid = file.grid
    if not (grid and grid.has_values and "plon" in grid and "plat" in grid):
        return {}
    return {
        axis.variable: _whole_record(grid, grid.find(f"p{axis.variable}"), axis)
        for axis in (LONGITUDE, LATITUDE)
    }


def _velocities(file: StoredPair, stacks: list[Stack]) -> dict[str, xr.Variable]:
    def pairs(names: tuple[str, str], dims: tuple[str, ...]) -> list[Any]:
        found = {stack.name: stack for stack in reversed(stacks) if stack.dims == dims}
        if not found.keys() >= set(names):
            return []
        places = list(np.ndindex(found[names[0]].numbers.shape))
        return list(zip(*(found[name].pick(places) for name in names), strict=True))

    def variable(fill: Fill, stack: tuple[int, ...], standard_name: str) -> xr.Variable:
        dims = (*("time", "layer")[: len(stack)], "y", "x")
        long_name = standard_name.replace("_sea_water", "").replace("_", " ")
        attributes = Quantity("", long_name, "m s-1", standard_name).attributes()
        if file.header.statistic == "mean":
            attributes["cell_methods"] = _CELL_METHODS["mean"]
        return lazy_variable(dims, stack, file.shape, np.float32, fill, attributes)

    layers = pairs(("u-vel.", "v-vel."), ("time", "layer"))
    barotropic = next(iter(pairs(("u_btrop", "v_btrop"), ("time",))), None)
    is_total, seams = file.header.statistic == "mean", seams_of(file.require_grid())
    variables = {}
    for name, direction in (("u", "eastward"), ("v", "northward")):
        standard_name, northward = f"{direction}_sea_water_velocity", name == "v"
        if layers and (is_total or barotropic):
            total = LayerVelocity(file, seams, northward, layers, None if is_total else barotropic)
            variables[name] = variable(total, (1, len(layers)), standard_name)
        if barotropic:
            mean = BarotropicVelocity(file, seams, northward, barotropic)
            variables[f"{name}_barotropic"] = variable(mean, (1,), f"barotropic_{standard_name}")
    return variables


def _coordinates(file: StoredPair, axes: dict[str, list[Any]]) -> dict[str, xr.Variable]:
    coordinates = {
        dim: xr.Variable(dim, np.array(values, float if dim == "depth" else np.int32), _AXES[dim])
        for dim, values in axes.items()
        if dim != "time"
    }
    records = file.index.records
    densities = {record.layer: record.dens for record in records if record.dens is not None}
    if "layer" in axes and densities.keys() >= set(axes["layer"]):
        attributes = {"long_name": "target potential density minus 1000", "units": "kg m-3"}
        values = [densities[layer] for layer in axes["layer"]]
        coordinates["target_density"] = xr.Variable("layer", values, attributes)
    if "time" not in axes:
        return coordinates
    if file.kind == "forcing":
        by_day = {record.time: record for record in records}
        dated = [by_day[day] for day in axes["time"]]
        dates = [file.date(record) for record in dated]
        if all(record.span is not None for record in dated):
            attributes = {"long_name": "days to the next record", "units": "1"}
            coordinates["span"] = xr.Variable("time", [record.span for record in dated], attributes)
    else:
        dates = [file.valid_time]
        step = np.array([file.parameters.get("nstep", records[0].step) or 0], np.int32)
        attributes = {"long_name": "time step, or number of samples in a mean", "units": "1"}
        coordinates["time_step"] = xr.Variable("time", step, attributes)
    attributes = {"standard_name": "time", "axis": "T"}
    return coordinates | {"time": xr.Variable("time", date_array(dates, file.yrflag), attributes)}


def _time_bounds(file: StoredPair, coordinates: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    """The first two records of a mean are dated by its first and last samples."""
    if file.header.statistic == "snapshot" or len(file.records) < 3 or file.damage:
        return {}
    coordinates["time"].attrs["bounds"] = "time_bounds"
    zero = day_to_date(0, file.yrflag).isoformat(" ")
    coordinates["time"].encoding |= {"units": f"seconds since {zero}", "dtype": "float64"}
    dates = date_array(map(file.date, file.records[:2]), file.yrflag)
    return {"time_bounds": xr.Variable(("time", "bounds"), dates[None])}


def _attributes(file: StoredPair) -> dict[str, Any]:
    header = file.header
    attributes: dict[str, Any] = {
        "Conventions": "CF-1.11",
        "title": next((title.strip() for title in header.titles if title), f"HYCOM {file.kind}"),
        "source": f"HYCOM {file.kind} file",
        "hycom_kind": file.kind,
        "hycom_header": "\n".join(header.lines),
    }
    if header.statistic:
        attributes["hycom_statistic"] = header.statistic
    parameters = file.parameters | (
        {"yrflag": file.yrflag} if file.records[0].time is not None else {}
    )
    return attributes | {
        f"hycom_{key}": value for key in PARAMETERS if (value := parameters.get(key)) is not None
    }
