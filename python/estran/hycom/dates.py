"""Model days and dates, in HYCOM's five calendars."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estran.cf.times import as_time
from estran.errors import FormatError

CALENDARS = {0: "360_day", 1: "366_day", 2: "366_day", 3: "standard", 4: "365_day"}
"""The CF calendar of each `yrflag`."""

REAL_CALENDAR = 3
_DAY_SECONDS = 86_400


def day_to_date(day: float, yrflag: int = REAL_CALENDAR, within: float = 0.005) -> Any:
    """The date of a model day.

    Parameters
    ----------
    day : float
        Days since the calendar's day 0.
    yrflag : int, default 3
        HYCOM's calendar. 3 is the real one, from 1900-12-31. 0 has 360 days and 1 has 366, from 16
        January of year 1; 2 has 366 and 4 has 365, from 1 January.
    within : float, default 0.005
        Files hold rounded days, so the date is the roundest within so many days of `day`.

    Returns
    -------
    datetime or cftime date
        The second in the idealised calendars.

    Examples
    --------
    >>> print(estran.hycom.day_to_date(38247.042))
    2005-09-18 01:00:00
    """
    first, last = (-80_000, 130_000) if yrflag == REAL_CALENDAR else (-1000, 10_000_000)
    if not first < day < last:
        raise FormatError(f"model day {day:g} is no date")
    seconds = day * _DAY_SECONDS
    candidates = [unit * round(seconds / unit) for unit in (3600, 900, 60, 1)]
    near = (time for time in candidates if abs(time - seconds) <= within * _DAY_SECONDS)
    return _day_zero(yrflag) + timedelta(seconds=next(near, candidates[-1]))


def span_rounding(span: float | None) -> float:
    """`within` for forcing. The model goes to quarters of an hour, unless records are closer."""
    return 1.001 / 192 if span is None or span > 0.008 else 1e-5


def date_to_day(date: Any, yrflag: int = REAL_CALENDAR) -> float:
    """The model day of a date.

    Parameters
    ----------
    date : datetime, cftime date, datetime64 or str
        Text is ISO. A number is a model day already.
    yrflag : int, default 3
        HYCOM's calendar, as in `day_to_date`.

    Returns
    -------
    float

    Examples
    --------
    >>> estran.hycom.date_to_day("1901-01-01T06:00")
    1.25
    """
    if isinstance(date, np.ndarray) or hasattr(date, "dims"):
        date = np.asarray(date).ravel()[0]
    if isinstance(date, int | float | np.integer | np.floating):
        return float(date)
    zero = _day_zero(yrflag)
    return float((as_time(date, zero) - zero) / timedelta(days=1))


def date_array(dates: Iterable[Any], yrflag: int) -> NDArray[Any]:
    """Dates as xarray holds them."""
    return np.array(list(dates), "datetime64[ns]" if yrflag == REAL_CALENDAR else object)


def _day_zero(yrflag: int) -> Any:
    if yrflag not in CALENDARS:
        raise FormatError(f"yrflag is {yrflag}, and the calendars are 0 to 4")
    if yrflag == REAL_CALENDAR:
        return datetime(1900, 12, 31)
    import cftime

    kind = {0: cftime.Datetime360Day, 4: cftime.DatetimeNoLeap}.get(yrflag, cftime.DatetimeAllLeap)
    return kind(1, 1, 16 if yrflag < 2 else 1)
