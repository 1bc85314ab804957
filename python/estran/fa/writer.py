"""Creating and editing FA files."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran import lfi
from estran._io.options import UsualInt, warn_no_effect
from estran._io.source import Source, StrPath
from estran._io.window import Window, shape_of
from estran.cf.times import as_time
from estran.errors import EstranError, FormatError, InputError, UnsupportedError, located, warn
from estran.fa import periodic, stored, surfex_types
from estran.fa.dates import DATE, DATX, Dates
from estran.fa.file import FaFile, structure_of
from estran.fa.frame import Frame
from estran.fa.grib2.articles import keys_of
from estran.fa.grid import bounds_of
from estran.fa.stored import FieldInfo
from estran.geometry.projection import Floats
from estran.lfi.writer import Editor
from estran.limits import LimitsLike

if TYPE_CHECKING:
    from estran._core.fa import _Stored

PACKINGS = ("none", "legacy", "simple", "second_order", "ccsds")
_BITS = UsualInt(16)


class FaWriter(Editor):
    """Changes that take effect together when the block ends, or at `close`, or not at all.

    `create` and `edit` give one. It iterates over the articles after the frame.

    Attributes
    ----------
    frame : Frame
        That of the file.
    """

    def __init__(self, articles: lfi.LfiWriter, frame: Frame, dates: Dates | None) -> None:
        super().__init__(articles)
        self.frame = frame
        self._dates = dates
        self._structure = structure_of(frame)
        self._types: dict[str, surfex_types.Type] = {}

    def __iter__(self) -> Iterator[str]:
        """The articles after the frame, as they now stand."""
        return (name for name in self._articles if name not in self._structure)

    def __contains__(self, name: str) -> bool:
        return name in self._articles and name not in self._structure

    def replace(self, name: str, values: ArrayLike) -> None:
        """Give a field new values, and keep how it is stored.

        It keeps its packing, its width in bits, its spectral form and its GRIB description. Writing
        back what was read changes nothing, and whole numbers such as a mask stay whole.

        Parameters
        ----------
        name : str
            A field that the file holds. To add one, use `write`.
        values : array_like
            In FA's units, shaped as `FaFile.read` gives any zone; NaN is missing. The points
            outside that zone keep their values. A spectral field loses the part of the change
            that lies beyond its truncation, and its E zone follows a change that reaches the edge
            of C+I, since a step there would ring through the field. It may also be given as
            coefficients, in the order of `FaFile.coefficients`.

        Examples
        --------
        >>> path = "fa/forecast+0000.fa"
        >>> with estran.fa.open(path) as f, estran.fa.edit(path) as w:
        ...     w.replace("SURFTEMPERATURE", f.read("SURFTEMPERATURE") + 1)
        """
        with self._within(name):
            field, info = self._field(name)
            reals, former = _reals(values), stored.reals_of(self.frame, field, info)
            if info.spectral:
                is_dummy = stored.is_dummy(self.frame, field, info, name.rstrip(" "))
                if is_dummy and np.isnan(reals).all():
                    return
                new = self._new_coefficients(reals, None if is_dummy else field, former)
            else:
                new, zone = former.copy(), self._zone_of(reals)
                new[zone] = reals.reshape(shape_of(zone))
            if np.array_equal(new, former, equal_nan=True):
                return
            if info.spectral and info.ngrib == stored.GRIBEX:
                warn(f"{name} is now in GRIB2: GRIBEX's coefficients are only read", self._name)
                self._encode(name, new, True, "simple", min(max(info.bits, 1), 32))
            else:
                self._articles.write(name, self.frame.codec().replaced(field, new.ravel()))

    def write(
        self,
        name: str,
        values: ArrayLike,
        packing: str = "simple",
        bits: int = _BITS,
        spectral: bool = False,
    ) -> None:
        """Add or replace a field, in the packing that is given here. `replace` keeps a field's.

        Parameters
        ----------
        name : str
            Of at most 16 characters.
        values : array_like
            In FA's units, on the whole grid, or on C+I and then continued over E. NaN is missing,
            which the legacy packing and spectral fields cannot hold.
        packing : {"simple", "none", "legacy", "second_order", "ccsds"}
            "none" stores doubles and "legacy" is NGRIB 2. The others are GRIB2's.
        bits : int, default 16
            The width of a packed value: up to 32, or 31 for "legacy" and 30 for "second_order".
        spectral : bool, default False
            Store a limited-area field as its coefficients, less the waves beyond the truncation. A
            global one must be given as coefficients.
        """
        with self._within(name):
            reals = _reals(values)
            is_flat_plane = len(self.frame.shape) == 2 and reals.size == np.prod(self.frame.shape)
            if spectral and reals.ndim == 1 and not is_flat_plane:
                return self.write_coefficients(name, reals, packing, bits)
            whole = self._whole_grid(reals)
            if not spectral:
                was_spectral = name in self and (info := self._info(name)) and info.spectral
                self._encode(name, whole, False, packing, bits)
                if was_spectral:
                    cause = "was spectral and is now in grid points; replace() keeps its form"
                    warn(f"{name} {cause}", self._name)
                return None
            return self._encode(name, self._analyse(whole), True, packing, bits)

    def write_coefficients(
        self, name: str, coefficients: ArrayLike, packing: str = "simple", bits: int = _BITS
    ) -> None:
        """Add or replace a spectral field.

        Parameters
        ----------
        name : str
            Of at most 16 characters.
        coefficients : array_like
            In the order that `FaFile.coefficients` gives.
        packing : str, default "simple"
            As in `write`.
        bits : int, default 16
            The width of a packed value.
        """
        with self._within(name):
            self.frame.check_spectral()
            self._encode(name, _reals(coefficients), True, packing, bits)

    def write_value(self, name: str, value: Any) -> None:
        """Add or replace an article that is no field.

        Parameters
        ----------
        name : str
            Of at most 16 characters.
        value : array_like or str
            Numbers, logicals or a string.
        """
        with self._within(name):
            # Nothing in an article gives its type, so 3 in place of 3.0 would be read as 1.5e-323.
            listed = self._types.get(name.rstrip(" "))
            if listed and listed.kind == "float" and np.asarray(value).dtype.kind in "iu":
                value = np.asarray(value, np.float64)
            self._articles.write(name, value)

    def copy(self, source: FaFile, name: str, new_name: str | None = None) -> None:
        """Copy a field's or another article's bytes from another file, with no loss.

        Parameters
        ----------
        source : FaFile
            For a field, it must be on the same grid.
        name : str
            The article there.
        new_name : str, optional
            Its name here; by default the same.
        """
        with self._within(new_name or name):
            words = source.article(name)
            if name in source:
                self._check_same_grid(source, name)
            self._check_same_units(words, name, new_name or name)
            self._articles.write(new_name or name, self._in_our_row_order(source, name) or words)

    def repack(self, name: str, packing: str, bits: int | None = None) -> None:
        """Store a field in another packing.

        Parameters
        ----------
        name : str
            The field.
        packing : str
            As in `write`.
        bits : int, optional
            The width of a value. By default its own, up to 30, or 16 if it was not packed.
        """
        with self._within(name):
            field, info = self._field(name)
            if bits == 0:
                warn_no_effect("at 0, so the default is taken", self._name, bits=bits)
            own = min(info.bits, 30) if info.ngrib > 0 and info.bits > 0 else _BITS
            reals = stored.reals_of(self.frame, field, info)
            self._encode(name, reals, info.spectral, packing, bits or UsualInt(own))

    def fields(self) -> list[str]:
        """The articles that are fields, as they now stand.

        Returns
        -------
        list of str
        """
        return [name for name in self if self._info(name)]

    def rename(self, old: str, new: str) -> None:
        """Give an article another name.

        Parameters
        ----------
        old, new : str
            The name that it has, and one that is free.

        Raises
        ------
        InputError
            If the name decides the units, as in some GRIB1 fields. Repack those first.
        """
        with self._within(old), self._within(new):
            self._check_same_units(self._articles[old], old, new)
            self._articles.rename(old, new)

    def remove(self, name: str) -> None:
        """Remove an article. It leaves a hole, which `compact` closes.

        Parameters
        ----------
        name : str
            The article.
        """
        with self._within(name):
            self._articles.remove(name)

    def _within(self, name: str) -> located:
        if name.rstrip(" ") in self._structure:
            raise InputError(f"{name} is part of the frame", file=self._articles.name)
        return located(self._articles.name, f"article {name}")

    @property
    def _name(self) -> str:
        return self._articles.name

    def _info(self, name: str) -> FieldInfo | None:
        if (listed := self._types.get(name.rstrip(" "))) and not listed.can_be_a_field:
            return None
        header = self.frame.codec().header(_bytes(self._articles[name]))
        return header and FieldInfo(*header)

    def _field(self, name: str) -> tuple[_Stored, FieldInfo]:
        if (info := self._info(name)) is None:
            raise InputError("this is not a field")
        article = _bytes(self._articles[name])
        factor = stored.unit_factor(self.frame, article, info, name.rstrip(" "), self._name)
        return (article, factor), info

    def _zone_of(self, reals: Floats) -> Window:
        grid = self.frame.grid
        if reals.shape in (grid.shape, (np.prod(grid.shape),)):
            return grid.window("CIE")
        for zone in ("CI", "C"):
            with suppress(InputError):  # a frame may have no C zone
                if reals.shape == shape_of(window := grid.window(zone)):
                    return window
        raise self._misfit(reals)

    def _misfit(self, reals: Floats) -> InputError:
        whole, inner = self.frame.shape, shape_of(self.frame.grid.window("CI"))
        return InputError(f"the shape is {reals.shape}, but the grid is {whole} and C+I {inner}")

    def _new_coefficients(self, reals: Floats, field: _Stored | None, former: Floats) -> Floats:
        """Only the change is analysed, so that what stays loses nothing. With no `field`, there
        were no values."""
        grid = self.frame.grid
        if reals.shape == former.shape != grid.shape:
            return reals
        zone, inner = self._zone_of(reals), grid.window("CI")
        before, change = np.zeros(shape_of(zone)), np.zeros(grid.shape)
        if field is not None:
            grid.synthesis().run(field, bounds_of(zone), before)
        change[zone] = reals.reshape(before.shape) - before
        if before.shape != grid.shape and np.isfinite(change).all():
            change = periodic.extend(change[inner], inner, grid.shape)
        return self._analyse(change) + (0 if field is None else former)

    def _analyse(self, whole: Floats) -> Floats:
        if not np.isfinite(whole).all():
            raise InputError("a spectral field cannot hold NaN or an infinite value")
        self.frame.check_spectral()
        return self.frame.grid.analyse(whole)

    def _in_our_row_order(self, source: FaFile, name: str) -> bytes | None:
        """A field's article, if its message lists the rows the other way on this frame: the sign
        of a southern cone decides. It keeps its scale, and so its values."""
        if (
            name not in source
            or source.frame.grid.flipped_in_grib == self.frame.grid.flipped_in_grib
        ):
            return None
        if (info := source.info(name)).spectral or info.ngrib <= stored.GRIBEX:
            return None
        field = _bytes(source.article(name)), source._stored(name)[-1]
        return self.frame.codec().replaced(field, source.read(name, "CIE").ravel())

    def _whole_grid(self, reals: Floats) -> Floats:
        shape, inner = self.frame.shape, self.frame.grid.window("CI")
        if reals.shape in (shape, (np.prod(shape),)):
            return reals.reshape(shape)
        if reals.shape != shape_of(inner):
            raise self._misfit(reals)
        if np.isinf(reals).any():
            raise InputError("the field holds an infinite value")
        return periodic.extend(reals, inner, shape)

    def _encode(self, name: str, reals: Floats, spectral: bool, packing: str, bits: int) -> None:
        if packing not in PACKINGS:
            raise InputError(f"the packing must be one of {', '.join(PACKINGS)}, not {packing!r}")
        if not 0 <= bits <= 64:
            raise InputError(f"a value cannot take {bits} bits")
        if packing == "none":
            warn_no_effect("on unpacked fields", self._name, bits=bits)
        base, lead = (1, 1, 1, 0, 0, 0), 0
        if self._dates is not None:
            base = self._dates.base.timetuple()[:6]
            lead = min(max(int((self._dates.valid - self._dates.base).total_seconds()), 0), 2**31)
        codec = self.frame.codec()
        keys = keys_of(name.rstrip(" "), spectral, self.frame, self._dates)
        article = codec.encode(reals.ravel(), spectral, packing, bits, (name, base, lead), keys)
        self._articles.write(name, article)

    def _check_same_grid(self, source: FaFile, name: str) -> None:
        ours, theirs = self.frame, source.frame
        same_waves = ours.grid.truncation == theirs.grid.truncation or not source.is_spectral(name)
        if not (same_waves and ours.has_same_points(theirs)):
            raise InputError(f"{source.name} is on another grid")

    def _check_same_units(self, words: NDArray[np.int64], old: str, new: str) -> None:
        """A GRIB1 or an externalised message takes its unit factor from the article's name."""
        article = _bytes(words)
        if old == new or not (header := self.frame.codec().header(article)):
            return
        with suppress(FormatError, UnsupportedError):  # then it is no such field
            before, after = (
                stored.unit_factor(self.frame, article, FieldInfo(*header), name, self._name)
                for name in (old.rstrip(" "), new.rstrip(" "))
            )
            if before != after:
                raise InputError(f"its units depend on its name, {old}; repack it first")


