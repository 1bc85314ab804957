"""The formats, and how each is told from its content. A new format is registered here alone."""

from __future__ import annotations

import re
from collections.abc import Callable
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

from estran._io.caching import cached_property
from estran._io.handle import Handle
from estran._io.options import warn_no_effect
from estran._io.source import Source, SourceLike, StrPath
from estran.errors import EstranError, FormatError, InputError, MissingFileError
from estran.limits import LimitsLike


class Probe:
    """What the tests of `FORMATS` may look at, each computed on first use."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.head = source.read(0, 8192)

    @cached_property
    def is_lfi(self) -> bool:
        name_length, header_length = self.head[8:16], self.head[24:32]
        return self.head.startswith(b"LFI_ALTM") or any(
            (name_length, header_length) == ((16).to_bytes(8, order), (22).to_bytes(8, order))
            for order in ("big", "little")
        )

    @cached_property
    def articles(self) -> frozenset[str]:
        if not self.is_lfi:
            return frozenset()
        from estran.lfi import LfiFile

        try:
            return frozenset(LfiFile(self.source, salvage=True))
        except EstranError:
            return frozenset()

    @cached_property
    def text(self) -> str:
        """The start of the file with LF line endings, or nothing if it is binary."""
        from estran._io.text.encoding import Encoding

        encoding = Encoding.of(self.head)
        text = self.head[len(encoding.mark) :].decode(encoding.codec, "replace")
        return "" if text.count("\0") > len(text) / 100 else re.sub(r"\r\n?", "\n", text)


class Format(NamedTuple):
    name: str
    title: str
    opener: str
    """`module:function`, imported on first use and called with a `Source`."""

    recognises: Callable[[Probe], bool]
    salvages: bool = False
    """Whether the opener takes `salvage=True`, to read what is left of a damaged file."""

    claimed: bool = True
    """Whether the xarray engine takes such a file unasked."""

    def load(self) -> Callable[..., Handle]:
        module, function = self.opener.split(":")
        opener: Callable[..., Handle] = getattr(import_module(module), function)
        return opener

    def open(self, source: Source, **options: Any) -> Handle:
        return self.load()(source, **options)

    def _open_on(self, grid: StrPath | None, source: Source, **options: Any) -> Handle:
        """For a job that reads values as stored: only a HYCOM pair needs its grid for that."""
        if self.name != "hycom":
            warn_no_effect("here: the file is read without it", source.name, grid=grid)
        return self.open(source, **options, **({"grid": grid} if self.name == "hycom" else {}))


def _articles(*names: str) -> Callable[[Probe], bool]:
    return lambda probe: probe.articles.issuperset(names)


def _text(pattern: str) -> Callable[[Probe], bool]:
    """`REAL` and `SEP` stand for a number and what lies between two. Quantifiers that do not give
    back keep a long line from being searched over and over."""
    spelled = pattern.replace("REAL", r"[-+]?+[\d.][-+\d.eEdD]*+").replace("SEP", r"[ \t,;]++")
    return lambda probe: re.search(spelled, probe.text, re.MULTILINE) is not None


def _is_surfex(probe: Probe) -> bool:
    sizes = (("IMAX", "JMAX"), ("GRID_TYPE", "DIM_FULL"), ("GRID_TYPE", "NLON", "NLAT"))
    return any(map(probe.articles.issuperset, sizes))


def _is_netcdf(probe: Probe) -> bool:
    return probe.head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n"))


def _is_grib(probe: Probe) -> bool:
    """A bulletin's heading may come first."""
    return re.search(rb"(?s)\A.{0,200}GRIB...[\x01\x02]", probe.head) is not None


def _is_lfa(probe: Probe) -> bool:
    """A record of one integer, its version."""
    lengths = [(4).to_bytes(4, order) for order in ("big", "little")]
    return probe.head[:4] == probe.head[8:12] in lengths


def _is_nrl_wind(probe: Probe) -> bool:
    return probe.head[:4] == probe.head[44:48] == (40).to_bytes(4, "big")


def _is_hycom(probe: Probe) -> bool:
    """An `.a` is bare numbers, and a `.b` may be cut before its records, so names count too."""
    records = (
        r"\ARESTART|\A.*'idm *'|^.*'iversn *'.*\n(.*\n){4,6}field"
        r"|^[^!=\n]*\b(range|min, ?max[^=\n]*+)\s*+=[-+*\d.eEdD \t,]*+$"
    )
    is_named = probe.source.name.endswith((".a", ".a.tgz", ".b"))
    return is_named or (_text(records)(probe) and not _is_log(probe))


