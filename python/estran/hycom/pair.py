"""Finding the files that belong together: the two of a pair, and its grid and depth."""

from __future__ import annotations

import re
from pathlib import Path

from estran._io.renaming import way_back
from estran._io.source import Source
from estran.errors import MissingFileError

_ENDING = re.compile(r"\.(a|b|a\.tgz)$")
_FOLDERS = ("", "topo/", "../topo/", "../../topo/", "../../../topo/")
_OTHER_NAMES = {"grid": "regional.grid*.b", "depth": "depth_*.b"}


def stem_of(name: str) -> str:
    return _ENDING.sub("", name)


def either_file(name: str) -> str:
    """The name of a file of the pair, given that or their stem."""
    is_stem = not _ENDING.search(name) and not Path(name).is_file()
    if is_stem and (Path(f"{name}.b").exists() or Path(f"{name}.a").exists()):
        return f"{name}.b" if Path(f"{name}.b").exists() else f"{name}.a"
    return name


def find_listing(source: Source) -> Source:
    """The `.b` of the pair that `source` belongs to."""
    if not source.name.endswith((".a", ".a.tgz")):
        return source
    name = f"{stem_of(source.file_name)}.b"
    try:
        return source.beside(name)
    except MissingFileError as error:
        if error.file == source.name:  # it has no folder to look in
            raise
        cause = f"its records are listed in {name}, which is missing"
        raise MissingFileError(
            cause + way_back(Path(source.name).parent), file=source.name
        ) from None


def find_array(source: Source) -> Source | None:
    """The `.a`, or else the `.a.tgz`. It is opened anew, so that it can outlive `source`."""
    endings = (".a.tgz",) if source.name.endswith(".tgz") else (".a", ".a.tgz")
    return _first_beside(source, *(stem_of(source.file_name) + ending for ending in endings))


def find_companion(source: Source, kind: str) -> Source | None:
    """The grid or depth, under its usual name or the only other.

    It lies in the folder of `source`, or in the `topo` that HYCOM keeps beside its experiments.
    """
    for folder in _FOLDERS[: 1 if source.limits.confine or source.path is None else None]:
        if found := _first_beside(source, f"{folder}regional.{kind}.b"):
            return found
        others = list((source.path.parent / folder).glob(_OTHER_NAMES[kind])) if source.path else []
        if len(others) == 1:
            return _first_beside(source, folder + others[0].name)
    return None


def _first_beside(source: Source, *names: str) -> Source | None:
    for name in names:
        try:
            return source.beside(name)
        except MissingFileError:
            continue
    return None
