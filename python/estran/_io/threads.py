"""How many threads estran's own loops use."""

import os

from estran import _core
from estran.errors import InputError


def set_threads(count: int | None) -> None:
    """Set how many threads estran's own loops use. `ESTRAN_THREADS` sets the starting value.

    Parameters
    ----------
    count : int or None
        At least 1; None is one for each core.

    Examples
    --------
    >>> before = estran.get_threads()
    >>> estran.set_threads(1)
    >>> estran.get_threads()
    1
    >>> estran.set_threads(before)
    """
    if count is not None and count < 1:
        raise InputError(f"the thread count must be at least 1, not {count}")
    _core.set_threads(count or 0)


def get_threads() -> int:
    """How many threads estran's own loops use.

    Returns
    -------
    int

    Examples
    --------
    >>> estran.get_threads() >= 1
    True
    """
    return _core.thread_count()


if (_wanted := os.environ.get("ESTRAN_THREADS", "")).isdecimal():
    set_threads(int(_wanted) or None)
