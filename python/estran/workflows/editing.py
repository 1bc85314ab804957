"""The changes of `estran edit`, made to an FA, SURFEX or LFI file in one step."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from estran import detect, fa, lfi, surfex
from estran._io.options import warn_no_effect
from estran._io.progress import Progress, silent
from estran._io.source import StrPath
from estran.errors import InputError, UnknownFieldError, UnsupportedError, warn


class Edited(NamedTuple):
    removed: list[str]
    renamed: dict[str, str]
    copied: list[str]
    repacked: list[str]


def edit(
    path: StrPath,
    *,
    remove: Sequence[str] = (),
    rename: Sequence[tuple[str, str]] = (),
    copy_from: Sequence[tuple[StrPath, str]] = (),
    repack: str | None = None,
    bits: int | None = None,
    progress: Progress = silent,
) -> Edited:
    """Remove, rename, copy and repack, in that order, and close the holes.

    The names to remove or copy may be shell patterns. Repacking applies to every field; one
    whose packing is unsupported is kept as it is, with a warning.
    """
    found, _ = detect.identify(path)
    if found.name not in ("fa", "surfex", "echkevo", "lfi"):
        raise InputError(
            f"only FA and LFI files can be edited, and this is {found.title}", file=path
        )
    if repack and found.name != "fa":
        raise InputError("only FA files can be repacked", file=path)
    warn_no_effect("without `repack`", path, bits=None if repack else bits)
    report = Edited([], dict(rename), [], [])
    writer = fa.edit(path) if found.name == "fa" else lfi.edit(path)
    with writer:
        for name in _matching(remove, writer, path):
            writer.remove(name)
            report.removed.append(name)
        for old, new in rename:
            writer.rename(old, new)
        for other, pattern in copy_from:
            report.copied.extend(names := _copy(other, pattern, writer))
            if found.name == "surfex":
                _check_surfex_grid(path, other, names)
        if repack and isinstance(writer, fa.FaWriter):
            fields = writer.fields()
            for done, name in enumerate(fields, 1):
                try:
                    writer.repack(name, repack, bits)
                    report.repacked.append(name)
                except UnsupportedError as error:
                    warn(f"{name} was kept as it is: {error.cause}", path)
                progress(done, len(fields))
        writer.compact()
    return report


def _copy(other: StrPath, pattern: str, writer: fa.FaWriter | lfi.LfiWriter) -> list[str]:
    if isinstance(writer, fa.FaWriter):
        with fa.open(other) as source:
            for name in (names := _matching([pattern], [*source, *source.others], other)):
                writer.copy(source, name)
        return names
    with lfi.open(other) as articles:
        for name in (names := _matching([pattern], articles, other)):
            writer.write(name, articles[name])
    return names


def _check_surfex_grid(path: StrPath, other: StrPath, names: list[str]) -> None:
    found, source = detect.identify(other)
    if found.name == "lfi":
        return warn("it describes no grid, so what was copied could not be checked", other)
    if found.name != "surfex":
        raise InputError(f"it is {found.title}, whose articles have another form", file=other)
    with surfex.open(path) as ours, surfex.open(source) as theirs:
        for name in names:
            if name in theirs and not ours._is_on_our_grid(theirs, name):
                raise InputError(f"{other} is on another grid", file=path, where=f"article {name}")
    return None


def _matching(patterns: Iterable[str], names: Iterable[str], file: StrPath) -> list[str]:
    """A pattern that matches nothing is an error: it is probably mistyped."""
    names, chosen = list(names), []
    for pattern in patterns:
        found = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not found:
            raise UnknownFieldError.among(pattern, names, str(file), "field or article")
        chosen += found
    return list(dict.fromkeys(chosen))
