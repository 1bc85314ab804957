"""Weights that know which grid, mask and mesh they belong to, and their file.

The file is `_HEADER`, then the arrays of `_arrays` one after another, little-endian, then the
SHA-256 of all that. A change of layout takes a new version, and every old one must still load.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from hashlib import sha256
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estran._io.output import writing
from estran._io.source import Source, StrPath
from estran.errors import FormatError, InputError, UnsupportedError, located
from estran.geometry.block import Block
from estran.geometry.grid import Positions, Topology
from estran.limits import LimitsLike
from estran.nest import Weights, bilinear_weights
from estran.nest.horizontal import OUTSIDE
from estran.sampling.points import Points
from estran.sources.state import State

_ADVICE = "give a larger source, or `allow_outside` to fill them from the nearest wet point"
_MAGIC = b"estran weights\r\n"
_VERSION = 1
_DIGEST_BYTES = 32
# Magic and version; nodes, points and outline rows; topology; window; mask and mesh digests.
_HEADER = struct.Struct("<16sI3I2I2?2x4I32s32s")


def _arrays(nodes: int, points: int, outline: tuple[int, int]) -> dict[str, tuple[Any, ...]]:
    return {
        "outline": ("<f8", 2, *outline),
        "shares": ("<f8", nodes, 4),
        "corners": ("<u4", nodes, 4),
        "cells": ("<u4", nodes),
        "points": ("<u4", points),
        "dry_corners": ("u1", nodes),
    }


def mask_digest(wet: NDArray[np.bool_]) -> bytes:
    return sha256(np.packbits(wet).tobytes()).digest()


def mesh_digest(lon: NDArray[Any], lat: NDArray[Any]) -> bytes:
    return sha256(np.array([lon, lat], "<f8").data).digest()


@dataclass(eq=False, repr=False)
class OceanWeights:
    """The weights of a `Nesting`, which know the grid, the mask and the mesh that they are for.

    Once they have a file, they pickle as its path.

    Attributes
    ----------
    weights : estran.nest.Weights
        The weights themselves.
    outline : ndarray
        Longitudes and latitudes of a lattice of the grid's points, in degrees.
    mask, mesh : bytes
        Digests of the land mask and of the nodes' positions.
    path : Path or None
        The file that they were saved in or loaded from.

    Examples
    --------
    >>> from estran.workflows.ocean import Nesting
    >>> Nesting("hycom", "adcirc/fort.14").weights.save("mesh.weights")
    >>> again = Nesting("hycom", "adcirc/fort.14", weights="mesh.weights")
    """

    weights: Weights
    outline: NDArray[np.float64]
    mask: bytes
    mesh: bytes
    path: Path | None = None

    def misfit(self, state: State) -> str | None:
        """What differs between a source and the one for which these weights were made.

        Parameters
        ----------
        state : State
            One time of it, as ``Nesting.first_snapshot.open()`` gives.

        Returns
        -------
        str or None
            "grid", "land mask", or None if they fit.
        """
        if not state.is_on(self.weights.topology[:2], self.outline):
            return "grid"
        return None if mask_digest(state.wet(self.weights.searched)) == self.mask else "land mask"

    def subset(self, nodes: slice | NDArray[Any]) -> OceanWeights:
        """The weights of some of the nodes.

        Parameters
        ----------
        nodes : slice or ndarray
            Their positions, from 0, or a mask.

        Returns
        -------
        OceanWeights
            They belong to no mesh, and have no file.
        """
        return replace(self, weights=self.weights.subset(nodes), mesh=b"", path=None)

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the weights to a file, which later versions of estran also read.

        Parameters
        ----------
        path : path
            The file to make.
        overwrite : bool, default False
            Replace an output that exists.
        """
        with writing(path, overwrite=overwrite) as draft:
            draft.write_bytes(self.to_bytes())
        self.path = Path(path).absolute()

    def to_bytes(self) -> bytes:
        """What `save` writes.

        Returns
        -------
        bytes
        """
        weights = self.weights
        sizes = len(weights), len(weights.points), self.outline.shape[1]
        places = *weights.topology, *weights.searched
        pieces = [_HEADER.pack(_MAGIC, _VERSION, *sizes, *places, self.mask, self.mesh)]
        for name, (dtype, *_) in _arrays(0, 0, (0, 0)).items():
            values = self.outline if name == "outline" else getattr(weights, name)
            pieces.append(values.astype(dtype, copy=False).tobytes())
        body = b"".join(pieces)
        return body + sha256(body).digest()

    @classmethod
    def load(cls, path: StrPath, *, limits: LimitsLike = None) -> OceanWeights:
        """Read weights that were saved.

        Parameters
        ----------
        path : path
            The file.
        limits : mapping, optional
            Changes to `estran.limits.Limits`.

        Returns
        -------
        OceanWeights

        Raises
        ------
        FormatError
            If it holds no weights, or its checksum is wrong.
        """
        source = Source(path, mmap=False, limits=limits)
        with located(source.name):
            return cls._read(source)

    @classmethod
    def _read(cls, source: Source) -> OceanWeights:
        head = source.read(0, _HEADER.size)
        if not head.startswith(_MAGIC) or len(head) < _HEADER.size:
            raise FormatError("this is not a file of nesting weights")
        _, version, nodes, points, outline_rows, *places, mask, mesh = _HEADER.unpack(head)
        if version != _VERSION:
            raise UnsupportedError(
                f"the weights are of version {version}; a later estran reads them"
            )
        topology, searched = Topology(*places[:4]), Block(*places[4:])
        layout = _arrays(nodes, points, (outline_rows, topology.columns))
        lengths = [np.dtype(dtype).itemsize * prod(shape) for dtype, *shape in layout.values()]
        if source.size != _HEADER.size + sum(lengths) + _DIGEST_BYTES:
            raise FormatError("the size of the file is not what its header says; it is cut short")
        source.limits.check("max_nodes", nodes)
        body = source.view(0, source.size - _DIGEST_BYTES)
        if sha256(body.data).digest() != source.read(len(body), _DIGEST_BYTES):
            raise FormatError("the checksum is wrong; the file is damaged")
        pieces = np.split(body[_HEADER.size :], np.cumsum(lengths[:-1]))
        arrays = {
            name: piece.view(dtype).reshape(shape).astype(np.dtype(dtype).type)
            for piece, (name, (dtype, *shape)) in zip(pieces, layout.items(), strict=True)
        }
        outline = arrays.pop("outline")
        weights = Weights(topology, searched=searched, **arrays)
        if not _is_sound(weights):
            raise FormatError("the weights contradict their own grid")
        return cls(weights, outline, mask, mesh, source.path)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.path is None:
            return OceanWeights, (self.weights, self.outline, self.mask, self.mesh)
        return _reloaded, (self.path, self.mask, self.mesh)

    def __repr__(self) -> str:
        return repr(self.weights)


