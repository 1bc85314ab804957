"""`estran nest`."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from estran._io.inputs import noting_inputs, only_looking
from estran.cli.options import Crs, Grid, Json, Overwrite, Scheduler, Select, given, selection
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


def _option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar)


@noting_inputs()
def nest(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE...", help="HYCOM archives, netCDF files, or their folder."),
    ],
    mesh: Annotated[Path, _option("The mesh: fort.14, .2dm, hgrid.gr3 or CASE_grd.dat.", "FILE")],
    output: Annotated[Path, _option("The folder to write into.", "DIR", "--output", "-o")],
    format: Annotated[Format, _option("Which files to write.")] = Format["adcirc"],
    method: Annotated[Method | None, _option("How columns are mixed.  [default: depth]")] = None,
    reach: Annotated[
        float | None, _option("How far a short column may borrow.  [default: 500]", "KM")
    ] = None,
    levels: Annotated[int | None, _option("The number of sigma levels.  [default: 21]")] = None,
    igc: Annotated[
        int | None, typer.Option(min=0, max=6, help="Their spacing, as in ADCIRC.  [default: 1]")
    ] = None,
    sigma: Annotated[Path | None, _option("IGC 0: the levels, one a line.", "FILE")] = None,
    z0b: Annotated[
        float | None, _option("IGC 2 and 4: bottom roughness, m.  [default: 0.01]")
    ] = None,
    z0s: Annotated[float | None, _option("IGC 4: surface roughness, m.  [default: 0.01]")] = None,
    s0: Annotated[float | None, _option("IGC 3: the logarithmic scale, m.  [default: 1]")] = None,
    s_star: Annotated[float | None, _option("IGC 3: the linear scale, m.  [default: 1]")] = None,
    p: Annotated[float | None, _option("IGC 5: the power.  [default: 0.25]", None, "--p")] = None,
    amplitude: Annotated[
        float | None, _option("IGC 6: the amplitude, m.  [default: mean depth / 10]")
    ] = None,
    h0: Annotated[float, _option("The least depth of a column, m.")] = 5.0,
    start: Annotated[str | None, _option("The start of the run, UTC.", "DATE")] = None,
    end: Annotated[str | None, _option("The end of the run, UTC.", "DATE")] = None,
    interval: Annotated[
        str | None, _option("Between boundary records: seconds, or as 3h.", "TIME")
    ] = None,
    max_gap: Annotated[str, _option("The longest gap to interpolate across.", "TIME")] = "48h",
    temperature: Annotated[Temperature, _option("The kind to write.")] = Temperature.potential,
    detide: Annotated[
        bool,
        _option("Filter the source's tide out, for a model that has its own.", None, "--detide"),
    ] = False,
    allow_outside: Annotated[
        bool, _option("Fill nodes outside the source as landlocked.", None, "--allow-outside")
    ] = False,
    boundary_only: Annotated[
        bool, _option("Write no initial state.", None, "--boundary-only")
    ] = False,
    fort35: Annotated[
        bool, _option("Write the sea level to fort.35, not fort.19.", None, "--fort35")
    ] = False,
    hotstart: Annotated[bool, _option("Write fort.67 and fort.17, or hotstart.nc.")] = True,
    fort15: Annotated[
        str | None, _option("Write DIR/fort.15 from your working one, or a new one.", "FILE|new")
    ] = None,
    time_step: Annotated[
        float | None, _option("DTDP of fort.15, s.  [default: that of --fort15, or 1]")
    ] = None,
    dry_depth: Annotated[
        float | None, _option("H0 of fort.15, m.  [default: that of --fort15, or 0.05]")
    ] = None,
    vgrid: Annotated[
        Path | None,
        _option("SCHISM, FVCOM: the levels.  [default: those beside the mesh]", "FILE"),
    ] = None,
    bctides: Annotated[
        Path | None, _option("SCHISM: nest the segments that this bctides.in flags.", "FILE")
    ] = None,
    segments: Annotated[
        str | None, _option("SCHISM: or nest these open segments.  [default: all]", "1,3")
    ] = None,
    nudge: Annotated[
        float | None, _option("SCHISM: nudge a zone this wide along them.", "KM")
    ] = None,
    nudge_time: Annotated[
        str | None, _option("SCHISM: its time scale at the boundary.  [default: 1d]", "TIME")
    ] = None,
    match_transport: Annotated[
        bool,
        _option("SCHISM: give boundary columns the source's transport.", None, "--match-transport"),
    ] = False,
    viscosity: Annotated[float | None, _option("SCHISM with itur = 0: dfv0, m2/s.")] = None,
    diffusivity: Annotated[float | None, _option("SCHISM with itur = 0: dfh0, m2/s.")] = None,
    crs: Crs = None,
    grid: Grid = None,
    select: Select = None,
    weights: Annotated[Path | None, _option("Use these saved weights.", "FILE")] = None,
    save_weights: Annotated[Path | None, _option("Save the weights here.", "FILE")] = None,
    plot: Annotated[bool, _option("Also draw DIR/nesting.png.", None, "--plot")] = False,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Nest an ocean onto a mesh: the initial state and the open boundary's series.

    \b
    Example:
      estran nest archv.2005_26?_00.a --mesh fort.14 --levels 21 --igc 1 --fort15 new -o run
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
