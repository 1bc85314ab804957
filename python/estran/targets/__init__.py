"""The models and formats that are written for. A new one is a module here and a line below.

A target is a function. It takes a `Case` or a `Job`, asks that for values, and writes its files.
Its keyword arguments are its options, and no other target sees them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

from estran._io.options import no_effect
from estran.errors import InputError
from estran.geometry.mesh import Mesh


class Target(NamedTuple):
    writer: str
    """`module:function`, imported on first use."""

    method: str | None = None
    """The method of nesting that its files stand for, if they stand for one."""

    mesh_reader: str = "estran.sources.mesh:any_mesh"
    """Where one file could be read in two ways, the model's own."""

    has_own_levels: bool = False
    """Whether they come from a file of the model's, rather than from the nesting's sigma."""

    takes_air: bool = False
    """Whether it wants the temperature and humidity at 2 m, where the source has them."""

    files: str = ""
    """Patterns for the files that it may write and its model may read."""

    def load(self) -> Callable[..., Any]:
        return _imported(self.writer)

    def read_mesh(self, path: Any, crs: Any = None, limits: Any = None) -> Mesh:
        mesh: Mesh = _imported(self.mesh_reader)(path, crs=crs, limits=limits)
        return mesh

    def left_over(self, folder: Path, written: Iterable[Path]) -> list[str]:
        """A note on such files of an earlier run, which this one has not replaced."""
        found = {path for pattern in self.files.split() for path in folder.glob(pattern)}
        if not (names := sorted(path.name for path in found - set(written))):
            return []
        listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")
        return [f"Left from an earlier run, and not of this one: {listed}."]

    def options(self) -> dict[str, Any]:
        """With their defaults."""
        parameters = signature(self.load()).parameters.values()
        return {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}


def _imported(name: str) -> Callable[..., Any]:
    module, function = name.split(":")
    found: Callable[..., Any] = getattr(import_module(module), function)
    return found


NESTING = {
    "adcirc": Target(
        "estran.targets.adcirc:write",
        mesh_reader="estran.adcirc:read_mesh",
        files="fort.1[179] fort.3[567] fort.67 nesting.png",
    ),
    "schism": Target(
        "estran.targets.schism:write",
        mesh_reader="estran.schism:read_hgrid",
        has_own_levels=True,
        files="hotstart.nc *[23]D.th.nc *_nu.nc *_nudge.gr3 nesting.png",
    ),
    "fvcom": Target(
        "estran.targets.fvcom:write",
        has_own_levels=True,
        files="*_its.nc *_elevation.nc *_tsobc.nc nesting.png",
    ),
    "netcdf": Target("estran.targets.ugrid:write", files="initial.nc boundary.nc nesting.png"),
    "hycomextract": Target(
        "estran.targets.hycomextract:write",
        method="hycomextract",
        files=f"*_{'[0-9]' * 8} *_{'[0-9]' * 8}T{'[0-9]' * 6} nesting.png",
    ),
}

FORCING = {
    "owi": Target("estran.targets.adcirc_weather:write_owi", files="fort.22[34]"),
    "netcdf": Target("estran.targets.adcirc_weather:write_netcdf"),
    "gfdl": Target("estran.targets.adcirc_weather:write_gfdl", files="gfdl_*.txt"),
    "sflux": Target(
        "estran.targets.schism:write_weather",
        mesh_reader="estran.schism:read_hgrid",
        takes_air=True,
    ),
    "fvcom": Target("estran.targets.fvcom:write_weather"),
    "nrl": Target("estran.targets.hycom:write_nrl"),
    "hycom": Target("estran.targets.hycom:write_pairs", takes_air=True),
}


def choose(
    table: Mapping[str, Target], format: str, given: Mapping[str, Any]
) -> tuple[Target, dict[str, Any], list[str]]:
    """The target, its own among the `given` options, and a note on each that it will ignore."""
    if format not in table:
        raise InputError(f"the format is one of {', '.join(table)}, not {format!r}")
    own = table[format].options()
    notes = []
    for name, value in given.items():
        if name not in own and value is not None:
            defaults = [t.options()[name] for t in table.values() if name in t.options()]
            if not defaults:
                raise InputError(f"no format has an option {name!r}")
            is_given = value != defaults[0] if isinstance(value, bool) else value
            notes += no_effect(f"on the format {format}", **{name: is_given})
    return table[format], {k: v for k, v in given.items() if k in own and v is not None}, notes