def weights_for(points: Points, state: State, allow_outside: bool) -> OceanWeights:
    positions = state.grid().locate(points.lon, points.lat)
    if not (allow_outside and positions.inside.any()):
        with located(points.mesh_name):
            advice = _ADVICE if positions.inside.any() else "the two do not overlap"
            positions.require_inside(points.ids, f"the source is {state.name}; {advice}")
    return weights_at(positions, points, state)


def weights_at(positions: Positions, points: Points, state: State) -> OceanWeights:
    """Points outside the grid are filled from the nearest wet one."""
    masks: list[NDArray[np.bool_]] = []

    def wet(block: Block) -> NDArray[np.bool_]:
        masks[:] = [state.wet(block)]
        return masks[0]

    with located(state.name):
        weights = bilinear_weights(positions, wet, allow_outside=True)
    digests = mask_digest(masks[0]), mesh_digest(points.lon, points.lat)
    return OceanWeights(weights, state.outline, *digests)


def reused(
    weights: OceanWeights,
    state: State,
    every_node: Points,
    chosen: slice | NDArray[Any],
    allow_outside: bool,
) -> OceanWeights:
    """Weights that were made for the chosen nodes, or for the whole mesh."""
    target = every_node.subset(chosen)

    def is_for(nodes: Points) -> bool:
        digest = mesh_digest(nodes.lon, nodes.lat)
        return (len(weights.weights), weights.mesh) == (len(nodes), digest)

    with located(weights.path or "the weights"):
        if not is_for(target):
            if not is_for(every_node):
                raise InputError(f"they were made for another mesh than {target.mesh_name}")
            weights = replace(weights.subset(chosen), mesh=mesh_digest(target.lon, target.lat))
        if misfit := weights.misfit(state):
            raise InputError(f"they were made for another {misfit} than that of {state.name}")
        if weights.weights.outside.any() and not allow_outside:
            raise InputError("they fill nodes outside the source, which needs `allow_outside`")
    return weights


def _is_sound(weights: Weights) -> bool:
    grid, window, shares = weights.topology, weights.searched, weights.shares
    columns_allowed = grid.columns if grid.periodic else grid.columns - window.column
    return bool(
        len(weights)
        and weights.corners.max() < len(weights.points)
        and max(weights.points.max(), weights.cells.max()) < grid.rows * grid.columns
        and weights.dry_corners.max() <= OUTSIDE
        and ((shares >= 0) & (shares <= 1 + 1e-9)).all()
        and np.allclose(shares.sum(axis=1), 1)
        and 0 < window.rows <= grid.rows - window.row
        and 0 < window.columns <= columns_allowed
        and window.column < grid.columns
    )


def _reloaded(path: Path, mask: bytes, mesh: bytes) -> OceanWeights:
    weights = OceanWeights.load(path)
    if (weights.mask, weights.mesh) != (mask, mesh.ljust(_DIGEST_BYTES, b"\0")):
        raise FormatError("the file now holds other weights", file=path)
    return weights
