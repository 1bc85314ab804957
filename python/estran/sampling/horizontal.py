"""Any Dataset at other places: stations, a section, or another grid."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.caching import cached_property
from estran._io.lazy import lazy_variable
from estran.cf.axes import AXES, plane_names, standard_name
from estran.cf.compass import is_along_grid
from estran.cf.roles import LAND_MASKS
from estran.errors import InputError
from estran.geometry.stencil import Stencil
from estran.sampling.stencils import Floats, Plane, Reader, nearest_alone, plane_of

METHODS = ("linear", "nearest")
SURFACES = ("land", "sea")

_UNMIXABLE = re.compile(
    r"mask|(?<![a-z])(class|type|category|flag|code|direction)(?![a-z])|^(ptype|slt|tvh|tvl)\b"
)
_LAND = re.compile(f"{LAND_MASKS}|lsm|LANDMASK")
_SEA = re.compile(r"sea_(binary_mask|area_fraction)|mask_rho|SFX_FRAC_SEA|FRAC_SEA")
_OF_THE_OLD_GRID = ("grid_mapping", "coordinates", "mesh", "location", "grid", "cell_measures")


@dataclass(frozen=True, eq=False)
class Places:
    """Where values are wanted, and by which method."""

    sizes: Mapping[str, int]
    lon: Floats
    lat: Floats
    """Both flat."""

    method: str = "linear"
    surface: str | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"`method` is {' or '.join(METHODS)}, not {self.method!r}")
        if self.surface not in (None, *SURFACES):
            raise InputError(f"`surface` is {' or '.join(SURFACES)}, not {self.surface!r}")
        if not (self.lon.size and np.isfinite(self.lon).all() and (np.abs(self.lat) <= 90).all()):
            raise InputError("give longitudes and latitudes in degrees")


def planes_of(dataset: xr.Dataset, names: Collection[Hashable]) -> dict[Any, Plane]:
    """Those that the variables of `names` lie on, by `plane_names`."""
    fields = (name for name in names if standard_name(dataset.variables[name]) not in AXES)
    samples = {dataset.variables[name].dims: name for name in fields if name not in ("lon", "lat")}
    found = dict.fromkeys(filter(None, (plane_names(dataset, name) for name in samples.values())))
    if not found:
        raise InputError("it has no field with longitudes and latitudes")
    return {key: plane_of(dataset, *(dataset.variables[name] for name in key)) for key in found}


def at_places(
    dataset: xr.Dataset, places: Places, wanted: Collection[Hashable], note: Callable[[str], None]
) -> tuple[xr.Dataset, NDArray[np.bool_]]:
    """The lazy fields, with no coordinates for the new dimensions; and which places lie outside.

    Fields that are not `wanted` come too if they share a grid with one that is.
    """
    planes, weights, causes = planes_of(dataset, wanted), [], []
    for plane in planes.values():
        try:
            weights.append(_Weights(dataset, plane, places, note))
        except InputError as error:
            causes.append(error)
    if not weights:
        raise causes[0]
    positions = {name for key in planes for name in key}
    fields = {name: dataset.variables[name] for name in dataset.data_vars if name not in positions}
    sampled = {}
    for name, field in fields.items():
        own = next((w for w in weights if w.plane.sizes.keys() <= set(field.dims)), None)
        # What lies on the faces of a HYCOM cell has no positions of its own.
        if own and field.dtype.kind in "biuf" and not str(name).endswith("_native"):
            reader = own.nearest if _is_class(name, field) else own.chosen
            sampled[name] = _sampled(field, reader, places)
    result = _without_grid(dataset, planes.values(), places).assign(sampled)
    lost = [name for name in wanted if name in fields and name not in result]
    if lost := [str(name) for name in lost if not _is_of_a_mesh(dataset, fields[name])]:
        cause = causes[0].cause if causes else "they have no positions of their own"
        note(f"left out, as {cause}: {', '.join(lost)}")
    if along := [str(name) for name in wanted if name in sampled and is_along_grid(sampled[name])]:
        note(f"still along the grid, as they could not be turned: {', '.join(along)}")
    return result, ~np.any([each.chosen.inside for each in weights], axis=0)


def _without_grid(dataset: xr.Dataset, planes: Iterable[Plane], places: Places) -> xr.Dataset:
    old_dims = {dim for plane in planes for dim in plane.sizes}
    kept = dataset.drop_dims(old_dims | (places.sizes.keys() & set(dataset.dims)))
    kept = kept.drop_vars(
        name
        for name, variable in kept.variables.items()
        if "grid_mapping_name" in variable.attrs
        or standard_name(variable) in AXES
        or name in ("lon", "lat")
        or (name in kept.data_vars and _is_of_a_mesh(dataset, variable))
    )
    attrs = {k: v for k, v in dataset.attrs.items() if not str(k).startswith(("hycom_", "fa_"))}
    return kept.drop_attrs(deep=False).assign_attrs(attrs, Conventions="CF-1.11")


def _is_of_a_mesh(dataset: xr.Dataset, variable: xr.Variable) -> bool:
    """Whether it tells how a mesh is joined, or where it ends."""
    is_mesh = any(v.attrs.get("cf_role") == "mesh_topology" for v in dataset.variables.values())
    is_boundary = any("boundary" in str(dim) for dim in variable.dims)
    return is_mesh and (variable.dtype.kind != "f" or "cf_role" in variable.attrs or is_boundary)


def _is_class(name: Hashable, field: xr.Variable) -> bool:
    """Or a mask, or a direction: the mean of two has no meaning."""
    words = f"{name} {standard_name(field)} {field.attrs.get('long_name', '')}".lower()
    is_flag = field.dtype.kind != "f" or field.attrs.keys() & {"flag_values", "flag_masks"}
    is_fraction = standard_name(field).endswith("fraction")
    return bool(is_flag or (_UNMIXABLE.search(words) and not is_fraction))


class _Weights:
    def __init__(
        self, dataset: xr.Dataset, plane: Plane, places: Places, note: Callable[[str], None]
    ) -> None:
        self.plane, self._places = plane, places
        self._stencil = plane.stencil(places.lon, places.lat)
        if places.surface:
            self._keep_to(_mask_of(dataset, plane, places.surface), note)
        is_linear = places.method == "linear"
        self.chosen = Reader.of(self._stencil, plane.sizes) if is_linear else self.nearest

    @cached_property
    def nearest(self) -> Reader:
        stencil = nearest_alone(self._stencil, self.plane, self._places.lon, self._places.lat)
        return Reader.of(stencil, self.plane.sizes)

    def _keep_to(self, mask: NDArray[np.bool_], note: Callable[[str], None]) -> None:
        places, points = self._places, self._stencil.points
        shares = self._stencil.shares * mask.flat[points]
        if (far := np.flatnonzero(shares.sum(axis=1) < 1e-9)).size:
            nearest, km = self.plane.nearest(places.lon[far], places.lat[far], mask)
            points[far], shares[far] = nearest[:, None], np.eye(shares.shape[1])[0]
            note(
                f"{len(far)} places have no {places.surface} point around them, and take the "
                f"nearest, up to {km.max():.1f} km away"
            )
        self._stencil = Stencil(points, shares / shares.sum(axis=1, keepdims=True))


def _mask_of(dataset: xr.Dataset, plane: Plane, surface: str) -> NDArray[np.bool_]:
    """By the file's land-sea mask; or else, in an ocean, by where it has values."""
    fields = {n: v for n, v in dataset.variables.items() if plane.sizes.keys() <= set(v.dims)}

    def first(field: xr.Variable) -> NDArray[Any]:
        return plane.spread(field.isel({dim: 0 for dim in field.dims if dim not in plane.sizes}))

    for pattern, kind in ((_LAND, "land"), (_SEA, "sea")):
        for name, field in fields.items():
            if pattern.fullmatch(standard_name(field)) or pattern.fullmatch(str(name)):
                return np.asarray((first(field) >= 0.5) == (surface == kind))
    for field in fields.values() if surface == "sea" else ():
        if standard_name(field).startswith(("sea_water", "sea_surface")):
            return np.asarray(np.isfinite(first(field)))
    raise InputError(f"it has no land-sea mask, so its {surface} points cannot be told")


def _sampled(field: xr.Variable, reader: Reader, places: Places) -> xr.Variable:
    stack = {dim: size for dim, size in field.sizes.items() if dim not in reader.window}
    shape = [*places.sizes.values()]
    attrs = {
        key: value
        for key, value in field.attrs.items()
        if key not in _OF_THE_OLD_GRID and not re.match(r"GRIB_(\w+InDegrees|grid|uv)", str(key))
    }
    fill = partial(_fill, field, [*stack], reader, shape)
    dtype = np.result_type(field.dtype, np.float32)
    return lazy_variable(
        [*map(str, stack), *places.sizes], [*stack.values()], shape, dtype, fill, attrs
    )


def _fill(
    field: xr.Variable,
    dims: list[Hashable],
    reader: Reader,
    shape: list[int],
    places: list[tuple[int, ...]],
    window: tuple[slice, ...],
    out: NDArray[Any],
) -> None:
    is_whole = [*out.shape[1:]] == shape
    for place, part in zip(places, out, strict=True):
        whole = part if is_whole else np.empty(shape, out.dtype)
        reader.read_into(field.isel(dict(zip(dims, place, strict=True))), whole)
        if not is_whole:
            part[...] = whole[window]
