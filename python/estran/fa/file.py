"""Reading FA files."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from estran import _core
from estran._io.caching import cached_property
from estran._io.handle import Handle, Item
from estran._io.options import warn_no_effect
from estran._io.rounding import warn_unless_rounded
from estran._io.source import Source, SourceLike
from estran._io.window import Window, shape_of, without_steps
from estran.errors import (
    EstranError,
    FormatError,
    InputError,
    UnknownFieldError,
    UnsupportedError,
    located,
    warn,
)
from estran.fa import names, potentials, ranges, stored, surfex_types
from estran.fa.companion import Companion
from estran.fa.dates import DATE, DATX, Dates
from estran.fa.frame import ARTICLES, Frame
from estran.fa.gauss import Gauss
from estran.fa.grid import Grid, bounds_of
from estran.fa.limited_area import LimitedArea
from estran.fa.stored import FieldInfo
from estran.geometry.projection import Floats, misplaced, worst_miss
from estran.lfi import LfiFile, typed
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

    from estran._core.fa import _Place, _Stored


class FaFile(Handle):
    """An open FA file. It iterates over the names of its fields, and ``f[name]`` reads one.

    Attributes
    ----------
    frame : Frame
        The grid and the levels.
    articles : estran.lfi.LfiFile
        Every article, as raw words.
    """

    format = "fa"

    def __init__(self, source: Source, salvage: bool = False) -> None:
        super().__init__(source, salvage=salvage)
        self.articles = LfiFile(source, salvage)
        self.damage = self.articles.damage
        self.frame = Frame.read(self.articles, source.limits)
        self._codec = self.frame.codec()
        self._factors: dict[str, float] = {}

    @cached_property
    def _fields(self) -> dict[str, FieldInfo | None]:
        """None stands for an article that is named as a field but is not one: a damaged one."""
        index = self.articles.index
        with located(self.name):
            headers = self._codec.headers(self._source.core, index)
        values = {name for name, type in self._types.items() if not type.can_be_a_field}
        excluded = structure_of(self.frame) | values
        return {
            name: header and FieldInfo(*header)
            for name, header in zip(self.articles.slot_names, headers, strict=True)
            if name
            and (header or names.looks_like_a_field(name))
            and name not in excluded
            and "_FBUF_" not in name
        }

    @cached_property
    def _types(self) -> dict[str, surfex_types.Type]:
        return surfex_types.read(self.articles)

    @cached_property
    def _winds(self) -> dict[str, potentials.Component]:
        """Those that a global file does not hold, but gives."""
        if not isinstance(self.frame.grid, Gauss):
            return {}
        return potentials.components({n: None for n in self if self.is_spectral(n)}, self._fields)

    @cached_property
    def _grid(self) -> Grid:
        """The grid, once the positions that the file stores have been compared with it."""
        grid = self.frame.grid
        self.frame._verify(self.name)
        for pair in (("SFX.LON", "SFX.LAT"), ("SFX.REG_LON", "SFX.REG_LAT")):
            if isinstance(grid, LimitedArea) and all(name in self for name in pair):
                with suppress(EstranError):  # reading either tells why
                    lon, lat = self.read_many(pair)[:, [0, -1], [0, -1]]
                    if (miss := worst_miss(grid.corners(), (lon, lat))) > grid.spacing / 4:
                        warn(misplaced(" and ".join(pair), miss), self.name)
        return grid

    def _unsupported(self) -> dict[str, str]:
        """The fields whose packing is unsupported, and why. Nothing is decoded."""
        packed = [name for name, info in self._fields.items() if info and info.ngrib > 2]
        slots = [self.articles.slot(name) for name in packed]
        with located(self.name):
            causes = self._codec.refusals(self._source.core, self.articles.index, slots)
        found = {name: cause for name, cause in zip(packed, causes, strict=True) if cause}
        for name in self.externalised:
            try:
                self._codec.parameter((self.article(name).tobytes(), 1.0))
            except UnsupportedError as error:
                found[name] = error.cause
            except EstranError:
                pass  # damage shows when the field is read
        return found

    def _doubt(self, name: str, values: NDArray[Any]) -> str | None:
        known = names.describe(name, self.is_spectral(name)) if name in self else None
        return ranges.doubt(name, known, values)

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name.rstrip(" ") in self._fields

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.read(name)

    @property
    def others(self) -> list[str]:
        """The articles that are neither fields nor frame, for `value`."""
        structure = structure_of(self.frame)
        return [name for name in self.articles if name not in self and name not in structure]

    @property
    def externalised(self) -> dict[str, int]:
        """The fields whose messages lie in the companion file, with their offsets in bytes."""
        offsets = {name: info.external for name, info in self._fields.items() if info}
        return {name: offset for name, offset in offsets.items() if offset is not None}

    @cached_property
    def dates(self) -> Dates:
        """`base`, `valid` and the previous output's `interval_start`, in UTC; `time_step` in s."""
        return Dates.read(self.articles)

    @property
    def base_time(self) -> datetime:
        """The start of the run, in UTC."""
        return self.dates.base

    @property
    def valid_time(self) -> datetime:
        """The time of the fields, in UTC."""
        return self.dates.valid

    @property
    def lead_time(self) -> timedelta:
        """From the base time to the valid time."""
        return self.valid_time - self.base_time

    def info(self, name: str) -> FieldInfo:
        """How a field is stored.

        Parameters
        ----------
        name : str
            The field.

        Returns
        -------
        FieldInfo
        """
        if name not in self:
            raise no_field(name, self, self.articles, self.articles.slot)
        if (info := self._fields[name.rstrip(" ")]) is None:
            cause = "not a field on this frame: its header, its length or its GRIB mark is wrong"
            offset = self.articles.index.extent(self.articles.slot(name))[0]
            raise FormatError(cause, file=self.name, where=f"article {name}", offset=offset)
        return info

    def is_spectral(self, name: str) -> bool:
        """Whether a field is stored as spectral coefficients.

        Parameters
        ----------
        name : str
            The field.

        Returns
        -------
        bool
            False too if there is no such field.
        """
        info = self._fields.get(name.rstrip(" "))
        return info is not None and info.spectral

    def read(self, name: str, zone: str = "CI", dtype: DTypeLike = "float64") -> NDArray[Any]:
        """A field on its grid. A spectral one is summed to grid points.

        Parameters
        ----------
        name : str
            Such as ``"S004TEMPERATURE"``.
        zone : {"CI", "C", "CIE"}
            Of a limited area: C lacks the coupling rim, and CIE has the extension too.
        dtype : {"float64", "float32"}
            Of the result.

        Returns
        -------
        ndarray
            (y, x) from the south, or on a Gauss grid flat from the north. NaN is missing. Units are
            FA's, so a spectral `SURFPRESSION` is the logarithm of the pressure in Pa.

        Raises
        ------
        UnknownFieldError
            If there is no such field. It gives the near names.
        UnsupportedError
            If its packing is not one that is read.

        Examples
        --------
        >>> f = estran.fa.open("fa/forecast+0001.fa")
        >>> f.read("S004TEMPERATURE").shape, f.read("S004TEMPERATURE", "CIE").shape
        ((29, 37), (40, 48))
        """
        fields: NDArray[Any] = self.read_many([name], zone, dtype)[0]
        return fields

    def read_many(
        self, names: Iterable[str], zone: str = "CI", dtype: DTypeLike = "float64"
    ) -> NDArray[Any]:
        """Several fields, decoded on every core.

        Parameters
        ----------
        names : iterable of str
            The fields.
        zone : {"CI", "C", "CIE"}
            Of a limited area: C lacks the coupling rim, and CIE has the extension too.
        dtype : {"float64", "float32"}
            Of the result.

        Returns
        -------
        ndarray
            Each as `read` gives it, stacked along a first axis.
        """
        names = list(names)
        with located(self.name):
            window = self.frame.grid.window(zone)
            out = np.empty((len(names), *shape_of(window)), real_dtype(dtype))
        self.read_into(names, window, out)
        return out

    def read_into(self, names: Sequence[str | None], window: Window, out: NDArray[Any]) -> None:
        """Decode a part of several fields into an array that exists.

        Parameters
        ----------
        names : sequence of str or None
            A field for each plane of `out`; None gives NaN.
        window : tuple of slice
            One with a start and a stop for each axis of the stored grid, E zone included.
        out : ndarray
            Of float64 or float32, shaped (field, ...) to hold the window.
        """
        if any(span.step not in (None, 1) for span in window):
            spans, steps = without_steps(window, self.frame.shape)
            self.read_into(names, spans, around := np.empty((len(names), *shape_of(spans))))
            out[...] = around[:, *steps]
            return
        spectral = {n for n in names if n and (n in self._winds or self.info(n).spectral)}
        on_grid = [None if name in spectral else name for name in names]
        try:
            self._decode(on_grid, window, out)
        except EstranError:
            # One by one, the fault shows in which field it lies.
            for plane, name in enumerate(on_grid):
                with self.articles.within(str(name)):
                    self._decode([name], window, out[plane : plane + 1])
            raise
        for name, plane in zip(names, out, strict=True):
            if name is None:
                plane.fill(np.nan)
            elif name in self._winds:
                plane[:] = self._wind_from(*self._winds[name])[window]
            elif name in spectral:
                self._synthesise(name, window, plane)

    def _read_rounded(self, names: Sequence[str | None], window: Window, out: NDArray[Any]) -> None:
        self.read_into(names, window, out)
        for name, plane in zip(names, out, strict=True):
            if name and self._is_packed_grid(name):
                _core.round_to_packing(plane, self._codec.step(self._stored(name)))

    def _is_packed_grid(self, name: str) -> bool:
        info = self._fields.get(name)
        return info is not None and info.ngrib > 0 and not info.spectral

    def _decode(self, names: Sequence[str | None], window: Window, out: NDArray[Any]) -> None:
        if any(names):
            fields = [self._stored(name) if name else None for name in names]
            self._codec.decode(fields, bounds_of(window), out)

    def _synthesise(self, name: str, window: Window, out: NDArray[Any]) -> None:
        with self.articles.within(name):
            self.frame.check_spectral()
            field = self._stored(name)
            if stored.is_dummy(self.frame, field, self.info(name), name.rstrip(" ")):
                out.fill(np.nan)
            elif len(window) == 2 or out.shape == self.frame.shape:
                self.frame.grid.synthesis().run(field, bounds_of(window), out)
            else:  # the sphere is summed whole
                out[:] = self.read(name)[window]

    def _wind_from(self, stream: str, potential: str, axis: int) -> Floats:
        if not isinstance(grid := self.frame.grid, Gauss):
            raise InputError("only a global grid has its wind in a stream function", file=self.name)
        return grid.wind(self.coefficients(stream), self.coefficients(potential), axis)

    def coefficients(self, name: str) -> Floats:
        """The coefficients of a spectral field.

        Parameters
        ----------
        name : str
            The field.

        Returns
        -------
        ndarray
            Flat, in the model's order: all n for each m in turn.

        Raises
        ------
        InputError
            If the field is not spectral.
        """
        with self.articles.within(name):
            if not self.info(name).spectral:
                raise InputError("the field is not spectral")
            self.frame.check_spectral()
            return self._codec.coefficients(self._stored(name))

    def view(self, name: str) -> NDArray[Any]:
        """An unpacked field as it is stored, with no copy.

        Parameters
        ----------
        name : str
            The field.

        Returns
        -------
        ndarray
            Read-only, with the E zone and the 1e20 markers; flat if it is spectral.

        Raises
        ------
        InputError
            If the field is packed, or in single precision.
        """
        with self.articles.within(name):
            if (info := self.info(name)).ngrib > 0 or info.bits != 64:
                raise InputError("only an unpacked field of doubles has a view; use read()")
        words = self.articles[name][2:]
        reals = words.view(words.dtype.str.replace("i", "f"))
        return reals if info.spectral else reals.reshape(self.frame.shape)

    def value(self, name: str, type: typed.Kind | None = None) -> Any:
        """An article that is no field: one of `others`.

        Parameters
        ----------
        name : str
            The article.
        type : "int", "float", "bool" or "string", optional
            The file does not store it. By default SURFEX's table, the name or the bits tell.

        Returns
        -------
        str, number or ndarray
            A number if the article is one word.
        """
        with self.articles.within(name):
            if self._fields.get(name):
                raise InputError("this is a field; use read()")
            if type is None and (listed := self._types.get(name.rstrip(" "))):
                return listed.value(name, self.articles[name])
            return typed.from_words(name, self.articles[name], type)

    def lonlat(self, zone: str = "CI") -> tuple[Floats, Floats]:
        """Where the points lie.

        Parameters
        ----------
        zone : {"CI", "C", "CIE"}
            Of a limited area: C lacks the coupling rim, and CIE has the extension too.

        Returns
        -------
        tuple of ndarray
            Longitude, from -180 to 180, and latitude in degrees, shaped as `read` shapes a field.
        """
        with located(self.name):
            return self._grid.lonlat(self._grid.window(zone))

    def map_factor(self, zone: str = "CI") -> Floats:
        """A length on the model's plane or sphere, over the same length on the Earth.

        Parameters
        ----------
        zone : {"CI", "C", "CIE"}
            Of a limited area: C lacks the coupling rim, and CIE has the extension too.

        Returns
        -------
        ndarray
            Shaped as `read` shapes a field.
        """
        with located(self.name):
            return self._grid.map_factor(self._grid.window(zone))

    def wind(
        self,
        u: str = "CLSVENT.ZONAL",
        v: str = "CLSVENT.MERIDIEN",
        zone: str = "CI",
        *,
        map_factor: bool = False,
    ) -> tuple[Floats, Floats]:
        """The wind towards east and north, as `estran.fa.wind` gives it.

        Parameters
        ----------
        u : str, default "CLSVENT.ZONAL"
            The wind along the grid's x, or the stream function.
        v : str, default "CLSVENT.MERIDIEN"
            The wind along its y, or the velocity potential.
        zone : {"CI", "C", "CIE"}
            Of a limited area: C lacks the coupling rim, and CIE has the extension too.
        map_factor : bool, default False
            Multiply a limited area's spectral wind by the map factor.

        Returns
        -------
        tuple of ndarray
            East and north, in m/s.
        """
        if potentials.are_a_pair(u, v):
            along_x, along_y = (self._wind_from(u, v, axis) for axis in (0, 1))
        elif potentials.is_one(u) or potentials.is_one(v):
            raise InputError("give FONC.COURANT and then POT.VITESSE, of one level", file=self.name)
        else:
            along_x, along_y = self.read_many([u, v], zone)
        if map_factor and isinstance(self.frame.grid, LimitedArea) and self.is_spectral(u):
            along_x, along_y = np.array([along_x, along_y]) * self.map_factor(zone)
        elif map_factor:
            warn_no_effect("but on the spectral wind of a limited area", self.name, map_factor=True)
        with located(self.name):
            angle = self._grid.rotation(self._grid.window(zone))
        cos, sin = np.cos(angle), np.sin(angle)
        return along_x * cos + along_y * sin, along_y * cos - along_x * sin

    def article(self, name: str) -> NDArray[np.int64]:
        """The words of any article; for an externalised field, with its message put inline.

        Parameters
        ----------
        name : str
            The article.

        Returns
        -------
        ndarray
            Read-only 64-bit integers.
        """
        info = self._fields.get(name.rstrip(" "))
        if info is None or info.external is None:
            return self.articles[name]
        header = (info.ngrib, info.spectral, info.bits)
        return np.frombuffer(self._companion.article(header, info.external), ">i8")

    def _stored(self, name: str) -> _Stored:
        info = self.info(name)
        place: _Place = (self._source.core, self.articles.index, self.articles.slot(name))
        if info.external is not None:
            place = self.article(name).tobytes()
        if (key := name.rstrip(" ")) not in self._factors:
            self._factors[key] = stored.unit_factor(self.frame, place, info, key, self.name)
        return place, self._factors[key]

    @cached_property
    def _companion(self) -> Companion:
        return Companion(self._source, self.externalised.values())

    def close(self) -> None:
        self.__dict__.pop("_companion", None)
        super().close()

    def facts(self) -> dict[str, Any]:
        facts = {"frame": self.frame.name, **self._grid.facts()}
        with suppress(UnsupportedError), located(self.name):
            window = self.frame.grid.window()
            if len(window) == 2:
                ends = [tuple(slice(s.start, s.start + 1) for s in window)]
                ends += [tuple(slice(s.stop - 1, s.stop) for s in window)]
                for key, end in zip(("first_point", "last_point"), ends, strict=True):
                    lon, lat = self.frame.grid.lonlat(end)
                    facts[key] = {"lon": lon.item(), "lat": lat.item()}
        return facts | {
            "levels": self.frame.levels,
            "base_time": self.base_time.isoformat(),
            "valid_time": self.valid_time.isoformat(),
            "lead_seconds": int(self.lead_time.total_seconds()),
            "fields": len(self),
        }

    def contents(self) -> list[Item]:
        fields = []
        for name, info in self._fields.items():
            details = info and {
                "packing": info.packing,
                "bits": info.bits,
                "spectral": info.spectral,
            }
            fields.append(Item(name, details or {}, partial(self.read, name)))
        others = [typed.item(name, partial(self.value, name)) for name in self.others]
        return fields + others + self.articles.lost_items()

    def comparable(self) -> dict[str, Callable[[], Any]]:
        frame = {name: partial(np.asarray, words) for name, words in self.frame.articles.items()}
        dates = {DATE: lambda: ", ".join(time.isoformat() for time in self.dates[:3])}
        fields = {name: partial(self.read, name, "CIE") for name in self}
        frame["(frame)"] = partial(np.asarray, self.frame.name)
        return frame | dates | fields | {name: partial(self.value, name) for name in self.others}

    def _labelled(self) -> dict[str, Mapping[str, Any]]:
        held = (name for name in (DATE, DATX) if name in self.articles)
        return {DATE: {f"article {name}": self.articles[name].tolist() for name in held}}

    def to_xarray(
        self,
        zone: str = "CI",
        dtype: DTypeLike = "float64",
        stack: bool = False,
        round: bool = False,
    ) -> xr.Dataset:
        """A lazy CF Dataset, in which model, pressure and height levels are dimensions.

        Parameters
        ----------
        zone : {"CI", "C", "CIE"}
            Of a limited area: C lacks the coupling rim, and CIE has the extension too.
        dtype : {"float64", "float32"}
            Of the fields.
        stack : bool, default False
            Also make dimensions of SURFEX's patches and layers, and of the levels of potential
            vorticity and potential temperature. `X001TG2` is then a part of `SFX_TG`.
        round : bool, default False
            End each value of a packed grid-point field in zero bits, so that it compresses well.
            It moves by at most a quarter of the packing's step.

        Returns
        -------
        xarray.Dataset
            `CLSVENT.ZONAL` is `CLSVENT_ZONAL`, and `S001TEMPERATURE` a `level` of `S_TEMPERATURE`.
            A field whose packing is unsupported is left out, with a warning.
        """
        from estran.fa.dataset import Fields, to_dataset

        unsupported = self._unsupported()
        warn_left_out(unsupported, self.name)
        spectral = {name: self.is_spectral(name) for name in self if name not in unsupported}
        spectral |= {n: True for n, wind in self._winds.items() if spectral.keys() >= {*wind[:2]}}
        twin = self._detached()
        read_into = twin._read_rounded if round else twin.read_into
        rounded = set(filter(self._is_packed_grid, spectral)) if round else set()
        fields = Fields(self.name, self.frame, self.dates, spectral, rounded, read_into)
        with located(self.name):
            dataset = to_dataset(fields, self._grid.window(zone), real_dtype(dtype), stack)
        if round:
            warn_unless_rounded(dataset.variables, self.name)
        return dataset

    def _summary(self) -> str:
        shape = " x ".join(map(str, reversed(self.frame.shape)))
        summary = f"{len(self)} fields, {self.frame.grid.kind} {shape}"
        with suppress(EstranError):
            summary += f", valid {self.valid_time.isoformat()}"
        return summary


