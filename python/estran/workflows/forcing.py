"""Turns weather files into wind and pressure forcing for ADCIRC, SCHISM, FVCOM and HYCOM."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from estran import targets
from estran._io.inputs import noting_inputs
from estran._io.progress import Progress, silent
from estran._io.source import StrPath
from estran.adcirc import GfdlList, Mesh
from estran.cf.roles import AIR
from estran.cf.timeline import Period
from estran.cf.times import DurationLike, TimeLike
from estran.detect import identify
from estran.errors import InputError
from estran.limits import LimitsLike, resolve
from estran.sampling.gfdl import GfdlWeather
from estran.sampling.gridded import GriddedWeather
from estran.sampling.weather import PLAUSIBLE_HPA, ROLES, Weather
from estran.sources.listing import listed
from estran.sources.weather import FORMATS, Atmosphere
from estran.targets.job import Job, Written

__all__ = ["write_forcing"]


@noting_inputs()
def write_forcing(
    sources: Any,
    folder: StrPath,
    *,
    format: str = "owi",
    mesh: Mesh | StrPath | None = None,
    fort15: StrPath | None = None,
    grid: StrPath | None = None,
    step: float | None = None,
    fields: Sequence[str] | None = None,
    select: Mapping[str, Any] | None = None,
    pressure: float | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    interval: DurationLike | None = None,
    max_gap: DurationLike = "48h",
    allow_outside: bool = False,
    overwrite: bool = False,
    limits: LimitsLike = None,
    progress: Progress = silent,
    **options: Any,
) -> dict[str, Any]:
    """Write 10 m wind and sea-level pressure as forcing for ADCIRC, SCHISM, FVCOM or HYCOM.

    Dates are datetimes, datetime64 or ISO text, in UTC. A duration is seconds, a timedelta, or text
    such as "90min", "3h" or "1d".

    Parameters
    ----------
    sources : path, pattern, folder, Dataset, or a list of them
        FA, GRIB, netCDF or NRL wind files, or one GFDL list.
    folder : path
        It gets the files.
    format : {"owi", "netcdf", "gfdl", "sflux", "fvcom", "nrl", "hycom"}
        The first three are ADCIRC's `NWS` 12, 13 and 16, and "sflux" is SCHISM's. "fvcom" needs
        `mesh`. "nrl" is a `wind.D`; "hycom" is `forcing.*` pairs, and needs `grid`.
    mesh : estran.adcirc.Mesh or path, optional
        The mesh to cover, in its own longitudes. Without it, a regular grid is a box that the
        source fills wholly.
    fort15 : path, optional
        ADCIRC: switch this control file to the winds, in place.
    grid : path, optional
        HYCOM: the model's `regional.grid`.
    step : float, optional
        Of the regular grid that is written, in degrees; by default about the source's.
    fields : sequence of str, optional
        The source's names for u, v and pressure, if they are not found. An NRL wind file needs a
        name for each of its fields in order, among them `u10`, `v10` and `msl`.
    select : mapping, optional
        A value on each further axis of the sources, as ``{"member": 3}``.
    pressure : float, optional
        A uniform pressure in hPa, for a source of wind alone.
    start, end : date, optional
        Of the records; by default those of the source. Of a GFDL list, `start` dates hour 0, which
        is otherwise 2000-01-01.
    interval : duration, optional
        Interpolate linearly to this spacing. Uneven times need it.
    max_gap : duration, default "48h"
        The longest gap in the source to interpolate across.
    allow_outside : bool, default False
        Go on if the source covers only a part of `mesh` or `grid`. The rest gets the values at its
        edge, or in "netcdf" and "gfdl" none.
    overwrite : bool, default False
        Replace an output that exists.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    progress : callable, optional
        Called with the steps done and the steps in all.
    **options
        For a format that is added with options of its own. Those above have no more.

    Returns
    -------
    dict
        A report of JSON values: the `files`, their times and extent, `notes`, and the `settings`
        that the model's `settings_file` needs.

    Raises
    ------
    InputError
        If a value that is needed is missing, or the source does not cover the mesh or the period.

    Examples
    --------
    >>> from estran.workflows.forcing import write_forcing
    >>> report = write_forcing("fa/forecast+*.fa", "run", mesh="adcirc/fort.14")
    >>> report["files"], report["interval_seconds"]
    (['run/fort.22', 'run/fort.221', 'run/fort.222'], 3600.0)
    """
    target, own, notes = targets.choose(
        targets.FORCING, format, {"fort15": fort15, "grid": grid, "step": step} | options
    )
    if pressure is not None and not PLAUSIBLE_HPA[0] < pressure < PLAUSIBLE_HPA[1]:
        raise InputError(f"{pressure} is no sea-level pressure in hPa")
    names = (
        [name.strip() for name in fields.split(",")] if isinstance(fields, str) else fields or ()
    )
    period = Period(start, end, interval, max_gap)
    if not (mesh is None or isinstance(mesh, Mesh)):
        mesh = target.read_mesh(mesh, limits=limits)
    sources = listed(sources, FORMATS, limits)
    weather: Weather
    if listing := _gfdl_list(sources, limits):
        if names or pressure or select:
            raise InputError("a GFDL list has its own fields, and no axes", file=listing.name)
        weather = GfdlWeather(listing, period)
    else:
        roles = ROLES[: 2 if pressure else 3]
        # A target with a grid of its own needs a value at each of its points.
        needed = mesh.lonlat() if mesh and "grid" not in own else None

        def with_roles(roles: tuple[str, ...]) -> Weather:
            reading = {"fields": tuple(names), "select": select or {}, "limits": limits}
            return GriddedWeather(Atmosphere(sources, roles, **reading), period, pressure, needed)

        weather = _with_air(with_roles, roles) if target.takes_air else with_roles(roles)
    with noting_inputs([*weather.inputs, *([mesh.name] if mesh else [])]) as inputs:
        output, folder = {"overwrite": overwrite, "inputs": inputs}, Path(folder)
        job = Job(weather, folder, mesh, allow_outside, resolve(limits), progress, output, notes)
        if mesh is not None:
            job.require_cover(*mesh.lonlat(), mesh.name, mesh.ids)
        written = target.load()(job, **own)
    notes += target.left_over(folder, written.files)
    return _report(job, format, written)


def _with_air(with_roles: Callable[[tuple[str, ...]], Weather], roles: tuple[str, ...]) -> Weather:
    """Wind and pressure do not fail for a temperature that cannot be used."""
    try:
        return with_roles((*roles, *AIR))
    except InputError as error:
        weather = with_roles(roles)
        weather.notes.append(f"The air's temperature and humidity are left out: {error}.")
        return weather


def _gfdl_list(sources: list[Any], limits: LimitsLike) -> GfdlList | None:
    if len(sources) > 1 or not isinstance(sources[0], str):
        return None
    found, source = identify(sources[0], limits=limits)
    return GfdlList(source) if found.name == "gfdl" else None


def _report(job: Job, format: str, written: Written) -> dict[str, Any]:
    lon, lat = written.lon, written.lat
    return {
        "format": format,
        "files": list(map(str, written.files)),
        "records": len(job.times),
        "first_time": job.times[0].isoformat(),
        "last_time": job.times[-1].isoformat(),
        "interval_seconds": job.interval.total_seconds(),
        "shape": list(lon.shape),
        "lon_range": [float(np.nanmin(lon)), float(np.nanmax(lon))],
        "lat_range": [float(np.nanmin(lat)), float(np.nanmax(lat))],
        "notes": job.weather.notes + job.notes,
        "settings_file": written.settings_file,
        "settings": written.settings,
    }
