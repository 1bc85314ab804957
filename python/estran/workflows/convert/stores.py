"""netCDF and Zarr outputs that are laid out first and filled block by block."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.netcdf_output import new_netcdf
from estran.errors import EstranError, import_extra
from estran.workflows.convert.header import Planned

Place = tuple[slice, ...]


class Layout(NamedTuple):
    small: xr.Dataset
    targets: list[Planned]
    chunks: Mapping[str, tuple[int, ...]]
    compression: int


class Store(Protocol):
    @property
    def is_shared(self) -> bool:
        """Whether it pickles, and several processes may write different chunks at once."""

    def put(self, name: str, place: Place, values: NDArray[Any]) -> None: ...

    def annotate(self, name: str, key: str, numbers: list[int]) -> None: ...


@dataclass(frozen=True)
class _Netcdf:
    file: Any
    is_shared = False

    def put(self, name: str, place: Place, values: NDArray[Any]) -> None:
        with _netcdf_errors():
            self.file[name][place] = values

    def annotate(self, name: str, key: str, numbers: list[int]) -> None:
        self.file[name].setncattr(key, np.array(numbers, np.int32))


@dataclass(frozen=True)
class _Zarr:
    path: Path
    is_shared = True

    def put(self, name: str, place: Place, values: NDArray[Any]) -> None:
        import_extra("zarr", "zarr").open_array(self.path / name, mode="r+")[place] = values

    def annotate(self, name: str, key: str, numbers: list[int]) -> None:
        import_extra("zarr", "zarr").open_array(self.path / name, mode="r+").attrs[key] = numbers


@contextmanager
def netcdf_store(path: Path, layout: Layout) -> Iterator[Store]:
    packing: dict[str, Any] = {"zlib": layout.compression > 0, "complevel": layout.compression}
    for variable in layout.small.variables.values():
        if variable.size > 1000 and variable.dtype.kind in "fiumM":
            variable.encoding |= packing
    with _netcdf_errors():
        file = new_netcdf(path, layout.small, is_filled=True)
    try:
        with _netcdf_errors():
            for target in layout.targets:
                _define(file, target, layout.chunks[target.name], packing)
        yield _Netcdf(file)
    finally:
        with _netcdf_errors():
            file.close()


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
    yield _Zarr(path)
    for leftover in path.glob("*/*.partial"):  # of a worker that died
        leftover.unlink()
    zarr.consolidate_metadata(path)


def _define(file: Any, target: Planned, chunks: tuple[int, ...], packing: dict[str, Any]) -> None:
    for dim, size in zip(target.dims, target.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    variable = file.createVariable(
        target.name, target.dtype, target.dims, fill_value=target.fill, chunksizes=chunks, **packing
    )
    variable.setncatts(target.attrs)
    variable.set_auto_maskandscale(False)
    # Chunks are written whole and once. A cache for each variable would only fill the memory.
    variable.set_var_chunk_cache(size=1)


@contextmanager
def _netcdf_errors() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise EstranError(f"netCDF could not write it; is the disk full? ({error})") from error
