"""The `.b` file: a header, then one line for each record of the `.a`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from estran._io.source import Source
from estran._io.text import leading_numbers, read_lines
from estran.errors import EstranError, FormatError, located

Kind: TypeAlias = Literal["archive", "restart", "grid", "depth", "forcing"]

STATISTICS = {
    "model": "snapshot",
    "mean": "mean",
    "std.": "std",
    "mnsq": "mean_square",
    "diff": "diff",
}
"""What an archive holds, by the word before `day` in its column heading."""

KEYS = ("step", "time", "span", "year", "month", "layer", "tlevel", "dens", "depth")
"""What a line may give besides a name and a range."""

_WHOLE = {"step", "year", "month", "layer", "tlevel", "nstep", "sigver", "mapflg"}
_WHOLE |= {"iversn", "iexpt", "jexpt", "yrflag"}
_SYNONYMS = {"day": "time", "date": "time", "dtime1": "time", "k": "layer"}
_PARAMETER = re.compile(r"\s*+([-+]?\d{1,18})[\s,]*+'(\w++)\s*+'")
_SIZE = re.compile(r"(?:i/jdm|idm, ?jdm)\s*+=\s*+(\d{1,9})[\s,]++(\d{1,9})")
_DEPTH = re.compile(r"\s*+min, ?max\s++depth")
_RANGE_LINE = re.compile(r"[^=]*(range|max)\s*+=")


@dataclass(frozen=True, slots=True)
class Record:
    """One line of a `.b`, as printed. What the line does not give is `None`.

    Attributes
    ----------
    name : str or None
        Such as "temp".
    layer : int or None
        From 1. An archive has 0 for a field that belongs to none.
    time : float or None
        The model day.
    step : int or None
        The time step, or in a mean the number of samples.
    dens : float or None
        The layer's target density.
    span : float or None
        Days to the next record.
    year, month : int or None
        Of a climatology.
    tlevel : int or None
        The time level of a restart.
    depth : float or None
        Of a field on fixed levels, in metres.
    min, max : float
        The range of its values, in their stored units.
    line : str
        The text itself.
    """

    name: str | None
    layer: int | None = None
    time: float | None = None
    step: int | None = None
    dens: float | None = None
    span: float | None = None
    year: int | None = None
    month: int | None = None
    tlevel: int | None = None
    depth: float | None = None
    min: float = math.nan
    max: float = math.nan
    line: str = field(default="", compare=False, repr=False)

    def given(self) -> dict[str, Any]:
        """The keys that the line has, besides its name and its range.

        Returns
        -------
        dict
        """
        return {key: value for key in KEYS if (value := getattr(self, key)) is not None}


class Header(NamedTuple):
    """The start of a `.b`.

    Attributes
    ----------
    kind : str
        "archive", "restart", "grid", "depth" or "forcing".
    lines : tuple of str
        The text itself.
    titles : tuple of str
        Its lines of free text.
    shape : (int, int) or None
        `(jdm, idm)`, where the file gives it.
    parameters : mapping
        `iversn`, `iexpt`, `yrflag`, `mapflg`, `nstep`, `dtime` and the like.
    statistic : str or None
        Of an archive: "snapshot", "mean", "std", "mean_square" or "diff".
    on_p_grid : bool
        Whether the velocities have been moved to the centres of the cells already.
    """

    kind: Kind
    lines: tuple[str, ...]
    titles: tuple[str, ...] = ()
    shape: tuple[int, int] | None = None
    parameters: Mapping[str, Any] = {}
    statistic: str | None = None
    on_p_grid: bool = False


def read_listing(
    source: Source, damage: list[EstranError] | None = None
) -> tuple[Header, tuple[Record, ...]]:
    """A `.b`. Given `damage`, a bad line is noted there and becomes a record with no range."""
    lines = read_lines(source)
    with located(source.name):
        header = parse_header(lines)
        numbered = enumerate(lines[len(header.lines) :], len(header.lines) + 1)
        body = [(number, line) for number, line in numbered if line.strip()]
        if header.kind == "depth":  # the programs that edit a depth file append remarks
            body = [(number, line) for number, line in body if _DEPTH.match(line)]
        if not body:
            raise FormatError("it lists no record; it is cut short, or no HYCOM .b file")
        source.limits.check("max_articles", len(body))
    records = []
    for number, line in body:
        try:
            records.append(parse_record(line, header.kind))
        except FormatError as error:
            error.file, error.line = source.name, number
            if number == len(lines):
                error.cause += "; the file may be cut short or still being written"
            if damage is None:
                raise
            damage.append(error)
            records.append(Record(None))
    return header, tuple(records)


def parse_header(lines: list[str]) -> Header:
    """The header at the start of `lines`. Its content tells the family; its name does not."""
    keys = [match and match[2] for match in map(_PARAMETER.match, lines[:16])]
    if lines and lines[0].lstrip().startswith("RESTART"):
        return _restart_header(lines[:2])
    if "iversn" in keys:
        return _archive_header(lines, keys.index("iversn"))
    if "mapflg" in keys or keys[:1] == ["idm"]:
        count = next((n for n, line in enumerate(lines) if _RANGE_LINE.match(line)), len(lines))
        parameters = _parameters(lines[:count])
        return Header("grid", tuple(lines[:count]), (), _pop_shape(parameters), parameters)
    # The model's time-invariant fields, such as veldf2, have no titles at all.
    head = () if all(map(_RANGE_LINE.match, lines[:5])) else tuple(lines[:5])
    first = next((line for line in lines[len(head) :] if line.strip()), "")
    size = next(filter(None, map(_SIZE.search, reversed(head))), None)
    shape = (int(size[2]), int(size[1])) if size else None
    titles = tuple(line.rstrip() for line in head if not _SIZE.fullmatch(line.strip()))
    return Header("depth" if _DEPTH.match(first) else "forcing", head, titles, shape)


def parse_record(line: str, kind: Kind) -> Record:
    label, equals, text = line.partition("=")
    numbers, rest = leading_numbers(text)
    if kind == "archive":
        name, keys = label.strip(), ["step", "time", "layer", "dens"]
    else:
        name, _, legend = (part.strip() for part in label.rpartition(":"))
        words = re.findall(r"\w+", legend.lower())
        keys = [_SYNONYMS.get(word, word) for word in words if word not in ("range", "min", "max")]
        if kind == "depth":
            name, keys = "depth", []
        elif keys == ["time"] and len(numbers) == 4:  # NERSC's legend leaves the span out
            keys.append("span")
    if not equals or len(numbers) != len(keys) + 2 or rest[:1].strip(" \t,"):
        count = f"{len(keys) + 2} numbers after '=', found {len(numbers)}"
        raise FormatError(f"this is no HYCOM record line: expected {count}")
    known = {}
    for key, number in zip(keys, numbers, strict=False):
        value = typed_key(key, number)
        if key in KEYS:
            known[key] = value
    return Record(name or None, **known, min=numbers[-2], max=numbers[-1], line=line)


def typed_key(key: str, value: float) -> Any:
    if not math.isfinite(value) or (key in _WHOLE and not (abs(value) < 2**31 and value % 1 == 0)):
        raise FormatError(f"{key if key in (*KEYS, *_WHOLE) else 'a number'} has no valid value")
    return int(value) if key in _WHOLE else value


def _restart_header(lines: list[str]) -> Header:
    parameters: dict[str, Any] = {}
    for number, line in enumerate(lines, 1):
        legend, _, text = line.partition(":")[2].partition("=")
        with _at_line(number):
            for key, value in zip(
                re.findall(r"\w+", legend), leading_numbers(text)[0], strict=False
            ):
                parameters[key] = typed_key(key, value)
    _require(parameters, "yrflag", "dtime")
    return Header("restart", tuple(lines), parameters=parameters)


def _archive_header(lines: list[str], titles: int) -> Header:
    rest = enumerate(lines[titles : titles + 32], titles)
    last = next((number for number, line in rest if line.lstrip().startswith("field")), None)
    if last is None:
        raise FormatError(
            "the header has no column heading; it is cut short or still being written"
        )
    word = re.search(r"(\S{1,5})\s++day", lines[last])
    if not word or word[1] not in STATISTICS:
        raise FormatError("the column heading names no known kind of archive", line=last + 1)
    parameters = _parameters(lines[titles:last])
    _require(parameters, "yrflag")
    return Header(
        "archive",
        tuple(lines[: last + 1]),
        tuple(line.rstrip() for line in lines[:titles]),
        _pop_shape(parameters),
        parameters,
        STATISTICS[word[1]],
        lines[last].lstrip().startswith("field_p"),
    )


def _parameters(lines: list[str]) -> dict[str, Any]:
    return {match[2]: int(match[1]) for match in map(_PARAMETER.match, lines) if match}


def _pop_shape(parameters: dict[str, Any]) -> tuple[int, int]:
    _require(parameters, "idm", "jdm")
    return parameters.pop("jdm"), parameters.pop("idm")


def _require(parameters: Mapping[str, Any], *keys: str) -> None:
    for key in keys:
        if key not in parameters:
            raise FormatError(f"the header does not give {key}")


@contextmanager
def _at_line(number: int) -> Iterator[None]:
    try:
        yield
    except EstranError as error:
        error.line = number
        raise
