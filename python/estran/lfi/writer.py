"""Creating and editing LFI files. The work is done on a draft, which then replaces the file."""

from __future__ import annotations

import os
import shutil
import time
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.output import Outputs
from estran._io.source import Source, StrPath
from estran.errors import InputError, UnknownFieldError, located
from estran.lfi.file import LfiFile
from estran.lfi.typed import to_words
from estran.limits import LimitsLike


class LfiWriter:
    """Changes that take effect together when the block ends, or at `close`, or not at all.

    `create` and `edit` give one. It iterates over the names of the articles as they now stand;
    ``w[name]`` reads or writes one, and ``del w[name]`` removes it.

    Attributes
    ----------
    name : str
        The file as the caller named it.
    """

    def __init__(
        self, name: str, outputs: Outputs, draft: IO[bytes], layout: _core.LfiLayout
    ) -> None:
        self.name = name
        self._outputs = outputs
        self._draft = draft
        self._layout = layout
        self._failed = False
        self._abandon = weakref.finalize(self, _discard, draft, outputs, os.getpid())

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout.names())

    def __contains__(self, name: str) -> bool:
        return self._layout.find(name) is not None

    def __getitem__(self, name: str) -> NDArray[np.int64]:
        """A copy of the article as it now stands."""
        offset, length = self._extent(name)
        self._draft.seek(offset)
        return np.frombuffer(self._draft.read(length), self._dtype)

    def write(self, name: str, value: Any) -> None:
        """Add or replace an article.

        Parameters
        ----------
        name : str
            Of at most 16 characters.
        value : array_like, str or bytes
            Integers, reals, logicals or Latin-1 text, a word for each. Bytes are big-endian words.
        """
        with self._within(name):
            words = np.ascontiguousarray(to_words(value), self._dtype)
            offset = self._layout.place(name, len(words))
        self._put(offset, words.data)

    __setitem__ = write

    def rename(self, old: str, new: str) -> None:
        """Give an article another name.

        Parameters
        ----------
        old, new : str
            The name that it has, and one that is free.
        """
        self._extent(old)
        with self._within(new):
            self._layout.rename(old, new)

    def remove(self, name: str) -> None:
        """Remove an article. It leaves a hole, which a later one may take and `compact` closes.

        Parameters
        ----------
        name : str
            The article.
        """
        self._extent(name)
        self._layout.remove(name)

    __delitem__ = remove

    def compact(self) -> None:
        """Close the holes, so that the file shrinks and holds no trace of what was removed."""
        import tempfile

        self._check_open()
        layout = self._layout.emptied()
        try:
            with tempfile.TemporaryFile(dir=Path(self._draft.name).parent) as packed:
                for name in self:
                    words = self[name]
                    with self._within(name):
                        packed.seek(layout.place(name, len(words)))
                    packed.write(words.data)
                packed.seek(0)
                self._draft.seek(0)
                self._draft.truncate()
                shutil.copyfileobj(packed, self._draft, 1 << 22)
        except BaseException:
            self._fail()
            raise
        self._layout = layout

    def close(self) -> None:
        """Put the changes into effect.

        Raises
        ------
        ConflictError
            If another writer changed the file meanwhile.
        """
        if self._failed:
            raise InputError("a write failed earlier, so nothing was changed", file=self.name)
        if self._draft.closed:
            return
        try:
            stamp = (int(time.strftime(form, time.gmtime())) for form in ("%Y%m%d", "%H%M%S"))
            for offset, block in self._layout.structure(*stamp):
                self._put(offset, block)
            self._draft.truncate(self._layout.file_bytes)
            self._draft.close()
            self._outputs.commit()
        finally:
            self.discard()

    def discard(self) -> None:
        """Drop the changes."""
        self._abandon()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None:
            self.close()
        else:
            self.discard()

    @property
    def _dtype(self) -> str:
        return "<i8" if self._layout.little_endian else ">i8"

    def _put(self, offset: int, block: bytes | memoryview) -> None:
        try:
            self._draft.seek(offset)
            self._draft.write(block)
        except BaseException:
            self._fail()
            raise

    def _fail(self) -> None:
        """The draft is half written: even a caller who carries on must not commit it."""
        self._failed = True
        self.discard()

    def _extent(self, name: str) -> tuple[int, int]:
        self._check_open()
        if (extent := self._layout.find(name)) is None:
            raise UnknownFieldError.among(name, self, self.name, "article")
        return extent

    def _within(self, name: str) -> located:
        self._check_open()
        return located(self.name, f"article {name}")

    def _check_open(self) -> None:
        if self._draft.closed:
            raise InputError("the writer is closed", file=self.name)


class Editor:
    """The base of the writers of formats that are stored in LFI."""

    def __init__(self, articles: LfiWriter) -> None:
        self._articles = articles

    def compact(self) -> None:
        """Close the holes, so that the file shrinks."""
        self._articles.compact()

    def close(self) -> None:
        """Put the changes into effect."""
        self._articles.close()

    def discard(self) -> None:
        """Drop the changes."""
        self._articles.discard()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._articles.__exit__(error)


def _discard(draft: IO[bytes], outputs: Outputs, owner: int) -> None:
    if os.getpid() == owner:  # a forked child must leave its parent's draft alone
        with suppress(OSError):
            draft.close()
        outputs.discard()


def create(path: StrPath, *, record_words: int = 3072, overwrite: bool = False) -> LfiWriter:
    """Start a new LFI file. It appears when the block ends well.

    Parameters
    ----------
    path : path
        The file to make.
    record_words : int, default 3072
        The length of a physical record, in 8-byte words.
    overwrite : bool, default False
        Replace an output that exists.

    Returns
    -------
    LfiWriter

    Examples
    --------
    >>> with estran.lfi.create("new.lfi") as w:
    ...     w.write("NUMBERS", [1, 2, 3])
    >>> estran.lfi.open("new.lfi")["NUMBERS"].tolist()
    [1, 2, 3]
    """
    with located(path):
        layout = _core.LfiLayout(record_words)
    outputs = Outputs(overwrite=overwrite)
    return LfiWriter(os.fspath(path), outputs, outputs.stage(path).open("xb+"), layout)


def edit(path: StrPath, *, limits: LimitsLike = None) -> LfiWriter:
    """Start changing an LFI file. This copies it, so it needs as much room again.

    Parameters
    ----------
    path : path
        The file, which changes when the block ends well.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    LfiWriter

    Examples
    --------
    >>> with estran.lfi.edit("fa/mesonh.lfi") as w:
    ...     w.remove("THT")
    ...     w.compact()
    """
    outputs = Outputs(overwrite=True)
    try:
        draft = outputs.stage(path)
        with LfiFile(Source(path, mmap=False, limits=limits)) as original, located(path):
            layout = _core.LfiLayout.of(original.index)
        draft.touch(0o600)  # private until it gets the original's permissions
        shutil.copyfile(path, draft)
        return LfiWriter(os.fspath(path), outputs, draft.open("rb+"), layout)
    except BaseException:
        outputs.discard()
        raise
