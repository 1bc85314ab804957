"""FVCOM's mesh, which comes in three files: CASE_grd.dat, CASE_dep.dat and CASE_obc.dat."""

from __future__ import annotations

import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran.adcirc.fort14 import MeshFile
from estran.adcirc.numbering import NodeTables
from estran.errors import InputError, MissingFileError, located, printable
from estran.fvcom.header import Header
from estran.geometry.mesh import Boundary, Mesh
from estran.geometry.neighbours import water_side
from estran.geometry.reprojection import in_degrees
from estran.geometry.sphere import east_of
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr


def read_grid(
    path: SourceLike,
    *,
    depth: SourceLike | None = None,
    boundary: SourceLike | None = None,
    mmap: bool = True,
    limits: LimitsLike = None,
    crs: Any = None,
) -> Mesh:
    """Read an FVCOM mesh with its depths and its open boundary.

    Parameters
    ----------
    path : path, bytes or file object
        The grid file, CASE_grd.dat.
    depth, boundary : path, bytes or file object, optional
        By default CASE_dep.dat and CASE_obc.dat beside it. The second need not exist.
    mmap : bool, default True
        Map the files rather than read them.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    crs : str, int or pyproj.CRS, optional
        The projection of a mesh in metres, such as ``"EPSG:32618"``. The result then has longitudes
        and latitudes as `x` and `y`.

    Returns
    -------
    estran.adcirc.Mesh
        Its `boundary_nodes` are in the file's order. A new segment starts where the list jumps or
        its type changes, and has FVCOM's type.

    Examples
    --------
    >>> mesh = estran.fvcom.read_grid("fvcom/shelf_grd.dat")
    >>> mesh.x.size, len(mesh.boundary_nodes)
    (130, 13)
    """
    source = Source.of(path, mmap, limits)
    mesh = _triangles(source)
    _add_depth(mesh, _companion(source, "dep", depth))
    try:
        listed = _companion(source, "obc", boundary)
    except MissingFileError:
        if boundary is not None:
            raise
    else:
        _add_boundary(mesh, listed)
    return mesh if crs is None else in_degrees(mesh, crs)


