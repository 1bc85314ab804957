"""ADCIRC's results in text, full or sparse: fort.61 to fort.74, and the files of extremes."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from estran._io.caching import cached_property
from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran.adcirc.control import Control
from estran.adcirc.fort14 import read_mesh
from estran.adcirc.numbering import Numbering
from estran.adcirc.result_kinds import KINDS, Kind, attributes, kind_named
from estran.adcirc.result_records import Records
from estran.cf.times import TimeLike, as_time
from estran.errors import EstranError, FormatError, InputError, MissingFileError, printable
from estran.geometry.mesh import Mesh
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_Read = TypeVar("_Read")
_MOST_SECONDS = 1e11


def open_results(
    path: SourceLike,
    *,
    mmap: bool = True,
    limits: LimitsLike = None,
    mesh: Mesh | SourceLike | None = None,
    start: TimeLike | None = None,
    kind: str | None = None,
    salvage: bool = False,
) -> ResultsFile:
    """Open one of ADCIRC's result files in text, such as fort.63 or maxele.63.

    Parameters
    ----------
    path : path, bytes or file object
        The file, in the full or the sparse form. `estran.open` takes the netCDF form too.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    mesh : Mesh or path, optional
        The run's mesh. By default the fort.14 beside the file; without one, nodes have no place.
    start : date, optional
        The date of model time 0. By default the base date of the fort.15 beside the file; without
        one, times stay seconds.
    kind : str, optional
        What the file is, if its name no longer says: ``"fort.63"``, ``"maxele"`` and so on.
    salvage : bool, default False
        Read the whole records of a file that is cut short or still being written.

    Returns
    -------
    ResultsFile
        Its `to_xarray()` is a lazy UGRID Dataset, with NaN at dry nodes.

    Examples
    --------
    >>> zeta = estran.adcirc.open_results("adcirc/fort.63", start="2005-09-18").to_xarray().zeta
    >>> zeta.dims, zeta.shape
    (('time', 'node'), (3, 336))
    """
    source = Source.of(path, mmap, limits)
    return ResultsFile(source, mesh=mesh, start=start, kind=kind, salvage=salvage)


class ResultsFile(Handle):
    """An open result file in text. Its variables have the names of the model's own netCDF."""

    format = "results"
    _labels, _incidental = ("seconds", "units"), ("mesh", "layout")

    def __init__(
        self,
        source: Source,
        *,
        mesh: Mesh | SourceLike | None = None,
        start: TimeLike | None = None,
        kind: str | None = None,
        salvage: bool = False,
    ) -> None:
        super().__init__(source, mesh=mesh, start=start, kind=kind, salvage=salvage)
        self._records = records = Records(source)
        if records.damage and not salvage:
            raise records.damage
        self.damage = [records.damage] if records.damage else []
        self._kind = self._find_kind(kind)
        self._seconds = np.array([record.seconds for record in records.found])
        if self._kind.is_extreme:
            if len(records.found) > 2:
                cause = "a file of extremes has at most two records, but this one has more"
                raise FormatError(cause, file=self.name)
            self._seconds = self._seconds[:1]

    def _find_kind(self, name: str | None) -> Kind:
        columns = self._records.columns
        if name is not None and not kind_named(name):
            raise InputError(f"kind is one of {', '.join(KINDS)}, not {name!r}", file=self.name)
        kind = kind_named(name or self._source.file_name)
        if kind and len(kind.names) != columns:
            cause = f"its name calls for {len(kind.names)} value(s) a line, but it has {columns}"
            raise FormatError(cause, file=self.name)
        return kind or Kind(("value",) if columns == 1 else ("value_x", "value_y"))

    def facts(self) -> dict[str, Any]:
        times = [_json(time) for time in self._times()[[0, -1] if self._seconds.size else []]]
        return {
            "title": self._records.title,
            f"{self._kind.dim}s": len(self._numbering.ids),
            "records": len(self._seconds),
            "layout": "sparse" if self._is_sparse else "full",
            **dict(zip(("first_time", "last_time"), times, strict=False)),
            "mesh": self._mesh and self._mesh.name,
        }

    def contents(self) -> list[Item]:
        # A row for each variable at each time, so that checking needs the memory of one.
        items = []
        for name, (column, numbers) in self._variables().items():
            for number in numbers:
                details = {"seconds": self._records.found[number].seconds}
                label = name if self._kind.is_extreme else f"{name} time={number}"
                read = partial(self._read, number, column)
                items.append(Item(label, details | {"units": attributes(name).get("units")}, read))
        return items

    def comparable(self) -> dict[str, Callable[[], Any]]:
        return super().comparable() | {f"{self._kind.dim}_id": self._numbering.ids.copy}

    def to_xarray(self) -> xr.Dataset:
        """The results as a lazy Dataset, UGRID if there is a mesh.

        Returns
        -------
        xarray.Dataset
            Along `time` and `node` or `station`, with NaN where it is dry. Extremes have the run's
            end as their time.
        """
        from estran._io.lazy import lazy_variable

        dataset, dim = self._places(), self._kind.dim
        on_mesh = {"mesh": "mesh", "location": "node"} if "mesh" in dataset else {}
        size = [len(self._numbering.ids)]
        for name, (column, numbers) in self._variables().items():
            dims, stack = ([dim], []) if self._kind.is_extreme else (["time", dim], [len(numbers)])
            fill = partial(self._detached()._fill, column, numbers.start)
            attrs = attributes(name) | on_mesh
            dataset[name] = lazy_variable(dims, stack, size, np.float64, fill, attrs)
        time = {"long_name": "model time"}
        time |= {"standard_name": "time"} if self._start else {"units": "s"}
        if not self._kind.is_extreme:
            dataset.coords["time"] = ("time", self._times(), time)
        elif self._seconds.size:
            dataset.coords["time"] = ((), self._times()[0], time)
        dataset.attrs |= {"title": self._records.title, "source": "ADCIRC"}
        dataset.encoding["source"] = self.name
        return dataset

    def _variables(self) -> dict[str, tuple[int, range]]:
        """The column and the records of each."""
        records, names = range(len(self._records.found)), self._kind.names
        if self._kind.is_extreme:
            both = (names[0], f"time_of_{names[0]}")
            return {both[number]: (0, range(number, number + 1)) for number in records}
        return {name: (column, records) for column, name in enumerate(names)}

    def _read(self, number: int, column: int) -> NDArray[np.float64]:
        self._source.core  # noqa: B018  # refuses a closed file
        return np.asarray(
            self._records.values(self._records.found[number], self._numbering)[column]
        )

    def _fill(
        self, column: int, first: int, places: list[Any], window: Any, out: NDArray[Any]
    ) -> None:
        for row, place in enumerate(places):
            out[row] = self._read(place[0] if place else first, column)[window]

    def _times(self) -> NDArray[Any]:
        if self._start is None:
            return self._seconds
        if (abs(self._seconds) > _MOST_SECONDS).any():
            raise FormatError("a record's time is too large to be a date", file=self.name)
        dates = np.datetime64(self._start, "ms") + np.rint(self._seconds * 1000).astype(np.int64)
        return np.asarray(dates, "M8[ms]" if (self._seconds % 1).any() else "M8[s]")

    def _places(self) -> xr.Dataset:
        import xarray as xr

        if self._mesh:
            return self._mesh.to_xarray()
        dim, ids = self._kind.dim, self._numbering.ids
        coords = {f"{dim}_id": (dim, ids, {"long_name": f"{dim} number"})}
        block = f"{self._kind.station_count} stations"
        if self._kind.station_count and self._control:
            x, y = self._control.table(block, 2).T
            if len(x) == len(ids):
                places = Mesh(x, y, np.zeros_like(x)).to_xarray().drop_vars("node_id").coords
                coords |= {str(k): (dim, place.values, place.attrs) for k, place in places.items()}
        return xr.Dataset(coords=coords)

    @property
    def _is_sparse(self) -> bool:
        return any(record.default is not None for record in self._records.found)

    @cached_property
    def _numbering(self) -> Numbering:
        records = self._records
        if self._mesh:
            return Numbering(self._mesh.ids)
        if full := next((record for record in records.found if record.default is None), None):
            return Numbering(records.ids(full))
        if records.size is None and records.found:
            cause = "it is sparse and has no header, so it needs its fort.14 beside it"
            raise MissingFileError(cause, file=self.name)
        return Numbering(np.arange(1, (records.size or 0) + 1))

    @cached_property
    def _mesh(self) -> Mesh | None:
        given = self._options["mesh"]
        if self._kind.dim == "station":
            if given is not None:
                raise InputError("it holds stations, which take no mesh", file=self.name)
            return None
        if given is None:
            mesh = self._beside("fort.14", read_mesh)
        else:
            mesh = (
                given if isinstance(given, Mesh) else read_mesh(given, limits=self._source.limits)
            )
        if mesh is None or self._records.size in (None, mesh.x.size):
            return mesh
        cause = f"it has {self._records.size} nodes, but {mesh.name} has {mesh.x.size}"
        if given is not None:
            raise InputError(cause, file=self.name)
        warnings.warn(printable(f"{self.name}: {cause}, so that is not used"), stacklevel=2)
        return None

    @cached_property
    def _control(self) -> Control | None:
        return self._beside("fort.15", Control.read)

    @cached_property
    def _start(self) -> datetime | None:
        if (given := self._options["start"]) is not None:
            return as_time(given)  # type: ignore[no-any-return]
        return self._control.base_date if self._control else None

    def _beside(self, name: str, read: Callable[[Source], _Read]) -> _Read | None:
        try:
            return read(self._source.beside(name))
        except MissingFileError:
            return None
        except EstranError as error:
            warnings.warn(printable(f"{self.name}: {name} is not used: {error}"), stacklevel=2)
            return None

    def _summary(self) -> str:
        return f"{', '.join(self._kind.names)} at {len(self._seconds)} times"


def _json(time: Any) -> str | float:
    return str(time) if isinstance(time, np.datetime64) else float(time)
