"""Moves a set of drafts into place. A journal beside them is the way back after a kill."""

from __future__ import annotations

import json
import os
import shlex
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from estran.errors import ConflictError, FormatError, InputError

_VERSION = 1
_JOURNAL = "estran-interrupted-{}.json"


class Move(NamedTuple):
    target: Path
    token: str
    had_old: bool

    @classmethod
    def onto(cls, target: Path, had_old: bool) -> Move:
        return cls(target, os.urandom(6).hex(), had_old)

    @property
    def draft(self) -> Path:
        return self._hidden("part")

    @property
    def old(self) -> Path:
        return self._hidden("old")

    def _hidden(self, suffix: str) -> Path:
        # A file name has at most 255 bytes.
        return self.target.with_name(f".{self.target.name[:50]}.{self.token}.{suffix}")


def rename_all(moves: Sequence[Move]) -> None:
    """The old version of the last file goes first and its new one comes last."""
    if len(moves) == 1 and not moves[0].target.is_dir():
        moves[0].draft.replace(moves[0].target)
        return
    journal = _write_journal(moves)
    try:
        for move in reversed(moves):
            if move.had_old:
                move.target.replace(move.old)
        for move in moves:
            move.draft.replace(move.target)
    finally:
        _settle(moves, journal)


def recover(folder: str | os.PathLike[str]) -> list[Path]:
    """Make whole the sets of files whose writer was killed while it moved them into place.

    A set gets its old files back, unless every new one had arrived. Until then the folder holds
    a file ``estran-interrupted-*.json``, and the set does not open.

    Parameters
    ----------
    folder : path
        The folder that the error message names.

    Returns
    -------
    list of Path
        The files of those sets that now exist. It is empty if nothing was interrupted.

    Raises
    ------
    ConflictError
        If one of the files has been changed since. That set is left as it is.

    Examples
    --------
    >>> estran.recover("hycom")
    []
    """
    if not (place := Path(folder)).is_dir():
        raise InputError("this is no folder", file=folder)
    with locked(place):
        return [path for journal in journals_in(place) for path in undo(journal)]


def journals_in(folder: Path) -> list[Path]:
    try:
        return sorted(folder.glob(_JOURNAL.format("*")))
    except (OSError, ValueError):
        return []


def way_back(folder: Path) -> str:
    """The end of a message about a missing file, if a write in its folder was interrupted."""
    if not journals_in(folder):
        return ""
    with locked(folder):  # its writer may still be at work
        if not journals_in(folder):
            return ""
    command = f"estran recover {shlex.quote(str(folder))}"
    return f"; a write in its folder was interrupted, and this puts the old files back: {command}"


def targets_of(journal: Path) -> list[Path]:
    return [move.target for move in _read_journal(journal)]


def undo(journal: Path) -> list[Path]:
    """The caller holds the lock of its folder."""
    drafts = _read_journal(journal)
    for move, stamp in drafts.items():
        is_old = move.had_old and not move.old.exists()
        if not is_old and move.target.exists() and _stamp(move.target) != stamp:
            cause = f"it was changed after the interruption; move it away, or delete {journal}"
            raise ConflictError(cause, file=move.target)
    _settle(list(drafts), journal)
    return [move.target for move in drafts if move.target.exists()]


def _settle(moves: Sequence[Move], journal: Path) -> None:
    """To the new set if it is complete, and else to the old. It can itself be killed and redone."""
    if not moves[-1].draft.exists() and moves[-1].target.exists():
        for move in moves:
            remove(move.old)
    else:
        for move in moves:
            is_new = move.old.exists() or not move.had_old
            if is_new and move.target.exists():
                move.target.replace(move.draft)
        for move in moves:
            if move.old.exists():
                move.old.replace(move.target)
    journal.unlink()
    for move in moves:
        remove(move.draft)


def _write_journal(moves: Sequence[Move]) -> Path:
    folder = moves[0].target.parent
    own = Move.onto(folder / _JOURNAL.format(moves[0].token), had_old=False)
    files = [
        [os.path.relpath(move.target, folder), move.token, move.had_old, _stamp(move.draft)]
        for move in moves
    ]
    about = "estran was killed while it renamed these. To put the old ones back: estran recover ."
    try:
        with own.draft.open("w") as file:
            json.dump({"about": about, "version": _VERSION, "files": files}, file, indent=1)
            file.flush()
            os.fsync(file.fileno())
        own.draft.replace(own.target)
    finally:
        remove(own.draft)
    return own.target


def _read_journal(journal: Path) -> dict[Move, list[int]]:
    """Each move, with the size and the time of its draft."""
    if sys.platform != "win32" and os.geteuid() not in (0, journal.stat().st_uid):
        raise InputError("it is another user's, who alone can recover these files", file=journal)
    try:
        content, folder = json.loads(journal.read_bytes()), journal.parent.resolve()
        if content["version"] == _VERSION and content["files"]:
            return {
                Move((folder / name).resolve(), bytes.fromhex(token).hex(), had_old): stamp
                for name, token, had_old, stamp in content["files"]
            }
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise FormatError(f"this is no journal of version {_VERSION}", file=journal)


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out between the check and the rename, where the system has locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have none
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
        with suppress(OSError):
            os.fsync(descriptor)
    finally:
        os.close(descriptor)
