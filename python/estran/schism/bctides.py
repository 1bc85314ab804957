"""Reads bctides.in, which says what each open segment takes."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran._io.text import Reader
from estran._io.text.encoding import digest_of_words
from estran.errors import located
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_MOST_FLAGS = 32


class Segment(NamedTuple):
    """An open segment of a bctides.in.

    Attributes
    ----------
    nodes : int
        How many it has.
    elevation, velocity, temperature, salinity : int
        SCHISM's flags: `iettype`, `ifltype`, `itetype` and `isatype`.
    tracers : tuple of int
        One more flag for each module that has tracers of its own.
    """

    nodes: int
    elevation: int
    velocity: int
    temperature: int
    salinity: int

    tracers: tuple[int, ...] = ()


def open_bctides(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> BctidesFile:
    """Open SCHISM's open-boundary file, bctides.in.

    Parameters
    ----------
    path : path, bytes or file object
        Its mesh is not needed.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    BctidesFile

    Examples
    --------
    >>> len(estran.schism.open_bctides("schism/bctides.in").segments)
    2
    """
    return BctidesFile(Source.of(path, mmap, limits))


class BctidesFile(Handle):
    """An open bctides.in.

    Attributes
    ----------
    segments : list of Segment
        In the order of the mesh's open boundaries.
    tides : list of str
        The names of the constituents on the boundary.
    """

    format = "bctides"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._text = text = Reader(source)
        with located(source.name):
            self._title = text.line("the comment").strip()
            self._potential = self._constituents("tidal potential", 5)
            self.tides = self._constituents("boundary tides", 3)
            count = self._count("the number of open segments")
            self.segments = [self._segment(f"segment {n + 1}") for n in range(count)]
        del self._text

    def facts(self) -> dict[str, Any]:
        return {
            "title": self._title,
            "tidal_potential": self._potential,
            "tides": self.tides,
            "segments": len(self.segments),
        }

    def contents(self) -> list[Item]:
        return [
            Item(
                f"segment {number}",
                segment._asdict() | {"tracers": " ".join(map(str, segment.tracers)) or None},
                partial(np.array, [*segment[:5], *segment.tracers]),
            )
            for number, segment in enumerate(self.segments, 1)
        ]

    def _unlisted(self) -> dict[str, Any]:
        return {"words": digest_of_words(self._source, comment="!")}

    def to_xarray(self) -> xr.Dataset:
        """The segments as a Dataset.

        Returns
        -------
        xarray.Dataset
            The counts and the flags along `segment`, which counts from 1.
        """
        import xarray as xr

        table = np.array([segment[:5] for segment in self.segments], np.int32).reshape(-1, 5)
        titles = ["number of nodes", *(f"flag for {name}" for name in Segment._fields[1:5])]
        columns = zip(Segment._fields[:5], table.T, titles, strict=True)
        variables = {name: ("segment", part, {"long_name": title}) for name, part, title in columns}
        attrs = {"title": self._title, "tides": " ".join(self.tides)}
        return xr.Dataset(variables, {"segment": np.arange(1, len(table) + 1)}, attrs)

    def _summary(self) -> str:
        return f"{len(self.segments)} open segments"

    def _count(self, what: str) -> int:
        (count,) = self._text.integers(what)
        if count < 0:
            raise self._text.error("a count is negative", what)
        self._source.limits.check("max_articles", count)
        return count

    def _constituents(self, what: str, numbers: int) -> list[str]:
        names = []
        for _ in range(self._count(what)):
            names.append("".join(self._text.line(what).partition("!")[0].split()[:1]))
            self._text.numbers(what, numbers)
        return names

    def _segment(self, what: str) -> Segment:
        text = self._text
        nodes, elevation, velocity, *tracers = text.integers(what, 5, _MOST_FLAGS)
        is_known = 0 <= elevation <= 5 and -5 <= velocity <= 5 and velocity != -3
        if not (is_known and 0 < nodes < 2**31 and all(0 <= flag <= 4 for flag in tracers)):
            raise text.error("expected a count of nodes, and flags that SCHISM knows", what)
        if elevation == 2:
            text.numbers(what)
        self._pass_tables(what, len(self.tides) * (elevation in (3, 5)), nodes, 2)
        if values := {2: 1, -2: 4, -4: 2, -5: 2}.get(velocity):
            text.numbers(what, values)
        self._pass_tables(what, len(self.tides) * (velocity in (3, 5, -5)), nodes, 4)
        self._pass_tables(what, 2 * (velocity == -1), nodes, 1)
        for flag in filter(None, tracers):
            text.table(what, 2 if flag == 2 else 1, 1)  # a constant, and the relaxation
        return Segment(nodes, elevation, velocity, tracers[0], tracers[1], tuple(tracers[2:]))

    def _pass_tables(self, what: str, count: int, nodes: int, columns: int) -> None:
        """Each is a name, and a line for each node."""
        for _ in range(count):
            self._text.line(what)
            self._text.table(what, nodes, columns)
