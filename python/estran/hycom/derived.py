"""The variables that no record holds. An edit to one cannot be written, so it is refused."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran.errors import InputError

NATIVE = {
    "u": "u_native and v_native",
    "v": "u_native and v_native",
    "u_barotropic": "u_barotropic_native and v_barotropic_native",
    "v_barotropic": "u_barotropic_native and v_barotropic_native",
    "bathymetry": "regional.depth, which is a pair of its own",
}
"""Each derived variable, and what to edit in its place."""

CHECKSUMS = "hycom_checksums"
"""The attribute in which a conversion keeps the `checksums` of a derived variable."""

_ORIGINAL = "hycom_original"
_SLACK = 1e-5
"""In m/s: single precision, a few times over."""


class _Original:
    """The derived variables as they were read, still lazy."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset = dataset

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a loaded Dataset must unpickle without its file


def remembering(dataset: xr.Dataset) -> xr.Dataset:
    """The Dataset of an archive or a restart, able to tell later whether these were edited."""
    if names := derived_in(dataset.variables, dataset.attrs):
        dataset.encoding[_ORIGINAL] = _Original(dataset.copy()[names])
    return dataset


def derived_in(variables: Any, attributes: Any) -> list[str]:
    is_state = attributes.get("hycom_kind") in ("archive", "restart")
    return [name for name in NATIVE if name in variables] if is_state else []


def checksums(values: NDArray[Any]) -> list[int]:
    """One for each field of `(..., y, x)`, in 31 bits."""
    fields = values.reshape(-1, *values.shape[-2:]).astype(np.float32, copy=False)
    return [zlib.crc32(np.nan_to_num(field, nan=np.inf).tobytes()) >> 1 for field in fields]


def refuse_edits(dataset: xr.Dataset) -> None:
    """Each must be as it was read, or else still follow from the native variables."""
    for name in derived_in(dataset.variables, dataset.attrs):
        is_velocity = name != "bathymetry"
        if is_velocity and f"{name}_native" not in dataset:
            raise InputError(f"{name} cannot be put back on the faces; keep {name}_native too")
        is_kept = _is_as_read(dataset, name)
        if is_kept or (is_kept is None and not is_velocity):
            continue
        state = "was changed" if is_kept is False else "disagrees with the native velocities"
        if not (is_velocity and _follows(dataset, name)):
            cause = f"{name} {state}, and no record holds it: edit {NATIVE[name]}"
            raise InputError(f"{cause}. If that is done, leave out {name}")
        if is_kept is False:
            warnings.warn(f"{name} {state}, but only {NATIVE[name]} are written", stacklevel=5)


def _fields(array: xr.DataArray) -> Iterator[xr.DataArray]:
    array = array.transpose(..., "y", "x", missing_dims="ignore")
    return (array[place] for place in np.ndindex(array.shape[:-2]))


def _is_as_read(dataset: xr.Dataset, name: str) -> bool | None:
    """None if nothing tells."""
    array, original = dataset[name], dataset.encoding.get(_ORIGINAL)
    if original and (before := _same_part(original.dataset, array)) is not None:
        pairs = zip(_fields(array), _fields(before), strict=True)
        return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)
    if CHECKSUMS not in array.attrs:
        return None
    rows, columns, *known = np.ravel(array.attrs[CHECKSUMS]).tolist()
    if (array.sizes.get("y"), array.sizes.get("x")) != (rows, columns):
        return None
    return {checksums(field.to_numpy())[0] for field in _fields(array)} <= set(known)


def _same_part(original: xr.Dataset, array: xr.DataArray) -> xr.DataArray | None:
    """The times, layers and points of `array`."""
    try:
        before = original[array.name]
        chosen = (dim for dim in before.indexes if before.sizes[dim] > 1 or dim not in array.dims)
        before = before.sel({dim: array[dim].to_numpy() for dim in chosen})
        if (array.sizes["y"], array.sizes["x"]) != before.shape[-2:]:
            whole, part = (
                (a["lon"] + 1j * a["lat"]).transpose("y", "x").to_numpy() for a in (before, array)
            )
            rows, columns = np.nonzero(np.isin(whole, part))
            before = before.isel(y=np.unique(rows), x=np.unique(columns))
        before = before.transpose(*array.dims)
    except (KeyError, ValueError):
        return None
    return before if before.shape == array.shape else None


def _follows(dataset: xr.Dataset, name: str) -> bool:
    """The Dataset lacks the grid's angle, so a turned grid is held to one angle on all layers."""
    kind, turn = name[1:], 0j
    if not {f"u{kind}_native", f"v{kind}_native"} <= set(dataset.data_vars):
        return False
    is_upright = "lat" in dataset and not np.ptp(next(_fields(dataset["lat"])).values, -1).any()
    for place in np.ndindex(dataset[name].shape[:-2]):
        state = dataset.isel(dict(zip(dataset[name].dims, place, strict=False)))
        along_grid = _centred(state, "u", kind) + 1j * _centred(state, "v", kind)
        east, north = (state.get(axis + kind) for axis in "uv")
        if east is None or north is None:
            given = _inner(state[name])
            expected = along_grid.real if north is None else along_grid.imag
        else:
            given = _inner(east) + 1j * _inner(north)
            turn = turn + np.nan_to_num(given * along_grid.conj())
            expected = along_grid if is_upright else along_grid * np.exp(1j * np.angle(turn))
        if (abs(given - expected) > _SLACK).any():
            return False
    return True


def _inner(field: xr.DataArray) -> NDArray[Any]:
    """The cells whose faces all lie in the Dataset."""
    return field.transpose("y", "x").to_numpy()[1:-1, 1:-1]


def _centred(state: xr.Dataset, axis: str, kind: str) -> NDArray[Any]:
    """What `estran.hycom.velocity` gives along the grid."""
    header, dim = str(state.attrs.get("hycom_header")), "x" if axis == "u" else "y"
    faces: Any = state[f"{axis}{kind}_native"].fillna(0)
    if not kind and state.attrs.get("hycom_statistic") != "mean":
        faces = faces + np.nan_to_num(state.get(f"{axis}_barotropic_native", 0))
    if "field_p" in header:
        return _inner(faces)
    depth = state["bathymetry"] if kind and "bathymetry" in state else xr.ones_like(faces)
    transport = (faces * np.minimum(depth, depth.shift({dim: 1}))).fillna(0)
    return _inner((transport + transport.shift({dim: -1})) / (2 * depth))
