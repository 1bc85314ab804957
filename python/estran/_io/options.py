"""Every option acts, or is named as having no effect. This is how it is named."""

from __future__ import annotations

import warnings
from os import PathLike
from typing import Any

from estran.errors import printable


class Usual(float):
    """A default that can be told from the same number given on purpose."""


class UsualInt(int):
    """The same, for a whole number."""


def no_effect(why: str, **options: Any) -> list[str]:
    """A note on each option that was given. None, False, an empty one and a `Usual` were not."""
    return [
        f"`{name}` has no effect {why}."
        for name, value in options.items()
        if not (value is None or value is False or isinstance(value, Usual | UsualInt))
        and not (isinstance(value, list | tuple | dict) and not value)
    ]


def warn_no_effect(why: str, file: str | PathLike[str] | None = None, /, **options: Any) -> None:
    """The same as warnings, for a job that gives no report."""
    for note in no_effect(why, **options):
        warnings.warn(printable(f"{file}: {note}" if file else note), stacklevel=3)
