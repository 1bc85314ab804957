"""Datasets as GRIB2: a message for each field, time and level."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from estran import _core
from estran.cf.accumulations import TOTAL
from estran.cf.axes import plane_names, run_name, standard_name, time_name
from estran.cf.times import decoded_times
from estran.cf.units import LENGTHS, unit_of
from estran.cf.unstructured import frame_of
from estran.errors import InputError, located, warn
from estran.fa.dates import Dates
from estran.fa.grib2 import grids, products
from estran.fa.grib2.products import Product
from estran.fa.table import field_table

_ADVICE = "give `lonlat` to write it on a regular grid"
_LETTERS = {
    ("model_level_number", "1"): ("S", 1),
    ("air_pressure", "Pa"): ("P", 1),
    ("air_pressure", "hPa"): ("P", 100),
    ("height", "m"): ("H", 1),
    ("ertel_potential_vorticity", "K m2 kg-1 s-1"): ("V", 1e7),
}
"""By the standard name and the units of an axis: FA's letter, and what its numbers count."""


class Message(NamedTuple):
    """One that is still to be read and packed."""

    file: str
    variable: Hashable
    pick: dict[Hashable, int]
    rows: dict[Hashable, slice]
    """The dimensions of the grid, slowest first, each with the direction in which it is written."""

    keys: Any
    is_logarithm: bool


def packed(
    open_file: Callable[[str], xr.Dataset], packing: str, bits: int, message: Message
) -> bytes:
    """Nothing for a field with no value, as at a time or a level that its file lacks."""
    with located(message.file):
        field = open_file(message.file).variables[message.variable].isel(message.pick)
        values = field.to_numpy().transpose(field.get_axis_num(message.rows))
        flat = np.ascontiguousarray(values[*message.rows.values()], np.float64).ravel()
        if np.isnan(flat[0]) and np.isnan(flat).all():
            return b""
        flat = np.exp(flat) if message.is_logarithm else flat
        return _core.grib2_message(message.keys, flat, packing, bits)


class Export:
    """Collects the names of the fields that are left out, over the files of a series."""

    def __init__(self) -> None:
        self._left_out: dict[str, None] = {}

    def messages(
        self, dataset: xr.Dataset, file: str, is_taken: Callable[[Hashable, Any], bool]
    ) -> Iterator[Message]:
        """`is_taken(name, indices)` leaves out the times that another file gives."""
        planes: dict[Any, tuple[grids.GridKeys, dict[Hashable, slice]]] = {}
        halves = [dataset[name].to_numpy() for name in ("ap_half", "b_half") if name in dataset]
        for name in dataset.data_vars:
            field, product = dataset.variables[name], _product(name, dataset.variables[name])
            if (key := plane_names(dataset, name)) is None:
                continue
            if product is not None and key not in planes:
                planes[key] = _grid(dataset, field, key, file)
            places = [] if product is None else _places(dataset, field, product, planes[key][1])
            if not places:
                self._left_out[str(name)] = None
            for pick, own in (place for place in places if is_taken(name, place[0])):
                dates, sums_since = _dates(dataset, field, pick)
                grid, rows = planes[key]
                centre = (
                    products.METEO_FRANCE if "fa_name" in field.attrs or name == TOTAL else None
                )
                keys = (
                    own.parameter[0],
                    products.identification(dates.base, centre),
                    grid.section(
                        is_turned=standard_name(field).startswith(("eastward", "northward"))
                    ),
                    own.section(dates, sums_since, np.ravel(halves)),
                    own.factor,
                )
                is_logarithm = field.attrs.get("fa_name") == "SURFPRESSION" and not standard_name(
                    field
                )
                yield Message(file, name, pick, rows, keys, is_logarithm)

    def report(self, file: str, written: int) -> None:
        left_out = ", ".join(self._left_out)
        if not written:
            raise InputError(
                f"no field has both values and a GRIB parameter: {left_out}", file=file
            )
        if left_out:
            warn(f"left out, with no GRIB parameter or level: {left_out}", file)


def _product(name: Hashable, field: xr.Variable) -> Product | None:
    if name == TOTAL:
        return Product((0, 1, 52), ((1, 0),), "sum", "run")
    if (native := field.attrs.get("fa_name")) is None:
        units = str(field.attrs.get("units")).replace("**", "").replace("/s", " s-1")
        stated = (
            standard_name(field)
            .replace("eastward_wind", "x_wind")
            .replace("northward_wind", "y_wind")
        )
        return _by_meaning().get((stated, units))
    quantity = str(native)[1:].lstrip("n") if str(native)[1:4] == "nnn" else None
    return products.of_name(str(native)) if quantity is None else products.of_quantity(quantity)


