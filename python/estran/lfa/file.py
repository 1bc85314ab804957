"""Reading the articles of an LFA file."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran.errors import UnknownFieldError, located
from estran.lfa import ddh
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_TYPES = {1: "f8", 2: "i4", 3: "f4", 4: "i8"}


class LfaFile(Handle):
    """An open LFA file. It iterates over the names of its articles, and ``f[name]`` reads one."""

    format = "lfa"

    def __init__(self, source: Source, salvage: bool = False) -> None:
        super().__init__(source, salvage=salvage)
        with located(source.name):
            is_little, found, damage = _core.parse_lfa(source.core, source.limits.max_articles)
            if damage and not salvage:
                raise damage
        self.damage = [damage] if damage else []
        self._order = "little" if is_little else "big"
        self._articles: dict[str, tuple[np.dtype[Any], int, int]] = {}
        for raw, kind, offset, length in found:
            name, copies = raw.decode("latin-1").rstrip(), 1
            while (key := name + f" ({copies})" * (copies > 1)) in self._articles:
                copies = len(self._articles) + 1 if copies > 1 else 2
            dtype = np.dtype("><"[is_little] + _TYPES.get(kind, f"S{min(-kind, max(length, 1))}"))
            self._articles[key] = dtype, offset, length

    def __iter__(self) -> Iterator[str]:
        return iter(self._articles)

    def __len__(self) -> int:
        return len(self._articles)

    def __contains__(self, name: object) -> bool:
        return name in self._articles

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.read(name)

    def read(self, name: str) -> NDArray[Any]:
        """An article's values.

        Parameters
        ----------
        name : str
            The article.

        Returns
        -------
        ndarray
            Flat: numbers of their own precision, or text.
        """
        if name not in self._articles:
            raise UnknownFieldError.among(name, self, self.name, "article")
        dtype, offset, length = self._articles[name]
        values = self._source.view(offset, length, dtype)
        if dtype.kind == "S":
            return np.array([text.decode("latin-1").rstrip() for text in values], str)
        return values.astype(dtype.newbyteorder("="))

    def facts(self) -> dict[str, Any]:
        facts = {"byte_order": self._order, "articles": len(self)}
        with located(self.name):
            return facts | (ddh.Layout.of(self).facts() if ddh.MARK in self else {})

    def contents(self) -> list[Item]:
        return [
            Item(
                name,
                {
                    "type": "text" if dtype.kind == "S" else dtype.name,
                    "values": length // dtype.itemsize,
                },
                partial(self.read, name),
            )
            for name, (dtype, _, length) in self._articles.items()
        ]

    def to_xarray(self) -> xr.Dataset:
        """The articles as a Dataset.

        Returns
        -------
        xarray.Dataset
            A DDH file as profiles on `domain` and `level`; any other as a variable an article.
        """
        with located(self.name):
            return ddh.to_dataset(self)


def open(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None, salvage: bool = False
) -> LfaFile:
    """Open an LFA file, such as the DDH budgets of ARPEGE and AROME.

    Parameters
    ----------
    path : path, bytes or file object
        The file.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    salvage : bool, default False
        Of a damaged file, give the articles before the damage.

    Returns
    -------
    LfaFile

    Examples
    --------
    >>> with estran.lfa.open("lfa/DHFDL+0006") as f:
    ...     f.to_xarray().specific_humidity.dims
    ('time', 'domain', 'level')
    """
    return LfaFile(Source.of(path, mmap, limits), salvage)
