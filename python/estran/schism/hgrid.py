"""SCHISM's mesh, hgrid.gr3 and hgrid.ll, and fields on its nodes in the same layout."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
from numpy.typing import NDArray

from estran._io.handle import Handle
from estran._io.source import Source, SourceLike
from estran._io.text import Reader, format_rows
from estran.adcirc.fort14 import MeshFile
from estran.adcirc.numbering import NodeTables, Numbering
from estran.errors import FormatError, InputError, MissingFileError, located, printable
from estran.geometry.mesh import Boundary, Mesh, Plane
from estran.geometry.neighbours import axis_angle, is_on_outline
from estran.geometry.reprojection import in_degrees
from estran.geometry.sphere import east_of
from estran.limits import LimitsLike

_Read = TypeVar("_Read")

_ROWS_PER_BLOCK = 1 << 17
_SAME_DEGREES = 0.01
"""Between two accounts of a node's place: more than a change of datum makes."""


def read_hgrid(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None, crs: Any = None
) -> Mesh:
    """Read a mesh as SCHISM does, in degrees if they can be had.

    Where `hgrid.gr3` and `hgrid.ll` lie side by side, either name gives the positions of the
    second with all else from the first.

    Parameters
    ----------
    path : path, bytes or file object
        The mesh. Its nodes are numbered by their place in the file, and its elements by their ids.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    crs : str, int or pyproj.CRS, optional
        The projection of a mesh in metres that has no `hgrid.ll`, such as ``"EPSG:32618"``.

    Returns
    -------
    estran.adcirc.Mesh

    Examples
    --------
    >>> mesh = estran.schism.read_hgrid("schism/hgrid.gr3")
    >>> mesh.x.size, mesh.has_quads
    (130, True)
    """
    source = Source.of(path, mmap, limits)
    if source.name.lower().endswith(".ll"):
        source = _twin(source, ".gr3") or source
    with located(source.name):
        mesh = _HgridReader(source).read()
        mesh = mesh if crs is None else in_degrees(mesh, crs)
        places = _twin(source, ".ll") if source.name.lower().endswith(".gr3") else None
        return mesh if places is None else _placed(mesh, places)


