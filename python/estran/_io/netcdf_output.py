"""netCDF files that are written while other threads may be reading theirs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from estran._io.netcdf_lock import NETCDF_LOCK
from estran.errors import EstranError

if TYPE_CHECKING:
    import xarray as xr


class NetcdfWriteError(EstranError):
    """After one, the HDF5 1.14.2 of netCDF4's older wheels crashes when the process ends."""


def new_netcdf(draft: Path, start: xr.Dataset | None = None, *, is_filled: bool = False) -> Any:
    """An open netCDF-4 file that holds `start`. Unless `is_filled`, every value must follow."""
    import netCDF4

    with NETCDF_LOCK, write_errors():
        file: Any = netCDF4.Dataset(draft, "w")
        try:
            if start is not None:
                from xarray import backends

                store: Any = backends.NetCDF4DataStore
                start.dump_to_store(store(backends.DummyFileManager(file), lock=NETCDF_LOCK))
            if not is_filled:
                file.set_fill_off()
        except BaseException:
            file.close()
            raise
    return _Guarded(file)


@contextmanager
def write_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        if isinstance(error, EstranError):  # of a file that was being read
            raise
        raise NetcdfWriteError(f"netCDF could not write it; is the disk full? ({error})") from error


class _Guarded:
    """A file, group or variable that takes the lock for each call. Holding it throughout would
    stop the threads that read what is to be written."""

    _inner: Any

    def __init__(self, inner: Any) -> None:
        object.__setattr__(self, "_inner", inner)

    def __getattr__(self, name: str) -> Any:
        found = _call(getattr, self._inner, name)
        return partial(_call, found) if callable(found) else found

    def __setattr__(self, name: str, value: Any) -> None:
        _call(setattr, self._inner, name, value)

    def __getitem__(self, key: Any) -> Any:
        return _call(self._inner.__getitem__, key)

    def __setitem__(self, key: Any, values: Any) -> None:
        _call(self._inner.__setitem__, key, values)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _call(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    import netCDF4

    with NETCDF_LOCK, write_errors():
        result = function(*arguments, **options)
    return _Guarded(result) if isinstance(result, netCDF4.Dataset | netCDF4.Variable) else result
