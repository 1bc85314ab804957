"""How much a file may ask for. The defaults lie above any real use that we know of.

Every `open` takes `limits={"max_nodes": 10**9}`; `ESTRAN_MAX_NODES=1000000000` does the same for
the whole process.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from estran.errors import InputError, LimitError

__all__ = ["Limits"]


class Limits(NamedTuple):
    max_articles: int = 1_000_000
    """Articles of an LFI file, records of a HYCOM or wind file, files in a list or an archive."""

    max_field_values: int = 100_000_000
    """Values in one field. The global 1/25 degree ocean has 63 million in a layer."""

    max_truncation: int = 4000
    """Spectral truncation. ARPEGE runs at 1798."""

    max_levels: int = 2000
    """Model levels, ocean layers or sigma levels."""

    max_nodes: int = 100_000_000
    """Nodes of a mesh (it may have twice as many elements), or rows of a table."""

    max_line_bytes: int = 1 << 20
    """One line of a text file."""

    max_text_bytes: int = 64 << 20
    """A text file that is read line by line into memory: `.b`, `*.input`, a list of files."""

    max_expanded_bytes: int = 64 << 30
    """What a compressed archive may expand to."""

    confine: bool = False
    """Refuse to follow a file to another one outside its own folder."""

    def check(self, limit: str, asked: int) -> None:
        """Raise `LimitError` if `asked` is past the limit of that name."""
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
