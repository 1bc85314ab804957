"""The fields of a GRIB file, as cfgrib finds and ecCodes decodes them."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from tempfile import NamedTemporaryFile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran._io.source import Source
from estran.errors import EstranError, FormatError, UnsupportedError, import_extra, located

# The switch by which ecCodes finds a second field in a message is one for the whole process.
_LIBRARY = threading.Lock()
_LAST_GRID: dict[Any, tuple[NDArray[np.float64], NDArray[np.float64]]] = {}
_MISSING = 1e36
_EVENLY_PACKED = re.compile(r"grid_(simple|ccsds|jpeg|png|complex\w*|second_order\w*)")
_KEYS = (
    *("cfVarName", "shortName", "name", "units", "cfName", "paramId", "centre", "edition"),
    *("discipline", "parameterCategory", "parameterNumber", "indicatorOfParameter"),
    *("typeOfLevel", "level:float", "number", "stepType", "packingType", "uvRelativeToGrid"),
    *("scaledValueOfSecondFixedSurface", "resolutionAndComponentFlags"),
    *("dataDate", "dataTime", "validityDate", "validityTime", "startStep:str"),
    *("gridType", "md5GridSection", "numberOfPoints", "Nx", "Ny"),
    *("jPointsAreConsecutive", "alternativeRowScanning"),
    *("Latin1InDegrees", "Latin2InDegrees", "LoVInDegrees"),
    *("latitudeOfSouthernPoleInDegrees", "longitudeOfSouthernPoleInDegrees"),
)


class Message(NamedTuple):
    """One field. Two of them may share what GRIB calls a message, as u and v often do."""

    offset: Any
    keys: dict[str, Any]
    run: datetime
    valid: datetime

    @property
    def name(self) -> str:
        for key in ("cfVarName", "shortName"):
            if self.keys.get(key, "unknown") not in ("unknown", "~"):
                return str(self.keys[key])
        codes = ("discipline", "parameterCategory", "parameterNumber", "indicatorOfParameter")
        return "_".join(["parameter", *(str(self.keys[key]) for key in codes if key in self.keys)])

    @property
    def shape(self) -> tuple[int, ...]:
        """Rows and columns, or else the number of points."""
        rows, columns, points = (self.keys.get(key, 0) for key in ("Ny", "Nx", "numberOfPoints"))
        return (rows, columns) if rows * columns == points else (points,)


class Messages:
    def __init__(self, source: Source) -> None:
        self.name, self._source, self._limits = source.name, source, source.limits
        with located(source.name):
            cfgrib = import_extra("cfgrib", "grib")
        path: Any = source.path
        if path is None or not path.is_file():  # the library reads nothing but files
            self._copy = NamedTemporaryFile(suffix=".grib")  # noqa: SIM115
            self._copy.write(source.view(0, source.size).data)
            self._copy.flush()
            path = self._copy.name
        self._stream = cfgrib.FileStream(str(path), errors="raise")

    def __reduce__(self) -> tuple[Any, ...]:
        return Messages, (self._source,)

    def find(self, damage: list[EstranError] | None = None) -> list[Message]:
        """Given a list for `damage`, those before the first that cannot be read."""
        found: list[Message] = []
        try:
            with self._library():
                for offset, message in self._stream.items():
                    found.append(_described(offset, message))
                    self._limits.check("max_articles", len(found))
                    self._limits.check("max_field_values", found[-1].keys.get("numberOfPoints", 0))
        except FormatError as error:
            error.where = f"field {len(found) + 1}"
            if damage is None or not found:
                raise
            damage.append(error)
        return found

    def values(self, message: Message) -> NDArray[np.float64]:
        """With NaN where a bitmap or a code says that there is none."""
        with self._library():
            stored = self._stream[message.offset]
            with suppress(KeyError):
                stored["missingValue"] = _MISSING
            values = _shaped(message, stored["values"])
        if message.keys.get("alternativeRowScanning") and values.ndim == 2:
            values[1::2] = values[1::2, ::-1]
        return np.where(values == _MISSING, np.nan, values)

    def step(self, message: Message) -> float:
        """Between the values that its packing can hold; 0 unless they are evenly spaced."""
        if not _EVENLY_PACKED.fullmatch(str(message.keys.get("packingType"))):
            return 0.0
        with self._library():
            stored = self._stream[message.offset]
            step = 2.0 ** stored["binaryScaleFactor"] / 10.0 ** stored["decimalScaleFactor"]
            return float(step) if stored["bitsPerValue"] else 0.0

    def lonlat(self, message: Message) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The files of a series share a grid, which is slow to work out, so the last is kept."""
        if (found := _LAST_GRID.get(grid := message.keys.get("md5GridSection"))) is None:
            with self._library():
                stored = self._stream[message.offset]
                if (lon := stored.get("longitudes")) is None:
                    kind = message.keys.get("gridType")
                    raise UnsupportedError(f"ecCodes gives no positions for its grid type, {kind}")
                found = _shaped(message, lon), _shaped(message, stored["latitudes"])
                _LAST_GRID.clear()
                _LAST_GRID[grid] = found
        return found

    @contextmanager
    def _library(self) -> Iterator[None]:
        errors = import_extra("gribapi.errors", "grib").GribInternalError
        with located(self.name), _LIBRARY:
            try:
                yield
            except EstranError:
                raise
            except (errors, EOFError, KeyError, ValueError, OverflowError) as error:
                raise FormatError(f"not readable as GRIB: {error}") from error


def _described(offset: Any, message: Any) -> Message:
    found = ((key.partition(":")[0], message.get(key)) for key in _KEYS)
    keys = {key: value for key, value in found if value is not None}
    if "resolutionAndComponentFlags" in keys:  # ecCodes has no name for the bit on a polar grid
        keys.setdefault("uvRelativeToGrid", keys["resolutionAndComponentFlags"] >> 3 & 1)
    run, valid = (
        datetime.strptime(f"{keys[f'{kind}Date']:08} {keys[f'{kind}Time']:04}", "%Y%m%d %H%M")
        for kind in ("data", "validity")
    )
    return Message(offset, keys, run, valid)


def _shaped(message: Message, values: Any) -> NDArray[np.float64]:
    order: Any = "F" if message.keys.get("jPointsAreConsecutive") else "C"
    flat = np.asarray(values, np.float64).ravel()
    return (
        flat if message.keys.get("gridType") == "sh" else flat.reshape(message.shape, order=order)
    )
