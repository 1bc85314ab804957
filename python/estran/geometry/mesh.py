"""A mesh of triangles and quads, with its boundaries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran._io.caching import cached_property
from estran.errors import InputError
from estran.geometry.sphere import east_of
from estran.geometry.triangles import split_quads

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Boundary:
    """One segment of the open or the land boundary.

    Attributes
    ----------
    nodes : ndarray
        Positions in the mesh, from 0.
    type : int
        ADCIRC's `IBTYPE`.
    paired_nodes : ndarray or None
        The other side of an internal barrier or of a periodic boundary.
    parameters : mapping
        A barrier's heights (m) and coefficients, one value a node.
    """

    nodes: NDArray[np.intp]
    type: int = 0
    paired_nodes: NDArray[np.intp] | None = None
    parameters: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.nodes)


class Plane(NamedTuple):
    """Where a mesh lay before it was taken to degrees."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    angle: NDArray[np.float64]
    """Of its x axis at each node, in radians anticlockwise from east."""


class Mesh:
    """Nodes with their depths, and the elements that join them.

    It keeps each of its arguments as an attribute, with every boundary as a `Boundary`.

    Parameters
    ----------
    x, y : array_like
        Of each node: longitude and latitude in degrees, or metres on a plane.
    depth : array_like
        Of each node, in metres and positive down.
    elements : array_like, optional
        The positions of the nodes of each, from 0. With quads there are four columns, and a
        triangle has -1 in the last.
    ids : array_like, optional
        The file's number for each node; by default from 1.
    open_boundaries, land_boundaries : sequence of Boundary or array_like, optional
        The segments. One may be given as its positions alone.
    title : str, optional
        The first line of its file.
    name : str, default "<mesh>"
        What messages call it: the path, if it was read from one.

    Examples
    --------
    >>> x, y = [-72, -71, -71], [40, 40, 41]
    >>> estran.adcirc.Mesh(x, y, [50, 60, 10], [[0, 1, 2]], open_boundaries=[[0, 1]])
    <estran Mesh '<mesh>': 3 nodes, 1 elements>
    """

    _plane: Plane | None = None

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        depth: ArrayLike,
        elements: ArrayLike = (),
        *,
        ids: ArrayLike | None = None,
        open_boundaries: Sequence[Boundary | ArrayLike] = (),
        land_boundaries: Sequence[Boundary | ArrayLike] = (),
        title: str = "",
        name: str = "<mesh>",
    ) -> None:
        self.name = name
        self.title = title
        self.x, self.y, self.depth = (np.asarray(values, np.float64) for values in (x, y, depth))
        self.ids = np.arange(1, self.x.size + 1) if ids is None else np.asarray(ids, np.int64)
        if {values.shape for values in (self.x, self.y, self.depth, self.ids)} != {(self.x.size,)}:
            raise InputError("x, y, depth and ids must be 1-D and of one length", file=name)
        self.elements = self._elements(np.asarray(elements, np.intp))
        self.open_boundaries = [self._boundary(segment) for segment in open_boundaries]
        self.land_boundaries = [self._boundary(segment) for segment in land_boundaries]

    def _elements(self, given: NDArray[np.intp]) -> NDArray[np.intp]:
        if given.size == 0:
            return given.reshape(0, 3)
        if given.shape[1:] not in ((3,), (4,)):
            raise InputError(
                "elements must have the shape (count, 3) or (count, 4)", file=self.name
            )
        if given.shape[1] == 3 or (given[:, 3] == -1).all():
            return self._positions(given[:, :3])
        self._positions(given[:, :3])
        self._positions(given[given[:, 3] != -1, 3])
        return given

    def _positions(self, values: ArrayLike) -> NDArray[np.intp]:
        positions = np.asarray(values, np.intp)
        # A negative number is a very large unsigned one, so one pass checks both ends.
        if positions.size and positions.view(np.uintp).max() >= self.x.size:
            raise InputError(f"node positions must lie in 0..{self.x.size - 1}", file=self.name)
        return positions

    def _boundary(self, segment: Boundary | ArrayLike) -> Boundary:
        return segment if isinstance(segment, Boundary) else Boundary(self._positions(segment))

    @property
    def boundary_nodes(self) -> NDArray[np.intp]:
        """The open boundary in ADCIRC's order: segment after segment, repeats kept."""
        return _joined(self.open_boundaries)

    @property
    def has_quads(self) -> bool:
        """Whether any element has four corners."""
        return bool(self.elements.shape[1] == 4)

    @property
    def triangles(self) -> NDArray[np.intp]:
        """The elements, with each quad cut in two along the diagonal from its first node."""
        return split_quads(self.elements)

    @cached_property
    def sides(self) -> NDArray[np.intp]:
        """`(side, 2)` nodes, in the order and direction in which the elements first give them.

        An element's first side runs from its second node to its third, as SCHISM has it.
        """
        corners = (self.elements >= 0).sum(axis=1, keepdims=True)
        turn = np.arange(self.elements.shape[1])
        first, second = (
            np.take_along_axis(self.elements, (turn + step) % corners, 1)[turn < corners]
            for step in (1, 2)
        )
        keys = np.minimum(first, second) * self.x.size + np.maximum(first, second)
        return np.column_stack([first, second])[np.sort(np.unique(keys, return_index=True)[1])]

    def centres(self, groups: NDArray[np.intp]) -> Mesh:
        """The middles of sides or of elements.

        Parameters
        ----------
        groups : ndarray
            `sides` or `elements`, or some of their rows.

        Returns
        -------
        Mesh
            Of points alone, each with the mean depth of its group.
        """
        is_node = groups >= 0

        def mean(values: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.asarray(values.mean(axis=1, where=is_node))

        x = self.x[groups]
        if self.is_geographic:  # an element may lie across the date line
            x = x[:, :1] + east_of(x, x[:, :1])
        return Mesh(mean(x), mean(self.y[groups]), mean(self.depth[groups]), name=self.name)

    @property
    def is_geographic(self) -> bool:
        """Whether x and y can be degrees. A mesh file does not say."""
        return bool(np.abs(self.x).max(initial=0) <= 720 and np.abs(self.y).max(initial=0) <= 90)

    def lonlat(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Where the nodes lie.

        Returns
        -------
        tuple of ndarray
            `x` and `y`, in degrees.

        Raises
        ------
        InputError
            If they are metres.
        """
        if not self.is_geographic:
            raise InputError(
                f"x runs from {self.x.min():g} to {self.x.max():g} and y from {self.y.min():g} to "
                f"{self.y.max():g}, so the mesh is in metres; give its projection as `crs`, such "
                "as EPSG:32618",
                file=self.name,
            )
        return self.x, self.y

    def to_xarray(self) -> xr.Dataset:
        """The mesh and its boundaries as a UGRID Dataset.

        Returns
        -------
        xarray.Dataset
            Along `node` and `face`. Without elements it is a set of points.
        """
        import xarray as xr

        coords = self._coordinates()
        depth = {"long_name": "depth below the datum", "units": "m"}
        variables: dict[str, Any] = {}
        attrs = {"Conventions": "CF-1.11", "title": self.title}
        if len(self.elements):
            variables |= self._topology(" ".join(coords))
            depth |= {"mesh": "mesh", "location": "node"}
            attrs["Conventions"] += " UGRID-1.0"
        variables["depth"] = ("node", self.depth, depth)
        variables |= _boundary_variables("open", self.open_boundaries)
        variables |= _boundary_variables("land", self.land_boundaries)
        coords["node_id"] = ("node", self.ids, {"long_name": "node number in the mesh file"})
        return xr.Dataset(variables, coords, attrs)

    def _coordinates(self) -> dict[str, Any]:
        if self.is_geographic:
            return {
                "lon": ("node", self.x, {"standard_name": "longitude", "units": "degrees_east"}),
                "lat": ("node", self.y, {"standard_name": "latitude", "units": "degrees_north"}),
            }
        return {
            "x": ("node", self.x, {"standard_name": "projection_x_coordinate", "units": "m"}),
            "y": ("node", self.y, {"standard_name": "projection_y_coordinate", "units": "m"}),
        }

    def _topology(self, node_coordinates: str) -> dict[str, Any]:
        topology = {
            "cf_role": "mesh_topology",
            "long_name": "mesh of triangles and quads" if self.has_quads else "triangular mesh",
            "topology_dimension": np.int32(2),
            "node_coordinates": node_coordinates,
            "face_node_connectivity": "face_nodes",
            "face_dimension": "face",
        }
        faces = {
            "cf_role": "face_node_connectivity",
            "long_name": "nodes of each element",
            "start_index": np.int32(0),
        }
        encoding = {"_FillValue": np.int32(-1)} if self.has_quads else {}
        return {
            "mesh": ((), np.int32(0), topology),
            "face_nodes": (("face", "corner"), self.elements.astype(np.int32), faces, encoding),
        }

    def __repr__(self) -> str:
        return f"<estran Mesh {self.name!r}: {self.x.size} nodes, {len(self.elements)} elements>"


def _joined(segments: Sequence[Boundary]) -> NDArray[np.intp]:
    return np.concatenate([np.empty(0, np.intp), *(segment.nodes for segment in segments)])


def _boundary_variables(kind: str, segments: Sequence[Boundary]) -> dict[str, Any]:
    """The segments end to end, with the segment, the type and any barrier beside each node."""
    sizes = [len(segment) for segment in segments]
    if not sum(sizes):
        return {}
    columns = {
        "nodes": (_joined(segments), "position of the node, from 0"),
        "segment": (np.repeat(np.arange(len(sizes)), sizes), "segment, from 0"),
        "type": (np.repeat([segment.type for segment in segments], sizes), "ADCIRC type"),
    }
    if any(segment.paired_nodes is not None for segment in segments):
        pairs = [
            np.full(len(s), -1) if s.paired_nodes is None else s.paired_nodes for s in segments
        ]
        columns["paired_nodes"] = (np.concatenate(pairs), "position of the paired node, or -1")
    columns = {key: (values.astype(np.int32), text) for key, (values, text) in columns.items()}
    for key in dict.fromkeys(key for segment in segments for key in segment.parameters):
        parts = [s.parameters.get(key, np.full(len(s), np.nan)) for s in segments]
        columns[key] = (np.concatenate(parts), key.replace("_", " "))
    dim = f"{kind}_boundary"
    return {
        f"{dim}_{key}": (dim, values, {"long_name": f"{kind} boundary: {text}"})
        for key, (values, text) in columns.items()
    }
