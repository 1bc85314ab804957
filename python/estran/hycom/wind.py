"""NRL wind files: fields on a regular or Gaussian grid, all those of one time in one record."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.caching import cached_property
from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran._io.text import decode
from estran._io.window import Window
from estran.errors import FormatError, InputError, UnknownFieldError, located
from estran.hycom.dates import REAL_CALENDAR, date_array, day_to_date, span_rounding
from estran.hycom.quantities import LATITUDE, LONGITUDE, QUANTITIES, Quantity
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_FIRST_REAL_DAY = 1462
"""1 January 1905. Earlier days date a climatology."""


def open_wind(
    path: SourceLike,
    names: Sequence[str] | None = None,
    *,
    salvage: bool = False,
    mmap: bool = True,
    limits: LimitsLike = None,
) -> WindFile:
    """Open an NRL wind file.

    Parameters
    ----------
    path : path, bytes or file object
        The file, whose name usually ends in `.D`.
    names : sequence of str, optional
        One for each field of a record, since the file has none. By default they are `field_0`,
        `field_1` and so on.
    salvage : bool, default False
        Of a damaged file, give the records before the damage.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    WindFile

    Examples
    --------
    >>> with estran.hycom.open_wind("hycom/wind.D", ["u10", "v10"]) as f:
    ...     print(f.times[1], f.read(1, "u10").shape)
    2005-09-18 06:00:00 (6, 7)
    """
    names = names.split(",") if isinstance(names, str) else names
    return WindFile(Source.of(path, mmap, limits), names=names, salvage=salvage)


class WindFile(Handle):
    """An open NRL wind file: the same fields at each of `times`, on `lon` and `lat`.

    Attributes
    ----------
    title : str
        The header's text.
    names : tuple of str
        Of the fields of a record.
    fields_per_record : int
        How many those are.
    shape : (int, int)
        Of a field, (lat, lon).
    xfin, yfin, dxin, dyin : float
        The first longitude and latitude and their steps, in degrees. A `dyin` of 0 means Gaussian
        latitudes.
    days : ndarray
        The wind day of each record: days since 1900-12-31.
    next_day : float
        The one after the last.
    slots : int
        How many days the header has room for.
    """

    format = "wind"
    _labels = ("wind_day",)

    def __init__(self, source: Source, names: Sequence[str] | None, salvage: bool) -> None:
        super().__init__(source, names=names, salvage=salvage)
        with located(source.name):
            parsed = _core.parse_wind(source.core, source.limits.max_articles)
            (title, self.shape, grid, days, self.slots), count, fields, damage = parsed
            source.limits.check("max_field_values", math.prod(self.shape))
            source.limits.check("max_levels", count)
            if damage and not salvage:
                raise damage
            if names is not None and not len(names) == len(set(names)) == count:
                raise InputError(f"a record has {count} fields, so give {count} different names")
        if damage:
            damage.file, self.damage = source.name, [damage]
        self._fields: _core.RealFields | None = fields
        self.title = decode(title).rstrip(" \0")
        self.fields_per_record = count
        self.names = tuple(names or (f"field_{number}" for number in range(count)))
        # The shortest decimal that gives each single-precision number is what its author typed.
        self.xfin, self.yfin, self.dxin, self.dyin = (float(str(np.float32(x))) for x in grid)
        self.days, self.next_day = np.array(days[:-1]), days[-1]

    @property
    def lon(self) -> NDArray[np.float64]:
        """Of each column, in degrees."""
        return self.xfin + self.dxin * np.arange(self.shape[1], dtype=np.float64)

    @cached_property
    def lat(self) -> NDArray[np.float64]:
        """Of each row, in degrees, even or Gaussian."""
        if self.dyin or self.shape[0] == 1:
            return self.yfin + self.dyin * np.arange(self.shape[0], dtype=np.float64)
        with located(self.name):
            self._source.limits.check("max_truncation", self.shape[0] // 2)
        return gaussian_latitudes(self.shape[0])

    @cached_property
    def times(self) -> list[datetime]:
        """The date of each record, in UTC."""
        with located(self.name):
            if not np.isfinite(self.days).all():
                raise FormatError("a wind day is not a number")
            within = span_rounding(float(np.diff(self.days).min(initial=1)))
            return [day_to_date(day, REAL_CALENDAR, within) for day in self.days.tolist()]

    @property
    def is_climatology(self) -> bool:
        """Whether it starts before 1905, which marks one."""
        return bool(self.days[0] < _FIRST_REAL_DAY)

    @property
    def period(self) -> float | None:
        """The days after which a climatology repeats."""
        return self.next_day - float(self.days[0]) if self.is_climatology else None

    def view(self, record: int, field: int | str = 0) -> NDArray[np.float32]:
        """A field as it lies in the file, with no copy.

        Parameters
        ----------
        record : int
            From 0.
        field : int or str, default 0
            Its place in the record, or one of `names`.

        Returns
        -------
        ndarray
            (lat, lon): big-endian, read-only, and valid after `close`.
        """
        with located(self.name, f"record {record}"):
            offset = self._open_fields.offset(self._number(record, field))
        return self._source.view(offset, 4 * math.prod(self.shape), ">f4").reshape(self.shape)

    def read(self, record: int, field: int | str = 0) -> NDArray[np.float32]:
        """A field of one time.

        Parameters
        ----------
        record : int
            From 0.
        field : int or str, default 0
            Its place in the record, or one of `names`.

        Returns
        -------
        ndarray
            (lat, lon) of float32, in its stored units.
        """
        out = np.empty((1, *self.shape), np.float32)
        self._fill(field, [(record,)], tuple(slice(0, size) for size in self.shape), out)
        return out.reshape(self.shape)

    def facts(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "longitudes": {"count": self.shape[1], "first": self.xfin, "step": self.dxin},
            "latitudes": {"count": self.shape[0], "first": self.yfin, "step": self.dyin or "Gauss"},
            "records": len(self.days),
            "fields_per_record": self.fields_per_record,
            "first_time": self.times[0].isoformat(),
            "last_time": self.times[-1].isoformat(),
        } | ({"climatology_period_days": self.period} if self.is_climatology else {})

    def contents(self) -> list[Item]:
        with located(self.name):
            self._source.limits.check("max_articles", len(self.days) * len(self.names))
        return [
            Item(f"{name} record={n}", {"wind_day": day}, partial(self.read, n, field))
            for n, day in enumerate(self.days.tolist())
            for field, name in enumerate(self.names)
        ]

    def _unlisted(self) -> dict[str, Any]:
        return {"next_day": self.next_day}

    def to_xarray(self) -> xr.Dataset:
        """The fields as a lazy CF Dataset.

        Returns
        -------
        xarray.Dataset
            A variable for each of `names`, on (time, lat, lon).
        """
        import xarray as xr

        from estran._io.lazy import lazy_variable, variable_name

        coordinates = {
            "time": ("time", date_array(self.times, REAL_CALENDAR), {"standard_name": "time"}),
            "lat": ("lat", self.lat, LATITUDE.attributes()),
            "lon": ("lon", self.lon, LONGITUDE.attributes()),
        }
        twin = self._detached()
        twin._fields = self._open_fields
        variables: dict[str, xr.Variable] = {}
        for field, name in enumerate(self.names):
            attributes = QUANTITIES["forcing"].get(name, Quantity(name, name)).attributes()
            fill, times = partial(twin._fill, field), self.days.shape
            variable = lazy_variable(list(coordinates), times, self.shape, "f4", fill, attributes)
            variables[variable_name(name, {**variables, **coordinates})] = variable
        header: dict[str, Any] = {"Conventions": "CF-1.11", "title": self.title or "NRL wind file"}
        if self.is_climatology:
            header["climatology_period_days"] = self.period
        return xr.Dataset(variables, coordinates, header)

    def close(self) -> None:
        super().close()
        self._fields = None

    @property
    def _open_fields(self) -> _core.RealFields:
        if (fields := self._fields) is None:
            raise InputError("the file is closed", file=self.name)
        return fields

    def _fill(
        self, field: int | str, places: list[tuple[int, ...]], window: Window, out: NDArray[Any]
    ) -> None:
        rows, columns = ((span.start, span.stop) for span in window)
        with located(self.name):
            self._open_fields.read([self._number(n, field) for (n,) in places], rows, columns, out)

    def _number(self, record: int, field: int | str) -> int:
        if isinstance(field, str):
            if field not in self.names:
                raise UnknownFieldError.among(field, self.names, self.name)
            field = self.names.index(field)
        records, fields = len(self.days), len(self.names)
        if not (-records <= record < records and -fields <= field < fields):
            raise UnknownFieldError(f"it has {records} records of {fields} fields", file=self.name)
        return record % records * fields + field % fields

    def _summary(self) -> str:
        size = f"{self.shape[1]} x {self.shape[0]}"
        return f"{len(self.days)} records of {self.fields_per_record} fields of {size}"


def gaussian_latitudes(count: int) -> NDArray[np.float64]:
    """South to north."""
    from scipy.special import roots_legendre

    return np.asarray(np.degrees(np.arcsin(roots_legendre(count)[0])))