def open_grid(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> GridFile:
    """Open CASE_grd.dat as a handle, as `estran.open` does. `read_grid` gives the mesh itself.

    Parameters
    ----------
    path : path, bytes or file object
        The grid file. CASE_dep.dat and CASE_obc.dat are read too, if they lie beside it.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    GridFile

    Examples
    --------
    >>> estran.fvcom.open_grid("fvcom/shelf_grd.dat").mesh.elements.shape
    (216, 3)
    """
    return GridFile(Source.of(path, mmap, limits))


def open_depth(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> DepthFile:
    """Open CASE_dep.dat as a handle, as `estran.open` does.

    Parameters
    ----------
    path : path, bytes or file object
        The depth file. Its grid is not needed.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    DepthFile

    Examples
    --------
    >>> estran.fvcom.open_depth("fvcom/shelf_dep.dat").mesh.depth.shape
    (130,)
    """
    return DepthFile(Source.of(path, mmap, limits))


def open_boundary(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None
) -> BoundaryFile:
    """Open CASE_obc.dat as a handle, as `estran.open` does.

    Parameters
    ----------
    path : path, bytes or file object
        The list of open-boundary nodes. Its grid is not needed.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    BoundaryFile

    Examples
    --------
    >>> len(estran.fvcom.open_boundary("fvcom/shelf_obc.dat").nodes)
    13
    """
    return BoundaryFile(Source.of(path, mmap, limits))


def case_name(grid: str) -> str:
    """What the names of a case's files start with. A mesh that has no file is named `<...>`."""
    return "case" if grid.startswith("<") else Path(grid).stem.removesuffix("_grd")


class GridFile(MeshFile):
    """An open grid file. Its `mesh` has the depths beside it, or else NaN, and the boundary."""

    format = "fvcom_grid"

    def __init__(self, source: Source) -> None:
        Handle.__init__(self, source)
        self.mesh = _triangles(source)
        for kind, add in (("dep", _add_depth), ("obc", _add_boundary)):
            with suppress(MissingFileError):
                add(self.mesh, _companion(source, kind))


class DepthFile(MeshFile):
    """An open depth file. Its `mesh` has nodes alone."""

    format = "fvcom_depth"

    def __init__(self, source: Source) -> None:
        Handle.__init__(self, source)
        with located(source.name):
            header = Header(source)
            table = header.text.table("nodes", header.count("Node Number", "max_nodes", 1), 3)
            NodeTables(header.text).refuse(~np.isfinite(table), "a number is not finite", "nodes")
        self.mesh = Mesh(*np.ascontiguousarray(table.T), name=source.name)


class BoundaryFile(Handle):
    """An open CASE_obc.dat.

    Attributes
    ----------
    nodes : ndarray
        Their numbers in the grid file, from 1.
    types : ndarray
        FVCOM's type of boundary condition for each.
    """

    format = "fvcom_boundary"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with located(source.name):
            header = Header(source)
            count = header.count("OBC Node Number", "max_nodes")
            _, self.nodes, self.types = header.text.integer_table("nodes", count, 3).T

    def facts(self) -> dict[str, Any]:
        return {"nodes": len(self.nodes), "types": np.unique(self.types).tolist()}

    def contents(self) -> list[Item]:
        parts = {"node_id": self.nodes, "type": self.types}
        return [Item(name, {"size": part.size}, part.copy) for name, part in parts.items()]

    def to_xarray(self) -> xr.Dataset:
        """The list as a Dataset.

        Returns
        -------
        xarray.Dataset
            `node_id` and `type` along `nobc`.
        """
        import xarray as xr

        return xr.Dataset(
            {
                "node_id": ("nobc", self.nodes, {"long_name": "node number in the grid file"}),
                "type": ("nobc", self.types, {"long_name": "type of boundary condition"}),
            }
        )


def _companion(grid: Source, kind: str, given: SourceLike | None = None) -> Source:
    if given is not None:
        return Source.of(given, grid.mmap, grid.limits)
    return grid.beside(f"{case_name(grid.name)}_{kind}.dat")


def _triangles(source: Source) -> Mesh:
    with located(source.name):
        header = Header(source)
        count, text = header.count("Node Number", "max_nodes", 1), header.text
        tables = NodeTables(text)
        cells = text.integer_table("cells", header.count("Cell Number", "max_nodes", 1), 4)[:, 1:]
        tables.refuse((cells < 1) | (cells > count), "it names a node that is not there", "cells")
        nodes = text.table("nodes", count, 3)
        tables.refuse(nodes[:1, 0] != 1, "the cells are not as many as Cell Number says", "nodes")
        tables.refuse(~np.isfinite(nodes), "a number is not finite", "nodes")
        x, y = np.ascontiguousarray(nodes[:, 1:].T)
        return Mesh(x, y, np.full(count, np.nan), cells - 1, name=source.name)


def _add_depth(mesh: Mesh, source: Source) -> None:
    nodes = DepthFile(source).mesh
    if nodes.x.size != mesh.x.size:
        cause = f"it has {nodes.x.size} nodes, and {mesh.name} has {mesh.x.size}"
        raise InputError(cause, file=source.name)
    across = east_of(nodes.x, mesh.x) if mesh.is_geographic else nodes.x - mesh.x
    apart = np.hypot(across, nodes.y - mesh.y)
    if apart.max() > 1e-3 * np.hypot(np.ptp(mesh.x), np.ptp(mesh.y)):
        cause = f"its node {apart.argmax() + 1} is not where {mesh.name} has it"
        warnings.warn(printable(f"{source.name}: {cause}"), stacklevel=3)
    mesh.depth = nodes.depth


def _add_boundary(mesh: Mesh, source: Source) -> None:
    listed = BoundaryFile(source)
    nodes, types = listed.nodes.astype(np.intp) - 1, listed.types
    if (is_absent := (nodes < 0) | (nodes >= mesh.x.size)).any():
        cause = f"it names node {nodes[is_absent][0] + 1}, and {mesh.name} has {mesh.x.size}"
        raise InputError(cause, file=source.name)
    breaks = (water_side(mesh, nodes[:-1], nodes[1:]) == 0) | (np.diff(types) != 0)
    runs = np.split(np.arange(len(nodes)), 1 + np.flatnonzero(breaks))
    mesh.open_boundaries = [Boundary(nodes[run], int(types[run[0]])) for run in runs if len(run)]
