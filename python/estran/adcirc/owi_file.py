"""Reads Oceanweather's text files (`NWS` 12): fort.221, fort.222, or both through fort.22."""

from __future__ import annotations

import copy
import re
import warnings
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran._io.text import Reader
from estran.errors import FormatError, UnsupportedError, located, printable
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_PER_LINE = 8
_HEADING = re.compile(
    r"\s*iLat=\s*(\d+)\s*iLong=\s*(\d+)\s*DX=(.+?)DY=(.+?)SWLat=(.+?)SWLon=(.+?)DT=(\d{10})(\d\d)?\s*",
    re.IGNORECASE | re.ASCII,
)
_FIELDS = {
    "u10": {"standard_name": "eastward_wind", "units": "m s-1"},
    "v10": {"standard_name": "northward_wind", "units": "m s-1"},
    "msl": {"standard_name": "air_pressure_at_mean_sea_level", "units": "hPa"},
}


def open_owi(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> OwiFile:
    """Open gridded wind or pressure in Oceanweather's text form, ADCIRC's `NWS` 12.

    Parameters
    ----------
    path : path, bytes or file object
        A file of pressure (fort.221), one of wind (fort.222), or the fort.22 beside both.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    OwiFile
        Its `to_xarray()` has lazy `u10`, `v10` (m/s) and `msl` (hPa) on (time, lat, lon). Through
        a fort.22 the wind is scaled by its multiplier, as the model scales it.

    Examples
    --------
    >>> gale = np.multiply.outer([20, 0, 990], np.ones((2, 3)))
    >>> files = estran.adcirc.write_owi("run", [-74, -72, -70], [39, 42], ["2020-01-01"], [gale])
    >>> float(estran.adcirc.open_owi("run/fort.22").to_xarray().msl.mean())
    990.0
    """
    return OwiFile(Source.of(path, mmap, limits))


class _Grid(NamedTuple):
    rows: int
    columns: int
    dx: float
    dy: float
    south: float
    west: float


class _Series:
    """One file: pressure if a record has one field, wind if it has two."""

    def __init__(self, source: Source) -> None:
        self._text = text = Reader(source)
        self.title = text.line("the title")[:55].strip()
        self.times: list[datetime] = []
        self.offsets: dict[str, list[int]] = {}
        self.grid = self._heading()
        with located(source.name):
            source.limits.check("max_field_values", self.grid.rows * self.grid.columns)
        self._lines = -(-self.grid.rows * self.grid.columns // _PER_LINE)
        is_wind = text.count_rows(until=rb"(?i)\n[ \t]*iLat") > self._lines
        while True:
            for name in ("u10", "v10") if is_wind else ("msl",):
                self.offsets.setdefault(name, []).append(text.offset)
                text.skip(f"{name} of {self.times[-1]}", self._lines)
            if text.at_end:
                break
            if self._heading() != self.grid:
                cause = f"the grid changes at {self.times[-1]}; only a fixed one is read"
                raise UnsupportedError(cause, file=source.name)
        text.offset = 0
        if len(text.unended_line.rstrip()) % 10:
            raise FormatError("its last number is cut short", file=source.name)

    def _heading(self) -> _Grid:
        line = self._text.line("the heading of a record", skip_blank=True)
        found = _HEADING.match(line[:200])
        try:
            rows, columns, *reals, hour, minute = found.groups("00") if found else ()
            grid = _Grid(int(rows), int(columns), *map(float, reals))
            self.times.append(datetime.strptime(hour + minute, "%Y%m%d%H%M"))
        except ValueError:
            raise self._text.error("expected a record's grid and date, from iLat= on") from None
        if not (min(grid[:4]) > 0 and np.isfinite(grid).all()):
            raise self._text.error("the grid's sizes and steps must be above 0")
        return grid

    def read(self, name: str, number: int) -> NDArray[np.float64]:
        text = copy.copy(self._text)  # threads read side by side
        text.offset = self.offsets[name][number]
        what, shape = f"{name} of {self.times[number]}", self.grid[:2]
        values = text.fixed_table(what, self._lines, f"{_PER_LINE}f10.0").ravel()
        values = values[: shape[0] * shape[1]]
        if (is_blank := np.isnan(values)).any():
            raise text.row_error(int(is_blank.argmax()) // _PER_LINE, "a value is missing", what)
        return values.reshape(shape)


class OwiFile(Handle):
    """An open file of `NWS` 12 wind or pressure, or a fort.22 with both."""

    format = "owi"
    _labels = ("date", "units")

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._settings: dict[str, float] = {}
        if re.search("(?i)iLat=", source.read(0, 4096).replace(b"\0", b"").decode("latin-1")):
            files = [_Series(source)]
        else:
            files = self._follow(source)
        self._first = files[0]
        self._files = {name: file for file in files for name in file.offsets}

    def _follow(self, source: Source) -> list[_Series]:
        text = Reader(source)
        grids, blanks = (text.integers(f"the number of {k}")[0] for k in ("grids", "blank snaps"))
        scale = text.real("the wind multiplier")
        self._settings = {"grids": grids, "blank_snaps": blanks, "wind_multiplier": scale}
        wind, pressure = (_Series(source.beside(name)) for name in ("fort.222", "fort.221"))
        if (list(wind.offsets), list(pressure.offsets)) != (["u10", "v10"], ["msl"]):
            raise FormatError("fort.221 must hold pressure, and fort.222 wind", file=self.name)
        if (wind.grid, wind.times) != (pressure.grid, pressure.times):
            raise FormatError("fort.221 and fort.222 differ in grid or times", file=self.name)
        if grids != 1:
            cause = f"only the first of {grids} grids is read; open the others by their own files"
            warnings.warn(printable(f"{self.name}: {cause}"), stacklevel=3)
        return [wind, pressure]

    def facts(self) -> dict[str, Any]:
        grid, times = self._first.grid, self._first.times
        return {
            "title": self._first.title,
            **self._settings,
            "shape": [grid.rows, grid.columns],
            "step": [grid.dx, grid.dy],
            "south_west": [grid.west, grid.south],
            "records": len(times),
            "first_time": times[0].isoformat(),
            "last_time": times[-1].isoformat(),
        }

    def contents(self) -> list[Item]:
        return [
            Item(
                f"{name} time={number}",
                {"date": time.isoformat(), "units": _FIELDS[name]["units"]},
                partial(self._read, name, number),
            )
            for number, time in enumerate(self._first.times)
            for name in self._files
        ]

    def to_xarray(self) -> xr.Dataset:
        """The fields as a lazy Dataset.

        Returns
        -------
        xarray.Dataset
            Those of `u10`, `v10` (m/s) and `msl` (hPa) that it has, on (time, lat, lon).
        """
        import xarray as xr

        from estran._io.lazy import lazy_variable
        from estran.cf.coordinates import LAT, LON, times

        grid, dates = self._first.grid, self._first.times
        coords = {
            "time": times("time", dates, {"standard_name": "time"}),
            "lat": ("lat", np.round(grid.south + grid.dy * np.arange(grid.rows), 10), LAT),
            "lon": ("lon", np.round(grid.west + grid.dx * np.arange(grid.columns), 10), LON),
        }
        layout = list(coords), [len(dates)], grid[:2], np.float64
        fields = {
            name: lazy_variable(*layout, partial(self._detached()._fill, name), _FIELDS[name])
            for name in self._files
        }
        return xr.Dataset(fields, coords, {"title": self._first.title})

    def _read(self, name: str, number: int) -> NDArray[np.float64]:
        self._source.core  # noqa: B018  # refuses a closed file
        values = self._files[name].read(name, number)
        return values if name == "msl" else values * self._settings.get("wind_multiplier", 1)

    def _fill(self, name: str, places: list[Any], window: Any, out: NDArray[Any]) -> None:
        for row, (number,) in enumerate(places):
            out[row] = self._read(name, number)[window]

    def _summary(self) -> str:
        return f"{', '.join(self._files)} at {len(self._first.times)} times"
