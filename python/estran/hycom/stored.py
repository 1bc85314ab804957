"""The values of a pair: its `.a`, and the grid and depth files that give it a size and a place."""

from __future__ import annotations

import math
from os import fspath
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from estran._io.caching import cached_property
from estran._io.source import Source
from estran._io.window import Window, shape_of, without_steps
from estran.errors import (
    FormatError,
    InputError,
    MissingFileError,
    located,
)
from estran.hycom.arrays import ArrayFile, Shape
from estran.hycom.listed import ListedPair
from estran.hycom.listing import Record
from estran.hycom.pair import either_file, find_array, find_companion, stem_of


class StoredPair(ListedPair):
    def __init__(self, source: Source, **options: Any) -> None:
        super().__init__(source, **options)
        self._array = None
        if self._has_size and (shape := self.shape) and (array := find_array(source)):
            self._array = ArrayFile(array, shape, self.records)
        if self._array and (fault := self._array.size_fault()):
            if not options["salvage"]:
                raise fault
            self._damage.append(fault)

    @cached_property
    def shape(self) -> Shape:
        """The rows and columns of a record, `(jdm, idm)`."""
        asked, own = self._options["shape"], self.header.shape
        if not self._has_size:
            cause = "its .b gives no size: put regional.grid beside it, or pass grid= or shape="
            raise MissingFileError(cause, file=self.name)
        # The size in a depth file is part of a free title, which may be its parent grid's.
        if own and asked and own != tuple(asked) and self.kind != "depth":
            sizes = f"{own[1]} x {own[0]} points, where {asked[1]} x {asked[0]} are expected"
            raise FormatError(f"it has {sizes}; it is of another grid", file=self.name)
        shape = asked or own or self.require_grid(values=False).shape
        with located(self.name):
            if min(shape) < 1:
                raise FormatError(f"no grid has {shape[1]} x {shape[0]} points")
            self.limits.check("max_field_values", math.prod(shape))
        return int(shape[0]), int(shape[1])

    @cached_property
    def grid(self) -> Self | None:
        """The `regional.grid` that was given or lies beside the file."""
        if self.kind == "grid":
            return self.detached()
        return self._companion("grid", self._options["shape"] or self.header.shape)

    @cached_property
    def depth(self) -> Self | None:
        """The `regional.depth` or the only `depth_*`, that was given or lies beside the file."""
        found = self.detached() if self.kind == "depth" else self._companion("depth", self.shape)
        return found if found and (found.has_values or self._options["depth"]) else None

    @property
    def has_values(self) -> bool:
        """Whether there is an `.a` to read. A `.b` alone still lists its records."""
        return self._array is not None

    def require_grid(self, values: bool = True) -> Self:
        """`grid`, or an error that says how to supply it.

        Parameters
        ----------
        values : bool, default True
            Require its `.a` too.

        Returns
        -------
        HycomFile
        """
        grid: Self | None = self.grid
        if grid is None or (values and not grid.has_values):
            cause = "its grid is missing: put regional.grid.a and .b beside it, or name them"
            raise MissingFileError(cause, file=self.name)
        return grid

    def lonlat(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Where the p points lie, as the grid file has it.

        Returns
        -------
        tuple of ndarray
            Longitude and latitude in degrees, on (jdm, idm).

        Raises
        ------
        MissingFileError
            If there is no grid.
        """
        grid = self.require_grid()
        return grid.read("plon"), grid.read("plat")

    def view(
        self, key: int | str | Record, layer: int | None = None, **keys: Any
    ) -> NDArray[np.float32]:
        """A record as it lies in the file, with no copy.

        Parameters
        ----------
        key : str, int or Record
            Its name, its number from 0, or one of `records`.
        layer : int, optional
            As the `.b` prints it, from 1.
        **keys
            `time`, `month`, `year`, `depth`, `tlevel`, `step`, `dens`, `span` or `occurrence`, as
            in `find`.

        Returns
        -------
        ndarray
            (jdm, idm): read-only, unchecked, with its voids, and valid after `close`.
        """
        return self.array.view(self.find(key, layer, **keys))

    def read(
        self, key: int | str | Record, layer: int | None = None, **keys: Any
    ) -> NDArray[np.float32]:
        """A record's values.

        Parameters
        ----------
        key : str, int or Record
            Its name, its number from 0, or one of `records`.
        layer : int, optional
            As the `.b` prints it, from 1.
        **keys
            `time`, `month`, `year`, `depth`, `tlevel`, `step`, `dens`, `span` or `occurrence`, as
            in `find`.

        Returns
        -------
        ndarray
            (jdm, idm) of float32, in its stored units, with NaN for voids.

        Raises
        ------
        FormatError
            If its range is not the one that the `.b` gives.
        """
        number = self.find(key, layer, **keys)
        return self.read_window(number, (slice(None), slice(None)))

    def read_window(self, number: int, window: Window) -> NDArray[np.float32]:
        """Some rows and columns of a record. Only they are read.

        Parameters
        ----------
        number : int
            The record, as `find` gives it.
        window : (slice, slice)
            Rows and columns, as numpy takes them.

        Returns
        -------
        ndarray
            As from `read`.
        """
        array = self.array
        spans, steps = without_steps(window, self.shape)
        out = np.empty((1, *shape_of(spans)), np.float32)
        if out.size:
            array.read_into([number], spans, out)
        return out.reshape(out.shape[1:])[steps]

    def detached(self) -> Self:
        """A twin that stays readable when this handle is closed.

        Returns
        -------
        HycomFile
        """
        return self._detached()

    def close(self) -> None:
        super().close()
        self._array = None
        for companion in ("grid", "depth"):
            self.__dict__.pop(companion, None)

    @property
    def array(self) -> ArrayFile:
        """The `.a`, or an error that says why it cannot be read."""
        if (array := self._array) is not None:
            return array
        self._check_open()
        name, size = f"{stem_of(self._source.file_name)}.a", "{1} x {0}".format(*self.shape)
        raise MissingFileError(f"its {size} fields are in {name}, which is missing", file=self.name)

    @property
    def _has_size(self) -> bool:
        return bool(self.header.shape or self._options["shape"] or self.grid)

    def _check_open(self) -> None:
        if self.closed:
            raise InputError("the file is closed", file=self.name)

    def _companion(self, kind: str, shape: Shape | None) -> Self | None:
        given = self._options[kind]
        if given is False:
            return None
        if isinstance(given, StoredPair):
            given = given.path or given._source
        if given is None:
            given = find_companion(self._source, kind)
            if given is None and kind == "depth" and self.grid:
                given = find_companion(self.grid._source, kind)
        elif isinstance(given, Path) and given.is_dir():
            given = given / f"regional.{kind}.b"
        if given is None:
            return None
        path = either_file(fspath(given)) if isinstance(given, Path) else given
        options = {"grid": False, "depth": None, "shape": shape, "yrflag": None, "salvage": False}
        found = type(self)(Source.of(path, self._source.mmap, self.limits), **options)
        if found.kind != kind:
            raise FormatError(f"this is no {kind} file, but of kind {found.kind}", file=found.name)
        return found