@cache
def _by_meaning() -> dict[tuple[str, str], Product]:
    """For fields of other formats. Parameters of Météo-France's own would mean nothing there."""
    found: dict[tuple[str, str], Product] = {}
    for name, known in field_table().items():
        product = products.of_name(name) or products.of_quantity(name)
        is_sure = product and max(product.parameter) < 192 and not (known.over or product.process)
        if product and is_sure and known.standard_name and not name.startswith(("CLS", "PROF")):
            found.setdefault((known.standard_name, known.units), product)
    return found


def _places(
    dataset: xr.Dataset, field: xr.Variable, product: Product, plane: Any
) -> list[tuple[dict[Hashable, int], Product]]:
    """Each time and level; none if the field has another dimension, or no level that is known."""
    stack = {dim: size for dim, size in field.sizes.items() if dim not in plane}
    time = time_name(dataset, field.dims)
    others = [dim for dim in stack if time is None or dim not in dataset[time].dims]
    picks = [dict(zip(stack, place, strict=True)) for place in np.ndindex(*stack.values())]
    if not others:
        if not product.surfaces and field.attrs.get("GRIB_typeOfLevel") == "heightAboveGround":
            product = product.on("H", field.attrs["GRIB_level"])
        return [(pick, product) for pick in picks] if product.surfaces else []
    axis = dataset[others[0]]
    kind = _LETTERS.get((standard_name(axis), str(axis.attrs.get("units"))))
    if others[1:] or kind is None or (kind[0] == "S" and "ap_half" not in dataset):
        return []
    levels = kind[1] * axis.to_numpy().astype(float)
    return [(pick, product.on(kind[0], levels[pick[others[0]]])) for pick in picks]


def _dates(dataset: xr.Dataset, field: xr.Variable, pick: Any) -> tuple[Dates, datetime]:
    """And since when its sums count."""

    def first(name: Hashable | None, default: Any) -> Any:
        if name not in dataset.variables:
            return default
        times = decoded_times(dataset.variables[name].isel(pick, missing_dims="ignore"))
        return times[0] if times else default

    valid = first(time_name(dataset, field.dims), None)
    if not isinstance(valid, datetime):
        raise InputError("GRIB2 needs dates of the ordinary calendar")
    base = min(first(run_name(dataset, field.dims), valid), valid)
    return Dates(base, valid, first("interval_bounds", base)), first("time_bounds", base)


def _grid(
    dataset: xr.Dataset, field: xr.Variable, key: tuple[Hashable, Hashable], file: str
) -> tuple[grids.GridKeys, dict[Hashable, slice]]:
    lon, lat = (dataset.variables[name] for name in key)
    if frame := frame_of(lon):
        if frame.kind != "reduced_gauss" or frame.stretching != 1:
            warn(f"ecCodes gives no positions for a stretched Gauss grid; {_ADVICE}", file)
        return grids.gauss_grid(frame), {lon.dims[0]: slice(None)}
    axes = {standard_name(dataset[dim]): dataset[dim] for dim in field.dims}
    if lon.dims != lat.dims:
        axes = {"longitude": dataset[key[0]], "latitude": dataset[key[1]]}
    if axes.keys() >= {"longitude", "latitude"}:
        x, y = axes["longitude"], axes["latitude"]
        southward = slice(None, None, -1 if y[0] < y[-1] else 1)
        grid = grids.lonlat_grid(x.to_numpy(), y.to_numpy()[southward])
        return grid, {y.dims[0]: southward, x.dims[0]: slice(None)}
    mapping = dataset.variables.get(
        field.attrs.get("grid_mapping") or field.encoding.get("grid_mapping")
    )
    if mapping is not None and axes.keys() >= {
        "projection_x_coordinate",
        "projection_y_coordinate",
    }:
        x, y = (axes[f"projection_{axis}_coordinate"] for axis in "xy")
        metres = [a.to_numpy() * unit_of(a.attrs, LENGTHS, "axis").scale for a in (x, y)]
        ends = np.array([[lon[k, k].to_numpy(), lat[k, k].to_numpy()] for k in (0, -1)])
        if projected := grids.projected_grid(mapping.attrs, metres[0], metres[1], ends):
            return projected, {y.dims[0]: slice(None), x.dims[0]: slice(None)}
    raise InputError(f"GRIB2 has no description of its grid; {_ADVICE}")
