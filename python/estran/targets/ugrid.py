"""A nesting as two UGRID files: the initial state on the triangles, the series on a line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from estran.cf.roles import PROFILES
from estran.cf.times import Time
from estran.sampling.metadata import attributes, frame
from estran.sampling.sampler import Sampler
from estran.targets.case import Case

_ON_NODES = {"mesh": "mesh", "location": "node"}


def write(case: Case) -> None:
    nesting, mesh = case.nesting, case.mesh
    if nesting.is_whole_mesh:
        topology = mesh.to_xarray() if len(mesh.elements) else _lines([mesh.x.size])
        file = _start(case, "initial.nc", topology, nesting.sampler, case.times[:1])
        for block, _, sample in case.initial():
            for name in list(sample.fields):
                file[name][0, block] = sample.fields.pop(name)
    if boundary := nesting.boundary():
        sizes = [len(segment) for segment in mesh.open_boundaries if len(segment)]
        file = _start(case, "boundary.nc", _lines(sizes or [mesh.x.size]), boundary, case.times)
        for record, sample in enumerate(case.records(boundary)):
            for name, values in sample.fields.items():
                file[name][record] = values


def _start(
    case: Case, name: str, topology: xr.Dataset, sampler: Sampler, times: Sequence[Time]
) -> Any:
    """Write all but the fields, and leave the file open for them."""
    nesting = case.nesting
    dataset = frame(sampler, times, nesting.h0)
    dataset = dataset.assign({key: value.variable for key, value in topology.items()})
    dataset = dataset.reset_coords(["node_id", "column_depth", "fill_case"])
    for key in ("node_id", "column_depth", "fill_case"):
        dataset[key].attrs |= _ON_NODES
    dataset.attrs["Conventions"] += " UGRID-1.0"
    dataset = dataset.copy()
    for variable in dataset.variables.values():
        variable.encoding = {"_FillValue": variable.encoding.get("_FillValue")}
    dataset["time"].encoding |= {"units": f"seconds since {times[0].isoformat(' ')}", "dtype": "f8"}
    file = case.netcdf(name, dataset)
    for key in nesting.variables:
        dims = ("time", "node", "sigma") if key in PROFILES else ("time", "node")
        attrs = attributes(key, nesting.temperature) | _ON_NODES | {"coordinates": "lon lat"}
        file.createVariable(key, "f4", dims).setncatts(attrs)
    return file


def _lines(sizes: Sequence[int]) -> xr.Dataset:
    """A 1-D topology whose edges join each node to the next one of its segment."""
    starts = np.delete(np.arange(sum(sizes), dtype=np.int32), np.cumsum(sizes) - 1)
    mesh = {
        "cf_role": "mesh_topology",
        "long_name": "nodes in their listed order",
        "topology_dimension": np.int32(1),
        "node_coordinates": "lon lat",
        "edge_node_connectivity": "edge_nodes",
        "edge_dimension": "edge",
    }
    edges = {
        "cf_role": "edge_node_connectivity",
        "long_name": "nodes of each edge",
        "start_index": np.int32(0),
    }
    return xr.Dataset(
        {
            "mesh": ((), np.int32(0), mesh),
            "edge_nodes": (("edge", "end"), np.column_stack([starts, starts + 1]), edges),
        }
    )
