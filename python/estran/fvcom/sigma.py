"""FVCOM's levels, CASE_sigma.dat. The first is the surface, and sigma runs from 0 to -1."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran.errors import InputError, located
from estran.fvcom.header import Header
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_ALMOST_EVEN = 0.001
"""DU and DL of the TANH levels that GENERALIZED has in shallow water."""


def open_sigma(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> SigmaFile:
    """Open FVCOM's file of levels.

    Parameters
    ----------
    path : path, bytes or file object
        A CASE_sigma.dat of the type UNIFORM, GEOMETRIC, TANH or GENERALIZED.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    SigmaFile

    Examples
    --------
    >>> estran.fvcom.open_sigma("fvcom/shelf_sigma.dat").sigma([10, 200]).shape
    (2, 7)
    """
    return SigmaFile(Source.of(path, mmap, limits))


class SigmaFile(Handle):
    """An open sigma file. `sigma` says where its levels lie in a column.

    Attributes
    ----------
    levels : int
        How many there are: one more than the layers.
    """

    format = "fvcom_sigma"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with located(source.name), np.errstate(all="ignore"):
            header = Header(source)
            self.levels = header.count("NUMBER OF SIGMA LEVELS", "max_levels", 3)
            self._kind = header.word("SIGMA COORDINATE TYPE")
            self._common = _common_levels(header, self._kind, self.levels)
            if not (np.diff(self._common) < 0).all():
                raise header.error("its levels do not go down steadily")
            self._deep_from = np.inf
            if self._kind == "GENERALIZED":
                self._deep_from = header.real("MIN CONSTANT DEPTH")
                self._metres, self._shares = _deep_levels(header, self.levels)

    def sigma(self, depth: ArrayLike) -> NDArray[np.float64]:
        """The levels of columns of any depth.

        Parameters
        ----------
        depth : array
            Of each node, in metres. Only GENERALIZED levels depend on it.

        Returns
        -------
        ndarray
            `(node, level)`, from 0 at the surface to -1.
        """
        depth = np.ravel(np.asarray(depth, np.float64))
        sigma = np.tile(self._common, (len(depth), 1))
        if (is_deep := depth >= self._deep_from).any():
            deep = depth[is_deep, None]
            if deep.min() <= (fixed := self._metres[-1]):
                cause = f"a column of {deep.min():g} m has no room for DU + DL = {fixed:g} m"
                raise InputError(f"{cause}; raise MIN CONSTANT DEPTH", file=self.name)
            sigma[is_deep] = -(self._metres + self._shares * (deep - fixed)) / deep
        return sigma

    def facts(self) -> dict[str, Any]:
        deep = {"min_constant_depth": self._deep_from} if self._kind == "GENERALIZED" else {}
        return {"kind": self._kind, "levels": self.levels, "layers": self.levels - 1} | deep

    def contents(self) -> list[Item]:
        variables = self._variables().items()
        return [Item(name, {"size": self.levels}, values.copy) for name, (values, _) in variables]

    def to_xarray(self) -> xr.Dataset:
        """The levels as a Dataset along `siglev`, which counts from 1.

        Returns
        -------
        xarray.Dataset
            `sigma`. For GENERALIZED levels it is that of shallow water, and `fixed` (m) and `share`
            give those of deep water.
        """
        import xarray as xr

        variables = {name: ("siglev", *parts) for name, parts in self._variables().items()}
        return xr.Dataset(variables, {"siglev": np.arange(1, self.levels + 1)}, self.facts())

    def _variables(self) -> dict[str, tuple[NDArray[np.float64], dict[str, str]]]:
        if self._kind != "GENERALIZED":
            return {"sigma": (self._common, {"long_name": "sigma", "units": "1"})}
        return {
            "sigma": (self._common, {"long_name": "sigma in shallow water", "units": "1"}),
            "fixed": (self._metres, {"long_name": "deep water's fixed layers above", "units": "m"}),
            "share": (self._shares, {"long_name": "share of the rest that is above", "units": "1"}),
        }

    def _summary(self) -> str:
        return f"{self.levels} levels, {self._kind}"


def _common_levels(header: Header, kind: str, count: int) -> NDArray[np.float64]:
    even: NDArray[np.float64] = np.linspace(0, 1, count)
    if kind == "UNIFORM":
        key = "P_SIGMA_DISTRIBUTION"
        return np.asarray(-(even ** (header.real(key) if key in header else 1)))
    if kind == "GEOMETRIC":
        if (power := header.real("SIGMA POWER")) != 1 and count % 2 == 0:
            raise header.error("GEOMETRIC levels must be odd in number")
        half = (2 * np.minimum(even, 1 - even)) ** power / 2
        return np.asarray(np.where(even <= 0.5, -half, half - 1))
    if kind not in ("TANH", "GENERALIZED"):
        raise header.error("the type is UNIFORM, GEOMETRIC, TANH or GENERALIZED")
    upper, lower = map(header.real, ("DU", "DL")) if kind == "TANH" else [_ALMOST_EVEN] * 2
    rise = np.tanh((upper + lower) * (1 - even) - lower) + np.tanh(lower)
    return np.asarray(rise / (np.tanh(lower) + np.tanh(upper)) - 1)


def _deep_levels(header: Header, count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Above each level: the metres of fixed layers, and the share of the water between those."""
    ends = []
    for end in "UL":
        layers = header.numbers(f"ZK{end}", header.count(f"K{end}", "max_levels"))
        if not ((layers > 0).all() and np.isclose(layers.sum(), header.real(f"D{end}"), 1e-3)):
            raise header.error(f"the thicknesses ZK{end} do not add up to D{end}")
        ends.append(layers)
    if (between := count - 1 - sum(map(len, ends))) < 1:
        raise header.error("KU and KL leave no layer between them")
    metres = np.concatenate([[0], ends[0], np.zeros(between), ends[1]])
    return metres.cumsum(), np.append(0, metres[1:] == 0).cumsum() / between
