"""Reads vgrid.in: SZ levels, and LSC2 in the layouts before and since SCHISM 5.10."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran._io.text import Reader, all_numbers
from estran.errors import EstranError, FormatError, MissingFileError, located, warn
from estran.geometry.mesh import Mesh
from estran.limits import LimitsLike
from estran.schism.hgrid import read_hgrid
from estran.schism.levels import SZ, Levels, Lsc2

if TYPE_CHECKING:
    import xarray as xr

_HEAD_BYTES = 1 << 20
_VALUES_PER_CHECK = 1 << 20
_LARGEST_THETA_F = 500
"""Beyond it the stretching overflows."""


def open_vgrid(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> VgridFile:
    """Open SCHISM's vertical grid.

    Parameters
    ----------
    path : path, bytes or file object
        A vgrid.in: SZ (`ivcor` 2), or LSC2 (`ivcor` 1) with a line for each node or each level.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    VgridFile

    Examples
    --------
    >>> mesh = estran.schism.read_hgrid("schism/hgrid.gr3")
    >>> estran.schism.open_vgrid("schism/vgrid.in").z(mesh, eta=0.3).shape
    (130, 9)
    """
    return VgridFile(Source.of(path, mmap, limits))


class VgridFile(Handle):
    """An open vgrid.in. `z` says where its levels lie on a mesh.

    Attributes
    ----------
    levels : int
        How many there are, `nvrt`.
    """

    format = "vgrid"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with located(source.name):
            self._grid = _read(source)
        self.levels = self._grid.size

    def z(self, mesh: Mesh, eta: ArrayLike = 0.0) -> NDArray[np.float64]:
        """The height of each level above the datum, in metres.

        Parameters
        ----------
        mesh : estran.adcirc.Mesh
            As `read_hgrid` gives it.
        eta : float or array_like, default 0.0
            The sea level in metres, for all nodes or for each.

        Returns
        -------
        ndarray
            `(node, level)`, lowest level first. It is NaN under the bottom, and on the nodes that
            SCHISM counts as dry with its default `h0` of 0.01 m.
        """
        levels = self._on(mesh, eta)
        z = levels.eta[:, None] - levels.depths(slice(None))
        z[(np.arange(self.levels) < levels.bottom[:, None]) | levels.dry()[0][:, None]] = np.nan
        return z

    def _on(self, mesh: Mesh, eta: ArrayLike = 0.0) -> Levels:
        with located(self.name):
            return Levels(self._grid, mesh, eta)

    def facts(self) -> dict[str, Any]:
        if isinstance(grid := self._grid, Lsc2):
            wet = grid.size - grid.bottoms
            return {
                "kind": "LSC2",
                "layout": "by node, up to SCHISM 5.9" if grid.stride == 1 else "by level",
                "levels": grid.size,
                "nodes": len(wet),
                "levels_of_a_node": [int(wet.min()), int(wet.max())],
            }
        return {
            "kind": "SZ",
            "levels": grid.size,
            "z_levels": len(grid.z_levels),
            "lowest_level": float(grid.z_levels[0]),
            "h_s": float(-grid.z_levels[-1]),
            "h_c": grid.h_c,
            "theta_b": grid.theta_b,
            "theta_f": grid.theta_f,
        }

    def contents(self) -> list[Item]:
        if isinstance(grid := self._grid, Lsc2):
            nodes = len(grid.bottoms)
            return [
                Item("bottom_level", {"size": nodes}, lambda: grid.bottoms + 1),
                Item("sigma", {"size": nodes * grid.size}, lambda: _sigma(grid)),
            ]
        parts = {"z": grid.z_levels, "s": grid.s_levels}
        return [Item(name, {"size": part.size}, part.copy) for name, part in parts.items()]

    def to_xarray(self) -> xr.Dataset:
        """The levels as a Dataset. They count from 1.

        Returns
        -------
        xarray.Dataset
            Of SZ, `s` and `z` (m). Of LSC2, `sigma`, `levels` and `bottom_level`, with the mesh if
            its hgrid.gr3 lies beside it.
        """
        import xarray as xr

        grid, levels = self._grid, np.arange(1, self.levels + 1)
        if isinstance(grid, SZ):
            z_count = len(grid.z_levels)
            return xr.Dataset(
                {
                    "s": ("s_level", grid.s_levels, {"long_name": "S coordinate", "units": "1"}),
                    "z": ("z_level", grid.z_levels, {"long_name": "height", "units": "m"}),
                },
                {"z_level": levels[:z_count], "s_level": levels[z_count - 1 :]},
                self.facts(),
            )
        dataset, dim = xr.Dataset(), "column"
        try:
            if not grid.misfit(mesh := read_hgrid(self._source.beside("hgrid.gr3"))):
                dataset, dim = mesh.to_xarray().drop_vars("depth"), "node"
        except MissingFileError:
            pass
        except EstranError as error:
            warn(f"the mesh beside it is not used: {error}", self.name)
        count = {"long_name": "levels from the bottom to the surface", "units": "1"}
        return dataset.assign(
            levels=(dim, grid.size - grid.bottoms, count),
            bottom_level=(dim, grid.bottoms + 1, {"long_name": "the level on the bottom"}),
            sigma=((dim, "level"), _sigma(grid), {"long_name": "sigma, from -1 at the bottom"}),
        ).assign_coords(level=levels)

    def _summary(self) -> str:
        return f"{self.levels} levels, {self.facts()['kind']}"


def _sigma(grid: Lsc2) -> NDArray[np.float64]:
    return np.where(np.arange(grid.size) < grid.bottoms[:, None], np.nan, grid.sigma(slice(None)))


def _read(source: Source) -> SZ | Lsc2:
    head = Source(source.read(0, _HEAD_BYTES), limits=source.limits)  # LSC2 may be gigabytes
    head.name = source.name
    text = Reader(head)
    (kind,) = text.integers("ivcor")
    if kind not in (1, 2):
        raise text.error("ivcor is 1 for LSC2 or 2 for SZ")
    start = text.offset
    (size,) = text.integers("the number of levels")
    if size < 2:
        raise text.error("there must be two levels or more")
    source.limits.check("max_levels", size)
    if kind == 2:
        text.offset = start
        return _sz(text, size)
    numbers = all_numbers(source, text.line_number(text.offset) - 1)
    grid = (_by_node if numbers[2:3].sum() < 0 else _by_level)(numbers, size)
    source.limits.check("max_nodes", len(grid.bottoms))
    step = 1 + _VALUES_PER_CHECK // size
    for first in range(0, len(grid.bottoms), step):
        is_rising = (np.diff(grid.sigma(slice(first, first + step))) >= 0).all(axis=1)
        if not is_rising.all():
            node = first + is_rising.argmin() + 1
            raise FormatError(f"the sigma of node {node} does not rise from -1 to 0")
    return grid


def _sz(text: Reader, size: int) -> SZ:
    _, z_count, h_s = text.numbers("nvrt, kz and h_s", 3)
    if not (z_count.is_integer() and 1 <= z_count < size and 0 < h_s < np.inf):
        raise text.error("kz must be from 1 to nvrt - 1, and h_s a depth")
    text.line("the Z levels")
    z_levels = _rising(text, "the Z levels", int(z_count) - 1, [], -h_s)
    text.line("the S levels")
    h_c, theta_b, theta_f = text.numbers("h_c, theta_b and theta_f", 3)
    if not (0 < h_c < h_s and 0 <= theta_b <= 1 and 0 < theta_f < _LARGEST_THETA_F):
        raise text.error("h_c must be from 0 to h_s, theta_b from 0 to 1, and theta_f above 0")
    text.line("the S levels")
    s_levels = _rising(text, "the S levels", size - int(z_count) - 1, [-1.0], 0.0)
    return SZ(z_levels, s_levels, h_c, theta_b, theta_f)


def _rising(
    text: Reader, what: str, count: int, before: list[float], last: float
) -> NDArray[np.float64]:
    """SCHISM passes over the lines of the values that it knows: `before` and `last`."""
    levels = np.concatenate([before, text.table(what, count, 2)[:, 1], [last]])
    if not (np.isfinite(levels).all() and (np.diff(levels) > 0).all()):
        raise text.error(f"they must rise steadily to {last:g}", what)
    text.line(f"the last of {what}")
    return levels


def _by_level(numbers: NDArray[np.float64], size: int) -> Lsc2:
    """Every node's bottom level; then each level's number, and its sigma at every node."""
    nodes, left_over = divmod(len(numbers) - size, size + 1)
    if left_over or nodes < 1:
        raise FormatError(f"its numbers do not make {size} whole levels; is it cut short?")
    origins = nodes + 1 + np.arange(nodes)
    return Lsc2(size, _bottoms(numbers[:nodes], size), numbers, origins, nodes + 1)


def _by_node(numbers: NDArray[np.float64], size: int) -> Lsc2:
    """Each node's number and bottom level, then its sigmas, none of which is as large as 1."""
    starts = np.flatnonzero(numbers[:-1] >= 1)[::2]
    if starts[:1].tolist() != [0]:
        raise FormatError("the levels of the first node do not start with its number")
    bottoms = _bottoms(numbers[starts + 1], size)
    is_whole = np.diff(starts, append=len(numbers)) == 2 + size - bottoms
    if not is_whole.all():
        raise FormatError(f"node {is_whole.argmin() + 1} has not one sigma for each of its levels")
    return Lsc2(size, bottoms, numbers, starts + 2 - bottoms, 1)


def _bottoms(levels: NDArray[np.float64], size: int) -> NDArray[np.intp]:
    if not (is_good := np.isin(levels, np.arange(1, size))).all():
        node = is_good.argmin() + 1
        raise FormatError(f"the bottom level of node {node} is not from 1 to {size - 1}")
    return levels.astype(np.intp) - 1
