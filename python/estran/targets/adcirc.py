"""A nesting as ADCIRC's input files."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estran._io.source import StrPath
from estran.adcirc import boundary_files
from estran.adcirc.case import Run, printed_lines
from estran.adcirc.clock import DAY
from estran.adcirc.defaults import DRY_DEPTH, TIME_STEP
from estran.adcirc.initial_files import BinaryHotstart, Hotstart, InitialDensity
from estran.adcirc.mesh_writer import refuse_quads
from estran.cf.times import stamp
from estran.errors import InputError
from estran.sampling.sampler import Sampler
from estran.sampling.temperature import TITLES
from estran.targets.adcirc_folder import Folder
from estran.targets.case import NOT_WRITTEN, Case

_BOUNDARY_FILES = {"ssh": "fort.19", "salinity": "fort.36", "temperature": "fort.37"}


def write(
    case: Case,
    *,
    fort35: bool = False,
    hotstart: bool = True,
    time_step: float = TIME_STEP,
    dry_depth: float = DRY_DEPTH,
    fort15: StrPath | None = None,
) -> dict[str, Any]:
    """The options are those of `write_nesting`."""
    nesting, boundary = case.nesting, case.nesting.boundary()
    refuse_quads(case.mesh)
    if not (0 < time_step < np.inf and 0 < dry_depth < np.inf):
        raise InputError("the time step and the dry depth must be above 0")
    folder = None if fort15 is None else Folder(case, fort15)
    scalars = tuple(name for name in ("temperature", "salinity") if name in nesting.variables)
    has_initial = nesting.is_whole_mesh and bool(scalars)
    has_series = boundary is not None and not _BOUNDARY_FILES.keys().isdisjoint(nesting.variables)
    if not (has_initial or has_series):
        raise InputError(
            "it gives nothing that ADCIRC's files could hold on this mesh; try the format netcdf",
            file=nesting.first_snapshot.files()[0],
        )
    seconds = (case.times[-1] - case.times[0]).total_seconds()
    interval = nesting.even_spacing() if has_series else None
    if has_series and not seconds:
        interval = seconds = interval or (folder.seconds if folder else DAY)
        case.note(f"The source has one time, so the boundary is constant, for {seconds:g} s.")
    run = Run(
        case.mesh,
        nesting.sigma,
        scalars,
        is_hot=hotstart and has_initial and _can_start_hot(case),
        time_step=folder.time_step(time_step) if folder else time_step,
        dry_depth=folder.dry_depth(dry_depth) if folder else dry_depth,
        seconds=seconds or None,
        interval=interval,
        fort35=fort35 and has_series and "ssh" in nesting.variables,
        start=case.times[0] if isinstance(case.times[0], datetime) else None,
    )
    if interval and run.time_step > interval:
        raise InputError(f"the time step is longer than the {interval:g} s between records")
    case.no_effect(
        NOT_WRITTEN, fort35=fort35 and not run.fort35, hotstart=not (hotstart or has_initial)
    )
    if folder:
        folder.write(run)
    if has_initial:
        _write_initial(case, run, is_on_plane=not folder or folder.is_on_plane)
    if boundary and interval:
        _write_boundary(case, boundary, interval, run)
    return {"interval_seconds": interval} | ({} if folder else {"fort15": printed_lines(run)})


def _can_start_hot(case: Case) -> bool:
    if not len(case.mesh.elements):
        case.note("There is no fort.17 or fort.67: the mesh has no elements.")
    elif not set(Hotstart.FIELDS) <= set(case.nesting.variables):
        needs = "sea level, velocity, temperature and salinity"
        case.note(f"There is no fort.17 or fort.67: a hot start needs {needs}.")
    else:
        case.note(
            "Start from fort.67 (IHOT 67). fort.17 holds the same, but with IHOT 17 ADCIRC v56.0.0 "
            "to v56.2.1 blow up, or end normally with wrong results."
        )
        return True
    return False


def _write_initial(case: Case, run: Run, is_on_plane: bool) -> None:
    mesh, levels = case.mesh, len(run.sigma)
    kinds = {
        "temperature": f"{TITLES[case.nesting.temperature]} temperature",
        "salinity": "salinity",
    }
    comments = (
        f"Initial state of {stamp(case.times[0])}, nested by estran",
        f"node, level (1 is the bottom), {', '.join(kinds[name] for name in run.scalars)}",
    )
    density = InitialDensity(case.create("fort.11"), comments, mesh.x.size, levels)
    forms = {"fort.17": Hotstart, "fort.67": BinaryHotstart} if run.is_hot else {}
    hotstarts = [
        form(case.create(name), mesh, levels, run.time_step, run.dry_depth)
        for name, form in forms.items()
    ]
    plane = mesh._plane if is_on_plane and hotstarts else None
    if plane:
        case.note("The currents are along the mesh's own x and y, for a run with ICS 1.")
    for block, _, sample in case.initial():
        density.write(block.start, [sample.fields[name] for name in run.scalars])
        if plane:
            sample.fields.update(_along_axes(sample.fields, plane.angle[block]))
        for hotstart in hotstarts:
            hotstart.write(block.start, sample.fields)
        sample.fields.clear()  # before the next block is made


def _along_axes(fields: Mapping[str, NDArray[Any]], angle: NDArray[Any]) -> dict[str, NDArray[Any]]:
    turned: dict[str, NDArray[Any]] = {}
    for u, v, turn in (("u", "v", angle[:, None]), ("u_mean", "v_mean", angle)):
        current = (fields[u] + 1j * fields[v]) * np.exp(-1j * turn)
        turned |= {u: current.real, v: current.imag}
    return turned


def _write_boundary(case: Case, boundary: Sampler, interval: float, run: Run) -> None:
    fort35 = run.fort35
    names = _BOUNDARY_FILES | ({"ssh": "fort.35"} if fort35 else {})
    files = {key: case.create(name) for key, name in names.items() if key in case.nesting.variables}
    if "ssh" in files:
        ours, rival = ("fort.35", "fort.19") if fort35 else ("fort.19", "fort.35")
        if (case.folder / rival).exists():
            case.note(f"The folder has an older {rival}; ADCIRC may add its sea level to {ours}'s.")
        if fort35:
            case.note("ADCIRC v56.2 crashes on fort.35; fort.19 serves every version.")
        else:
            boundary_files.write_interval(files["ssh"], interval)
    # ADCIRC needs two records, and aborts if its last step finds none ahead.
    repeats = [1] * len(case.times)
    repeats[-1] += (len(case.times) == 1) + run.passes_its_end
    for record, sample in enumerate(case.records(boundary, list(files))):
        for again in range(repeats[record]):
            comment = f"record {record + again + 1}, {stamp(case.times[record])}"
            for name, file in files.items():
                values = sample.fields[name]
                if name == "ssh" and not fort35:
                    boundary_files.write_elevations(file, values)
                else:
                    heading = comment + ", again" * bool(again)
                    boundary_files.write_record(file, heading, boundary.nodes.ids, values)
