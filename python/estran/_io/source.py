"""Where a file's bytes come from: a path, a member of a tar archive, memory, a file object."""

from __future__ import annotations

import os
import stat
import threading
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from estran import _core
from estran._io.caching import cached_property
from estran._io.detached import Detachable
from estran._io.inputs import note_input
from estran.errors import FormatError, InputError, MissingFileError, located
from estran.limits import LimitsLike, resolve

StrPath: TypeAlias = str | os.PathLike[str]
SourceLike: TypeAlias = "StrPath | bytes | bytearray | memoryview | IO[bytes] | Source"


class Source(Detachable):
    """The bytes of one file. A path may lead into an uncompressed tar: `run.tar/ICMSH+0001`."""

    def __init__(self, target: Any, mmap: bool = True, limits: LimitsLike = None) -> None:
        self.mmap = mmap
        self.limits = resolve(limits)
        self._target: Any = target
        if isinstance(target, str | os.PathLike):
            self.name = os.fsdecode(target)
            # Plain text until `path` is asked for: pathlib is slow beside an FA file's opening.
            is_absolute = os.path.isabs(self.name)  # noqa: PTH117
            self._target = self.name if is_absolute else f"{Path.cwd()}{os.sep}{self.name}"
            with located(self.name):
                core = self._open_path(self._target)
            note_input(self._target)
        elif hasattr(target, "read") and hasattr(target, "seek"):
            self.name = str(getattr(target, "path", None) or getattr(target, "name", "<file>"))
            core = _open_file_object(target)
        elif hasattr(target, "open") and hasattr(target, "fs"):  # an fsspec OpenFile
            self.name = str(target.path)
            core = _open_file_object(target.fs.open(target.path, "rb"))
        else:
            self.name = "<bytes>"
            # A buffer that its owner could change or free is copied.
            self._target = target if isinstance(target, bytes) else memoryview(target).tobytes()
            core = _core.Source.from_bytes(self._target)
        self._core: _core.Source | None = core
        self.size = core.size

    @classmethod
    def of(cls, target: SourceLike, mmap: bool = True, limits: LimitsLike = None) -> Source:
        """`target` itself if it is already open."""
        try:
            return target if isinstance(target, Source) else cls(target, mmap, limits)
        except MissingFileError as error:
            from estran._io.renaming import way_back

            error.cause += way_back(Path(str(error.file)).parent)
            raise

    @cached_property
    def path(self) -> Path | None:
        """The absolute path, if the file was opened by one."""
        return Path(self._target) if isinstance(self._target, str) else None

    def _open_member(self, path: Path) -> _core.Source:
        archive = next((parent for parent in path.parents if parent.exists()), None)
        if archive is None or not archive.is_file():
            raise MissingFileError("no such file") from None
        from estran._io.tar import find_member

        whole = _core.Source.open(archive, self.mmap)
        return whole.window(
            *find_member(archive, path.relative_to(archive).as_posix(), self.limits)
        )

    def _open_path(self, path: str) -> _core.Source:
        try:
            mode = os.stat(path).st_mode  # noqa: PTH116
        except (FileNotFoundError, NotADirectoryError):
            return self._open_member(Path(path))
        except (OSError, ValueError) as error:
            raise _unreadable(error) from error
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a device, a pipe or a socket"
            raise FormatError(f"this is {kind}, not a file")
        try:
            return _core.Source.open(path, self.mmap)
        except OSError as error:
            raise _unreadable(error) from error

    @property
    def core(self) -> _core.Source:
        """The Rust side. Hold it for the length of a call: another thread may close the source."""
        if (core := self._core) is None:
            raise InputError("the file is closed", file=self.name)
        return core

    @property
    def closed(self) -> bool:
        return self._core is None

    def close(self) -> None:
        self._core = None

    def view(self, offset: int, length: int, dtype: DTypeLike = np.uint8) -> NDArray[Any]:
        """`length` bytes, read-only: on the map if there is one, and valid after `close`."""
        with located(self.name):
            return self.core.view(offset, length).view(dtype)

    def read(self, offset: int, most: int) -> bytes:
        """Up to `most` bytes; fewer at the end of the file."""
        offset = min(offset, self.size)
        return self.view(offset, min(most, self.size - offset)).tobytes()

    @property
    def file_name(self) -> str:
        """The name without its folder."""
        return Path(self.name).name

    def beside(self, name: StrPath) -> Source:
        """A file that this one names or needs. A relative name starts from this one's folder."""
        if self.path is not None:
            target = Path(self.name).parent / name if self._in_place() else self.path.parent / name
            if self.limits.confine and not _is_inside(target, self.path.parent):
                raise FormatError("it leads to a file outside its own folder", file=self.name)
            return Source(target, self.mmap, self.limits)
        if (system := getattr(self._target, "fs", None)) is None:
            cause = f"it needs {name} beside it, so it must be opened by its path"
            raise MissingFileError(cause, file=self.name)
        if self.limits.confine and (Path(name).is_absolute() or ".." in Path(name).parts):
            raise FormatError("it leads to a file outside its own folder", file=self.name)
        remote = f"{self.name.rpartition('/')[0]}/{name}"
        try:
            return Source(system.open(remote, "rb"), self.mmap, self.limits)
        except FileNotFoundError:
            raise MissingFileError("no such file", file=remote) from None

    def _in_place(self) -> bool:
        """Whether the name, which reads better in messages, still leads to the file."""
        return Path(self.name).absolute() == self.path

    def __reduce__(self) -> tuple[type[Source], tuple[Any, ...]]:
        return Source, (self._target, self.mmap, self.limits)


def _is_inside(path: Path, folder: Path) -> bool:
    try:
        return path.resolve().is_relative_to(folder.resolve())
    except (OSError, RuntimeError, ValueError):
        return False


def _unreadable(error: OSError | ValueError) -> FormatError:
    return FormatError(f"cannot be opened: {getattr(error, 'strerror', None) or error}")


def _open_file_object(file: IO[bytes]) -> _core.Source:
    lock = threading.Lock()

    def read_at(offset: int, length: int) -> bytes:
        with lock:
            file.seek(offset)
            return file.read(length)

    file.seek(0, os.SEEK_END)
    size = file.tell()
    file.seek(0)
    return _core.Source.from_reader(read_at, size)
