"""Writing without loss: every output is written beside its target, then renamed into place."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Self

from estran._io import renaming
from estran._io.inputs import Inputs
from estran._io.netcdf_output import NetcdfWriteError
from estran._io.source import StrPath
from estran.errors import ConflictError, InputError, OutputExistsError, warn


class _Staged(NamedTuple):
    name: str
    move: renaming.Move
    state: tuple[int, ...] | None
    """What the target was when the work began."""


class Outputs:
    """Files that appear together when the block ends, or not at all.

    Stage last the file that makes the set look valid, such as a `.b`: its old version goes first
    and its new one comes last. `inputs` are never replaced, even with `overwrite`; those from
    `noting_inputs` may still grow.
    """

    def __init__(self, *, overwrite: bool = False, inputs: Iterable[StrPath] = ()) -> None:
        self._overwrite = overwrite
        self._inputs = inputs if isinstance(inputs, Inputs) else Inputs(inputs)
        self._staged: dict[Path, _Staged] = {}
        self._new_folders: list[Path] = []
        self._journals: dict[Path, list[Path]] = {}
        """Of interrupted writes, by folder."""

    def stage(self, path: StrPath) -> Path:
        """The path to write in place of `path`: a file, or a folder such as a Zarr store."""
        target = Path(path).resolve()  # write through a symbolic link, not over it
        self._spare_inputs(target, path)
        if target in self._staged:
            raise InputError("two of the outputs would be this file; rename one", file=path)
        self._undo_interruption(target, path)
        if (state := _state(target)) is not None:
            if not self._overwrite:
                cause = "the file exists; `overwrite` replaces it"
                raise OutputExistsError(cause, file=path)
            if not (target.is_file() or (target.is_dir() and target.suffix == ".zarr")):
                raise InputError("only a file or a Zarr store can be replaced", file=path)
            if not os.access(target, os.W_OK):
                raise InputError("the file is read-only", file=path)
        self._new_folders += [folder for folder in target.parents if not folder.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        move = renaming.Move.onto(target, had_old=state is not None)
        self._staged[target] = _Staged(os.fspath(path), move, state)
        return move.draft

    def commit(self) -> None:
        """Move every draft into place, unless another writer has changed one of the targets."""
        try:
            for target, staged in self._staged.items():
                self._spare_inputs(target, staged.name)
                _finish(staged.move)
            if self._staged:
                with renaming.locked(next(iter(self._staged)).parent):
                    self._replace_all()
        except BaseException:
            self.discard()
            raise

    def discard(self) -> None:
        for staged in self._staged.values():
            renaming.remove(staged.move.draft)
        for folder in self._new_folders:
            with suppress(OSError):
                folder.rmdir()

    def _spare_inputs(self, target: Path, name: StrPath) -> None:
        if self._inputs.lie_in(target):
            raise InputError("the output would replace an input; choose another name", file=name)

    def _undo_interruption(self, target: Path, name: StrPath) -> None:
        if (folder := target.parent) not in self._journals:
            self._journals[folder] = renaming.journals_in(folder)
        for journal in self._journals[folder]:
            with renaming.locked(folder):
                if journal.exists() and target in renaming.targets_of(journal):
                    renaming.undo(journal)
                    warn("an earlier write of it was interrupted, and has been recovered", name)

    def _replace_all(self) -> None:
        for target, staged in self._staged.items():
            if _state(target) != staged.state:
                cause = "another writer changed the file meanwhile; nothing was written"
                raise ConflictError(cause, file=staged.name)
        renaming.rename_all([staged.move for staged in self._staged.values()])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is None:
            self.commit()
            return
        self.discard()
        if isinstance(error, NetcdfWriteError) and self._staged:
            error.file = os.path.commonpath(self._staged)


@contextmanager
def writing(
    path: StrPath, *, overwrite: bool = False, inputs: Iterable[StrPath] = ()
) -> Iterator[Path]:
    """The path to write in place of `path`, which it becomes when the block ends well."""
    with Outputs(overwrite=overwrite, inputs=inputs) as outputs:
        yield outputs.stage(path)


def _state(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _finish(move: renaming.Move) -> None:
    """Put the draft on disk, and give it the owner and permissions of the file that it replaces."""
    if move.draft.is_file():
        with move.draft.open("rb+") as file:
            os.fsync(file.fileno())
    if move.had_old and move.target.exists():
        if sys.platform != "win32":
            old = move.target.stat()
            for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError):
                    os.chown(move.draft, owner, group)
        shutil.copymode(move.target, move.draft)
