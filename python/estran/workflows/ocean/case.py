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
    """Write the initial state and the boundary series, and give the report.

    `format` is `adcirc`, `netcdf` or `hycomextract`; the last keeps to its own method. The folder
    also gets `sigma.txt`, `report.json` and, with `plot`, `nesting.png`. For ADCIRC, `fort35`
    sends the sea level to fort.35 in place of fort.19, `hotstart` adds fort.67 and fort.17, and
    `time_step` (seconds) and `dry_depth` (metres) are the `DTDP` and `H0` of fort.15. `fort15` is
    the path of a working control file, or `"new"`: the folder then also gets a fort.15 for this
    nesting and the mesh, and that file's step and depth hold unless others are given.

    `format` may also be `schism` or `fvcom`. Their levels come from the file `vgrid`, by default
    the one beside the mesh, so the nesting's `sigma` and `h0` play no part. For SCHISM, the path
    `bctides` or the numbers `segments` say which open segments each file takes; `nudge` is the
    width of a nudging zone in kilometres, and `nudge_time` its time scale at the boundary (a day);
    `match_transport` gives each boundary column the source's transport; `viscosity` and
    `diffusivity` (m²/s) are for a run with `itur = 0`; and `hotstart` adds hotstart.nc.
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
