"""What every open file offers, whatever its format."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from numpy.typing import NDArray

from estran._io.detached import Detachable
from estran._io.source import Source
from estran.errors import EstranError, UnsupportedError

if TYPE_CHECKING:
    import xarray as xr


class Item(NamedTuple):
    """One field, record or article: what `info` lists, `check` reads and `diff` compares."""

    name: str
    """Unique within the file."""

    details: Mapping[str, Any]
    """The columns of `estran info`: strings, numbers or None."""

    read: Callable[[], NDArray[Any]] | None = None


class Handle(Detachable):
    """An open file. Thread-safe, usable after `fork`, and pickled by its path.

    A subclass is built as `cls(source, **options)` and passes its options on for pickling.

    Attributes
    ----------
    format : str
        The short name of its format, such as ``"fa"``.
    damage : sequence of EstranError
        What was wrong with the file as a whole, if it was opened with `salvage=True`.
    """

    format: ClassVar[str]
    damage: Sequence[EstranError] = ()

    _labels: ClassVar[tuple[str, ...]] = ("units",)
    """The details of an item that say what its values mean, rather than how they are stored."""

    _incidental: ClassVar[tuple[str, ...]] = ()
    """The facts that only sum up values or name other files, and so are not compared."""

    def __init__(self, source: Source, **options: Any) -> None:
        self._source = source
        self._options = options

    @property
    def name(self) -> str:
        """The file as the caller named it."""
        return self._source.name

    @property
    def path(self) -> Path | None:
        """The absolute path, if the file was opened by one."""
        return self._source.path

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._source.closed

    def close(self) -> None:
        """Release the file. Views and Datasets that were handed out stay valid."""
        self._source.close()

    def facts(self) -> dict[str, Any]:
        """The file in brief, as `estran info` shows it.

        Returns
        -------
        dict
            JSON values under snake_case keys.
        """
        return {}

    def contents(self) -> list[Item]:
        """What the file holds, in file order. Listing it decodes nothing.

        Returns
        -------
        list of Item
            Each has a unique `name`, the `details` that `estran info` lists, and `read`, a function
            that gives its values.
        """
        return []

    def comparable(self) -> dict[str, Callable[[], Any]]:
        """What `estran diff` compares.

        Returns
        -------
        dict
            By name, functions that give numbers or text.
        """
        facts = {key: fact for key, fact in self.facts().items() if key not in self._incidental}
        texts = {f"({key})": partial(str, fact) for key, fact in (facts | self._unlisted()).items()}
        return texts | {item.name: item.read for item in self.contents() if item.read}

    def _unlisted(self) -> dict[str, Any]:
        """What `diff` compares besides the facts and the contents."""
        return {}

    def _labelled(self) -> dict[str, Mapping[str, Any]]:
        """What `diff` compares of each item besides its values."""
        return {
            item.name: {key: item.details.get(key) for key in self._labels}
            for item in self.contents()
        }

    def to_xarray(self) -> xr.Dataset:
        """The file as a Dataset. A format may take keyword options.

        Returns
        -------
        xarray.Dataset
        """
        raise UnsupportedError(f"a file of format {self.format} is no Dataset", file=self.name)

    def _doubt(self, name: str, values: NDArray[Any]) -> str | None:
        """What `estran check` should say of an item's values, which were read without fault."""
        return None

    def _summary(self) -> str:
        """The end of the `repr`."""
        return f"{len(self.contents())} items"

    def __repr__(self) -> str:
        state = "closed" if self.closed else self._summary()
        return f"<estran {self.format} {self.name!r}: {state}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._options), (self._source,)
