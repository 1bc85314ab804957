"""A nesting, and weather, as SCHISM's input files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estran._io.output import Outputs
from estran._io.source import StrPath
from estran.cf.roles import POTENTIAL, ROLES
from estran.cf.times import DurationLike, as_duration
from estran.errors import InputError
from estran.geometry.mesh import Mesh
from estran.geometry.neighbours import turning
from estran.sampling.air import specific_humidity
from estran.sampling.transport import Flow
from estran.schism import BctidesFile, open_bctides, open_vgrid, settings
from estran.schism.hgrid import as_stored, write_field
from estran.schism.hotstart import Hotstart
from estran.schism.levels import Levels
from estran.schism.segments import FILES, Plan, dry_advice, flagged, named, river_advice
from estran.schism.series import boundary_series, nudging_series, nudging_zone
from estran.schism.sflux import write_sflux
from estran.targets.case import NOT_WRITTEN, Case
from estran.targets.job import Job, Written

_TRACERS = {"temperature": "TEM", "salinity": "SAL"}
_STANDARD_KELVIN, _STANDARD_HUMIDITY = 288.15, 0.008


def write(
    case: Case,
    *,
    vgrid: StrPath | None = None,
    bctides: StrPath | None = None,
    segments: str | Sequence[int] | None = None,
    nudge: float | None = None,
    nudge_time: DurationLike | None = None,
    match_transport: bool = False,
    hotstart: bool = True,
    viscosity: float | None = None,
    diffusivity: float | None = None,
) -> dict[str, Any]:
    """The options are those of `write_nesting`."""
    mesh, nesting = case.mesh, case.nesting
    _check(case, nudge, viscosity, diffusivity)
    # A mapped LSC2 file would stay in memory beside its numbers.
    grid = open_vgrid(vgrid or Path(mesh.name).with_name("vgrid.in"), mmap=False)
    at_rest = grid._on(mesh)
    flags = None if bctides is None else open_bctides(bctides)
    plan = _plan(case, flags, segments)
    rate = 1 / as_duration(nudge_time or "1d").total_seconds()
    interval = nesting.even_spacing() if plan else None
    if plan and len(case.times) < 2:
        case.note("One time makes no boundary series: SCHISM needs two records or more.")
        plan = {}
    if nudge and not plan:
        raise InputError("`nudge` needs a boundary that is nested, and two times or more")
    report: dict[str, Any] = {"levels": grid.levels, "interval_seconds": interval}

    has_start = hotstart and nesting.is_whole_mesh and _can_start(case, flags)
    if has_start:
        eta = case.first(nesting.sampler, ["ssh"])["ssh"] if "ssh" in nesting.variables else 0.0
        _write_hotstart(case, grid._on(mesh, eta), viscosity, diffusivity)
    elif not plan:
        cause = "it gives nothing that SCHISM's files could hold on this mesh"
        raise InputError(cause, file=nesting.first_snapshot.files()[0])
    if plan and interval:
        report |= _write_boundary(case, at_rest, plan, interval, match_transport)
    nudged = [name for name in _TRACERS if nudge and name in nesting.variables]
    if nudge and nudged and interval:
        report["nudged_nodes"] = _write_nudging(case, at_rest, plan, nudged, interval, nudge, rate)

    idle: dict[str, Any] = {} if nudged else {"nudge": nudge, "nudge_time": nudge_time}
    idle |= {} if "velocity" in plan else {"match_transport": match_transport}
    idle |= {} if has_start else {"viscosity": viscosity, "diffusivity": diffusivity}
    idle |= {} if nesting.is_whole_mesh else {"hotstart": not hotstart}
    case.no_effect(NOT_WRITTEN, **idle)
    times = case.times if plan else case.times[:1]
    lines = {
        "param.nml": settings.nesting_lines(mesh, times, hotstart=has_start, nudged=nudged),
        "bctides.in": (
            settings.bctides_kept(flags) if flags else settings.bctides_lines(mesh, plan, times[0])
        ),
    }
    return report | {"settings": lines}


def _check(case: Case, nudge: float | None, *mixing: float | None) -> None:
    mesh = case.mesh
    if not len(mesh.elements):
        raise InputError("SCHISM needs a mesh with elements", file=mesh.name)
    if (mesh.ids != np.arange(1, mesh.x.size + 1)).any():
        raise InputError("SCHISM needs its nodes numbered in order from 1", file=mesh.name)
    if nudge is not None and not 0 < nudge < np.inf:
        raise InputError(f"`nudge` is the width of the zone in kilometres, not {nudge:g}")
    if not all(value is None or 0 <= value < np.inf for value in mixing):
        raise InputError("`viscosity` and `diffusivity` are in m2/s, 0 or more")
    if case.nesting.temperature != POTENTIAL:
        case.advice.append("SCHISM takes the temperature as potential, and this one is not.")


def _plan(case: Case, flags: BctidesFile | None, segments: str | Sequence[int] | None) -> Plan:
    mesh, variables = case.mesh, case.nesting.variables
    if flags and segments is not None:
        raise InputError("give `bctides` or `segments`, not both")
    plan = flagged(mesh, flags) if flags else named(mesh, segments, variables)
    if flags:
        for file in map(FILES.__getitem__, plan):
            if lacking := [ROLES[name].title for name in file.variables if name not in variables]:
                cause = f"it asks for {file.name}, and the source has no {lacking[0]}"
                raise InputError(cause, file=flags.name)
        if not plan:
            case.note(f"No segment of {flags.name} has the flag 4 or 5, so none is nested.")
    elif plan and segments is None:
        case.advice += river_advice(mesh)
    case.advice += dry_advice(mesh, _every(plan))
    return plan


def _every(plan: Plan) -> list[int]:
    return sorted({segment for segments in plan.values() for segment in segments})


def _nodes(case: Case, segments: Sequence[int]) -> NDArray[np.intp]:
    return np.concatenate([case.mesh.open_boundaries[number].nodes for number in segments])


def _can_start(case: Case, flags: BctidesFile | None) -> bool:
    variables = set(case.nesting.variables)
    if not variables >= _TRACERS.keys():
        case.note("There is no hotstart.nc: it needs temperature and salinity.")
        return False
    if not variables >= {"ssh", "u", "v"}:
        case.note("hotstart.nc has 0 for the sea level or the velocity that the source lacks.")
    if flags and any(segment.tracers for segment in flags.segments):
        case.advice.append(f"{flags.name} has further tracers, which hotstart.nc will need too.")
    return True


def _write_hotstart(
    case: Case, levels: Levels, viscosity: float | None, diffusivity: float | None
) -> None:
    mesh, tracers = case.mesh, list(_TRACERS)
    case.advice.append(
        f"With itur = 0, hotstart.nc sets the viscosity to {viscosity or 0:g} and the diffusivity "
        f"to {diffusivity or 0:g} m2/s, whatever dfv0 and dfh0 are: give those as `viscosity` and "
        "`diffusivity`. With itur = 3, zeros are right."
    )
    file = Hotstart(case.netcdf("hotstart.nc"), mesh, levels, viscosity or 0, diffusivity or 0)
    for block in case.blocks(mesh.x.size, levels.size):
        fields = case.first(case.on_nodes(block, levels.depths(block)), tracers, is_audited=True)
        file.write_nodes(block, [fields[name] for name in tracers])
    for block in case.blocks(len(mesh.elements), levels.size):
        elements = mesh.elements[block]
        fields = case.first(case.on_centres(elements, levels.prism_depths(elements)), tracers)
        file.write_elements(block, [fields[name] for name in tracers])
    for block in case.blocks(len(mesh.sides), levels.size):
        sides = mesh.sides[block]
        fields = dict.fromkeys("uv", np.zeros((len(sides), levels.size)))
        if {"u", "v"} <= set(case.nesting.variables):
            fields = case.first(case.on_centres(sides, levels.depths(sides)), ["u", "v"])
        file.write_sides(block, *turning(mesh, sides)(fields["u"], fields["v"]))


def _write_boundary(
    case: Case, levels: Levels, plan: Plan, interval: float, match_transport: bool
) -> dict[str, Any]:
    listed = {key: _nodes(case, segments) for key, segments in plan.items()}
    nodes = np.unique(_nodes(case, _every(plan)))
    rows = {key: np.searchsorted(nodes, own) for key, own in listed.items()}
    sampler = replace(case.on_nodes(nodes, levels.depths(nodes)), measures_transport=True)
    variables = [name for key in plan for name in FILES[key].variables]
    if not case.audits:
        case.first(sampler, variables, is_audited=True)
    series, flow = {}, None
    for key, own in listed.items():
        shape = len(own), 1 if key == "elevation" else levels.size, len(FILES[key].variables)
        series[key] = boundary_series(
            case.netcdf(FILES[key].name), shape, len(case.times), interval
        )
        if key == "velocity":
            flow = Flow(case.mesh, own, sampler.nodes.depth[rows[key]], match_transport)
    for record, sample in enumerate(case.records(sampler, variables)):
        for key, variable in series.items():
            fields = {name: values[rows[key]] for name, values in sample.fields.items()}
            parts: Sequence[NDArray[Any]] = [fields[name] for name in FILES[key].variables]
            if flow and key == "velocity":
                parts = turning(case.mesh, listed[key])(*flow.velocity(fields))
            variable[record] = np.stack(parts, axis=-1).reshape(variable.shape[1:])
    case.advice += flow.advice() if flow else []
    segments = {FILES[key].name: [number + 1 for number in own] for key, own in plan.items()}
    return {"segments": segments, "net_flow": flow and flow.report()}


def _write_nudging(
    case: Case,
    levels: Levels,
    plan: Plan,
    tracers: Sequence[str],
    interval: float,
    km: float,
    rate: float,
) -> int:
    strength, nodes = nudging_zone(case.mesh, _nodes(case, _every(plan)), km)
    series = {}
    for name in tracers:
        zone, file = (
            case.create(f"{_TRACERS[name]}_nudge.gr3"),
            case.netcdf(f"{_TRACERS[name]}_nu.nc"),
        )
        write_field(zone, as_stored(case.mesh), "nudging rate, 1/s", rate * strength)
        series[name] = nudging_series(file, nodes, levels.size, len(case.times), interval)
    if rate * interval > 1:
        case.advice.append(f"The nudging is so quick that dt may not exceed {1 / rate:g} s.")
    for block in case.blocks(len(nodes), levels.size):
        sampler = case.on_nodes(nodes[block], levels.depths(nodes[block]))
        for record, sample in enumerate(case.records(sampler, tracers)):
            for name, variable in series.items():
                variable[record, block, :, 0] = sample.fields[name]
    return len(nodes)


def write_weather(job: Job, *, step: float | None = None) -> Written:
    """On a regular grid around the mesh and in its longitudes: SCHISM neither crops nor wraps."""
    lon, lat = np.meshgrid(*job.axes(step))
    roles = job.weather.air
    lacking = ["air temperature"] * ("t2m" not in roles) + ["humidity"] * (set(roles) <= {"t2m"})
    if lacking:
        job.notes.append(
            f"The files hold a constant {' and '.join(lacking)}, for want of the source's: keep "
            "ihconsv = 0."
        )
    records = (_air_fields(roles, *fields) for fields in job.regridded(lon, lat))
    with Outputs(**job.output) as outputs:
        files = write_sflux(outputs, job.folder / "sflux", lon, lat, job.times, records)
        if job.mesh is not None:
            files += _write_placement(outputs, job.folder, job.mesh)
        else:
            job.notes.append(
                "Without `mesh` there is no windrot_geo2proj.gr3, and nothing checks that the grid "
                "covers hgrid.ll in the same longitudes. SCHISM extrapolates with no warning."
            )
    return Written(files, lon, lat, settings.weather_lines(job.times), "param.nml")


def _air_fields(
    roles: Sequence[str], u: NDArray[Any], v: NDArray[Any], hpa: NDArray[Any], *rest: NDArray[Any]
) -> list[NDArray[Any]]:
    air = dict(zip(roles, rest, strict=True))
    kelvin, humidity = air.get("t2m"), specific_humidity(air, hpa)
    return [
        u,
        v,
        100 * hpa,
        np.full_like(u, _STANDARD_KELVIN) if kelvin is None else kelvin,
        np.full_like(u, _STANDARD_HUMIDITY) if humidity is None else humidity,
    ]


def _write_placement(outputs: Outputs, folder: Path, mesh: Mesh) -> list[Path]:
    """The two files by which SCHISM places the weather and turns the wind."""
    angle = np.zeros(mesh.x.size) if mesh._plane is None else np.degrees(mesh._plane.angle)
    fields = {"windrot_geo2proj.gr3": (as_stored(mesh), "wind rotation, degrees clockwise", angle)}
    if not any((place / "hgrid.ll").exists() for place in (folder, Path(mesh.name).parent)):
        fields["hgrid.ll"] = mesh, "nodes in degrees", mesh.depth
    for name, parts in fields.items():
        with outputs.stage(folder / name).open("wb") as file:
            write_field(file, *parts)
    return [folder / name for name in fields]
