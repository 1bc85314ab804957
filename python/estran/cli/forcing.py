"""`estran forcing`."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from estran.cli.options import Crs, Json, Overwrite, Select, option, selection
from estran.cli.terminal import print_facts, print_json, progress_bar, say
from estran.targets import FORCING

_FILES_LISTED = 6

Format = StrEnum("Format", list(FORCING))  # type: ignore[misc]

_times = partial(option, under="Times")
_fields = partial(option, under="Fields and their grid")
_adcirc = partial(option, under="ADCIRC (--format owi, netcdf, gfdl)")
_hycom = partial(option, under="HYCOM (--format hycom)")


def forcing(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...", help="FA, GRIB, netCDF or NRL wind files, or a GFDL list."
        ),
    ],
    output: Annotated[Path, option("The folder to write into.", "DIR", "--output", "-o")],
    format: Annotated[
        Format,
        option(
            "owi, netcdf and gfdl are ADCIRC's NWS 12, 13 and 16; sflux is SCHISM's; nrl is a "
            "wind.D, and hycom the forcing.*.[ab] pairs."
        ),
    ] = Format["owi"],
    mesh: Annotated[
        Path | None, option("Cover this mesh, in its longitudes. FVCOM needs it.", "FILE")
    ] = None,
    crs: Crs = None,
    select: Select = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    start: Annotated[
        str | None,
        _times(
            "The start of the run, UTC, as in 2024-01-09T12:00. Of a GFDL list, the date of hour 0."
            "  [default: the source's]",
            "DATE",
        ),
    ] = None,
    end: Annotated[str | None, _times("Its end.  [default: the source's]", "DATE")] = None,
    interval: Annotated[
        str | None, _times("Interpolate to this spacing: seconds, or as 3h.", "TIME")
    ] = None,
    max_gap: Annotated[
        str, _times("The longest gap in the source to interpolate across.", "TIME")
    ] = "48h",
    fields: Annotated[
        str | None,
        _fields(
            "The source's names for U,V,PRESSURE, if they are not found. For an NRL wind file, a "
            "name for each of its fields in order, among them u10, v10 and msl.",
            "NAMES",
        ),
    ] = None,
    pressure: Annotated[
        float | None, _fields("A uniform pressure, for a source of wind alone.", "HPA")
    ] = None,
    step: Annotated[
        float | None,
        _fields("The spacing of the grid that is written.  [default: the source's]", "DEGREES"),
    ] = None,
    allow_outside: Annotated[
        bool,
        _fields(
            "Go on if the source covers only a part of --mesh or --grid.", None, "--allow-outside"
        ),
    ] = False,
    fort15: Annotated[
        Path | None, _adcirc("Switch this control file to the winds, in place.", "FILE")
    ] = None,
    grid: Annotated[
        Path | None, _hycom("The model's regional.grid, on whose points to write.", "FILE")
    ] = None,
) -> None:
    """Write wind and pressure for ADCIRC, SCHISM, FVCOM or HYCOM.

    It takes the 10 m wind and the sea-level pressure of weather files, and prints the settings
    that the model needs.

    \b
    Examples:
      estran forcing ICMSHAROM+00?? --mesh fort.14 -o run
      estran forcing era5.nc --mesh hgrid.gr3 --format sflux -o run
    """
    from estran.workflows.forcing import write_forcing

    if crs and not mesh:
        raise typer.BadParameter("--crs is the projection of --mesh")
    with progress_bar("Writing") as progress:
        report = write_forcing(
            sources,
            output,
            format=format.value,
            mesh=mesh and FORCING[format].read_mesh(mesh, crs),
            fort15=fort15,
            grid=grid,
            step=step,
            fields=fields,
            select=selection(select),
            pressure=pressure,
            start=start,
            end=end,
            interval=interval,
            max_gap=max_gap,
            allow_outside=allow_outside,
            overwrite=overwrite,
            progress=progress,
        )
    (print_json if as_json else _print)(report)


def _print(report: dict[str, Any]) -> None:
    files = report["files"]
    if len(files) > _FILES_LISTED:
        files = [*files[:2], "...", files[-1]]
    place = "longitudes {:.4f} to {:.4f}, latitudes {:.4f} to {:.4f}"
    print_facts(
        {
            "files": ", ".join(files),
            "records": "{records}, from {first_time} to {last_time}".format_map(report),
            "points": " x ".join(map(str, reversed(report["shape"]))),
            "extent": place.format(*report["lon_range"], *report["lat_range"]),
        }
    )
    for note in report["notes"]:
        say(f"Note: {note}")
    if report["settings"]:
        say()
        say(f"In {report['settings_file']}:")
        for line in report["settings"]:
            say(f"  {line}")
