"""The `.a` file: its records as views, or decoded and checked against the `.b`."""

from __future__ import annotations

import os
import threading
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.caching import cached_property
from estran._io.source import Source
from estran._io.window import Window
from estran.errors import FormatError, located
from estran.hycom.listing import Record

Shape = tuple[int, int]

_LARGE_RECORD_BYTES = 4 << 20
_HALF_VOID = 2.0**99


class ArrayFile:
    def __init__(self, source: Source, shape: Shape, records: Sequence[Record]) -> None:
        self._given = source
        self._shape = shape
        self._records = records
        self._record_bytes = _core.hycom_record_bytes(*shape)
        self._is_packed = source.name.endswith(".tgz")
        self._expanding: dict[int, threading.Lock] = {}
        self._size = source.size
        if self._is_packed:
            from estran.hycom.tgz import member_size

            self._size = member_size(source)

    def size_fault(self) -> FormatError | None:
        """What is wrong, if the file is not the size that the `.b` implies."""
        expected = len(self._records) * self._record_bytes
        if self._size == expected:
            return None
        short = ".a" if self._size < expected else ".b"
        cause = (
            f"the .b lists {len(self._records)} records of {self._shape[1]} x {self._shape[0]} "
            f"points, which take {expected:,} bytes, but the .a has {self._size:,}; the {short} is "
            "cut short or still being written, or the two are no pair"
        )
        return FormatError(cause, file=self._given.name)

    @cached_property
    def little_endian(self) -> bool:
        """Nothing marks the byte order, but in the wrong one the values leave their range."""
        listed = enumerate(self._records[: self._fields.count])
        telling = [(number, record) for number, record in listed if record.min or record.max]
        for number, record in telling[:4]:
            slack = _slack(record)
            found = self._fields.is_little_endian(number, record.min - slack, record.max + slack)
            if found is not None:
                return found
        return False

    def view(self, number: int) -> NDArray[np.float32]:
        with located(self._given.name, self._place(number)):
            offset, dtype = self._fields.offset(number), "<f4" if self.little_endian else ">f4"
            length = 4 * self._shape[0] * self._shape[1]
            return self._source.view(offset, length, dtype).reshape(self._shape)

    def read_into(
        self,
        numbers: Sequence[int | None],
        window: Window,
        out: NDArray[np.float32],
        divisor: float = 1.0,
    ) -> None:
        """Write the `window` of record `numbers[k]` into the corner of `out[k]`; `None` is NaN."""
        rows, columns = ((span.start, span.stop) for span in window)
        is_whole = (rows, columns) == ((0, self._shape[0]), (0, self._shape[1]))
        with located(self._given.name, self._place(numbers[0]) if len(numbers) == 1 else None):
            fields = self._fields if is_whole else self._fields_for_window()
            extremes = fields.read(numbers, rows, columns, out, self.little_endian, divisor)
        for number, found, values in zip(numbers, extremes, out, strict=True):
            if number is None:
                continue
            record = self._records[number]
            if range_agrees(record, *found) if is_whole else _range_holds(record, *found):
                continue
            if record.span is not None and record.min == record.max:
                values[...] = record.min / divisor  # the model does not read such a record
                continue
            cause = (
                f"its values span {found[0]:.7g} to {found[1]:.7g}, but the .b gives "
                f"{record.min:.7g} to {record.max:.7g}; it is damaged, or the two are no pair"
            )
            offset = self._fields.offset(number)
            raise FormatError(
                cause, file=self._given.name, where=self._place(number), offset=offset
            )

    @property
    def _source(self) -> Source:
        if not self._is_packed:
            return self._given
        # Threads wait for one expansion, but a forked child must not wait for its parent's.
        with self._expanding.setdefault(os.getpid(), threading.Lock()):
            return self._expanded

    @cached_property
    def _expanded(self) -> Source:
        from estran.hycom.tgz import expand

        return expand(self._given)

    @cached_property
    def _fields(self) -> _core.RealFields:
        return _core.RealFields.padded(self._source.core, *self._shape)

    def _fields_for_window(self) -> _core.RealFields:
        """The system maps the pages around each one touched and keeps them resident, so a window
        of a global grid would cost gigabytes through the map. Positioned reads cost the window."""
        if self._record_bytes <= _LARGE_RECORD_BYTES:
            return self._fields
        return _core.RealFields.padded(self._source.core.for_scattered_reads(), *self._shape)

    def _place(self, number: int | None) -> str | None:
        return None if number is None else f"record {number} ({self._records[number].name})"


def range_agrees(record: Record, least: float, greatest: float) -> bool:
    """Whether a whole record with these extremes is the one that the line describes."""
    if least > greatest:  # all void, which writers print in several ways
        return record.min > record.max or record.min > _HALF_VOID or record.min == record.max == 0
    miss = abs(least - record.min), abs(greatest - record.max)
    if sum(miss) <= 1e-4 * min(abs(record.max), _HALF_VOID):  # the usual case, and quick to tell
        return True
    slack = _slack(record)
    return miss[0] <= slack and miss[1] <= slack


def _range_holds(record: Record, least: float, greatest: float) -> bool:
    """The same for a part of a record. Zero passes: a sparse file holds it where unwritten."""
    slack = _slack(record)
    return least >= min(record.min - slack, 0) and greatest <= max(record.max + slack, 0)


def _slack(record: Record) -> float:
    """The allowance of HYCOM-tools, or the last printed decimal of a range in fixed notation."""
    last = record.line.rsplit(None, 1)[-1].partition(".")[2] if record.line else ""
    printed = 10.0 ** -max(len(last), 3) if last.isdecimal() else 0.0
    magnitude = min(max(abs(record.min), abs(record.max)), _HALF_VOID)
    return max(1e-4 * magnitude, printed, 1e-37)