def open_hgrid(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> MeshFile:
    """Open one `.gr3` or `.ll` file as a handle, as `estran.open` does.

    Parameters
    ----------
    path : path, bytes or file object
        No other file is read, so a mesh in metres stays in metres.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    HgridFile
        Or an `estran.adcirc.MeshFile`, if the file makes sense only by ADCIRC's rules.

    Examples
    --------
    >>> estran.schism.open_hgrid("schism/hgrid.gr3").facts()["quads"]
    48
    """
    source = Source.of(path, mmap, limits)
    return either(lambda: HgridFile(source), lambda: MeshFile(source))


def either(as_schism: Callable[[], _Read], as_adcirc: Callable[[], _Read]) -> _Read:
    """ADCIRC's meshes are named `.gr3` too, and may number their nodes as they like."""
    try:
        return as_schism()
    except FormatError as error:
        try:
            return as_adcirc()
        except FormatError:
            raise error from None


class HgridFile(MeshFile):
    """An open `.gr3` or `.ll` file. Its content is `mesh`, whose `depth` may be any field."""

    format = "hgrid"

    def __init__(self, source: Source) -> None:
        Handle.__init__(self, source)
        with located(source.name):
            self.mesh = _HgridReader(source).read()


def write_field(file: BinaryIO, mesh: Mesh, title: str, values: NDArray[Any]) -> None:
    """A value on each node, at the `x` and `y` that `mesh` has."""
    file.write(f"{title}\n{len(mesh.elements)} {mesh.x.size}\n".encode())
    for block, ids in _numbered_blocks(mesh.x.size):
        nodes = np.column_stack([ids, mesh.x[block], mesh.y[block], values[block]])
        file.writelines(format_rows(nodes, "i0,2(1x,f0.8),1x,e0.9"))
    for block, ids in _numbered_blocks(len(mesh.elements)):
        elements = mesh.elements[block] + 1
        table = np.column_stack([ids, (elements > 0).sum(axis=1), elements])
        text = b"".join(format_rows(table, "i0" + ",1x,i0" * (table.shape[1] - 1)))
        file.write(text.replace(b" 0\n", b"\n"))  # a triangle has no fourth node


def _numbered_blocks(count: int) -> Iterator[tuple[slice, NDArray[np.intp]]]:
    for first in range(0, count, _ROWS_PER_BLOCK):
        end = min(first + _ROWS_PER_BLOCK, count)
        yield slice(first, end), np.arange(first, end) + 1


def as_stored(mesh: Mesh) -> Mesh:
    """With the x and y of hgrid.gr3."""
    stored = copy.copy(mesh)
    if mesh._plane is not None:
        stored.x, stored.y, stored._plane = mesh._plane.x, mesh._plane.y, None
    return stored


def _twin(source: Source, suffix: str) -> Source | None:
    name = Path(source.file_name)
    try:
        return source.beside(name.with_suffix(suffix.upper() if name.suffix.isupper() else suffix))
    except MissingFileError:
        return None


def _placed(mesh: Mesh, source: Source) -> Mesh:
    places = Mesh(*_HgridReader(source).nodes()[0], name=source.name)
    if places.x.size != mesh.x.size:
        cause = f"it has {places.x.size} nodes, and {mesh.name} has {mesh.x.size}"
        raise InputError(cause, file=source.name)
    if not places.is_geographic:
        raise InputError("its positions are not degrees", file=source.name)
    if mesh.is_geographic:
        apart = np.hypot(east_of(places.x, mesh.x), places.y - mesh.y)
        if apart.max() > _SAME_DEGREES:
            cause = f"its node {apart.argmax() + 1} is not where {mesh.name} has it"
            raise InputError(cause, file=source.name)
    else:
        mesh._plane = Plane(mesh.x, mesh.y, axis_angle(mesh, places.x, places.y))
    mesh.x, mesh.y = places.x, places.y
    return mesh


class _HgridReader:
    def __init__(self, source: Source) -> None:
        self._name, self._limits, self._text = source.name, source.limits, Reader(source)
        self._tables = NodeTables(self._text)
        self._title = self._text.line("the title").strip()

    def nodes(self) -> tuple[NDArray[np.float64], int]:
        """x, y and depth; and the number of elements."""
        element_count, node_count = self._text.integers("the counts of elements and nodes", 2)
        if element_count < 0 or node_count < 1:
            raise self._text.error("a mesh needs at least one node, and no count can be negative")
        self._limits.check("max_nodes", max(node_count, element_count // 2))
        table = self._text.table("nodes", node_count, 4)
        self._tables.refuse(~np.isfinite(table), "a number is not finite", "nodes")
        self._tables.numbering = Numbering(np.arange(1, node_count + 1))
        return np.ascontiguousarray(table[:, 1:].T), element_count

    def read(self) -> Mesh:
        text = self._text
        (x, y, depth), count = self.nodes()
        elements = () if text.at_end else self._elements(count)
        mesh = Mesh(x, y, depth, elements, title=self._title, name=self._name)
        if text.at_end:  # as a field on the nodes does
            return mesh
        mesh.open_boundaries = self._segments("open")
        if text.at_end:
            self._warn("the file ends before its land boundaries")
            return mesh
        mesh.land_boundaries = self._segments("land")
        is_unlisted = is_on_outline(mesh)
        for segment in (*mesh.open_boundaries, *mesh.land_boundaries):
            is_unlisted[segment.nodes] = False
        if is_unlisted.any():
            first = is_unlisted.argmax() + 1
            self._warn(f"node {first} is in no boundary, yet on the edge or in a clockwise element")
        return mesh

    def _elements(self, count: int) -> NDArray[np.intp]:
        tables, table = self._tables, self._text.table("elements", count, 5, optional=1)
        ids, is_quad = table[:, 0], table[:, 1] == 4
        tables.refuse(~is_quad & (table[:, 1] != 3), "it is not a triangle or a quad", "elements")
        elements = tables.corners(table[:, 2:], is_quad)
        order = np.argsort(ids, kind="stable")
        is_astray = np.empty(count, bool)
        is_astray[order] = ids[order] != np.arange(1, count + 1)
        tables.refuse(is_astray, f"the elements must be numbered from 1 to {count}", "elements")
        return np.asarray(elements[order])

    def _segments(self, kind: str) -> list[Boundary]:
        count = self._count(f"the number of {kind} boundaries")
        self._limits.check("max_articles", count)
        if not count and self._text.at_end:
            return []
        total = self._count(f"the total of {kind} boundary nodes")
        segments = [self._segment(kind, f"{kind} boundary {n + 1}") for n in range(count)]
        if total != (found := sum(map(len, segments))):
            self._warn(f"the {kind} boundaries have {found} nodes, not the {total} announced")
        return segments

    def _segment(self, kind: str, what: str) -> Boundary:
        count, flag = [*self._text.numbers(what, 1, 2), 0][:2]
        if not (count.is_integer() and 0 <= count < 2**31):
            raise self._text.error("a count is negative, too large or not whole", what)
        ids = self._tables.whole(self._text.table(what, int(count), 1)[:, 0], what)
        return Boundary(self._tables.positions(ids, what), int(kind == "land" and flag == 1))

    def _count(self, what: str) -> int:
        (count,) = self._text.integers(what)
        if count < 0:
            raise self._text.error("a count is negative", what)
        return count

    def _warn(self, cause: str) -> None:
        warnings.warn(printable(f"{self._name}: {cause}; SCHISM stops on that"), stacklevel=2)
