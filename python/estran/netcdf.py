"""netCDF files, opened so that the habits of ocean products do not stop them or spoil values.

They are read by the netCDF C library, and so lie outside estran's promise about hostile files.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.caching import cached_property
from estran._io.handle import Handle, Item
from estran._io.netcdf_lock import NETCDF_LOCK
from estran._io.rounding import ROUNDED, warn_unless_rounded
from estran._io.source import Source, SourceLike
from estran.adcirc import results_netcdf
from estran.errors import EstranError, FormatError, UnknownFieldError, located, warn
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["NetcdfFile", "open"]

_MANAGERS: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()

_HUGE = 1e30
"""No quantity is this large. HYCOM's void is, and so is netCDF's own default fill."""


def open(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None, group: str | None = None
) -> NetcdfFile:
    """Open a netCDF file, so that the habits of ocean products do not spoil its values.

    Parameters
    ----------
    path : path, bytes or file object
        The file. One that is cut short is refused.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    group : str, optional
        The group to open. By default a file with no variable of its own opens at its only group,
        and ADCIRC's `NWS` 13 winds at their first. The variables of other groups are listed and
        read as `group/name`.

    Returns
    -------
    NetcdfFile

    Examples
    --------
    >>> with estran.netcdf.open("nest/sample_temp_20050918.nc") as f:
    ...     f.read("temp").shape
    (5, 27, 25)
    """
    return NetcdfFile(Source.of(path, mmap, limits), group=group)


class NetcdfFile(Handle):
    """An open netCDF file. It iterates over the names of its variables."""

    format = "netcdf"

    def __init__(self, source: Source, group: str | None = None) -> None:
        import xarray as xr

        super().__init__(source, group=group)
        self._opened: dict[str, NetcdfFile] = {}
        with _library_errors(self.name), NETCDF_LOCK:
            self._store = _open_store(source, None)
            root = self._store.ds
            groups = dict(_groups_under(root))
            order = str(getattr(root, "group_order", "")).split()
            self._wind_grids = [] if root.variables else order
            filled = [name for name, each in groups.items() if each.variables]
            self._group = _path_of(group or next(iter(self._wind_grids or filled), "/"))
            if not (group or self._wind_grids or len(filled) == 1):
                self._group = "/"
            if self._group not in groups:
                raise UnknownFieldError.among(self._group, groups, self.name, "group")
            self._others = {
                name.strip("/"): name in filled
                for name in groups
                if name != self._group and name.startswith(self._group if group else "/")
            }
            """The groups that are not the one opened, and whether each has variables."""
            if self._group != "/":
                self._store = _open_store(source, self._group)
            self._stored = xr.open_dataset(
                self._store, decode_cf=False, cache=False, drop_variables=_counts(self._store.ds)
            )
            self._format = self._store.format
            _check_length(self._stored, self._format, source.size)

    def read(self, name: str) -> NDArray[Any]:
        """A variable's values.

        Parameters
        ----------
        name : str
            The variable, or `group/name`.

        Returns
        -------
        ndarray
            Unpacked, with NaN for fill. Times stay the numbers that they are.
        """
        self._source.core  # noqa: B018  # refuses a closed file
        group, _, own = name.rpartition("/")
        if group and group in self._others:
            return self._other(group).read(own)
        if name not in self._stored.variables:
            raise UnknownFieldError.among(name, self, self.name, "variable")
        with _library_errors(self.name, name):
            return self._unpacked.variables[name].copy(deep=False).values

    def facts(self) -> dict[str, Any]:
        attributes = self._stored.attrs
        facts = {key: str(attributes[key]) for key in ("title", "source") if key in attributes}
        found = {"data_model": self._format, **facts, "dimensions": dict(self._stored.sizes)}
        if self._others:
            found |= {"group": self._group, "other_groups": [f"/{name}" for name in self._others]}
        times = (v for v in self._decoded().coords.values() if hasattr(v, "dt") and v.size)
        if (time := next((v for v in times if v.dtype.kind != "m"), None)) is not None:
            stamps = time.dt.strftime("%Y-%m-%dT%H:%M:%S").values.ravel()
            found |= {"first_time": str(stamps[0]), "last_time": str(stamps[-1])}
        return found

    def contents(self) -> list[Item]:
        return [
            Item(
                prefix + str(name),
                {
                    "dimensions": " ".join(map(str, variable.dims)),
                    "type": str(variable.dtype),
                    "units": str(variable.attrs.get("units", "")) or None,
                },
                partial(self.read, prefix + str(name)),
            )
            for prefix, stored in self._all_stored().items()
            for name, variable in stored.variables.items()
        ]

    def _unlisted(self) -> dict[str, Any]:
        return {
            f"{prefix}{key}": value
            for prefix, stored in self._all_stored().items()
            for key, value in _meaningful(stored.attrs).items()
        }

    def _labelled(self) -> dict[str, Mapping[str, Any]]:
        return {
            f"{prefix}{name}": {"list of dimensions": variable.dims} | _meaningful(variable.attrs)
            for prefix, stored in self._all_stored().items()
            for name, variable in stored.variables.items()
        }

    def _all_stored(self) -> dict[str, xr.Dataset]:
        """Every group, by what the names of its variables start with."""
        return {"": self._stored} | {f"{g}/": self._other(g)._stored for g in self._others}

    def _other(self, group: str) -> NetcdfFile:
        if group not in self._opened:
            self._opened[group] = NetcdfFile(self._source, f"/{group}")
        return self._opened[group]

    def to_xarray(self, mask_and_scale: bool = True, round: bool = False) -> xr.Dataset:
        """The group that was opened, as a lazy Dataset.

        Parameters
        ----------
        mask_and_scale : bool, default True
            Unpack the values, and make NaN of fill and of a field's reals from 1e30 up.
        round : bool, default False
            End each value of a field that is packed as integers in zero bits, so that it
            compresses well. It moves by at most a quarter of its `scale_factor`.

        Returns
        -------
        xarray.Dataset
            Times are decoded, but one whose units name no date, such as `tau`, stays a number.
        """
        if left_out := [name for name, has_variables in self._others.items() if has_variables]:
            own = f"grid {self._group.strip('/')}" if self._wind_grids else f"group {self._group}"
            warn(f"only its {own} is read; `group` may also be {', '.join(left_out)}", self.name)
        dataset = self._decoded(mask_and_scale)
        return _rounded(dataset, self.name) if round else dataset

    def _decoded(self, mask_and_scale: bool = True) -> xr.Dataset:
        import xarray as xr

        with _library_errors(self.name):
            dataset = (self._unpacked if mask_and_scale else self._stored).copy()
            undated = {
                name: variable.attrs.pop("units")
                for name, variable in dataset.variables.items()
                if " since " in str(variable.attrs.get("units")) and not _is_dated(variable)
            }
            dataset = xr.decode_cf(dataset, mask_and_scale=False, decode_timedelta=False)
        for name, units in undated.items():
            # The unit alone keeps other readers from failing on a file made from this Dataset.
            unit, _, origin = units.partition(" since ")
            dataset.variables[name].attrs |= {"units": unit, "comment": f"since {origin}"}
        dataset.encoding["source"] = self.name
        return dataset

    def close(self) -> None:
        """A Dataset that was handed out opens the file again when it needs to."""
        super().close()
        if self.path is not None:
            self._store.close()

    def __iter__(self) -> Iterator[str]:
        return map(str, self._stored.variables)

    @cached_property
    def _unpacked(self) -> xr.Dataset:
        import xarray as xr

        from estran._io.lazy import lazily_mapped

        stored = self._stored.copy()
        if results_netcdf.is_result(stored.attrs):
            stored = results_netcdf.mended(stored, self.name)
        elif self._wind_grids:
            results_netcdf.name_winds(stored)
            stored.attrs["group_order"] = " ".join(self._wind_grids)
        for name, variable in self._stored.variables.items():
            _mend_fill(stored.variables[name].attrs, variable.dtype)
            if variable.dtype.kind == "f" and variable.ndim > 1:
                read, own = partial(_without_voids, self.name, str(name)), stored.variables[name]
                data = lazily_mapped(variable, read)
                stored[name] = xr.Variable(variable.dims, data, own.attrs, variable.encoding)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)  # several fill values
            return xr.decode_cf(
                stored, decode_times=False, decode_coords=False, decode_timedelta=False
            )

    def _summary(self) -> str:
        return f"{len(self._stored.variables)} variables"


def _path_of(group: str) -> str:
    """With a slash at each end, so that no group's path starts with that of a sibling."""
    return f"/{group.strip('/')}/".replace("//", "/")