def structure_of(frame: Frame) -> set[str]:
    """The articles that describe the file rather than hold its data."""
    return {frame.name, DATE, DATX, *ARTICLES}


def warn_left_out(causes: dict[str, str], file: str) -> None:
    """Name the fields that a Dataset lacks: one warning for each cause."""
    for cause in dict.fromkeys(causes.values()):
        warn(
            f"left out {', '.join(name for name in causes if causes[name] == cause)}: {cause}", file
        )


def no_field(
    name: str, fields: Iterable[str], articles: LfiFile, check: Callable[[str], object]
) -> UnknownFieldError:
    """The error for a name that is not among `fields`. `check` raises if damage is the cause."""
    if name in articles or name in articles.lost:
        check(name)
        return UnknownFieldError(f"{name} is not a field; use value()", file=articles.name)
    return UnknownFieldError.among(name, fields, articles.name)


def real_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    if (wanted := np.dtype(dtype)) not in (np.float64, np.float32):
        raise InputError(f"the dtype must be float64 or float32, not {wanted}")
    return wanted


def open(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None, salvage: bool = False
) -> FaFile:
    """Open an FA file.

    Parameters
    ----------
    path : path, bytes or file object
        The file. A path may lead into an uncompressed tar archive.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    salvage : bool, default False
        Of a damaged file, give the fields that are still good.

    Returns
    -------
    FaFile

    Examples
    --------
    >>> with estran.fa.open("fa/forecast+0001.fa") as f:
    ...     temperature = f.read("CLSTEMPERATURE")
    ...     lon, lat = f.lonlat()
    ...     print(f.valid_time, temperature.shape)
    2024-01-09 13:00:00 (29, 37)
    """
    return FaFile(Source.of(path, mmap, limits), salvage)
