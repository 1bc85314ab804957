"""The errors that estran raises. Each says which file, where in it, and why."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from importlib import import_module
from os import PathLike
from types import ModuleType, TracebackType
from typing import Self


class EstranError(Exception):
    """The base of every error that a file or a request can cause.

    It keeps each of its arguments as an attribute.

    Parameters
    ----------
    cause : str
        What is wrong.
    file : path, optional
        The file at fault.
    where : str, optional
        The part of it, such as an article or a record.
    line : int, optional
        In a text file, from 1.
    offset : int, optional
        In bytes from the start of the file.
    """

    def __init__(
        self,
        cause: str,
        *,
        file: str | PathLike[str] | None = None,
        where: str | None = None,
        line: int | None = None,
        offset: int | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = None if file is None else str(file)
        self.where = where
        self.line = line
        self.offset = offset

    def __str__(self) -> str:
        line = None if self.line is None else f"line {self.line}"
        offset = None if self.offset is None else f"byte {self.offset}"
        place = ", ".join(filter(None, (self.where, line, offset)))
        return printable(": ".join(filter(None, (self.file, place, self.cause))))


class FormatError(EstranError, ValueError):
    """A file is damaged, incomplete or not of the format that was asked for."""


class MissingFileError(FormatError, FileNotFoundError):
    """A file, or one that it needs beside it, does not exist."""


class UnsupportedError(EstranError):
    """A valid form of a format that estran does not implement."""


class LimitError(EstranError):
    """A file asks for more than one of `estran.limits` allows, or than there is memory for."""

    @classmethod
    def past(cls, limit: str, asked: int, allowed: int) -> Self:
        """The error for one limit, which says how to raise it.

        Parameters
        ----------
        limit : str
            Its name in `estran.limits.Limits`.
        asked, allowed : int
            What the file asks for, and the limit's value.

        Returns
        -------
        LimitError
        """
        return cls(
            f"{asked:,} is past the limit {limit} = {allowed:,}; if you trust the file, raise it "
            f"with limits={{'{limit}': ...}} or ESTRAN_{limit.upper()}"
        )


class InputError(EstranError, ValueError):
    """Sound files or values that cannot serve the request, such as a mesh outside its source."""


class UnknownFieldError(EstranError, KeyError):
    """A name that the file does not hold."""

    @classmethod
    def among(cls, name: object, names: Iterable[str], file: str, kind: str = "field") -> Self:
        """The error for an unknown name, with the near ones as a hint.

        Parameters
        ----------
        name : object
            What was asked for.
        names : iterable of str
            What the file holds.
        file : str
            The file's name.
        kind : str, default "field"
            What the message calls such a thing.

        Returns
        -------
        UnknownFieldError
        """
        from difflib import get_close_matches

        by_upper = {known.upper(): known for known in names}
        near = get_close_matches(str(name).upper(), by_upper)
        hint = "; near names: " + ", ".join(by_upper[key] for key in near) if near else ""
        return cls(f"no {kind} {name!r}{hint}", file=file)


class OutputExistsError(EstranError, FileExistsError):
    """An output would replace a file, and the caller did not ask for that."""


class ConflictError(EstranError):
    """Another writer changed the file first."""


class MissingExtraError(EstranError, ImportError):
    """An optional dependency is not installed."""


class located:
    """Gives the errors that pass through it a file and a place, where they have none."""

    __slots__ = ("_file", "_where")

    def __init__(self, file: str | PathLike[str], where: str | None = None) -> None:
        self._file = file
        self._where = where

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if isinstance(error, MemoryError):
            cause = "there is not enough memory for what the file holds"
            raise LimitError(cause, file=self._file, where=self._where) from error
        if isinstance(error, EstranError) and error.file in (None, str(self._file)):
            error.file = str(self._file)
            error.where = error.where or self._where


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a file cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def warn(cause: str, file: str | PathLike[str]) -> None:
    """A doubt about a file, which stops nothing."""
    warnings.warn(printable(f"{file}: {cause}"), stacklevel=3)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        cause = f"this needs {module}: install estran with its '{extra}' extra, estran[{extra}]"
        raise MissingExtraError(cause) from error
