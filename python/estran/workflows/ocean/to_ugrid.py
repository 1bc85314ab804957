"""A nesting as two UGRID files: the initial state on the triangles, the series on a line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from estran.workflows.ocean.metadata import attributes, frame
from estran.workflows.ocean.sampler import Sample, Sampler
from estran.workflows.ocean.schedule import Step
from estran.workflows.ocean.targets import Target
from estran.workflows.ocean.vocabulary import PROFILES

_ON_NODES = {"mesh": "mesh", "location": "node"}


class UgridTarget(Target):
    def open(self) -> None:
        nesting, mesh = self.nesting, self.nesting.mesh
        if nesting.is_whole_mesh:
            topology = mesh.to_xarray() if len(mesh.elements) else _lines([mesh.x.size])
            self._initial = self._start("initial.nc", topology, nesting.sampler, nesting.steps[:1])
        if self.boundary is not None:
            sizes = [len(segment) for segment in mesh.open_boundaries if len(segment)]
            topology = _lines(sizes or [mesh.x.size])
            self._series = self._start("boundary.nc", topology, self.boundary, nesting.steps)

    def _start(
        self, name: str, topology: xr.Dataset, sampler: Sampler, steps: Sequence[Step]
    ) -> Any:
        """Write all but the fields, and leave the file open for them."""
        nesting, path = self.nesting, self._stage(name)
        dataset = frame(sampler, [step.time for step in steps], nesting.h0)
        dataset = dataset.assign({key: value.variable for key, value in topology.items()})
        dataset = dataset.reset_coords(["node_id", "column_depth", "fill_case"])
        for key in ("node_id", "column_depth", "fill_case"):
            dataset[key].attrs |= _ON_NODES
        dataset.attrs["Conventions"] += " UGRID-1.0"
        encoding: dict[Any, Any] = {key: {"_FillValue": None} for key in dataset.variables}
        encoding["time"] |= {
            "units": f"seconds since {steps[0].time.isoformat(' ')}",
            "dtype": "f8",
        }
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)
        file = self._stack.enter_context(netCDF4.Dataset(path, "a"))
        file.set_fill_off()
        for key in nesting.variables:
            dims = ("time", "node", "sigma") if key in PROFILES else ("time", "node")
            attrs = attributes(key, nesting.temperature) | _ON_NODES | {"coordinates": "lon lat"}
            file.createVariable(key, "f4", dims).setncatts(attrs)
        return file

    def write_initial(self, block: slice, part: Sampler, sample: Sample) -> None:
        for name, values in sample.fields.items():
            self._initial[name][0, block] = values

    def write_boundary(self, record: int, step: Step, sample: Sample) -> None:
        for name, values in sample.fields.items():
            self._series[name][record] = values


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
