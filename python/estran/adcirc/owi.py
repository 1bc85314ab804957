"""Writes gridded wind and pressure in Oceanweather's forms: text (`NWS` 12) and netCDF (13)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran._io.netcdf_output import new_netcdf
from estran._io.output import Outputs, writing
from estran._io.source import StrPath
from estran._io.text import format_rows
from estran.cf.times import as_time
from estran.errors import InputError, located

_TITLE = "Oceanweather WIN/PRE Format"
_CONTROL = "1   ! number of grids\n0   ! blank snaps\n1.0 ! wind multiplier\n"
_MOST_POINTS = 9999
_NETCDF_FIELDS = {"U10": "m s-1", "V10": "m s-1", "PSFC": "mb"}


def write_owi(
    folder: StrPath,
    lon: ArrayLike,
    lat: ArrayLike,
    times: Sequence[Any],
    fields: Iterable[ArrayLike],
    *,
    overwrite: bool = False,
    inputs: Iterable[StrPath] = (),
) -> list[Path]:
    """Write gridded wind and pressure as Oceanweather's text (`NWS` 12).

    Parameters
    ----------
    folder : path
        It gets fort.22, fort.221 and fort.222.
    lon, lat : array_like
        The axes, in degrees: up to 9999 points each, rising by one step of at most 4 decimals.
    times : sequence of date
        In UTC, evenly spaced and on whole minutes.
    fields : iterable of array_like
        For each time, as (3, lat, lon): the wind to the east and to the north (m/s), and the
        pressure (hPa). No value may be missing.
    overwrite : bool, default False
        Replace an output that exists.
    inputs : iterable of path, optional
        Files that are never replaced, even with `overwrite`.

    Returns
    -------
    list of Path
        The three files.

    Examples
    --------
    >>> lon, lat = np.arange(-74, -70, 0.25), np.arange(39, 42, 0.25)
    >>> gale = np.multiply.outer([20, 0, 990], np.ones((lat.size, lon.size)))
    >>> times = ["2020-01-01T00:00", "2020-01-01T01:00"]
    >>> [path.name for path in estran.adcirc.write_owi("run", lon, lat, times, [gale, gale])]
    ['fort.22', 'fort.221', 'fort.222']
    """
    paths = [Path(folder) / name for name in ("fort.221", "fort.222", "fort.22")]
    with located(folder), Outputs(overwrite=overwrite, inputs=inputs) as outputs:
        dates = _dates(times)
        if len(set(np.diff(np.array(dates)))) > 1:
            raise InputError("NWS 12 needs evenly spaced times")
        grid = _grid_columns(np.asarray(lon, float), np.asarray(lat, float))
        title = f"{_TITLE:55}{_stamp(dates[0])[:10]}     {_stamp(dates[-1])[:10]}\n".encode()
        pressure_draft, wind_draft, control = map(outputs.stage, paths)
        control.write_bytes(_CONTROL.encode())
        with pressure_draft.open("wb") as pressure, wind_draft.open("wb") as wind:
            pressure.write(title)
            wind.write(title)
            for date, (u, v, p) in _records(dates, fields, (np.size(lat), np.size(lon))):
                heading = f"{grid}DT={_stamp(date)}\n".encode()
                pressure.writelines([heading, *format_rows(p, "8f10.4")])
                wind.writelines([heading, *format_rows(u, "8f10.4"), *format_rows(v, "8f10.4")])
    return sorted(paths)


def write_owi_netcdf(
    path: StrPath,
    lon: ArrayLike,
    lat: ArrayLike,
    times: Sequence[Any],
    fields: Iterable[ArrayLike],
    *,
    overwrite: bool = False,
    inputs: Iterable[StrPath] = (),
) -> None:
    """Write gridded wind and pressure as Oceanweather's netCDF (`NWS` 13).

    Parameters
    ----------
    path : path
        The fort.22.nc.
    lon, lat : array_like
        In degrees: two axes, or the points of any (y, x) grid, or of one that moves, as (time, y,
        x).
    times : sequence of date
        In UTC, rising and on whole minutes.
    fields : iterable of array_like
        For each time, as (3, y, x): the wind to the east and to the north (m/s), and the pressure
        (hPa). No value may be missing.
    overwrite : bool, default False
        Replace an output that exists.
    inputs : iterable of path, optional
        Files that are never replaced, even with `overwrite`.

    Examples
    --------
    >>> gale = np.multiply.outer([20, 0, 990], np.ones((2, 3)))
    >>> times = ["2020-01-01T00:00", "2020-01-01T01:00"]
    >>> estran.adcirc.write_owi_netcdf("fort.22.nc", [-74, -72, -70], [39, 42], times, [gale, gale])
    """
    lon, lat = np.meshgrid(lon, lat) if np.ndim(lon) == 1 else (np.asarray(lon), np.asarray(lat))
    with (
        located(path),
        writing(path, overwrite=overwrite, inputs=inputs) as draft,
        new_netcdf(draft) as file,
    ):
        dates = _dates(times)
        file.group_order = "Main"
        group = file.createGroup("Main")
        _define(group, lon, lat, dates)
        for step, (_, record) in enumerate(_records(dates, fields, lon.shape[-2:])):
            for name, values in zip(_NETCDF_FIELDS, record, strict=True):
                group[name][step] = values


def _define(group: Any, lon: NDArray[Any], lat: NDArray[Any], dates: list[datetime]) -> None:
    dims = ("time", "yi", "xi")
    group.rank = np.int32(1)
    for dim, size in zip(dims, (len(dates), *lon.shape[-2:]), strict=True):
        group.createDimension(dim, size)
    minutes = [(date - dates[0]) // timedelta(minutes=1) for date in dates]
    for name, kind, on, units, values in (
        # ADCIRC reads the date by its columns.
        ("time", "i8", dims[:1], f"minutes since {dates[0].isoformat()}", minutes),
        ("lon", "f8", dims[-lon.ndim :], "degrees_east", lon),
        ("lat", "f8", dims[-lon.ndim :], "degrees_north", lat),
    ):
        group.createVariable(name, kind, on).units = units
        group[name][:] = values
    for name, units in _NETCDF_FIELDS.items():
        packing = {"compression": "zlib", "complevel": 1, "chunksizes": (1, *lon.shape[-2:])}
        group.createVariable(name, "f4", dims, **packing).units = units
        group[name].coordinates = "lon lat"


def _dates(times: Sequence[Any]) -> list[datetime]:
    dates = [as_time(time) for time in times]
    if not dates or any(date.second for date in dates) or dates != sorted(set(dates)):
        raise InputError("the times must increase, and fall on whole minutes")
    return dates


def _stamp(date: datetime) -> str:
    return f"{date.year:04d}{date:%m%d%H%M}"


def _records(
    dates: list[datetime], fields: Iterable[ArrayLike], shape: tuple[int, ...]
) -> Iterator[tuple[datetime, NDArray[np.float64]]]:
    records = iter(fields)
    for date in dates:
        record = np.asarray(next(records, ()), float)
        if record.shape != (3, *shape) or not np.isfinite(record).all():
            raise InputError(f"{date} needs u, v and pressure of shape {shape}, none missing")
        yield date, record
    if next(records, None) is not None:
        raise InputError("there are more records than times")


def _grid_columns(lon: NDArray[np.float64], lat: NDArray[np.float64]) -> str:
    dx, dy = _step(lon, "longitudes"), _step(lat, "latitudes")
    west = _exactly(lon[0], 8, 3) or _exactly(lon[0], 8, 4)
    if not (west and (south := _exactly(lat[0], 8, 4))):
        raise InputError(f"8 columns cannot hold the grid's corner ({lon[0]}, {lat[0]}) exactly")
    return f"iLat={len(lat):4d}iLong={len(lon):4d}DX={dx}DY={dy}SWLat={south}SWLon={west}"


def _step(axis: NDArray[np.float64], what: str) -> str:
    if axis.ndim != 1 or not 2 <= len(axis) <= _MOST_POINTS:
        raise InputError(f"NWS 12 holds 2 to {_MOST_POINTS} {what}, not {axis.size}")
    step = round(float(axis[-1] - axis[0]) / (len(axis) - 1), 4)
    is_even = np.allclose(axis, axis[0] + step * np.arange(len(axis)), rtol=0, atol=2e-5)
    if not (step > 0 and is_even and (text := _exactly(step, 6, 4) or _exactly(step, 6, 3))):
        raise InputError(f"the {what} must rise by one step of at most 4 decimals")
    return text


def _exactly(value: float, width: int, decimals: int) -> str | None:
    """`value` in `width` columns, unless that changes it by more than single precision would."""
    text = f"{value:{width}.{decimals}f}"
    return text if len(text) == width and abs(float(text) - value) < 2e-5 else None