def _bytes(words: NDArray[np.int64]) -> bytes:
    return words.astype(">i8", copy=False).tobytes()


def _reals(values: ArrayLike) -> Floats:
    if np.iscomplexobj(values):
        raise InputError("the values must be real")
    return np.ma.filled(np.ma.asarray(values, np.float64), np.nan)


def create(
    path: StrPath,
    like: FaFile | StrPath | None = None,
    *,
    frame: Frame | None = None,
    base_time: Any = None,
    valid_time: Any = None,
    interval_start: Any = None,
    overwrite: bool = False,
) -> FaWriter:
    """Start a new FA file. It appears when the block ends well.

    Times are datetimes, datetime64 or ISO text, in UTC unless they have a zone.

    Parameters
    ----------
    path : path
        The file to make.
    like : FaFile or path, optional
        The file whose frame and dates are taken, except for those that are given. Without it, give
        `frame` and a time.
    frame : Frame, optional
        The grid and the levels, as from `lambert_frame`.
    base_time : date, optional
        The start of the run. The other times of `like` move with it.
    valid_time : date, optional
        The time of the fields. Without `like`, it and `base_time` stand for each other.
    interval_start : date, optional
        The previous output, since when extremes have been kept. By default the base time, or that
        of `like` if no `valid_time` is given.
    overwrite : bool, default False
        Replace an output that exists.

    Returns
    -------
    FaWriter

    Examples
    --------
    >>> frame = estran.fa.lambert_frame(100, 80, 2500, center=(2.0, 46.7))
    >>> with estran.fa.create("new.fa", frame=frame, base_time="2024-01-09T12:00") as w:
    ...     w.write("SURFTEMPERATURE", np.full((80, 100), 280.0))
    >>> print(estran.fa.open("new.fa").read("SURFTEMPERATURE").mean())
    280.0
    """
    like = like if isinstance(like, FaFile | None) else FaFile(Source(like))
    frame = frame or (like.frame if like is not None else None)
    if frame is None:
        raise InputError("a new FA file needs like= or frame=", file=path)
    with located(path):
        dates = _new_dates(like, base_time, valid_time, interval_start)
        date_articles: dict[str, Any] = (
            dates.articles()
            if like is None or dates != like.dates
            else {name: like.articles[name] for name in (DATE, DATX) if name in like.articles}
        )
    articles = lfi.create(path, overwrite=overwrite)
    for name, words in (frame.articles | {frame.name or "ESTRAN": 1} | date_articles).items():
        articles.write(name, words)
    return FaWriter(articles, frame, dates)


