"""`blkdat.input` and the other `*.input` files: titles, then a value and a quoted key a line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran._io.text import leading_numbers, read_lines
from estran.errors import FormatError, UnknownFieldError, located
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

Value: TypeAlias = int | float

_ENTRY = re.compile(r"\s*+(?P<value>[^\s,']++)[\s,]*+'(?P<key>\w[^']*+)'(?P<rest>.*)")
_KEY_LENGTH = 6
_DECIMAL_COMMA = re.compile(r"\s*+[-+]?\d*+,\d[^\s']*+\s*+'\w")
_LOGICALS = {"t": 1, ".true.": 1, "f": 0, ".false.": 0}


class Entry(NamedTuple):
    """One line of a parameter list.

    Attributes
    ----------
    key : str
        The first six characters, which are all that the model reads.
    value : int or float
        A logical is 1 or 0.
    text : str
        The value as written, such as `010`.
    comment : str
        What follows the key.
    line : int
        From 1.
    """

    key: str
    value: Value
    text: str
    comment: str
    line: int


def open_input(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> InputFile:
    """Open a parameter list, such as `blkdat.input`.

    Parameters
    ----------
    path : path, bytes or file object
        Titles, then a value and a quoted key on each line.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    InputFile

    Examples
    --------
    >>> blkdat = estran.hycom.open_input("hycom/blkdat.input")
    >>> blkdat["kdm"], len(blkdat.all("sigma"))
    (5, 5)
    """
    return InputFile(Source.of(path, mmap, limits))


class InputFile(Handle):
    """An open parameter list. Keys repeat: ``f[key]`` is the first value, and `all` gives each.

    Attributes
    ----------
    titles : tuple of str
        The lines before the first entry.
    entries : tuple of Entry
        In file order.
    """

    format = "input"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        lines = read_lines(source)
        with located(source.name):
            parsed = map(_parse_entry, lines, range(1, len(lines) + 1))
            self.entries = tuple(filter(None, parsed))
            if not self.entries:
                raise FormatError("no line has a value and a quoted key")
            source.limits.check("max_articles", len(self.entries))
        self.titles = tuple(line.rstrip() for line in lines[: self.entries[0].line - 1])
        taken = {entry.line for entry in self.entries}
        rest = enumerate(lines[len(self.titles) :], len(self.titles) + 1)
        self._free_text = [line.strip() for n, line in rest if line.strip() and n not in taken]
        self._by_key: dict[str, list[Entry]] = {}
        for entry in self.entries:
            self._by_key.setdefault(entry.key, []).append(entry)

    def find(self, key: str) -> list[Entry]:
        """The entries of a key.

        Parameters
        ----------
        key : str
            Only its first six characters count.

        Returns
        -------
        list of Entry
        """
        if key not in self:
            raise UnknownFieldError.among(key, self._by_key, self.name, "key")
        return list(self._by_key[_short(key)])

    def all(self, key: str) -> list[Value]:
        """The values of a key, in file order.

        Parameters
        ----------
        key : str
            Only its first six characters count.

        Returns
        -------
        list of int or float
        """
        return [entry.value for entry in self.find(key)]

    def get(self, key: str, default: Any = None) -> Any:
        """The first value of a key, if there is one.

        Parameters
        ----------
        key : str
            Only its first six characters count.
        default : optional
            What to give if there is none.

        Returns
        -------
        int, float or `default`
        """
        return self.find(key)[0].value if key in self else default

    def __getitem__(self, key: str) -> Value:
        return self.find(key)[0].value

    def __contains__(self, key: object) -> bool:
        return isinstance(key, str) and _short(key) in self._by_key

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_key)

    def facts(self) -> dict[str, Any]:
        return {"titles": [title for title in self.titles if title], "entries": len(self.entries)}

    def contents(self) -> list[Item]:
        items = {}
        for key, entries in self._by_key.items():
            for number, entry in enumerate(entries):
                name = f"{key}[{number}]" if entries[1:] else key
                details = {"value": entry.text, "comment": entry.comment}
                items[entry.line] = Item(name, details, np.array([entry.value], float).copy)
        return [items[line] for line in sorted(items)]

    def _unlisted(self) -> dict[str, Any]:
        return {"free_text": self._free_text}

    def to_xarray(self) -> xr.Dataset:
        """The entries as a Dataset.

        Returns
        -------
        xarray.Dataset
            A variable for each key; one that repeats lies along a dimension of its own.
        """
        import xarray as xr

        from estran._io.lazy import variable_name

        variables: dict[str, xr.Variable] = {}
        for key, entries in self._by_key.items():
            name = variable_name(key, variables)
            values = np.array(self.all(key), float)
            attributes = {"long_name": entries[0].comment or key}
            variable = xr.Variable(f"{name}_occurrence", values, attributes)
            variables[name] = variable if entries[1:] else variable[0]
        return xr.Dataset(variables, attrs={"title": " ".join(self.titles) or "HYCOM parameters"})

    def _summary(self) -> str:
        return f"{len(self.entries)} entries"


def parse_value(text: str) -> Value | None:
    if text.lower() in _LOGICALS:
        return _LOGICALS[text.lower()]
    numbers, rest = leading_numbers(text)
    if len(numbers) != 1 or rest:
        return None
    return int(text) if re.fullmatch(r"[-+]?[0-9]{1,18}", text) else numbers[0]


def _parse_entry(line: str, number: int) -> Entry | None:
    """The programs also read lines of free text, such as file names, between the entries."""
    if _DECIMAL_COMMA.match(line):
        raise FormatError("the value has a decimal comma; write a point", line=number)
    if not (match := _ENTRY.match(line)):
        return None
    if (value := parse_value(match["value"])) is None:
        if re.match(r"[-+.\d*]", match["value"]) and number > 4:
            raise FormatError("the value before the key is no number", line=number)
        return None
    comment = match["rest"].strip().lstrip("=").strip()
    return Entry(_short(match["key"]), value, match["value"], comment, number)


def _short(key: str) -> str:
    return key[:_KEY_LENGTH].strip()