_is_log = _text(r"PROGRAM\s++ADCIRC|^ *+(INFO|ECHO|DEBUG|WARNING|ERROR): \w++: ")
_is_innovations = _text(r"\A\s*+igrid\s*+=")
_is_input = _text(r"^[ \t]*+REAL[ \t,]++'\w[^'\n]*+'")
_is_gfdl_list = _text(r"\A.*+\n(\s*+REAL.*+\n){2}\s*+REALSEPREALSEP(?!REAL(SEP|$))\S")
_is_gfdl_met = _text(
    r"\A\s*+[\d.]++[ \t,]*+(!.*+)?\n\s*+"
    r"([ \t,]*+([-+]?\d*+[.,]\d{1,4}(\d*+(?![.,]\d))?([eEdD][-+]?\d++)?|\*{10})){9}"
)
_is_mesh = _text(r"\A(\s*+MESH2D\s|.*+\n\s*+\d++SEP\d++(?!\.).*+\n\s*+\d++(SEPREAL){3})")
_looks_like_control = _text(
    r"\A(.*+\n){2}\s*+[-+]?\d++(?![.\d]).*+\n(\s*+[-+]?\d++(?![.:]|SEPREAL\s).*+\n){9}"
)
_is_results = _text(
    r"\A(.*+\n\s*+\d++SEP\d++SEPREALSEP\d++SEP\d++.*+\n\s*+\d*+\."
    r"|.*+\n.*FileFmtVersion"
    r"|\s*+\d\.\d++[eE][-+]\d++SEP\d++(SEP\d++SEPREAL)?[ \t]*+\n\s*+\d++SEPREAL)"
)
_is_owi = _text(r"\A(.*+\n\s*+(?i:iLat)=|(\s*+[-+]?\d++(?![.\d]).*+\n){2}\s*+REAL.*+\s*+\Z)")
_looks_like_vgrid = _text(
    r"\A\s*+(2(?![.\d]|SEPREAL).*+\n\s*+\d++SEP\d++SEPREAL(?!SEPREAL\s).*+\n.*+\n\s*+\S"
    r"|1(?![.\d]|SEPREAL).*+\n\s*+\d++(?![.\d]|SEPREAL\s).*+\n\s*+\d++[\s,]++\d++[\s,]++[-\d])"
)
_looks_like_bctides = _text(
    r"\A.*+\n\s*+(0SEPREAL.*+\n|\d++SEPREAL.*+\n(.*+\n\s*+[012](SEPREAL){4}.*+\n)++)"
    r"\s*+(0(?![.\d]).*+\n|\d++.*+\n([^\d\n].*+\n\s*+REAL(SEPREAL){2}.*+\n)++)"
    r"\s*+\d++(?![.\d]|SEPREAL\s).*+\n\s*+\d++(SEP-?\d(?![.\d])){4}"
)


def _named(name: str, looks_so: Callable[[Probe], bool]) -> Callable[[Probe], bool]:
    """By its name too, so that a damaged one is refused with the line."""
    return lambda probe: looks_so(probe) or (probe.source.name.endswith(name) and bool(probe.text))


def _is_hgrid(probe: Probe) -> bool:
    """Only its name tells it from a fort.14."""
    return probe.source.name.lower().endswith((".gr3", ".ll")) and _is_mesh(probe)


def _fvcom(key: str) -> Callable[[Probe], bool]:
    return _text(rf"^[ \t]*+{key}[ \t]*+=")


_is_control = _named("fort.15", _looks_like_control)
_is_vgrid = _named("vgrid.in", _looks_like_vgrid)
_is_bctides = _named("bctides.in", _looks_like_bctides)

# The first match wins, so the general comes after the particular.
FORMATS = (
    Format(
        "echkevo",
        "ECHKEVO time series",
        "estran.echkevo:open",
        _articles("CADRE-DIMENSIONS", "REDOCU0000000000"),
        salvages=True,
    ),
    Format("fa", "FA", "estran.fa:open", _articles("CADRE-DIMENSIONS"), salvages=True),
    Format(
        "surfex",
        "Meso-NH or SURFEX LFI",
        "estran.surfex:open",
        _is_surfex,
        salvages=True,
    ),
    Format("lfi", "LFI", "estran.lfi:open", lambda probe: probe.is_lfi, salvages=True),
    Format("lfa", "LFA", "estran.lfa:open", _is_lfa, salvages=True),
    Format("netcdf", "netCDF", "estran.netcdf:open", _is_netcdf, claimed=False),
    Format("grib", "GRIB", "estran.grib:open", _is_grib, salvages=True, claimed=False),
    Format("wind", "NRL wind", "estran.hycom:open_wind", _is_nrl_wind, salvages=True),
    Format("hycom", "HYCOM .a/.b pair", "estran.hycom:open", _is_hycom, salvages=True),
    Format("log", "ADCIRC log", "estran.adcirc:open_log", _is_log),
    Format("coamps", "COAMPS innovations", "estran.coamps:open", _is_innovations, salvages=True),
    Format("input", "HYCOM parameter list", "estran.hycom:open_input", _is_input),
    Format(
        "fvcom_sigma", "FVCOM levels", "estran.fvcom:open_sigma", _fvcom("SIGMA COORDINATE TYPE")
    ),
    Format("fvcom_grid", "FVCOM grid", "estran.fvcom:open_grid", _fvcom("Cell Number")),
    Format("fvcom_depth", "FVCOM depths", "estran.fvcom:open_depth", _fvcom("Node Number")),
    Format(
        "fvcom_boundary",
        "FVCOM open boundary",
        "estran.fvcom:open_boundary",
        _fvcom("OBC Node Number"),
    ),
    Format("results", "ADCIRC results", "estran.adcirc:open_results", _is_results, salvages=True),
    Format("owi", "OWI wind and pressure", "estran.adcirc:open_owi", _is_owi),
    Format("gfdl_met", "GFDL met file", "estran.adcirc:open_gfdl_met", _is_gfdl_met),
    Format("hgrid", "SCHISM mesh", "estran.schism:open_hgrid", _is_hgrid),
    Format("mesh", "ADCIRC mesh", "estran.adcirc:open_mesh", _is_mesh),
    Format("control", "ADCIRC fort.15", "estran.adcirc:open_control", _is_control),
    Format("vgrid", "SCHISM vgrid.in", "estran.schism:open_vgrid", _is_vgrid),
    Format("bctides", "SCHISM bctides.in", "estran.schism:open_bctides", _is_bctides),
    Format("gfdl", "GFDL fort.22 list", "estran.adcirc:open_gfdl", _is_gfdl_list),
)


