"""netCDF and Zarr outputs that are laid out first and filled block by block."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from isal import isal_zlib

from estran import _core
from estran._io.netcdf_output import new_netcdf
from estran.errors import import_extra
from estran.workflows.convert.header import Planned

Place = tuple[slice, ...]


class Layout(NamedTuple):
    small: xr.Dataset
    targets: list[Planned]
    chunks: Mapping[str, tuple[int, ...]]
    compression: int


class Chunk(NamedTuple):
    name: str
    place: Place
    data: Any
    """Its values; once it is packed, what the store still has to write of them."""

    sums: list[int]


class Store(NamedTuple):
    pack: Callable[[Chunk], Chunk]
    """The slow part of writing. It pickles, runs on any thread, and is harmless to repeat."""

    put: Callable[[Chunk], None]
    """The rest, for one thread."""

    annotate: Callable[[str, str, list[int]], None]
    """Gives a variable an attribute."""


@contextmanager
def netcdf_store(path: Path, layout: Layout) -> Iterator[Store]:
    from estran._io.netcdf_fields import fields_of

    packing: dict[str, Any] = {"zlib": layout.compression > 0, "complevel": layout.compression}
    for variable in layout.small.variables.values():
        if variable.size > 1000 and variable.dtype.kind in "fiumM":
            variable.encoding |= packing
    models = _models(layout)
    with new_netcdf(path, layout.small, is_filled=True) as file:
        for target in layout.targets:
            if models[target.name] == target.name:
                _define(file, target, layout.chunks[target.name], packing)
    forms = {target.name: (layout.chunks[target.name], target.dtype) for target in layout.targets}
    with fields_of(path) as fields:
        fields.define(models)
        for target in layout.targets:
            fields.annotate(target.name, target.attrs)
        yield Store(
            partial(_as_in_hdf5, forms, layout.compression),
            lambda chunk: fields.write(chunk.name, [at.start for at in chunk.place], chunk.data),
            lambda name, key, numbers: fields.annotate(name, {key: np.array(numbers, np.int32)}),
        )


def _models(layout: Layout) -> dict[str, str]:
    """For each field, the first of the same form. One with a dimension's name is like no other."""
    dims = {*layout.small.dims, *(dim for target in layout.targets for dim in target.dims)}
    firsts: dict[Any, str] = {}
    models = {}
    for name, own_dims, _, dtype, _, fill in layout.targets:
        form = name if name in dims else (own_dims, dtype, layout.chunks[name], repr(fill))
        models[name] = firsts.setdefault(form, name)
    return models


def _as_in_hdf5(forms: Mapping[str, tuple[Any, Any]], compression: int, chunk: Chunk) -> Chunk:
    """At full size, shuffled and deflated."""
    shape, dtype = forms[chunk.name]
    values = np.ascontiguousarray(chunk.data, dtype)
    if values.shape != shape:
        values = np.pad(values, [(0, a - b) for a, b in zip(shape, values.shape, strict=True)])
    octets = values.reshape(-1).view(np.uint8)
    if not compression:
        return chunk._replace(data=octets)
    shuffled = _core.shuffled(octets, values.itemsize).data
    if compression == 1:  # ISA-L's second level is as tight as zlib's first, at 20 times its speed
        return chunk._replace(data=isal_zlib.compress(shuffled, 2))
    return chunk._replace(data=zlib.compress(shuffled, compression))


@contextmanager
def zarr_store(path: Path, layout: Layout) -> Iterator[Store]:
    """Version 2 of the format, which the netCDF library and every Zarr reader can open."""
    zarr, codecs = import_extra("zarr", "zarr"), import_extra("numcodecs", "zarr")
    layout.small.to_zarr(path, mode="w-", zarr_format=2, consolidated=False)
    group = zarr.open_group(path, mode="r+")
    compressor = codecs.Blosc("zstd", layout.compression) if layout.compression else None
    for target in layout.targets:
        attributes = {key: np.asarray(value).tolist() for key, value in target.attrs.items()}
        group.create_array(
            target.name,
            shape=target.shape,
            dtype=target.dtype,
            chunks=layout.chunks[target.name],
            compressors=compressor,
            fill_value=target.fill,
            attributes=attributes | {"_ARRAY_DIMENSIONS": target.dims},
        )
    yield Store(partial(_into_zarr, path), lambda _: None, partial(_annotate_zarr, path))
    for leftover in path.glob("*/*.partial"):  # of a worker that died
        leftover.unlink()
    zarr.consolidate_metadata(path)


def _into_zarr(path: Path, chunk: Chunk) -> Chunk:
    """Each chunk is a file, so several processes may write at once."""
    _zarr_array(path, chunk.name)[chunk.place] = chunk.data
    return chunk._replace(data=None)


def _annotate_zarr(path: Path, name: str, key: str, numbers: list[int]) -> None:
    _zarr_array(path, name).attrs[key] = numbers


def _zarr_array(path: Path, name: str) -> Any:
    return import_extra("zarr", "zarr").open_array(path / name, mode="r+")


def _define(file: Any, target: Planned, chunks: tuple[int, ...], packing: dict[str, Any]) -> None:
    for dim, size in zip(target.dims, target.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    file.createVariable(
        target.name, target.dtype, target.dims, fill_value=target.fill, chunksizes=chunks, **packing
    )
