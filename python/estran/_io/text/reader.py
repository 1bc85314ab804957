"""Reads down a text file as a Fortran program would, and says on which line it went wrong."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.source import Source
from estran._io.text.encoding import decode, utf8_text
from estran._io.text.layout import Column, parse_layout
from estran.errors import EstranError, FormatError, located

_ALL = 2**62
_Table = TypeVar("_Table", bound=NDArray[Any])


def leading_numbers(text: str, most: int = _ALL) -> tuple[list[float], str]:
    """The list-directed numbers at the start of `text`, and what follows them."""
    line = text.encode(errors="replace")
    try:
        numbers, end = _core.leading_numbers(line, most)
    except EstranError as error:
        error.offset = None  # it counts from the start of `text`, not of the file
        raise
    return numbers, line[end:].decode()


class Reader:
    """A position in a text file. Each method takes `what` it is reading, for its messages.

    Messages never quote the file: it may be a private one that a hostile file pointed at.
    """

    def __init__(self, source: Source) -> None:
        self._source = source._detached()  # the text is a view, and outlives `close` too
        self._text = utf8_text(source)
        self._max_line_bytes = source.limits.max_line_bytes
        self._last = 0
        self.offset = 0
        """Where the next line starts. Set it to go back."""

    def error(self, cause: str, what: str | None = None) -> FormatError:
        """An error at the last line read, or at the start of the last table."""
        line = self.line_number(self._last)
        return FormatError(cause, file=self._source.name, where=what, line=line)

    def row_error(self, row: int, cause: str, what: str | None = None) -> FormatError:
        """An error at `row` of the last table."""
        _, end = _core.fixed_text((self._text, self._last, row + 1, self._max_line_bytes), 0, 0)
        return FormatError(
            cause, file=self._source.name, where=what, line=self.line_number(end - 1)
        )

    def line_number(self, offset: int) -> int:
        blocks = range(0, offset, 1 << 24)
        ends = (self._text[start : min(start + (1 << 24), offset)] == 10 for start in blocks)
        return 1 + sum(int(np.count_nonzero(block)) for block in ends)

    @property
    def at_end(self) -> bool:
        """Whether only blank lines are left."""
        with self._reading(None):
            return len(_core.fixed_text(self._place(1), 0, 0)[0]) == 0

    @property
    def unended_line(self) -> str:
        """The file's last line if it has no ending, as when a file is cut."""
        last = self._text[self.offset :][-self._max_line_bytes :].tobytes().rpartition(b"\n")[2]
        return decode(last) if last.strip() else ""

    def line(self, what: str, *, skip_blank: bool = False) -> str:
        if self.offset >= len(self._text) or (skip_blank and self.at_end):
            self._last = max(len(self._text) - 1, 0)
            raise self.error(f"the file ends before {what}; it is cut short or still being written")
        with self._reading(what):
            while True:
                self._last = self.offset
                line, self.offset = _core.line_at(self._text, self.offset, self._max_line_bytes)
                if line.strip() or not skip_blank:
                    return decode(line)

    def numbers(self, what: str, least: int = 1, most: int | None = None) -> list[float]:
        """`least` numbers from the next line that is not blank, or as many as `most`."""
        line = self.line(what, skip_blank=True)
        try:
            numbers, _ = leading_numbers(line, most or least)
        except FormatError as error:
            raise self.error(error.cause, what) from None
        if len(numbers) < least:
            raise self.error(f"expected {least} number(s), found {len(numbers)}", what)
        return numbers

    def integers(self, what: str, least: int = 1, most: int | None = None) -> list[int]:
        numbers = self.numbers(what, least, most)
        if not all(number.is_integer() and abs(number) < 2**53 for number in numbers):
            raise self.error("expected whole numbers", what)
        return [int(number) for number in numbers]

    def real(self, what: str) -> float:
        """One finite number. Fortran would read `1,5` as 1, which nobody means."""
        start = self.offset
        if re.match(r"\s*[-+]?\d*,\d", self.line(what, skip_blank=True)):
            raise self.error("the number has a decimal comma; write a point", what)
        self.offset = start
        (number,) = self.numbers(what)
        if not np.isfinite(number):
            raise self.error("the number is not finite", what)
        return number

    def count_rows(self, until: bytes | None = None) -> int:
        """How many lines that are not blank are left, or lie before the pattern `until`."""
        with self._reading(None):
            found = until and re.compile(until).search(self._text.data, max(self.offset - 1, 0))
            text = self._text[: found.start() + 1] if found else self._text
            return len(_core.fixed_text((text, *self._place(None)[1:]), 0, 0)[0])

    def skip(self, what: str, rows: int) -> None:
        """Go past a table without reading its numbers."""
        with self._reading(what):
            self._advance(what, rows, *_core.fixed_text(self._place(rows), 0, 0))

    def table(
        self, what: str, rows: int | None, columns: int, optional: int = 0
    ) -> NDArray[np.float64]:
        """The first `columns` list-directed numbers of the next `rows` lines, or of all.

        `optional` more columns follow, which are NaN where a line lacks them.
        """
        with self._reading(what):
            found = _core.list_table(self._place(rows), columns, optional)
            return self._advance(what, rows, *found)

    def integer_table(self, what: str, rows: int | None, columns: int) -> NDArray[np.int32]:
        with self._reading(what):
            return self._advance(what, rows, *_core.integer_table(self._place(rows), columns))

    def fixed_table(
        self, what: str, rows: int | None, layout: str, *, aligned: int = 0
    ) -> NDArray[np.float64]:
        """The numeric columns of a Fortran format. Blanks and asterisks give NaN.

        The first `aligned` numbers must end where their columns do, with blanks around columns.
        """
        columns = parse_layout(layout)
        spans = [(c.start, c.stop) for c in columns if c.letter != "a"]
        ends = [stop - 1 for _, stop in spans[:aligned]]
        gaps = sorted({c.stop for c in columns} - {c.start for c in columns}) if aligned else []
        with self._reading(what):
            found = _core.fixed_table(self._place(rows), spans, ends, gaps)
            return self._advance(what, rows, *found)

    def rewrite(self, change: Callable[[bytes], bytes]) -> None:
        """Put each line that is left through `change`, to read a table that has been re-spaced."""
        lines = io.BytesIO(self._text[self.offset :].tobytes())
        text = bytearray(self._text[: self.offset].data)
        for line in lines:
            text += change(line.rstrip()) + b"\n"
        self._text = np.frombuffer(text, np.uint8)

    def text_column(self, rows: int, column: Column) -> NDArray[np.bytes_]:
        """An `a` column of the last table, blanks included."""
        place = (self._text, self._last, rows, self._max_line_bytes)
        return _core.fixed_text(place, column.start, column.width)[0].view(f"S{column.width}")[:, 0]

    def _place(self, rows: int | None) -> tuple[NDArray[np.uint8], int, int, int]:
        most = _ALL if rows is None else min(max(rows, 0), _ALL)
        return self._text, self.offset, most, self._max_line_bytes

    def _advance(self, what: str, rows: int | None, table: _Table, end: int) -> _Table:
        if rows is not None and len(table) != rows:
            self._last = max(end - 1, 0)
            cause = f"{rows} lines are announced, but the file ends after {len(table)}"
            raise self.error(f"{cause}; it is cut short or still being written", what)
        self._last, self.offset = self.offset, end
        return table

    @contextmanager
    def _reading(self, what: str | None) -> Iterator[None]:
        self._source.view(0, 0)  # refuses a mapped file that has been shortened
        try:
            with located(self._source.name, what):
                yield
        except EstranError as error:
            if error.offset is not None:
                error.line, error.offset = self.line_number(error.offset), None
            raise
