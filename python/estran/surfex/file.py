"""Reading SURFEX and Meso-NH files."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from estran._io.caching import cached_property
from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran._io.window import Window, shape_of
from estran.errors import (
    EstranError,
    FormatError,
    UnsupportedError,
    located,
    printable,
    warn,
)
from estran.fa import ranges, surfex_names
from estran.fa.file import no_field, real_dtype, warn_left_out
from estran.fa.table import Description
from estran.geometry.projection import Floats, misplaced, worst_miss
from estran.lfi import LfiFile, typed
from estran.limits import LimitsLike
from estran.surfex import geometry, meaning
from estran.surfex.geometry import AnyGeometry
from estran.surfex.layout import CARTESIAN, Layout
from estran.surfex.records import Records

if TYPE_CHECKING:
    import xarray as xr

MISSING = (1e20, float(np.float32(1e20)), 999.0)

# Strings and lists are no longer than this, and can have the length of a small grid by chance.
_SHORT = 100
# Positions that are nearer than this many metres are the same.
_NEAR = 1.0


class SurfexFile(Handle):
    """An open SURFEX or Meso-NH file. It iterates over its fields, and ``f[name]`` reads one.

    Attributes
    ----------
    articles : estran.lfi.LfiFile
        Every article, as raw words.
    shape : tuple of int
        Of a stored level, halo included: (y, x), or (points,) on a grid that has no rows.
    is_cartesian : bool
        Whether the grid is a plane with no place on the Earth.
    """

    format = "surfex"

    def __init__(self, source: Source, salvage: bool = False) -> None:
        super().__init__(source, salvage=salvage)
        self.articles = LfiFile(source, salvage)
        self.damage = self.articles.damage
        self._records = Records(source, self.articles)
        self._layout = Layout.read(self._records)
        self.is_cartesian = self._layout.grid_type == CARTESIAN
        self.shape = self._layout.shape
        with located(self.name):
            source.limits.check("max_field_values", math.prod(self.shape))

    @cached_property
    def _fields(self) -> dict[str, tuple[int, ...]]:
        """An article is a field if it is a whole number of levels."""
        fields: dict[str, tuple[int, ...]] = {}
        for name in self.articles:
            with suppress(FormatError):  # listed among the others, whose reading reports it
                levels, rest = divmod(self._records.header(name).values, math.prod(self.shape))
                if levels and not rest and self._is_more_than_chance(name):
                    fields[name] = self.shape if levels == 1 else (levels, *self.shape)
        return fields

    def _is_more_than_chance(self, name: str) -> bool:
        """Whether an article that has the length of a field is one."""
        header, kind = self._records.header(name), typed.listed_kind(name)
        if kind is None and header.values > _SHORT:
            return True
        are_reals = header.compressed or typed.are_reals(self._records.words(name))
        if kind is not None:  # COVER is a logical in one file and a field of reals in another
            return kind != "float" and are_reals
        if meaning.of_name(name):
            return are_reals or not self._records.words(name).any()
        if are_reals:  # on a grid of one point, only the grid code sets Meso-NH's scalars apart
            return header.grid != 0 or math.prod(self.shape) > 1
        comment = self._records.comment(name)
        is_zero = not self._records.words(name).any()
        return is_zero and (comment.startswith("X_Y") or bool(meaning.units_in(comment)))

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __contains__(self, name: object) -> bool:
        return name in self._fields

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.read(name)

    @property
    def others(self) -> list[str]:
        """The articles that are not fields, for `value`."""
        return [name for name in self.articles if name not in self]

    def window(self, name: str, halo: bool = False) -> tuple[slice, ...]:
        """The part of a stored field that `read` gives.

        Parameters
        ----------
        name : str
            The field.
        halo : bool, default False
            Keep the points and the levels around the physical domain.

        Returns
        -------
        tuple of slice
        """
        whole = tuple(slice(0, length) for length in self._stored_shape(name))
        if halo:
            return whole
        if self._is_on_levels(name):
            return slice(1, self.levels + 1), *self._layout.inner
        return *whole[: -len(self.shape)], *self._layout.inner

    def _stored_shape(self, name: str) -> tuple[int, ...]:
        if name not in self:
            raise no_field(name, self, self.articles, self._records.header)
        return self._fields[name]

    def _is_on_levels(self, name: str) -> bool:
        """Only the atmosphere's levels have a halo: SURFEX stacks patches or covers without one."""
        return self.levels > 0 and self._fields[name] == (self.levels + 2, *self.shape)

    @cached_property
    def levels(self) -> int:
        """How many the atmosphere has, without the halo; 0 in a file of SURFEX alone."""
        return max(self._records.integer("KMAX", 0), 0)

    def read(self, name: str, halo: bool = False, dtype: DTypeLike = "float64") -> NDArray[Any]:
        """A field on its grid.

        Parameters
        ----------
        name : str
            The field.
        halo : bool, default False
            Keep the points and the levels around the physical domain.
        dtype : {"float64", "float32"}
            Of the result.

        Returns
        -------
        ndarray
            (y, x) or (z, y, x), south and ground first; a grid that has no rows has one axis of
            points in place of y and x. 1e20 and 999 become NaN.
        """
        return self.read_window(name, self.window(name, halo)).astype(real_dtype(dtype), copy=False)

    def read_window(self, name: str, window: tuple[slice, ...]) -> Floats:
        """A part of a stored field.

        Parameters
        ----------
        name : str
            The field.
        window : tuple of slice
            Its indices count the halo.

        Returns
        -------
        ndarray
            Of float64, with NaN as in `read`.
        """
        shape = self._stored_shape(name)
        words = self._records.words(name).reshape(shape)
        with self.articles.within(name):
            part = words[window].astype(np.int64)
            values = part.view(np.float64) if typed.are_reals(part) else part.astype(np.float64)
            values[np.isin(values, MISSING)] = np.nan
        return values

    def holds_integers(self, name: str) -> bool:
        """Whether a field is of integers or logicals. One of zeros alone is taken for reals.

        Parameters
        ----------
        name : str
            The field.

        Returns
        -------
        bool
        """
        words = self._records.words(name)
        return bool(words.any()) and not typed.are_reals(words)

    def value(self, name: str, type: typed.Kind | None = None) -> Any:
        """An article that is no field: one of `others`.

        Parameters
        ----------
        name : str
            The article.
        type : "int", "float", "bool" or "string", optional
            The file does not store it. By default the name or the bits tell.

        Returns
        -------
        str, number or ndarray
            A number if the article is one word.
        """
        return self._records.value(name, type)

    def comment(self, name: str) -> str:
        """The text that is stored with an article. That of a field often ends in its units.

        Parameters
        ----------
        name : str
            The article.

        Returns
        -------
        str
        """
        return self._records.comment(name)

    def _describe(self, name: str) -> Description | None:
        known = meaning.of_name(name, self._is_on_levels(name))
        if known and self._layout.grid_type == "LONLATVAL" and name in ("XX", "XY", "DX", "DY"):
            return known._replace(units="degree")
        return known

    def _doubt(self, name: str, values: NDArray[Any]) -> str | None:
        return ranges.doubt(name, self._describe(name) if name in self else None, values)

    def grid_code(self, name: str) -> int:
        """Where a field lies on the staggered grid.

        Parameters
        ----------
        name : str
            The field.

        Returns
        -------
        int
            1 mass, 2 u, 3 v, 4 w, 5 to 8 edges and corners.
        """
        return self._records.header(name).grid

    @property
    def base_time(self) -> datetime | None:
        """The start of the run in UTC, if the file has it."""
        return self._time("DTEXP")

    @property
    def valid_time(self) -> datetime | None:
        """The time of the fields in UTC, if the file has it."""
        return self._time("DTCUR")

    def _time(self, prefix: str) -> datetime | None:
        if f"{prefix}%TDATE" not in self.articles:
            return None
        date = self._records.numbers(f"{prefix}%TDATE", "int", 3).tolist()
        has_time = f"{prefix}%TIME" in self.articles
        seconds = self._records.reals(f"{prefix}%TIME")[0] if has_time else 0
        try:
            return datetime(date[0], date[1], date[2]) + timedelta(seconds=seconds)
        except (ValueError, OverflowError) as error:
            raise FormatError(f"the date {prefix} is impossible", file=self.name) from error

    @cached_property
    def geometry(self) -> AnyGeometry:
        """Where the points lie. It warns if the file also lists positions, and they differ."""
        found = geometry.read(self._records, self._layout)
        if isinstance(found, geometry.Points):
            return found
        for pair in (("LON", "LAT"), ("REG_LON", "REG_LAT")):
            if all(self._fields.get(name) == self.shape for name in pair):
                lon, lat = (self.read_window(name, self._sample) for name in pair)
                miss = worst_miss(found.lonlat(self._sample), (lon, lat))
                if miss > max(found.spacing / 4, _NEAR):
                    warn(misplaced(" and ".join(pair), miss), self.name)
        return found

    @property
    def _sample(self) -> Window:
        """Enough of the physical points to tell one grid from another."""
        return tuple(
            slice(span.start, span.stop, max((span.stop - span.start) // 64, 1))
            for span in self._layout.inner
        )

    def _placed(self) -> AnyGeometry | None:
        try:
            return self.geometry
        except UnsupportedError:
            return None

    def _unplaced_axes(self) -> tuple[Floats, Floats] | None:
        return self.axes() if self.is_cartesian and "XHAT" in self.articles else None

    def _is_on_our_grid(self, other: SurfexFile, name: str) -> bool:
        """Whether the stored field `name` of another file would mean the same here."""
        if other._layout != self._layout or (
            other._is_on_levels(name) and other.levels != self.levels
        ):
            return False
        ours, theirs = self._placed(), other._placed()
        if ours and theirs:
            return worst_miss(ours.lonlat(self._sample), theirs.lonlat(self._sample)) < _NEAR
        pairs = zip(self._unplaced_axes() or (), other._unplaced_axes() or (), strict=False)
        return ours is theirs and all(np.allclose(*pair) for pair in pairs)

    def axes(self) -> tuple[Floats, Floats]:
        """The mass points along the grid's own axes.

        Returns
        -------
        tuple of ndarray
            x and y, in metres, halo included.
        """
        return geometry.axes(self._records, self._layout)

    def lonlat(self, halo: bool = False) -> tuple[Floats, Floats]:
        """Where the mass points lie.

        Parameters
        ----------
        halo : bool, default False
            Keep the points around the physical domain.

        Returns
        -------
        tuple of ndarray
            Longitude and latitude in degrees, shaped as a level.
        """
        return self.geometry.lonlat(self.plane(halo))

    def plane(self, halo: bool = False) -> tuple[slice, ...]:
        """The part of a stored level that `read` gives.

        Parameters
        ----------
        halo : bool, default False
            Keep the points around the physical domain.

        Returns
        -------
        tuple of slice
        """
        return tuple(slice(0, length) for length in self.shape) if halo else self._layout.inner

    def facts(self) -> dict[str, Any]:
        placed = self._placed()
        kind = placed.kind if placed else "academic" if self.is_cartesian else "unknown"
        points = " x ".join(map(str, reversed(shape_of(self._layout.inner))))
        points += ", and a halo" if self._layout.halo else ""
        times = {"base_time": self.base_time, "valid_time": self.valid_time}
        facts = {"geometry": kind, "points": points, "fields": len(self)}
        return facts | {key: time.isoformat() for key, time in times.items() if time}

    def contents(self) -> list[Item]:
        fields = []
        for name, shape in self._fields.items():
            packing = "compressed" if self._records.header(name).compressed else "none"
            details = {"packing": packing, "levels": math.prod(shape[: -len(self.shape)])}
            with suppress(EstranError):
                details["comment"] = self.comment(name)
            fields.append(Item(name, details, partial(self.read, name)))
        others = [typed.item(name, partial(self.value, name)) for name in self.others]
        return fields + others + self.articles.lost_items()

    def comparable(self) -> dict[str, Callable[[], Any]]:
        fields = {name: partial(self.read, name, halo=True) for name in self}
        return fields | {name: partial(self.value, name) for name in self.others}

    def _labelled(self) -> dict[str, Mapping[str, Any]]:
        records = self._records
        return {
            name: {"grid code": records.header(name).grid, "comment": records.comment(name)}
            for name in self.articles
        }

    def to_xarray(
        self, halo: bool = False, dtype: DTypeLike = "float64", stack: bool = False
    ) -> xr.Dataset:
        """The fields as a lazy CF Dataset.

        Parameters
        ----------
        halo : bool, default False
            Keep the points and the levels around the physical domain.
        dtype : {"float64", "float32"}
            Of the fields.
        stack : bool, default False
            Make dimensions of SURFEX's patches and layers. `TG2P1` is then a part of `TG`.

        Returns
        -------
        xarray.Dataset
            A field whose compression is unsupported is left out, with a warning.
        """
        from estran.surfex.dataset import Contents, Field, to_dataset

        unsupported = {name: why for name in self if (why := self._records.unsupported(name))}
        warn_left_out(unsupported, self.name)
        fields = {
            name: Field(self.window(name, halo), self._is_on_levels(name), self._attributes(name))
            for name in self
            if name not in unsupported
        }
        valid = self.valid_time
        contents = Contents(
            fields,
            self._detached().read_window,
            self.plane(halo),
            self._placed(),
            self._unplaced_axes(),
            (self.base_time or valid, valid) if valid else None,
            self._patches() if stack else 0,
        )
        return to_dataset(contents, real_dtype(dtype), stack)

    def _attributes(self, name: str) -> dict[str, Any]:
        comment = self.comment(name)
        known = self._describe(name) or Description("", meaning.units_in(comment), printable(name))
        origin = {"lfi_name": printable(name), "grid_code": self.grid_code(name)}
        return known.attributes() | origin | ({"comment": printable(comment)} if comment else {})

    def _patches(self) -> int:
        """How many an article holds, or 0. A file of the state leaves the count to its PGD file."""
        for name, shape in self._fields.items():
            quantity = surfex_names.quantity_of(name)
            if quantity and "soil_layer" in quantity.numbers and len(shape) > len(self.shape):
                return shape[0]
        return self._records.integer("PATCH_NUMBER", 0)

    def _summary(self) -> str:
        size = " x ".join(map(str, reversed(self.shape)))
        return f"{len(self)} fields, {size}" + (
            " with the halo" if self._layout.halo else " points"
        )


def open(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None, salvage: bool = False
) -> SurfexFile:
    """Open a SURFEX or Meso-NH file in LFI.

    Parameters
    ----------
    path : path, bytes or file object
        The file. One in FA opens with `estran.fa.open`.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    salvage : bool, default False
        Of a damaged file, give the fields that are still good.

    Returns
    -------
    SurfexFile

    Examples
    --------
    >>> with estran.surfex.open("fa/mesonh.lfi") as f:
    ...     list(f), f.read("ZS").shape, f.value("IMAX")
    (['ZS', 'THT'], (10, 12), 12)
    """
    return SurfexFile(Source.of(path, mmap, limits), salvage)
