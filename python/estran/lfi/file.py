"""Reading LFI files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran.errors import EstranError, FormatError, UnknownFieldError, located
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr


class LfiFile(Handle, Mapping[str, NDArray[np.int64]]):
    """An open LFI file: a mapping from article names, in file order, to views of their words.

    The views are read-only and `>i8`, or `<i8` in the rare little-endian file.

    Attributes
    ----------
    holes : int
        How many slots of the index are free.
    lost : dict
        With `salvage`, the articles that cannot be read, and why.
    slot_names : list of str
        The name in each slot of the index; that of a hole is empty.
    index : object
        The parsed index, with its `record_words` and whether it is `little_endian`.
    """

    format = "lfi"
    __eq__, __hash__ = Handle.__eq__, Handle.__hash__  # comparing as a Mapping would read it all

    def __init__(self, source: Source, salvage: bool = False) -> None:
        super().__init__(source, salvage=salvage)
        with located(source.name):
            self.index, damage = _core.LfiIndex.parse(source.core, source.limits.max_articles)
        for article, error in damage:
            error.file, error.where = source.name, article and f"article {article}"
            if not salvage:
                raise error
        self.damage = [error for article, error in damage if article is None]
        self.lost = {article: error for article, error in damage if article is not None}
        self.slot_names = names = self.index.names()
        self._slots = {name: slot for slot, name in enumerate(names) if name}
        self.holes = names.count("") - len(self.lost)

    def slot(self, name: str) -> int:
        """An article's place in the index.

        Parameters
        ----------
        name : str
            The article. Blanks at its end do not count.

        Returns
        -------
        int
            From 0.
        """
        key = name.rstrip(" ") if isinstance(name, str) else name
        if key in self._slots:
            return self._slots[key]
        raise copy(self.lost.get(key)) or UnknownFieldError.among(name, self, self.name, "article")

    def extent(self, name: str) -> tuple[int, int]:
        """Where an article lies, as the index has it.

        Parameters
        ----------
        name : str
            The article.

        Returns
        -------
        tuple of int
            Its length and its 1-based position, both in words.
        """
        offset, length = self.index.extent(self.slot(name))
        return length // 8, offset // 8 + 1

    def __getitem__(self, name: str) -> NDArray[np.int64]:
        dtype = "<i8" if self.index.little_endian else ">i8"
        offset, length = self.index.extent(self.slot(name))
        with self.within(name):
            words: NDArray[np.int64] = self._source.core.view(offset, length).view(dtype)
        return words

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name.rstrip(" ") in self._slots

    def __iter__(self) -> Iterator[str]:
        return iter(self._slots)

    def __len__(self) -> int:
        return len(self._slots)

    def within(self, name: str) -> located:
        """Place the errors of a block in an article.

        Parameters
        ----------
        name : str
            The article.

        Returns
        -------
        context manager
        """
        return located(self.name, f"article {name}")

    def required(self, name: str, least_words: int = 1) -> NDArray[np.int64]:
        """An article without which the file makes no sense.

        Parameters
        ----------
        name : str
            The article.
        least_words : int, default 1
            The length that it must reach.

        Returns
        -------
        ndarray
            A view of its words.

        Raises
        ------
        FormatError
            If it is missing or too short.
        """
        if name not in self and name not in self.lost:
            raise FormatError(f"the article {name} is missing", file=self.name)
        if len(words := self[name]) < least_words:
            cause = f"it has {len(words)} words where {least_words} are needed"
            raise FormatError(cause, file=self.name, where=f"article {name}")
        return words

    def required_reals(self, name: str, least_words: int = 1) -> NDArray[np.float64]:
        """The same as `required`, for an article of doubles.

        Parameters
        ----------
        name : str
            The article.
        least_words : int, default 1
            The length that it must reach.

        Returns
        -------
        ndarray
            A copy, as float64.
        """
        words = self.required(name, least_words)
        return words.view("<f8" if self.index.little_endian else ">f8").astype(np.float64)

    def facts(self) -> dict[str, Any]:
        return {
            "articles": len(self),
            "holes": self.holes,
            "record_words": self.index.record_words,
            "byte_order": "little-endian" if self.index.little_endian else "big-endian",
        }

    def contents(self) -> list[Item]:
        columns = {
            name: dict(zip(("words", "position"), self.extent(name), strict=True)) for name in self
        }
        items = [
            Item(name, details, partial(self.__getitem__, name))
            for name, details in columns.items()
        ]
        return items + self.lost_items()

    def comparable(self) -> dict[str, Callable[[], Any]]:
        return {name: partial(self.__getitem__, name) for name in self}

    def lost_items(self) -> list[Item]:
        """The `lost` articles, as `contents` lists them.

        Returns
        -------
        list of Item
            Reading one raises its error.
        """
        return [Item(name, {}, partial(_fail, error)) for name, error in self.lost.items()]

    def to_xarray(self) -> xr.Dataset:
        """Each article as raw words along a dimension of its own.

        Returns
        -------
        xarray.Dataset
            Lazy.
        """
        import xarray as xr

        from estran._io.lazy import lazy_variable, variable_name

        variables: dict[str, xr.Variable] = {}
        twin = self._detached()
        for name in self:
            length, attrs = self.extent(name)[0], {"long_name": name, "lfi_name": name}
            fill = partial(_fill_words, twin, name)
            variable = lazy_variable([f"words_{length}"], (), (length,), np.int64, fill, attrs)
            variables[variable_name(name, variables)] = variable
        return xr.Dataset(variables)

    def _summary(self) -> str:
        return f"{len(self)} articles"


def _fail(error: EstranError) -> NDArray[Any]:
    raise copy(error)


def _fill_words(
    file: LfiFile, name: str, _: object, window: tuple[slice, ...], out: NDArray[Any]
) -> None:
    out[0] = file[name][window]


def open(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None, salvage: bool = False
) -> LfiFile:
    """Open an LFI file as raw articles. FA, SURFEX and ECHKEVO files are LFI files too.

    Parameters
    ----------
    path : path, bytes or file object
        The file.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    salvage : bool, default False
        Of a damaged file, give the articles that are still good.

    Returns
    -------
    LfiFile

    Examples
    --------
    >>> with estran.lfi.open("fa/forecast+0001.fa") as f:
    ...     f["DATE-DES-DONNEES"][:3].tolist()
    [2024, 1, 9]
    """
    return LfiFile(Source.of(path, mmap, limits), salvage)
