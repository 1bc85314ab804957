"""Lazy xarray variables, for files that store an array as a stack of separate fields."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from estran._io.window import Window, shape_of
from estran.errors import LimitError

Fill: TypeAlias = Callable[[list[tuple[int, ...]], tuple[slice, ...], NDArray[Any]], None]
"""`fill(places, window, out)` writes the `window` of the field at `places[k]` of the stack into
`out[k]`. The slices have a start, a stop and no step. For Dask it must pickle, and small."""

_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_]")


def lazy_variable(
    dims: Sequence[str],
    stack: Sequence[int],
    field: Sequence[int],
    dtype: DTypeLike,
    fill: Fill,
    attrs: Mapping[str, Any] | None = None,
) -> xr.Variable:
    """A variable of shape `stack + field` that reads only the fields that are selected."""
    array = _FieldStack(tuple(stack), tuple(field), np.dtype(dtype), fill)
    chunks = dict(zip(dims, (1,) * len(stack) + tuple(field), strict=True))
    data = indexing.LazilyIndexedArray(array, _everything(len(dims)))
    return xr.Variable(dims, data, attrs, {"preferred_chunks": chunks}, fastpath=True)


@cache
def _everything(ndim: int) -> indexing.BasicIndexer:
    return indexing.BasicIndexer((slice(None),) * ndim)


def dataset_of(
    variables: Mapping[str, xr.Variable], coords: Mapping[str, xr.Variable], attrs: dict[str, Any]
) -> xr.Dataset:
    """As `xr.Dataset`, less the copies and comparisons that take longer than reading small
    fields. Sizes are still checked. No variable may have the name of a coordinate."""
    frame = xr.Dataset(coords=coords, attrs=attrs)
    return frame._replace_with_new_dims(dict([*variables.items(), *frame.variables.items()]))


def lazily_mapped(variable: xr.Variable, read: Callable[[xr.Variable], NDArray[Any]]) -> Any:
    """Data like those of a lazy `variable`, of which `read` gives the part that is selected."""
    return indexing.LazilyIndexedArray(_Mapped(variable, read))


def variable_name(text: str, taken: Mapping[Any, Any]) -> str:
    """A name for netCDF and CF, made from a name in a file, and not among `taken`."""
    name = _NOT_IN_A_NAME.sub("_", text)
    if not name[:1].isalpha():
        name = f"field_{name}"
    candidate, copies = name, 1
    while candidate in taken:
        copies += 1
        candidate = f"{name}_{copies}"
    return candidate


class _Lazy(BackendArray):
    """The last axes, those of a field, are read as one window around what is selected."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    _stacked: int

    def _window_of(self, stack: list[NDArray[np.intp]], window: Window) -> NDArray[Any]:
        """With an axis for each of `stack`, and then those of the window."""
        raise NotImplementedError

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        try:
            if all(isinstance(k, slice) and k.step in (None, 1) for k in key.tuple):
                return self._read_box(key.tuple)
            return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)
        except MemoryError as error:
            raise LimitError(f"there is not enough memory to load {self.shape} values") from error

    def _read_box(self, key: tuple[slice, ...]) -> NDArray[Any]:
        """The usual case. For a small field, the general way takes longer than the reading."""
        spans = [range(size)[k] for k, size in zip(key, self.shape, strict=True)]
        if not all(spans):
            return np.empty([len(span) for span in spans], self.dtype)
        stack = [np.arange(span.start, span.stop) for span in spans[: self._stacked]]
        return self._window_of(stack, tuple(slice(s.start, s.stop) for s in spans[self._stacked :]))

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        axes = zip(key, self.shape, strict=True)
        picks = [
            np.arange(*k.indices(n)) if isinstance(k, slice) else np.ravel(k) % n for k, n in axes
        ]
        result_shape = [len(p) for p, k in zip(picks, key, strict=True) if not np.isscalar(k)]
        if 0 in result_shape:
            return np.empty(result_shape, self.dtype)
        stack, field = picks[: self._stacked], picks[self._stacked :]
        window = tuple(slice(int(axis.min()), int(axis.max()) + 1) for axis in field)
        out = self._window_of(stack, window)
        for number, (axis, span) in enumerate(zip(field, window, strict=True), len(stack)):
            if (axis[1:] != axis[:-1] + 1).any():
                out = out.take(axis - span.start, number)
        return out.reshape(result_shape)


class _FieldStack(_Lazy):
    def __init__(
        self, stack: tuple[int, ...], field: tuple[int, ...], dtype: np.dtype[Any], fill: Fill
    ) -> None:
        self.shape, self.dtype, self._stacked = stack + field, dtype, len(stack)
        self._fill = fill

    def _window_of(self, stack: list[NDArray[np.intp]], window: Window) -> NDArray[Any]:
        places = list(product(*(axis.tolist() for axis in stack)))
        out = np.empty((len(places), *shape_of(window)), self.dtype)
        self._fill(places, window, out)
        return out.reshape(*map(len, stack), *out.shape[1:])


class _Mapped(_Lazy):
    def __init__(self, variable: xr.Variable, read: Callable[[xr.Variable], NDArray[Any]]) -> None:
        self.shape, self.dtype = variable.shape, variable.dtype
        self._stacked = max(variable.ndim - 2, 1)
        self._variable, self._read_part = variable, read

    def _window_of(self, stack: list[NDArray[np.intp]], window: Window) -> NDArray[Any]:
        runs = (slice(a[0], a[-1] + 1) if (a[1:] == a[:-1] + 1).all() else a for a in stack)
        return self._read_part(self._variable[(*runs, *window)])
