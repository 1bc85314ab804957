"""Editing SURFEX and Meso-NH files."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from estran import lfi
from estran._io.source import Source, StrPath
from estran._io.window import shape_of
from estran.errors import InputError, located
from estran.lfi import typed
from estran.lfi.writer import Editor
from estran.limits import LimitsLike
from estran.surfex.file import MISSING, SurfexFile


class SurfexWriter(Editor):
    """Changes that take effect together when the block ends, or at `close`, or not at all."""

    def __init__(self, articles: lfi.LfiWriter, original: SurfexFile) -> None:
        super().__init__(articles)
        self._original = original
        self._origins = {name: name for name in original.articles}
        """What each article was called in the original."""

    def write(self, name: str, value: Any, comment: str | None = None) -> None:
        """Replace an article, keeping its grid code, or add one. Fields are stored uncompressed.

        Parameters
        ----------
        name : str
            Of at most 16 characters.
        value : array_like or str
            A field, with NaN for missing, or else numbers, logicals or text. A field given without
            its halo keeps the halo that it had, or repeats its edges if it is new.
        comment : str, optional
            By default the one that it had.
        """
        with located(self._articles.name, f"article {name}"):
            is_field = self._is_field(name, value)
            data = self._field(name, value) if is_field else self._scalar(name, value)
            grid, text = int(is_field), typed.to_words((comment or "").ljust(100))
            if name in self._articles:
                old = self._articles[name]
                grid, text = old[0], old[2 : 2 + old[1]] if comment is None else text
            self._articles.write(name, np.concatenate([[grid, len(text)], text, data]))

    def rename(self, old: str, new: str) -> None:
        """Give an article another name.

        Parameters
        ----------
        old, new : str
            The name that it has, and one that is free.
        """
        self._articles.rename(old, new)
        if old in self._origins:
            self._origins[new] = self._origins.pop(old)

    def remove(self, name: str) -> None:
        """Remove an article. It leaves a hole, which `compact` closes.

        Parameters
        ----------
        name : str
            The article.
        """
        self._articles.remove(name)
        self._origins.pop(name, None)

    def _is_field(self, name: str, value: Any) -> bool:
        shape = self._original.shape
        if len(shape) == 1 and np.ndim(value) == 1:  # a list can have that length too
            origin = self._origins.get(name)
            return origin in self._original if origin else np.shape(value) == shape
        return bool(np.ndim(value) >= 2)

    def _scalar(self, name: str, value: Any) -> NDArray[np.int64]:
        """Nothing in the file records a type, so 3 in place of 3.0 would be read as 1.5e-323."""
        if (origin := self._origins.get(name)) in self._original:
            raise InputError("this is a field, and needs the shape of one")
        if origin and np.asarray(self._original.value(origin)).dtype.kind == "f":
            value = np.asarray(value, np.float64)
        return typed.to_words(value)

    def _field(self, name: str, value: Any) -> NDArray[np.int64]:
        values = np.ma.filled(np.ma.asarray(value, np.float64), np.nan)
        if np.isinf(values).any():
            raise InputError("the field holds an infinite value")
        original, origin = self._original, self._origins.get(name, "")
        if origin in original:
            whole, inner = original.read(origin, halo=True), original.window(origin)
            if values.shape not in (whole.shape, shape_of(inner)):
                cause = f"the shape is {values.shape}, not {shape_of(inner)} or {whole.shape}"
                raise InputError(cause)
            whole[... if values.shape == whole.shape else inner] = values
        elif values.shape[-len(original.shape) :] == original.shape:
            whole = values
        elif values.shape[-2:] == shape_of(original.plane()):
            levels = [(int(len(values) == original.levels),) * 2] * (values.ndim - 2)
            whole = np.pad(
                values, levels + [(span.start,) * 2 for span in original.plane()], "edge"
            )
        else:
            raise InputError(f"the shape {values.shape} does not fit the grid")
        whole = np.where(np.isnan(whole), MISSING[0], whole)
        if origin in original and original.holds_integers(origin):
            if (whole != np.round(whole)).any():
                raise InputError("this is a field of integers")
            return np.where(whole == MISSING[0], 999, whole).astype(np.int64).ravel()
        return typed.to_words(whole)


def edit(path: StrPath, *, limits: LimitsLike = None) -> SurfexWriter:
    """Start changing a SURFEX or Meso-NH file. This copies it, so it needs as much room again.

    Parameters
    ----------
    path : path
        The file, which changes when the block ends well.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    SurfexWriter

    Examples
    --------
    >>> with estran.surfex.open("fa/mesonh.lfi") as f, estran.surfex.edit("fa/mesonh.lfi") as w:
    ...     w.write("ZS", f.read("ZS") + 10)
    """
    articles = lfi.edit(path, limits=limits)
    try:
        return SurfexWriter(articles, SurfexFile(Source(path, mmap=False, limits=limits)))
    except BaseException:
        articles.discard()
        raise