def _groups_under(group: Any) -> Iterator[tuple[str, Any]]:
    yield _path_of(group.path), group
    for child in group.groups.values():
        yield from _groups_under(child)


def _meaningful(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Without those of the packing, which reading undoes."""
    packing = ("scale_factor", "add_offset", "missing_value")
    kept = (key for key in attributes if key not in packing and not key.startswith("_"))
    return {key: np.asarray(attributes[key]).tolist() for key in kept}


def _counts(group: Any) -> list[str]:
    """Scalars named after a dimension, which xarray refuses. ADCIRC's repeat its length."""
    return [name for name, v in group.variables.items() if not v.ndim and name in group.dimensions]


def _open_store(source: Source, group: str | None) -> Any:
    import netCDF4
    import xarray as xr

    store: Any = xr.backends.NetCDF4DataStore
    if source.path is not None and source.path.is_file():
        return store(_manager_of(source.path), group=group, mode="r", lock=NETCDF_LOCK)
    in_memory: Any = netCDF4.Dataset("memory", memory=source.read(0, source.size))
    return store(xr.backends.DummyFileManager(in_memory), group=group, lock=NETCDF_LOCK)


def _manager_of(path: Path) -> Any:
    """One for each file. Where HDF5 has a file of text variables open twice, closing one of the two
    leaves the other with a freed pointer, and the next opening fails or crashes."""
    import netCDF4
    from xarray.backends import CachingFileManager

    status = path.stat()
    key = str(path), status.st_ino, status.st_size, status.st_mtime_ns, os.getpid()
    opener: Any = netCDF4.Dataset
    manager = CachingFileManager(opener, str(path), mode="r", lock=NETCDF_LOCK)
    return _MANAGERS.setdefault(key, manager)


def _check_length(stored: xr.Dataset, data_model: str, size: int) -> None:
    """The library reads zeros past the end of a classic file, as an interrupted download is."""
    if not data_model.startswith("NETCDF3"):
        return
    if size < (least := _header_bytes(stored, data_model) + stored.nbytes):
        cause = f"what it describes takes {least:,} bytes, but it has {size:,}"
        raise FormatError(f"{cause}; it is cut short or still being written")


def _header_bytes(stored: xr.Dataset, data_model: str) -> int:
    """The least that the header of a classic file with this content takes."""
    count = 8 if data_model == "NETCDF3_64BIT_DATA" else 4
    offset, tag = 4 if data_model == "NETCDF3_CLASSIC" else 8, 4

    def counted(value: Any) -> int:
        length = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        return count + -(-length // 4) * 4

    def listed(attributes: Mapping[Any, Any]) -> int:
        return tag + count + sum(counted(k) + tag + counted(v) for k, v in attributes.items())

    variables = (
        counted(name) + count * (variable.ndim + 2) + listed(variable.attrs) + tag + offset
        for name, variable in stored.variables.items()
    )
    dims = (counted(dim) + count for dim in stored.dims)
    return 3 * (tag + count) + sum(dims) + listed(stored.attrs) + sum(variables)


def _without_voids(file: str, name: str, part: xr.Variable) -> NDArray[Any]:
    """A rewritten file often declares 1.26765e30 and holds 2^100, or declares nothing."""
    with _library_errors(file, name):
        values = np.require(part.values, requirements="W")
    values[values >= _HUGE] = np.nan
    return values


def _rounded(dataset: xr.Dataset, file: str) -> xr.Dataset:
    from estran._io.lazy import lazily_mapped

    for field in (dataset.variables[name] for name in dataset.data_vars):
        if field.ndim > 1 and (step := _step_of(field)):
            field.data = lazily_mapped(field.copy(deep=False), partial(_round, step))
            field.attrs |= ROUNDED
    warn_unless_rounded(dataset.variables, file)
    return dataset


def _step_of(field: xr.Variable) -> float:
    is_unpacked = field.dtype.kind == "f" and np.dtype(field.encoding.get("dtype")).kind in "iu"
    return abs(float(field.encoding.get("scale_factor", 0))) if is_unpacked else 0.0


def _round(step: float, part: xr.Variable) -> NDArray[Any]:
    _core.round_to_packing(values := np.array(part.values, order="C"), step)
    return values


def _mend_fill(attributes: MutableMapping[Any, Any], dtype: np.dtype[Any]) -> None:
    """A `missing_value` of another type than its variable would never equal a value."""
    if dtype.kind == "f" and isinstance(missing := attributes.get("missing_value"), np.floating):
        with np.errstate(over="ignore"):
            attributes["missing_value"] = dtype.type(missing)


def _is_dated(variable: xr.Variable) -> bool:
    import xarray as xr

    try:
        xr.coders.CFDatetimeCoder().decode(variable.to_base_variable())
    except (ValueError, OverflowError, TypeError):
        return False
    return True


@contextmanager
def _library_errors(file: str, variable: str | None = None) -> Iterator[None]:
    with located(file, variable):
        try:
            yield
        except EstranError:
            raise
        except (OSError, RuntimeError, ValueError, TypeError, OverflowError, IndexError) as error:
            reason = getattr(error, "strerror", None) or str(error).partition("\n")[0]
            raise FormatError(f"not a readable netCDF file: {reason}") from error
