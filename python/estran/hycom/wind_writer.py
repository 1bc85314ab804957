"""Writing NRL wind files."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran import _core
from estran._io.output import Outputs
from estran._io.source import StrPath
from estran.errors import InputError, located
from estran.hycom.dates import date_to_day
from estran.hycom.draft import Draft, encode
from estran.hycom.wind import WindFile, gaussian_latitudes

_USUAL_SLOTS = (6000, 9000)
"""The lengths of the list of days that HYCOM-tools expect."""

_BLOCK_BYTES = 1 << 24


def create_wind(
    path: StrPath,
    like: WindFile | None = None,
    *,
    lon: ArrayLike | None = None,
    lat: ArrayLike | None = None,
    title: str | None = None,
    next_time: Any = None,
    overwrite: bool = False,
    outputs: Outputs | None = None,
) -> WindWriter:
    """Start a new NRL wind file. It appears when the block ends well.

    Parameters
    ----------
    path : path
        The file to make.
    like : WindFile, optional
        The file whose grid and title are taken, except for those that are given.
    lon, lat : array_like, optional
        In degrees, rising by even steps. The latitudes may be Gaussian.
    title : str, optional
        The header's text.
    next_time : date or float, optional
        The date or the wind day that follows the last record. By default the last step is repeated,
        so a file of one record needs it.
    overwrite : bool, default False
        Replace an output that exists.
    outputs : optional
        For estran's own jobs: a larger set of files, with which these appear.

    Returns
    -------
    WindWriter

    Examples
    --------
    >>> f = estran.hycom.open_wind("hycom/wind.D")
    >>> with estran.hycom.create_wind("stronger.D", like=f) as w:
    ...     for record, time in enumerate(f.times):
    ...         w.write(time, [1.1 * f.read(record, name) for name in f.names])
    """
    if like is not None:
        lon, lat = like.lon if lon is None else lon, like.lat if lat is None else lat
        title = like.title if title is None else title
    with located(path):
        if lon is None or lat is None:
            raise InputError("a wind file needs a grid: pass like=, or lon= and lat=")
        axes = np.asarray(lon, np.float64), np.asarray(lat, np.float64)
        return WindWriter(path, like, axes, title or "", next_time, overwrite, outputs)


class WindWriter(Draft):
    """A wind file that is being written, as `create_wind` gives it.

    Attributes
    ----------
    name : str
        The file as the caller named it.
    """

    def __init__(
        self,
        path: StrPath,
        like: WindFile | None,
        axes: tuple[NDArray[np.float64], NDArray[np.float64]],
        title: str,
        next_time: Any,
        overwrite: bool,
        outputs: Outputs | None,
    ) -> None:
        lon, lat = axes
        steps = _step(lon, "longitudes"), 0.0 if _is_gaussian(lat) else _step(lat, "latitudes")
        self._grid = (lon[0], lat[0], *steps)
        self._like, self._title, self._shape = like, title, (len(lat), len(lon))
        self._next_day = None if next_time is None else date_to_day(next_time)
        self._days: list[float] = []
        self._fields = 0
        placeholder = self._header([0, 0])
        super().__init__([path], overwrite, outputs)
        self._start = len(placeholder)
        self._append(placeholder)

    def write(self, time: Any, fields: Iterable[ArrayLike]) -> None:
        """Add the fields of one time.

        Parameters
        ----------
        time : date or float
            A date or a wind day, later than the one before.
        fields : iterable of array_like
            As many at every time, each (lat, lon) and with no missing value.
        """
        listed = [fields] if getattr(fields, "ndim", None) == 2 else list(fields)
        with located(self.name, f"record {len(self._days)}"):
            day = float(np.float32(date_to_day(time)))
            if not math.isfinite(day) or (self._days and day <= self._days[-1]):
                raise InputError(
                    "times must increase, by more than the 6 minutes a wind day resolves"
                )
            if not listed or self._fields not in (0, len(listed)):
                raise InputError(
                    f"every record holds the same {self._fields or 'one or more'} fields"
                )
            record = np.empty((len(listed), 4 * math.prod(self._shape)), np.uint8)
            for values, out in zip(listed, record, strict=True):
                encode(values, self._shape, out)  # type: ignore[arg-type]
            if (record.view(">f4") > 2.0**99).any():
                raise InputError("a wind file cannot hold missing values")
            self._append(_core.fortran_record(record.ravel()))
        self._days.append(day)
        self._fields = len(listed)

    def _complete(self) -> None:
        header = self._header([*self._days, self._day_after()])
        # A longer list of days pushes the records on, the last block first.
        growth, end = len(header) - self._start, self._file.tell()
        for offset in reversed(range(self._start, end if growth else 0, _BLOCK_BYTES)):
            self._file.seek(offset)
            block = self._file.read(min(_BLOCK_BYTES, end - offset))
            self._file.seek(offset + growth)
            self._file.write(block)
        self._file.seek(0)
        self._file.write(header)

    def _day_after(self) -> float:
        if not self._days:
            raise InputError("no record was written")
        if self._next_day is not None:
            if not self._next_day > self._days[-1]:
                raise InputError("next_time must come after the last record")
            return self._next_day
        if self._like is not None and self._like.days[-1] == self._days[-1]:
            return self._like.next_day
        if len(self._days) == 1:
            raise InputError("a file with one record needs next_time=")
        return 2 * self._days[-1] - self._days[-2]

    def _header(self, days: list[float]) -> bytes:
        slots = next((slots for slots in _USUAL_SLOTS if slots >= len(days)), len(days))
        slots = max(slots, self._like.slots) if self._like else slots
        return _core.wind_header((self._title.encode(), self._shape, self._grid, days, slots))


def _step(axis: NDArray[np.float64], what: str) -> float:
    if axis.ndim != 1 or not axis.size or not np.isfinite(axis).all():
        raise InputError(f"the {what} must be a list of numbers")
    step = float(axis[-1] - axis[0]) / (axis.size - 1) if axis.size > 1 else 1.0
    if step <= 0 or np.abs(axis - np.linspace(axis[0], axis[-1], axis.size)).max() > 0.01 * step:
        raise InputError(f"the {what} must increase by even steps")
    return step


def _is_gaussian(lat: NDArray[np.float64]) -> bool:
    is_symmetric = lat.ndim == 1 and lat.size > 1 and abs(lat[0] + lat[-1]) < 1e-3
    return is_symmetric and np.allclose(lat, gaussian_latitudes(lat.size), rtol=0, atol=1e-3)