def _new_dates(like: FaFile | None, base: Any, valid: Any, start: Any) -> Dates:
    base, valid, start = (None if t is None else as_time(t) for t in (base, valid, start))
    if like is None:
        if not (base or valid):
            raise InputError("a new FA file needs like= or base_time=")
        return Dates(base or valid, valid or base, start or base or valid)
    old = like.dates
    shift = (base or old.base) - old.base
    start = start or (old.base if valid else old.interval_start) + shift
    return Dates(old.base + shift, valid or old.valid + shift, start, old.time_step)


def edit(path: StrPath, *, limits: LimitsLike = None) -> FaWriter:
    """Start changing an FA file. This copies it, so it needs as much room again.

    Parameters
    ----------
    path : path
        The file, which changes when the block ends well. Externalised fields are brought inside it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    FaWriter

    Examples
    --------
    >>> with estran.fa.edit("fa/forecast+0001.fa") as w:
    ...     w.repack("CLSTEMPERATURE", "ccsds", bits=12)
    ...     w.remove("SURFACCPLUIE")
    >>> estran.fa.open("fa/forecast+0001.fa").info("CLSTEMPERATURE").packing
    'ccsds'
    """
    articles = lfi.edit(path, limits=limits)
    try:
        with FaFile(Source(path, limits=limits)) as original:
            # The companion's offsets can only be understood while all of them are there.
            for name in original.externalised:
                articles.write(name, original.article(name))
            dates = None
            with suppress(EstranError):  # an impossible date need not stop an edit
                dates = original.dates
            writer = FaWriter(articles, original.frame, dates)
            writer._types = original._types
            return writer
    except BaseException:
        articles.discard()
        raise
