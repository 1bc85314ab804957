from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from estran.errors import EstranError

from .source import Source

# The title, the shape, the first longitude and latitude with their steps, the days, their slots.
_WindHeader: TypeAlias = tuple[bytes, tuple[int, int], Sequence[float], Sequence[float], int]

class RealFields:
    @staticmethod
    def padded(source: Source, rows: int, columns: int) -> RealFields: ...
    @property
    def count(self) -> int: ...
    def offset(self, number: int) -> int: ...
    def read(
        self,
        numbers: Sequence[int | None],
        rows: tuple[int, int],
        columns: tuple[int, int],
        out: NDArray[np.float32],
        little_endian: bool = False,
        divisor: float = 1.0,
    ) -> list[tuple[float, float]]: ...
    def is_little_endian(self, number: int, least: float, greatest: float) -> bool | None: ...

def hycom_record_bytes(rows: int, columns: int) -> int: ...
def encode_reals(values: NDArray[np.float32], out: NDArray[np.uint8]) -> tuple[float, float]: ...
def add_faces(
    faces: NDArray[np.float32],
    along_x: bool,
    weights: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None: ...
def parse_wind(
    source: Source, max_records: int
) -> tuple[_WindHeader, int, RealFields, EstranError | None]: ...
def wind_header(header: _WindHeader) -> bytes: ...
def fortran_record(content: NDArray[np.uint8]) -> bytes: ...
