from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .lfi import LfiIndex
from .source import Source

_Factors: TypeAlias = tuple[float, float]
_Stored: TypeAlias = tuple[Source, LfiIndex, int, _Factors] | tuple[bytes, _Factors]
_Bounds: TypeAlias = tuple[int, int, int, int]
_HeaderWords: TypeAlias = tuple[int, bool, int, int | None, int | None, int | None]

class FaGrid:
    def __init__(
        self,
        columns: int,
        rows: int,
        flipped_in_grib: bool,
        truncation: tuple[int | None, int] | None,
    ) -> None: ...
    def line_starts(self, model_order: bool) -> list[int]: ...
    def headers(self, source: Source, index: LfiIndex) -> list[_HeaderWords | None]: ...
    def header(self, article: bytes) -> _HeaderWords | None: ...
    def unit_factor(self, field: _Stored) -> float: ...
    def decode(
        self, fields: Sequence[_Stored | None], bounds: _Bounds, out: NDArray[Any]
    ) -> None: ...
    def coefficients(self, field: _Stored) -> NDArray[np.float64]: ...
    def encode(
        self,
        values: NDArray[np.float64],
        spectral: bool,
        packing: str,
        bits: int,
        label: tuple[str, Sequence[int], int],
    ) -> bytes: ...

class FaSynthesis:
    def __init__(
        self, grid: FaGrid, sphere: tuple[int, Sequence[tuple[int, int, float]]] | None
    ) -> None: ...
    def run(self, field: _Stored, bounds: _Bounds, out: NDArray[Any]) -> None: ...

def grib_boundaries(source: Source, max_messages: int) -> list[int]: ...
def inline_message(header: Sequence[int], companion: Source, start: int, end: int) -> bytes: ...
