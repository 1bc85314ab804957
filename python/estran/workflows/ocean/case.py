"""Runs a nesting into a folder of files, which appear together or not at all."""

from __future__ import annotations

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from estran import targets
from estran._io.inputs import noting_inputs
from estran._io.output import Outputs
from estran._io.progress import Progress, silent
from estran._io.source import StrPath
from estran.adcirc.defaults import DRY_DEPTH, TIME_STEP
from estran.adcirc.fort15 import sigma_lines
from estran.errors import InputError
from estran.sampling.nesting import Nesting
from estran.targets.case import Case
from estran.workflows.endings import format_by_ending, is_of_another_format
from estran.workflows.ocean.report import report


def write_nesting(
    nesting: Nesting,
    folder: StrPath,
    *,
    format: str = "adcirc",
    fort35: bool = False,
    hotstart: bool = True,
    time_step: float = TIME_STEP,
    dry_depth: float = DRY_DEPTH,
    fort15: StrPath | None = None,
    plot: bool = False,
    save_weights: StrPath | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> dict[str, Any]:
    """Write a model's initial state and open-boundary series.

    The files appear together or not at all, and memory does not grow with the series. An option of
    another format is named in the report's `notes`.

    Parameters
    ----------
    nesting : Nesting
        The sources, the mesh and the times.
    folder : path
        It gets the model's files, `report.json` and, unless the model has levels of its own,
        `sigma.txt`.
    format : {"adcirc", "schism", "fvcom", "netcdf", "hycomextract"}
        SCHISM and FVCOM take their levels from `vgrid`, so the nesting's `sigma` and `h0` play no
        part. "netcdf" is UGRID. "hycomextract" is the text of the 2010 program, and keeps to its
        method.
    fort35 : bool, default False
        ADCIRC: send the sea level to fort.35 in place of fort.19.
    hotstart : bool, default True
        Write ADCIRC's fort.67 and fort.17, or SCHISM's hotstart.nc.
    time_step : float, default 1.0
        ADCIRC: `DTDP` of fort.15, in seconds.
    dry_depth : float, default 0.05
        ADCIRC: `H0` of fort.15, in metres.
    fort15 : path or "new", optional
        ADCIRC: also write the mesh and a fort.15 for this nesting, from a working control file or
        afresh. Its own step and depth hold unless others are given.
    plot : bool, default False
        Also draw `nesting.png`. It needs the `plot` extra.
    save_weights : path, optional
        Save the nesting's weights there.
    overwrite : bool, default False
        Replace an output that exists.
    progress : callable, optional
        Called with the steps done and the steps in all.
    **options
        Those of SCHISM and FVCOM, below.

    Other Parameters
    ----------------
    vgrid : path
        SCHISM's vgrid.in or FVCOM's CASE_sigma.dat; by default the one beside the mesh.
    bctides : path
        SCHISM: each file takes the open segments that this bctides.in flags for it.
    segments : sequence of int
        SCHISM: or every file takes these, counted from 1. By default all.
    nudge : float
        SCHISM: the width of a nudging zone along them, in km. By default there is none.
    nudge_time : duration
        SCHISM: its time scale at the boundary, in seconds or as "12h"; by default a day.
    match_transport : bool, default False
        SCHISM: give each boundary column the source's transport.
    viscosity, diffusivity : float
        SCHISM with `itur = 0`: those of the hot start, in m²/s; by default 0.

    Returns
    -------
    dict
        The report, as in `report.json`: the `files`, how the `nodes` were filled, `advice`,
        `notes`, and the lines that the model's settings need.

    Examples
    --------
    >>> from estran.workflows.ocean import Nesting, write_nesting
    >>> report = write_nesting(Nesting("hycom", "adcirc/fort.14", 11), "run", hotstart=False)
    >>> report["files"]
    ['fort.11', 'fort.19', 'fort.36', 'fort.37', 'report.json', 'sigma.txt']
    """
    options |= {
        "fort35": fort35,
        "hotstart": hotstart,
        "time_step": time_step,
        "dry_depth": dry_depth,
        "fort15": fort15,
    }
    target, own, notes = targets.choose(targets.NESTING, format, options)
    nesting, folder = nesting._for_one_case(target.method, notes), Path(folder)
    if target.has_own_levels:
        nesting._leave_levels_to(format)
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, and the output is a folder", file=folder)
    if save_weights and (format_by_ending(save_weights) or is_of_another_format(save_weights)):
        nesting.note(f"In spite of its name, {save_weights} is in estran's own format for weights.")
    read = [*nesting.ocean.paths(), Path(nesting.mesh.name), *filter(None, [nesting.weights.path])]
    with (
        noting_inputs(read) as inputs,
        Outputs(overwrite=overwrite, inputs=inputs) as outputs,
        ExitStack() as stack,
    ):
        case = Case(nesting, folder, outputs, stack, progress)
        if not target.has_own_levels:
            case.stage("sigma.txt").write_text("\n".join([*sigma_lines(nesting.sigma), ""]))
        report_path = case.stage("report.json")
        if save_weights is not None:
            outputs.stage(save_weights).write_bytes(nesting.weights.to_bytes())
        if plot:
            from estran.workflows.ocean.picture import draw

            draw(nesting, case.stage("nesting.png"))
        written = target.load()(case, **own) or {}
        if nesting.is_whole_mesh and not len(nesting.mesh.boundary_nodes):
            nesting.note("The mesh has no open boundary, so there are no boundary files.")
        nesting.notes[:0] = target.left_over(folder, (folder / name for name in case.names))
        facts = report(case) | {"notes": nesting.notes, "files": sorted(case.names)} | written
        report_path.write_text(json.dumps(facts, indent=2) + "\n")
    return facts
