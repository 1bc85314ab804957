"""The mark of a variable whose values `round` has ended in zero bits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from estran._io.options import warn_no_effect

ROUNDED = {"rounding": "by at most a quarter of the step of the source's packing"}


def any_rounded(variables: Mapping[Any, Any]) -> bool:
    return any(ROUNDED.keys() <= variable.attrs.keys() for variable in variables.values())


def warn_unless_rounded(variables: Mapping[Any, Any], file: str) -> None:
    warn_no_effect("where no grid-point field is packed", file, round=not any_rounded(variables))
