"""The fields of a netCDF-4 file, written through HDF5.

The netCDF library compresses on one core, and takes a time that grows with the square of the
number of variables. So it defines one variable of each form, and the rest is done here.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5o, h5r, h5s, h5t

from estran._io.netcdf_lock import NETCDF_LOCK
from estran._io.netcdf_output import write_errors

_USERS = "REFERENCE_LIST"
"""The attribute in which a dimension lists the variables that lie on it."""


class Fields:
    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._opened = lru_cache(1)(self._open)
        self._pending: dict[str, dict[str, Any]] = defaultdict(dict)

    def define(self, models: Mapping[str, str]) -> None:
        """Give each name, in turn, the form of its model: a variable that is still empty."""
        root, copies = self._file.id, defaultdict(list)
        with _writing():
            for name, model in models.items():
                if name == model:  # variables are listed in the order of their links
                    self._file.move(link := self._link(name), "_moved")
                    self._file.move("_moved", link)
                else:
                    h5o.copy(root, model.encode(), root, name.encode())
                    copies[model].append(h5r.create(root, name.encode(), h5r.OBJECT))
            for model, references in copies.items():
                for axis, dim in enumerate(self._file[model].dims):
                    users = (attrs := dim[0].attrs)[_USERS]
                    added = np.array([(each, axis) for each in references], users.dtype)
                    attrs[_USERS] = np.concatenate([users, added], dtype=users.dtype)

    def annotate(self, name: str, attrs: Mapping[str, Any]) -> None:
        """Add text or numbers. Opening a variable is slow, so they wait until it is opened."""
        self._pending[name] |= attrs

    def write(self, name: str, corner: Sequence[int], chunk: Any) -> None:
        """`chunk` is already as HDF5 stores it."""
        with _writing():
            self._opened(name).write_direct_chunk(tuple(corner), chunk)

    def finish(self) -> None:
        with _writing():
            for name in list(self._pending):
                self._open(name)

    def _open(self, name: str) -> Any:
        variable = h5d.open(self._file.id, self._link(name).encode())
        for key, value in self._pending.pop(name, {}).items():
            array = _as_netcdf_stores(value)
            form = _attribute_form(array.dtype, array.shape)
            h5a.create(variable, key.encode(), *form).write(array)
        return variable

    def _link(self, name: str) -> str:
        """netCDF renames a variable that has the name of a dimension without being its axis."""
        renamed = f"_nc4_non_coord_{name}"
        return renamed if self._file.id.links.exists(renamed.encode()) else name


@contextmanager
def fields_of(draft: Path) -> Iterator[Fields]:
    with _writing():
        # In the format that old readers know, and with no cache of chunks.
        file = h5py.File(draft, "r+", libver=("v108", "v108"), rdcc_nbytes=0, rdcc_nslots=1)
    try:
        yield (fields := Fields(file))
        fields.finish()
    finally:
        with _writing():
            file.close()


@contextmanager
def _writing() -> Iterator[None]:
    with NETCDF_LOCK, write_errors():  # the two packages may share one HDF5 library
        yield


def _as_netcdf_stores(value: Any) -> Any:
    if not isinstance(value, str):
        return np.ascontiguousarray(value)
    return np.array(value.encode()) if value.isascii() else np.array([value], h5py.string_dtype())


@lru_cache(256)
def _attribute_form(dtype: np.dtype[Any], shape: tuple[int, ...]) -> tuple[Any, Any]:
    space = h5s.create_simple(shape) if shape else h5s.create(h5s.SCALAR)
    return h5t.py_create(dtype, logical=True), space
