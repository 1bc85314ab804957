"""How much a file may ask for. The defaults lie above any real use that we know of."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from estran.errors import InputError, LimitError

__all__ = ["Limits"]


class Limits(NamedTuple):
    """How much a file may ask for before it is refused with a `LimitError`.

    Every `open` takes these as `limits`, whole or as a mapping of changes. An environment variable
    such as `ESTRAN_MAX_NODES` changes a default for the whole process.

    Attributes
    ----------
    max_articles : int
        Articles of an LFI file, records of a HYCOM or wind file, files in a list or an archive.
    max_field_values : int
        Values in one field. The global 1/25 degree ocean has 63 million in a layer.
    max_truncation : int
        Spectral truncation. ARPEGE runs at 1798.
    max_levels : int
        Model levels, ocean layers or sigma levels.
    max_nodes : int
        Nodes of a mesh (it may have twice as many elements), or rows of a table.
    max_line_bytes : int
        One line of a text file.
    max_text_bytes : int
        A text file that is read line by line into memory: `.b`, `*.input`, a list of files.
    max_expanded_bytes : int
        What a compressed archive may expand to.
    confine : bool
        Refuse to follow a file to another one outside its own folder.

    Examples
    --------
    >>> estran.open("adcirc/fort.14", limits={"max_nodes": 100})
    Traceback (most recent call last):
    estran.errors.LimitError: adcirc/fort.14: 336 is past the limit max_nodes = 100; ...
    """

    max_articles: int = 1_000_000
    max_field_values: int = 100_000_000
    max_truncation: int = 4000
    max_levels: int = 2000
    max_nodes: int = 100_000_000
    max_line_bytes: int = 1 << 20
    max_text_bytes: int = 64 << 20
    max_expanded_bytes: int = 64 << 30
    confine: bool = False

    def check(self, limit: str, asked: int) -> None:
        """Hold a count to one of the limits.

        Parameters
        ----------
        limit : str
            Its name, such as ``"max_nodes"``.
        asked : int
            The count.

        Raises
        ------
        LimitError
            If `asked` is past it.
        """
        if asked > (allowed := getattr(self, limit)):
            raise LimitError.past(limit, asked, allowed)


LimitsLike: TypeAlias = Limits | Mapping[str, int] | None

_DEFAULTS = Limits()
_VARIABLES = {name: f"ESTRAN_{name.upper()}" for name in Limits._fields}


def resolve(limits: LimitsLike = None) -> Limits:
    """The defaults, changed by the environment and then by `limits`."""
    if isinstance(limits, Limits):
        return limits
    found = ((name, os.environ.get(variable)) for name, variable in _VARIABLES.items())
    changes = {name: _from_environment(name, text) for name, text in found if text}
    changes.update(limits or {})
    if not changes:
        return _DEFAULTS
    if unknown := changes.keys() - set(Limits._fields):
        raise InputError(f"no limit {min(unknown)!r}; the limits are {', '.join(Limits._fields)}")
    return Limits(**changes)  # type: ignore[arg-type]


def _from_environment(name: str, text: str) -> int:
    words = {"true": 1, "yes": 1, "false": 0, "no": 0} if name == "confine" else {}
    try:
        value = words[text.lower()] if text.lower() in words else int(float(text))
    except (ValueError, OverflowError):
        value = -1
    if not 0 <= value < 2**63:
        raise InputError(f"ESTRAN_{name.upper()} must be a whole number, not {text!r}")
    return value
