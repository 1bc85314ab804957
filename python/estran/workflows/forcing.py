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
    """Write 10 m wind and sea-level pressure into `folder`, and give a report of JSON values.

    `sources` are FA, GRIB, netCDF or NRL wind files, Datasets, or one GFDL list.
    `format` is `owi`, `netcdf`, `gfdl`, `sflux`, `fvcom`, `nrl` or `hycom`. The other arguments are
    the options of `estran forcing`, which docs/forcing.md describes.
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
