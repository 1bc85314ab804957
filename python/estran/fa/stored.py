"""One field's article: its header, and its values in FA's units."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from estran.fa import factors
from estran.fa.frame import Frame
from estran.fa.grid import bounds_of
from estran.geometry.projection import Floats

if TYPE_CHECKING:
    from estran._core.fa import _Place, _Stored

GRIBEX = 3
_GRIB_PACKINGS = {
    100: "spectral",
    120: "simple",
    140: "second_order",
    160: "grib1_simple",
    180: "grib1_second_order",
    200: "complex",
    220: "ccsds",
}


class FieldInfo(NamedTuple):
    """How a field is stored: the header of its article.

    Attributes
    ----------
    ngrib : int
        FA's code for the packing, which `packing` names.
    spectral : bool
        Whether it holds coefficients.
    bits : int
        The width of a value.
    kstron, kpuila : int or None
        Of legacy and GRIBEX coefficients: the truncation that is left unpacked, and the power of
        the Laplacian, which GRIBEX counts in thousandths.
    external : int or None
        The offset of its message in the companion file, in bytes.
    """

    ngrib: int
    spectral: bool
    bits: int
    kstron: int | None = None
    kpuila: int | None = None
    external: int | None = None

    @property
    def packing(self) -> str:
        """The name of the packing, such as "none", "legacy", "simple" or "ccsds"."""
        if self.ngrib < 100:
            return ("none", "legacy", "legacy", "gribex", "second_order")[max(self.ngrib, 0)]
        return _GRIB_PACKINGS[self.ngrib // 20 * 20]


def unit_factor(frame: Frame, place: _Place, info: FieldInfo, name: str, file: str) -> float:
    """GRIB's units over FA's, if the article were called `name`; 1 if the message carries them."""
    if info.ngrib == GRIBEX:
        return factors.under_gribex(name)
    if info.ngrib < GRIBEX or not factors.depends_on_message(name):
        return 1.0
    unscaled = place, 1.0
    if not (keys := frame.codec().parameter(unscaled)):
        return 1.0

    def largest() -> float:
        return 0 if info.spectral else np.nanmax(reals_of(frame, unscaled, info), initial=0)

    return factors.of_message(name, keys, largest, file)


def reals_of(frame: Frame, field: _Stored, info: FieldInfo) -> Floats:
    """The coefficients of a spectral field, or else the whole stored grid."""
    if info.spectral:
        frame.check_spectral()
        return frame.codec().coefficients(field)
    reals = np.empty(frame.shape)
    frame.codec().decode([field], bounds_of(frame.grid.window("CIE")), reals)
    return reals


def is_dummy(frame: Frame, field: _Stored, info: FieldInfo, name: str) -> bool:
    """Climate files on a longitude and latitude grid fill their spectral orography with -9999."""
    return name == "SPECSURFGEOPOTEN" and info.spectral and reals_of(frame, field, info)[0] == -9999
