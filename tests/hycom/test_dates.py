from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

import estran
from estran.hycom import date_to_day, day_to_date


@pytest.mark.parametrize(
    ("yrflag", "day", "date"),
    [
        (0, 360 + 44.5, "0002-02-30T12:00:00"),
        (1, 366 + 44, "0002-02-29T00:00:00"),
        (2, 366 + 59, "0002-02-29T00:00:00"),
        (3, 38247.958, "2005-09-18T23:00:00"),
        (3, 38247.01, "2005-09-18T00:15:00"),
        (4, 3 * 365 + 59, "0004-03-01T00:00:00"),
    ],
)
def test_calendars(yrflag, day, date):
    assert day_to_date(day, yrflag).isoformat() == date
    assert date_to_day(day_to_date(day, yrflag), yrflag) == pytest.approx(day, abs=5e-4)


def test_forms_of_a_date():
    elsewhere = datetime(2005, 9, 18, 8, tzinfo=timezone(timedelta(hours=2)))
    forms = ["2005-09-18T06", np.datetime64("2005-09-18T06", "ns"), elsewhere, 38247.25]
    assert {date_to_day(form) for form in forms} == {38247.25}


def test_what_is_no_date():
    with pytest.raises(estran.InputError, match="360_day"):
        date_to_day("2005-01-31", 0)
    with pytest.raises(estran.FormatError, match="no date"):
        day_to_date(1e300)
