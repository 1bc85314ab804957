"""Changing values in a `*.input` file, and no other byte."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from estran._io.output import writing
from estran._io.source import Source, StrPath
from estran._io.text.encoding import Encoding
from estran.errors import InputError
from estran.hycom.parameters import Entry, InputFile, Value, parse_value
from estran.limits import LimitsLike


@contextmanager
def edit_input(
    path: StrPath,
    output: StrPath | None = None,
    *,
    overwrite: bool = False,
    limits: LimitsLike = None,
) -> Iterator[InputEditor]:
    """Change values in a parameter list, and no other byte. It is a context manager.

    Parameters
    ----------
    path : path
        The list, such as `blkdat.input`.
    output : path, optional
        Where it is written when the block ends well; by default in place.
    overwrite : bool, default False
        Replace an `output` that exists.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Yields
    ------
    InputEditor

    Examples
    --------
    >>> with estran.hycom.edit_input("hycom/blkdat.input") as edit:
    ...     edit["baclin"] = 600
    ...     edit.set("sigma", 27.8, occurrence=4)
    >>> estran.hycom.open_input("hycom/blkdat.input").all("sigma")[4]
    27.8
    """
    with writing(output or path, overwrite=overwrite or output is None) as draft:
        source = Source(path, False, limits)
        editor = InputEditor(InputFile(source))
        data = source.read(0, source.size)
        source.close()
        yield editor
        draft.write_bytes(editor.apply(data))


class InputEditor:
    """What `edit_input` gives: ``editor[key] = value``. A key that repeats takes a list.

    Attributes
    ----------
    original : InputFile
        The list as it was.
    """

    def __init__(self, original: InputFile) -> None:
        self.original = original
        self._texts: dict[int, str] = {}

    def __getitem__(self, key: str) -> Value | None:
        entry = self.original.find(key)[0]
        return parse_value(self._texts.get(entry.line, entry.text))

    def __setitem__(self, key: str, value: Value | str | Sequence[Value | str]) -> None:
        values = [value] if np.ndim(value) == 0 else list(value)  # type: ignore[arg-type]
        entries = self.original.find(key)
        if len(values) != len(entries):
            cause = f"{key} has {len(entries)} entries; give as many values, or an occurrence"
            raise InputError(cause, file=self.original.name)
        self._texts |= {e.line: self._text(e, v) for e, v in zip(entries, values, strict=True)}  # type: ignore[arg-type]

    def set(self, key: str, value: Value | str, occurrence: int | None = None) -> None:
        """Change one value.

        Parameters
        ----------
        key : str
            Only its first six characters count.
        value : int, float or str
            A string, such as ``"00000011"``, is written as it is.
        occurrence : int, optional
            Which of the entries of a key that repeats, from 0.
        """
        entries = self.original.find(key)
        if occurrence is None:
            self[key] = value
        elif -len(entries) <= occurrence < len(entries):
            self._texts[entries[occurrence].line] = self._text(entries[occurrence], value)
        else:
            raise InputError(f"{key} has {len(entries)} entries", file=self.original.name)

    def apply(self, data: bytes) -> bytes:
        """Put the new values into the text. `edit_input` does so when its block ends.

        Parameters
        ----------
        data : bytes
            The whole of the original file.

        Returns
        -------
        bytes
        """
        encoding = Encoding.of(data[:4096])
        # Latin-1 gives any bytes back unchanged, and the values are ASCII.
        codec = "latin-1" if encoding.codec == "utf-8" else encoding.codec
        try:
            text = data[len(encoding.mark) :].decode(codec, "surrogatepass")
        except UnicodeDecodeError:
            raise InputError(f"the file is not whole {codec}", file=self.original.name) from None
        lines = re.split("(?<=\r)" if encoding.cr_ends_lines else "(?<=\n)", text)
        old = {entry.line: entry.text for entry in self.original.entries}
        for number, value in self._texts.items():
            lines[number - 1] = lines[number - 1].replace(old[number], value, 1)
        return encoding.mark + "".join(lines).encode(codec, "surrogatepass")

    def _text(self, entry: Entry, value: Value | str) -> str:
        if isinstance(value, str):
            is_number = re.fullmatch(r"[-+.\w]+", value) and parse_value(value) is not None
            text = value if is_number else None
        elif value == entry.value:
            text = entry.text
        elif isinstance(entry.value, int) and float(value).is_integer():
            text = str(int(value))  # the model refuses a point where it reads an integer
        else:
            text = repr(float(value)) if math.isfinite(value) else None
        if text is None:
            raise InputError(f"{value!r} is no value for {entry.key}", file=self.original.name)
        return text
