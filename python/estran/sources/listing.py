"""From paths, patterns, folders and tar archives to single sources."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from estran._io.handle import Handle
from estran._io.inputs import only_looking
from estran._io.renaming import way_back
from estran._io.tar import file_members, is_tar
from estran.detect import identify
from estran.errors import EstranError, InputError, MissingFileError, located, warn
from estran.hycom.pair import stem_of
from estran.limits import LimitsLike, resolve

_KNOWN_BY_NAME = re.compile(r".*\.nc4?|(?!regional\.).*arch.*\.a(\.tgz)?")


def listed(
    sources: Any,
    formats: Collection[str] = (),
    limits: LimitsLike = None,
    member: str | None = None,
) -> list[Any]:
    """The sources one by one, with paths as text. Both files of a HYCOM pair are one source.

    A folder or an archive gives its netCDF files and HYCOM archives, which are known by their
    names, and whatever else is of one of `formats`. With `member`, each is an archive of which that
    file is taken.
    """
    is_one = isinstance(sources, str | bytes | Handle) or hasattr(sources, "read")
    if is_one or hasattr(sources, "dims") or not isinstance(sources, Iterable):
        sources = [sources]
    found, pairs = [], {}  # type: list[Any], dict[str, str]
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            found.append(source)
            continue
        name = os.fspath(source) if member is None else str(Path(source, member))
        for path in _expanded(name, formats, limits):
            stem = stem_of(path)
            ending = path.removeprefix(stem)
            if pairs.setdefault(os.path.realpath(stem), ending) == ending:
                found.append(path)
    if not found:
        raise InputError("no source was given")
    return found


def _expanded(name: str, formats: Collection[str], limits: LimitsLike) -> list[str]:
    path = Path(name)
    if path.is_dir():
        _refuse_interrupted(path)
        inside = [str(file) for file in path.iterdir() if not file.is_dir()]
    elif is_tar(path):
        inside = _members(path, limits)
    elif path.exists():
        return [name]
    else:
        archive = next((parent for parent in path.parents if is_tar(parent)), None)
        if archive and glob.has_magic(name):
            matches = [m for m in _members(archive, limits) if fnmatchcase(m, str(path))]
            return sorted(matches) or [name]
        _refuse_interrupted(path.parent)
        return sorted(glob.glob(name)) or [name]  # noqa: PTH207
    if not (wanted := [file for file in inside if _is_wanted(file, formats, limits)]):
        raise MissingFileError("it holds no file of a format that this job can use", file=name)
    return sorted(wanted)


def _refuse_interrupted(folder: Path) -> None:
    """The series would lack a time, and nothing else would tell."""
    if advice := way_back(folder):
        raise MissingFileError(f"a file may be missing{advice}", file=folder)


def _members(archive: Path, limits: LimitsLike) -> list[str]:
    with located(archive):
        return [str(archive / member) for member in file_members(archive, resolve(limits))]


def _is_wanted(file: str, formats: Collection[str], limits: LimitsLike) -> bool:
    name = Path(file).name
    if name.startswith("."):
        return False
    if _KNOWN_BY_NAME.fullmatch(name) or not formats:
        return bool(_KNOWN_BY_NAME.fullmatch(name))
    try:
        with only_looking():
            found, source = identify(file, limits=limits)
    except EstranError:
        return False
    if found.name == "lfi" and "fa" in formats:
        warn("left out: it is an LFI file that describes no grid, or is cut short", source.name)
    return found.name in formats
