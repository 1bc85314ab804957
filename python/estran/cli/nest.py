"""`estran nest`."""

import shlex
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from estran._io.inputs import noting_inputs, only_looking
from estran.cli.options import (
    Crs,
    Grid,
    Json,
    Overwrite,
    Scheduler,
    Select,
    given,
    option,
    selection,
)
from estran.cli.terminal import print_facts, print_json, progress_bar, say
from estran.targets import NESTING

_BORROWED = "{values} of {of} values; from {median_km:g} km, and at most {farthest_km:g} km"

Format = StrEnum("Format", list(NESTING))  # type: ignore[misc]


class Method(StrEnum):
    depth = "depth"
    hycomextract = "hycomextract"


class Temperature(StrEnum):
    potential = "potential"
    in_situ = "in-situ"


_times = partial(option, under="Times")
_values = partial(option, under="Values at the nodes")
_sigma = partial(option, under="Sigma levels (--format adcirc, netcdf, hycomextract)")
_adcirc = partial(option, under="ADCIRC (--format adcirc)")
_own_levels = partial(option, under="SCHISM and FVCOM (--format schism, fvcom)")
_schism = partial(option, under="SCHISM (--format schism)")


@noting_inputs()
def nest(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...", help="The ocean: HYCOM archives, netCDF files, or their folder."
        ),
    ],
    mesh: Annotated[Path, option("The mesh: fort.14, .2dm, hgrid.gr3 or CASE_grd.dat.", "FILE")],
    output: Annotated[Path, option("The folder to write into.", "DIR", "--output", "-o")],
    format: Annotated[
        Format,
        option("The model to write for; or UGRID netCDF, or the text of the 2010 HYCOMextract."),
    ] = Format["adcirc"],
    crs: Crs = None,
    grid: Grid = None,
    select: Select = None,
    boundary_only: Annotated[
        bool, option("Write no initial state.", None, "--boundary-only")
    ] = False,
    hotstart: Annotated[
        bool, option("Write ADCIRC's fort.67 and fort.17, or SCHISM's hotstart.nc.")
    ] = True,
    plot: Annotated[
        bool, option("Also draw DIR/nesting.png, to judge the result.", None, "--plot")
    ] = False,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    start: Annotated[
        str | None,
        _times(
            "The start of the run, UTC, as in 2005-09-18T06:00.  [default: the source's]", "DATE"
        ),
    ] = None,
    end: Annotated[str | None, _times("Its end.  [default: the source's]", "DATE")] = None,
    interval: Annotated[
        str | None,
        _times("Between boundary records: seconds, or as 3h.  [default: the source's]", "TIME"),
    ] = None,
    max_gap: Annotated[
        str, _times("The longest gap in the source to interpolate across.", "TIME")
    ] = "48h",
    method: Annotated[
        Method | None,
        _values(
            "Mix the source's columns at one depth, or along its layers as HYCOMextract did."
            "  [default: depth]"
        ),
    ] = None,
    reach: Annotated[
        float | None,
        _values("How far to look for water as deep as a node.  [default: 500]", "KM"),
    ] = None,
    temperature: Annotated[Temperature, _values("The kind to write.")] = Temperature.potential,
    detide: Annotated[
        bool,
        _values("Filter the source's tide out, for a model that has its own.", None, "--detide"),
    ] = False,
    allow_outside: Annotated[
        bool,
        _values("Fill nodes outside the source from its nearest water.", None, "--allow-outside"),
    ] = False,
    save_weights: Annotated[
        Path | None, _values("Save the interpolation's weights, for a later run.", "FILE")
    ] = None,
    weights: Annotated[Path | None, _values("Use weights that were saved so.", "FILE")] = None,
    levels: Annotated[int | None, _sigma("How many.  [default: 21]", "N")] = None,
    igc: Annotated[
        int | None,
        _sigma(
            "Their spacing, as ADCIRC's IGC: 0 listed, 1 even, 2 logarithmic, 3 log-linear, "
            "4 logarithmic at both ends, 5 power, 6 sine.  [default: 1]",
            "N",
            min=0,
            max=6,
        ),
    ] = None,
    sigma: Annotated[
        Path | None, _sigma("IGC 0: the levels, one a line, from -1 at the bottom to 1.", "FILE")
    ] = None,
    z0b: Annotated[
        float | None, _sigma("IGC 2 and 4: bottom roughness.  [default: 0.01]", "METRES")
    ] = None,
    z0s: Annotated[
        float | None, _sigma("IGC 4: surface roughness.  [default: 0.01]", "METRES")
    ] = None,
    s0: Annotated[
        float | None, _sigma("IGC 3: the logarithmic scale.  [default: 1]", "METRES")
    ] = None,
    s_star: Annotated[
        float | None, _sigma("IGC 3: the linear scale.  [default: 1]", "METRES")
    ] = None,
    p: Annotated[float | None, _sigma("IGC 5: the power.  [default: 0.25]", "POWER", "--p")] = None,
    amplitude: Annotated[
        float | None, _sigma("IGC 6: of the sine.  [default: mean depth / 10]", "METRES")
    ] = None,
    h0: Annotated[
        float, _sigma("Shallower nodes sample the source over this depth.", "METRES")
    ] = 5.0,
    fort15: Annotated[
        str | None,
        _adcirc(
            "Make DIR a case that runs: write a fort.15 from your working one, or a new one.",
            "FILE|new",
        ),
    ] = None,
    time_step: Annotated[
        float | None, _adcirc("DTDP of fort.15.  [default: that of --fort15, or 1]", "SECONDS")
    ] = None,
    dry_depth: Annotated[
        float | None, _adcirc("H0 of fort.15.  [default: that of --fort15, or 0.05]", "METRES")
    ] = None,
    fort35: Annotated[
        bool, _adcirc("Write the sea level to fort.35, not fort.19.", None, "--fort35")
    ] = False,
    vgrid: Annotated[
        Path | None,
        _own_levels("The levels.  [default: vgrid.in or CASE_sigma.dat beside the mesh]", "FILE"),
    ] = None,
    bctides: Annotated[
        Path | None, _schism("Nest the open segments that this bctides.in flags.", "FILE")
    ] = None,
    segments: Annotated[
        str | None, _schism("Or nest these open segments, from 1.  [default: all]", "1,3")
    ] = None,
    nudge: Annotated[float | None, _schism("Nudge a zone this wide along them.", "KM")] = None,
    nudge_time: Annotated[
        str | None, _schism("The nudging's time scale at the boundary.  [default: 1d]", "TIME")
    ] = None,
    match_transport: Annotated[
        bool,
        _schism("Give each boundary column the source's transport.", None, "--match-transport"),
    ] = False,
    viscosity: Annotated[
        float | None, _schism("With itur = 0: dfv0, for the hot start.  [default: 0]", "M2/S")
    ] = None,
    diffusivity: Annotated[
        float | None, _schism("With itur = 0: dfh0, likewise.  [default: 0]", "M2/S")
    ] = None,
) -> None:
    """Nest an ocean onto an ADCIRC, SCHISM or FVCOM mesh.

    It writes the initial state and the open boundary's series, and prints the settings that the
    model needs. Only --mesh and -o are required, and a heading that names formats is for those
    alone.

    \b
    Examples:
      estran nest archv.2005_26?_00.a --mesh fort.14 --levels 21 --igc 1 \\
          --fort15 new -o run
      estran nest hycom --mesh hgrid.gr3 --format schism --bctides bctides.in \\
          --nudge 30 -o run
      estran nest hycom --mesh bay_grd.dat --format fvcom -o run
    """
    from estran.nest import sigma_levels
    from estran.workflows.ocean import Nesting, write_nesting
    from estran.workflows.ocean.extract import listed_sigma

    if (igc == 0) != (sigma is not None) and igc is not None:
        raise typer.BadParameter("--igc 0 and --sigma FILE go together")
    if method and NESTING[format].method not in (None, method):
        raise typer.BadParameter(
            f"--format {format} keeps to its own method, not --method {method}"
        )
    nodes = NESTING[format].read_mesh(mesh, crs)
    shape = given(z0b=z0b, z0s=z0s, s0=s0, s_star=s_star, p=p, amplitude=amplitude)
    if sigma is None:
        column = sigma_levels(
            21 if levels is None else levels, igc or 1, depth=nodes.depth, **shape
        )
    else:
        with only_looking():  # an earlier run's sigma.txt may be written again
            column = sigma_levels(listed_sigma(sigma, levels), 0, **shape)
    with progress_bar("Reading") as progress:
        nesting = Nesting(
            sources,
            nodes,
            column,
            h0,
            "open_boundary" if boundary_only else "all",
            start=start,
            end=end,
            interval=interval,
            max_gap=max_gap,
            method="hycomextract" if method is Method.hycomextract else "depth",
            reach=reach,
            detide=detide,
            temperature="potential" if temperature is Temperature.potential else "in_situ",
            allow_outside=allow_outside,
            weights=weights,
            grid=grid,
            select=selection(select),
            scheduler=scheduler,
            progress=progress,
        )
    with progress_bar("Nesting") as progress:
        report = write_nesting(
            nesting,
            output,
            format=format.value,
            fort35=fort35,
            hotstart=hotstart,
            **given(time_step=time_step, dry_depth=dry_depth),
            fort15=fort15,
            vgrid=vgrid,
            bctides=bctides,
            segments=segments,
            nudge=nudge,
            nudge_time=nudge_time,
            match_transport=match_transport,
            viscosity=viscosity,
            diffusivity=diffusivity,
            plot=plot,
            save_weights=save_weights,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        print_json(report)
    else:
        _print(report, output)


def _print(report: dict[str, Any], folder: Path) -> None:
    boundary = report["open_boundary"] or {}
    facts = {
        "wrote": f"{', '.join(_abridged(report['files']))} in {folder}",
        "times": f"{report['records']}, from {report['start']} to {report['end']}",
        "temperature": report["temperature"],
        "method": report["method"],
        "nodes": report["nodes"],
        "farthest search": f"{report['farthest_search_km']:g} km",
        "borrowed sideways": report["borrowed"] and _BORROWED.format_map(report["borrowed"]),
        "inversions added": report["inversions_added"],
        "deeper than source": f"{report['nodes_deeper_than_source']} nodes",
        "open boundary": boundary.get("nodes"),
        "km inside wet domain": boundary.get("km_inside_wet_domain"),
        "reaches 1000 m": boundary.get("reaches_1000_m"),
        "net inflow, m3/s": _means(report.get("net_flow") or {}) or None,
        "nudged nodes": report.get("nudged_nodes"),
        "advice": report["advice"],
        "notes": report["notes"],
    }
    print_facts({key: value for key, value in facts.items() if value not in (None, [])})
    for name, lines in report.get("settings", {}).items():
        say()
        say(f"In {name}:")
        for line in lines:
            say(line)
    if "fort15" in report:
        say()
        say("In fort.15:")
        for line in report["fort15"]:
            say(line)
    elif "fort.15" in report["files"]:
        say()
        say(f"To run it: cd {shlex.quote(str(folder))} && adcirc")


def _means(series: dict[str, list[float] | None]) -> dict[str, int]:
    return {name: round(sum(values) / len(values)) for name, values in series.items() if values}


def _abridged(names: list[str]) -> list[str]:
    return names if len(names) <= 12 else [*names[:3], f"{len(names) - 3} more files"]
