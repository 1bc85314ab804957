"""Reads ADCIRC's mesh file, fort.14, and grid files that stop after their nodes or elements."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran._io.text import Reader
from estran.adcirc.numbering import NodeTables
from estran.adcirc.sms import is_2dm, read_2dm
from estran.errors import located, printable
from estran.geometry.mesh import Boundary, Mesh
from estran.geometry.reprojection import in_degrees
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_EXTERNAL = ("height", "supercritical_coefficient")
_INTERNAL = ("height", "subcritical_coefficient", "supercritical_coefficient")
_PIPES = (*_INTERNAL, "pipe_height", "pipe_coefficient", "pipe_diameter")

# By land boundary type: the nodes on each line, and the numbers after them. The rest have one node.
BOUNDARY_LINES: dict[int, tuple[int, tuple[str, ...]]] = {
    **dict.fromkeys((3, 13, 23), (1, _EXTERNAL)),
    **dict.fromkeys((4, 24, 64), (2, _INTERNAL)),
    **dict.fromkeys((5, 25), (2, _PIPES)),
    94: (2, ()),
}


def read_mesh(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None, crs: Any = None
) -> Mesh:
    """Read a mesh of triangles and quads.

    Parameters
    ----------
    path : path, bytes or file object
        A fort.14, a grid file that stops after its nodes or elements, or an SMS `.2dm`.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    crs : str, int or pyproj.CRS, optional
        The projection of a mesh that is not in degrees, such as ``"EPSG:32618"``. The result then
        has longitudes and latitudes as `x` and `y`.

    Returns
    -------
    Mesh

    Examples
    --------
    >>> mesh = estran.adcirc.read_mesh("adcirc/fort.14")
    >>> mesh.x.size, mesh.elements.shape, len(mesh.boundary_nodes)
    (336, (600, 3), 21)
    """
    source = Source.of(path, mmap, limits)
    with located(source.name):
        mesh = read_2dm(source) if is_2dm(source) else _MeshReader(source).read()
        return mesh if crs is None else in_degrees(mesh, crs)


def open_mesh(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None, crs: Any = None
) -> MeshFile:
    """Open a mesh file as a handle, as `estran.open` does. `read_mesh` gives the mesh itself.

    Parameters
    ----------
    path : path, bytes or file object
        A fort.14, a grid file that stops after its nodes or elements, or an SMS `.2dm`.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    crs : str, int or pyproj.CRS, optional
        The projection of a mesh that is not in degrees, as in `read_mesh`.

    Returns
    -------
    MeshFile

    Examples
    --------
    >>> estran.adcirc.open_mesh("adcirc/fort.14").facts()["nodes"]
    336
    """
    return MeshFile(Source.of(path, mmap, limits), crs=crs)


class MeshFile(Handle):
    """An open mesh file.

    Attributes
    ----------
    mesh : Mesh
        Its content.
    """

    format = "mesh"
    _incidental = ("x_range", "y_range", "depth_range")

    def __init__(self, source: Source, crs: Any = None) -> None:
        super().__init__(source, crs=crs)
        self.mesh = read_mesh(source, crs=crs)

    def facts(self) -> dict[str, Any]:
        mesh = self.mesh
        return {
            "title": mesh.title,
            "nodes": mesh.x.size,
            "elements": len(mesh.elements),
            **({"quads": int((mesh.elements[:, 3] >= 0).sum())} if mesh.has_quads else {}),
            "coordinates": "degrees" if mesh.is_geographic else "metres",
            "x_range": [float(mesh.x.min()), float(mesh.x.max())],
            "y_range": [float(mesh.y.min()), float(mesh.y.max())],
            "depth_range": [float(mesh.depth.min()), float(mesh.depth.max())],
            "open_boundaries": len(mesh.open_boundaries),
            "open_boundary_nodes": len(mesh.boundary_nodes),
            "land_boundaries": len(mesh.land_boundaries),
            "land_boundary_nodes": sum(map(len, mesh.land_boundaries)),
            "land_boundary_types": sorted({segment.type for segment in mesh.land_boundaries}),
        }

    def contents(self) -> list[Item]:
        return [
            Item(
                str(name),
                {"size": values.size, "units": values.attrs.get("units")},
                values.to_numpy,
            )
            for name, values in self.to_xarray().variables.items()
            if values.ndim
        ]

    def to_xarray(self) -> xr.Dataset:
        """The mesh as a UGRID Dataset.

        Returns
        -------
        xarray.Dataset
            As from `Mesh.to_xarray`.
        """
        return self.mesh.to_xarray()

    def _summary(self) -> str:
        return f"{self.mesh.x.size} nodes, {len(self.mesh.elements)} elements"


class _MeshReader:
    def __init__(self, source: Source) -> None:
        self._name = source.name
        self._limits = source.limits
        self._text = Reader(source)
        self._tables = NodeTables(self._text)

    def read(self) -> Mesh:
        text = self._text
        title = text.line("the title").strip()
        element_count, node_count = text.integers("the counts of elements and nodes", 2)
        if element_count < 0 or node_count < 1:
            raise text.error("a mesh needs at least one node, and no count can be negative")
        self._limits.check("max_nodes", max(node_count, element_count // 2))
        x, y, depth = self._tables.nodes(node_count)
        # A grid file for HYCOMextract gives a count of elements, but none of them.
        elements = self._elements(0 if text.at_end else element_count)
        open_boundaries = land_boundaries = []
        if not text.at_end:
            open_boundaries = self._segments("open")
            if text.at_end:
                cause = "the file ends before its land boundaries; ADCIRC needs their counts"
                warnings.warn(printable(f"{self._name}: {cause}"), stacklevel=3)
            else:
                land_boundaries = self._segments("land")
        return Mesh(
            x,
            y,
            depth,
            elements,
            ids=self._tables.numbering.ids,
            open_boundaries=open_boundaries,
            land_boundaries=land_boundaries,
            title=title,
            name=self._name,
        )

    def _elements(self, count: int) -> NDArray[np.intp]:
        text, tables, start = self._text, self._tables, self._text.offset
        table = text.integer_table("elements", count, 5)
        if (table[:, 1] == 3).all():
            return tables.positions(table[:, 2:], "elements")
        is_quad = table[:, 1] == 4
        tables.refuse(~is_quad & (table[:, 1] != 3), "it is not a triangle or a quad", "elements")
        text.offset = start
        return tables.corners(text.table("elements", count, 5, optional=1)[:, 2:], is_quad)

    def _segments(self, kind: str) -> list[Boundary]:
        (count,) = self._counts(f"the number of {kind} boundaries", 1)
        self._limits.check("max_articles", count)
        if count or not self._text.at_end:
            self._text.integers(f"the total of {kind} boundary nodes")  # often wrong, and unused
        return [self._segment(kind, f"{kind} boundary {number + 1}") for number in range(count)]

    def _segment(self, kind: str, what: str) -> Boundary:
        is_land = kind == "land"
        count, code = [*self._counts(what, 2 if is_land else 1, 2), 0][:2]
        sides, names = BOUNDARY_LINES.get(code, (1, ())) if is_land else (1, ())
        table = self._text.table(what, count, sides + len(names))
        nodes = self._tables.positions(self._tables.whole(table[:, :sides], what), what).T
        parameters = dict(zip(names, table[:, sides:].T, strict=True))
        return Boundary(nodes[0], code, nodes[1] if sides == 2 else None, parameters)

    def _counts(self, what: str, least: int, most: int | None = None) -> Sequence[int]:
        numbers = self._text.integers(what, least, most)
        if not all(0 <= number < 2**31 for number in numbers):
            raise self._text.error("a count or a type is negative or too large", what)
        return numbers
