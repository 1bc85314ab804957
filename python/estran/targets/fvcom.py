"""A nesting, and weather, as FVCOM's input files. Its layers run down, and a sampler's up."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from estran._io.netcdf_output import new_netcdf
from estran._io.output import writing
from estran._io.source import StrPath
from estran.cf.times import calendar_of
from estran.errors import InputError
from estran.fvcom import SigmaFile, inputs, open_sigma, settings
from estran.fvcom.grid import case_name
from estran.geometry.mesh import Mesh
from estran.geometry.neighbours import mean_over, turning
from estran.targets.case import Case
from estran.targets.job import Job, Written

_TRACERS = ("temperature", "salinity")
_TAKE_ELEVATION = (1, 2)
"""The types of boundary node that do; the others are clamped or radiate."""


def write(case: Case, *, vgrid: StrPath | None = None) -> dict[str, Any]:
    """`vgrid` is the sigma file; by default CASE_sigma.dat beside the mesh."""
    mesh, nesting, name = case.mesh, case.nesting, case_name(case.mesh.name)
    _require_triangles(mesh)
    if (calendar := calendar_of(case.times[0])) != "standard":
        cause = f"its calendar is {calendar}, and FVCOM needs real dates"
        raise InputError(cause, file=nesting.first_snapshot.files()[0])
    sigma = open_sigma(vgrid or Path(mesh.name).with_name(f"{name}_sigma.dat"))
    has_tracers = set(_TRACERS) <= set(nesting.variables)
    if not has_tracers:
        case.note("Without both temperature and salinity, FVCOM is given only the sea level.")
    lines = []
    if has_tracers and nesting.is_whole_mesh:
        lines += _write_initial(case, sigma, f"{name}_its.nc")
    if len(mesh.boundary_nodes) and len(case.times) < 2:
        case.note("One time makes no boundary series: FVCOM needs two records or more.")
    elif len(mesh.boundary_nodes) and (has_tracers or "ssh" in nesting.variables):
        elevation = f"{name}_elevation.nc" if "ssh" in nesting.variables else None
        lines += _write_boundary(
            case, sigma, elevation, f"{name}_tsobc.nc" if has_tracers else None
        )
    if not lines:
        cause = "it gives nothing that FVCOM's files could hold on this mesh"
        raise InputError(cause, file=nesting.first_snapshot.files()[0])
    lines = settings.case_lines(case.times) + lines
    return {"levels": sigma.levels, "settings": {f"{name}_run.nml": lines}}


def _require_triangles(mesh: Mesh) -> None:
    if mesh.has_quads or not len(mesh.elements):
        raise InputError("FVCOM needs a mesh of triangles", file=mesh.name)


def _middles(sigma: Any, depth: Any) -> Any:
    """The depth of each layer's middle, the lowest first."""
    return -(sigma[:, :0:-1] + sigma[:, -2::-1]) / 2 * depth.clip(0)[:, None]


def _write_initial(case: Case, sigma: SigmaFile, name: str) -> list[str]:
    mesh, file = case.mesh, case.netcdf(name)
    depths = inputs.fixed_depths(mesh.depth.max())
    has_velocity = {"u", "v"} <= set(case.nesting.variables)
    inputs.define_initial(file, mesh, sigma.levels, case.times[0], depths, has_velocity)
    for block in case.blocks(mesh.x.size, len(depths)):
        # FVCOM interpolates, so the first depth under the floor counts too. The rest repeat it.
        lowest = depths[np.searchsorted(depths, mesh.depth[block])]
        sampler = case.on_nodes(block, np.minimum(depths[::-1], lowest[:, None]))
        fields = case.first(sampler, _TRACERS, is_audited=True)
        for key, tracer in zip(("tsl", "ssl"), _TRACERS, strict=True):
            file[key][0, :, block] = fields[tracer].T[::-1]
    for block in case.blocks(len(mesh.elements), sigma.levels) if has_velocity else ():
        cells = mesh.elements[block]
        levels = mean_over(cells, lambda nodes: sigma.sigma(mesh.depth[nodes]))
        sampler = case.on_centres(cells, _middles(levels, mesh.depth[cells].mean(axis=1)))
        fields = case.first(sampler, ["u", "v"])
        for key, values in zip("uv", turning(mesh, cells)(fields["u"], fields["v"]), strict=True):
            file[key][0, :, block] = values.T[::-1]
            file[f"{key}a"][0, block] = (values[:, ::-1] * -np.diff(levels)).sum(axis=1)
    return settings.startup_lines(name, has_velocity)


def _write_boundary(
    case: Case, sigma: SigmaFile, elevation: str | None, tracers: str | None
) -> list[str]:
    mesh, nodes = case.mesh, case.mesh.boundary_nodes
    series = {}
    if elevation:
        inputs.define_elevation(file := case.netcdf(elevation), mesh, case.times)
        series["ssh"] = file["elevation"]
        case.advice.append(
            "FVCOM starts from a flat sea: set IRAMP so that the boundary's level comes in gently. "
            "That level is the whole signal, and no tide is added to it."
        )
        if others := sum(
            len(s) for s in mesh.open_boundaries if s.type not in (0, *_TAKE_ELEVATION)
        ):
            case.advice.append(f"{others} boundary nodes are of a type that takes no sea level.")
    if tracers:
        inputs.define_tracers(file := case.netcdf(tracers), mesh, case.times, sigma.levels)
        series |= {"temperature": file["obc_temp"], "salinity": file["obc_salinity"]}
        case.advice.append(
            "Set OBC_DEPTH_CONTROL_ON = F: by default FVCOM changes the depths of the boundary, "
            "and these values would land at others than they were made for."
        )
    sampler = case.on_nodes(nodes, _middles(sigma.sigma(mesh.depth[nodes]), mesh.depth[nodes]))
    if not case.audits:
        case.first(sampler, list(series), is_audited=True)
    for record, sample in enumerate(case.records(sampler, list(series))):
        for name, variable in series.items():
            values = sample.fields[name]
            variable[record] = values if name == "ssh" else values.T[::-1]
    return settings.boundary_lines(elevation, tracers)


def write_weather(job: Job) -> Written:
    """Wind at the centres of the cells, and pressure on the nodes."""
    if (mesh := job.mesh) is None:
        raise InputError("the format fvcom needs the `mesh`, CASE_grd.dat")
    _require_triangles(mesh)
    name, cells = case_name(mesh.name), mesh.centres(mesh.elements)
    path, count = job.folder / f"{name}_wnd.nc", cells.x.size
    to_axes = turning(mesh, mesh.elements)
    with writing(path, **job.output) as draft, new_netcdf(draft) as file:
        inputs.define_weather(file, mesh, job.times)
        records = job.at(np.append(cells.x, mesh.x), np.append(cells.y, mesh.y))
        for row, (u, v, hpa) in enumerate(records):
            file["uwind_speed"][row], file["vwind_speed"][row] = to_axes(u[:count], v[:count])
            file["air_pressure"][row] = 100 * hpa[count:]
    job.notes.append("The pressure acts only if FVCOM was built with AIR_PRESSURE.")
    lines = settings.case_lines(job.times) + settings.weather_lines(path.name)
    return Written([path], mesh.x, mesh.y, lines, f"{name}_run.nml")
