"""The articles of a SURFEX or Meso-NH file. Each is a grid code, a comment, and untyped data."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran._io.detached import Detachable
from estran._io.source import Source
from estran.errors import FormatError
from estran.lfi import LfiFile, typed


class Header(NamedTuple):
    grid: int
    """Where on the staggered grid: 1 mass, 2 u, 3 v, 4 w, 5 to 8 edges and corners."""

    comment_words: int
    values: int
    compressed: bool


class Records(Detachable):
    def __init__(self, source: Source, articles: LfiFile) -> None:
        self._source = source
        self._articles = articles
        self.file = source.name

    def __contains__(self, name: str) -> bool:
        return name in self._articles

    def header(self, name: str) -> Header:
        words = self._articles[name]
        with self._articles.within(name):
            if len(words) < 2 or not 0 <= words[1] <= len(words) - 2:
                raise FormatError("the article is too short for its comment")
            grid, length = words[:2].tolist()
            slot, skip = self._articles.slot(name), 8 * (2 + length)
            packed = self._articles.index.compressed_count(self._source.core, slot, skip)
        values = len(words) - 2 - length if packed is None else packed
        return Header(grid, length, values, packed is not None)

    def unsupported(self, name: str) -> str | None:
        """Why the article cannot be expanded, if its compression's method already shows it."""
        header = self.header(name)
        if not header.compressed:
            return None
        method = int(self._articles[name][3 + header.comment_words]) >> 32
        return None if method in (1, 3) else f"Meso-NH compression method {method}"

    def words(self, name: str) -> NDArray[np.int64]:
        """The data, expanded if they were compressed."""
        header = self.header(name)
        if not header.compressed:
            return self._articles[name][2 + header.comment_words :]
        with self._articles.within(name):
            self._source.limits.check("max_field_values", header.values)
            slot, skip = self._articles.slot(name), 8 * (2 + header.comment_words)
            values = self._articles.index.decompress(self._source.core, slot, skip, header.values)
        return values.view(np.int64)

    def comment(self, name: str) -> str:
        words = self._articles[name][2 : 2 + self.header(name).comment_words]
        with self._articles.within(name):
            return typed.text_of(words).strip(" \0")

    def value(self, name: str, kind: typed.Kind | None = None) -> Any:
        words = self.words(name)
        with self._articles.within(name):
            return typed.from_words(name, words, kind)

    def numbers(self, name: str, kind: typed.Kind, least: int = 1) -> NDArray[Any]:
        """An article without which the file makes no sense."""
        self._articles.required(name)
        values = np.atleast_1d(self.value(name, kind))
        if len(values) < least or not np.isfinite(values).all():
            raise FormatError(f"{name} should be {least} finite number(s)", file=self.file)
        return values

    def reals(self, *names: str) -> list[float]:
        return [float(self.numbers(name, "float")[0]) for name in names]

    def integer(self, name: str, default: int | None = None) -> int:
        if default is not None and name not in self:
            return default
        return int(self.numbers(name, "int")[0])

    def is_true(self, name: str) -> bool:
        return name in self and bool(self.numbers(name, "bool")[0])