def identify(
    path: SourceLike, *, member: str | None = None, mmap: bool = True, limits: LimitsLike = None
) -> tuple[Format, Source]:
    """The format of a file, and the file opened for that format's `open`."""
    if member is not None:
        if not isinstance(path, str | PathLike):
            raise InputError("a member can only be opened in an archive that is given by its path")
        path = f"{fspath(path)}/{member}"
    try:
        source = Source.of(path, mmap, limits)
    except MissingFileError:
        if not (isinstance(path, str | PathLike) and Path(stem_b := f"{fspath(path)}.b").exists()):
            raise
        source = Source(stem_b, mmap, limits)
    probe = Probe(source)
    _hide_titles(probe)
    for candidate in FORMATS:
        if candidate.recognises(probe):
            return candidate, source
    raise FormatError(_why_unknown(probe.head), file=source.name)


def _hide_titles(probe: Probe) -> None:
    """Some formats are told by their layout and start with free text, which may hold the very
    words by which others are told."""
    titled = (_is_mesh, _is_results, _is_owi, _is_bctides, _is_gfdl_list)
    if probe.is_lfi or not probe.text or "MESH2D" in probe.text[:80]:
        return
    titles = 1 if any(looks_so(probe) for looks_so in titled) else 2 * _is_control(probe)
    lines = probe.text.split("\n", titles)
    if not re.match(r"[-+\d.eE\s]++$|\s*+[-+]?\d++\s*+!", lines[0]):  # the file has no title
        probe.text = "title\n" * (len(lines) - 1) + lines[-1]


def _why_unknown(head: bytes) -> str:
    if not head:
        return "the file is empty"
    if head[257:262] == b"ustar":
        return "this is a tar archive; name a member, as in archive.tar/member"
    if head.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PK\x03\x04")):
        return "the file is compressed; expand it first"
    return "not a format that estran knows: " + ", ".join(known.title for known in FORMATS)


def open(
    path: SourceLike,
    *,
    member: str | None = None,
    mmap: bool = True,
    limits: LimitsLike = None,
    **options: Any,
) -> Any:
    """Open a file of any format, told by its content.

    Parameters
    ----------
    path : path, bytes or file object
        A path may lead into an uncompressed tar archive, as in ``"run.tar/ICMSH+0001"``. A file
        that needs another beside it cannot be bytes.
    member : str, optional
        The name of a file inside the tar archive at `path`.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    **options
        They go to the format's own `open`, which explains them:
        - most formats: `salvage`, to read what is left of a damaged file
        - HYCOM pairs: `grid`, `depth`, `shape`, `yrflag`
        - NRL wind: `names`
        - netCDF: `group`
        - COAMPS: `allow_short`
        - ADCIRC's meshes: `crs`; its results: `mesh`, `start`, `kind`

    Returns
    -------
    handle
        That of the format, such as `estran.fa.FaFile`. Each is a context manager, and has
        `facts()`, `contents()` and `to_xarray()`.

    Raises
    ------
    FormatError
        If the file is missing, damaged or of no known format.

    Examples
    --------
    >>> with estran.open("fa/forecast+0001.fa") as f:
    ...     f.format, f.to_xarray().CLSTEMPERATURE.dims
    ('fa', ('time', 'y', 'x'))
    """
    found, source = identify(path, member=member, mmap=mmap, limits=limits)
    return found.open(source, **options)
