import csv

import numpy as np
import pytest

import estran
from estran.coamps import read_innovations, statistics, to_dataframe, write_csv
from tests.support import FIXTURES

SAMPLE = FIXTURES / "coamps/innovations.txt"


@pytest.fixture
def six():
    """Temperatures from a sonde, but for the last row. 850 and 1000 hPa meet at 921.95."""
    dataset = read_innovations(SAMPLE).isel(obs=[0, 2, 4, 6, 8, 1])
    dataset["iv"][:] = [3, -4, 7, np.nan, 2, 5]
    dataset["p"][:] = [1020, 923, 921, 850, np.nan, 10]
    dataset["chk"][:] = [0, -66, 101, 0, np.nan, 3]
    return dataset


def rows(table, *columns):
    return table[[*columns, "count", "mean", "rms"]].astype(float).to_numpy()


def test_statistics_by_variable_instrument_and_level(six):
    expected = [
        [2, 101, 850, 1, 7, 7],
        [2, 101, 1000, 2, -0.5, 12.5**0.5],
        [2, 101, np.nan, 1, 2, 2],
        [3, 101, 200, 1, 5, 5],
    ]
    np.testing.assert_allclose(rows(statistics(six), "vty", "ity", "level"), expected)


@pytest.mark.parametrize(
    ("quality", "expected"),
    [
        ("good", [[2, 2, -0.5, 12.5**0.5]]),
        (0, [[2, 1, 3, 3]]),
        ({3, 101}, [[2, 1, 7, 7], [3, 1, 5, 5]]),
    ],
)
def test_the_quality_filter(six, quality, expected):
    table = statistics(six, by="variable", quality=quality)
    np.testing.assert_allclose(rows(table, "vty"), expected)


def test_unknown_choices_are_refused(six):
    for choice in ({"by": ["platform"]}, {"quality": "fine"}):
        with pytest.raises(estran.InputError):
            statistics(six, **choice)


def test_the_dataframe_keeps_the_order_and_whole_numbers(six):
    frame = to_dataframe(six)
    assert list(frame.columns[:9]) == ["n", "ob", "bk", "t_bk", "iv", "err", "etc", "lat", "lon"]
    assert frame.chk.dtype == "Int64" and frame.chk.isna().tolist() == [0, 0, 0, 0, 1, 0]


def test_text_stays_text_in_csv(six, tmp_path):
    six["pf"][:] = ["=1+1", "+1", "-1", "@A", 'a,"b', ""]
    write_csv(tmp_path / "obs.csv", six)
    with (tmp_path / "obs.csv").open(newline="") as file:
        table = list(csv.DictReader(file))
    assert [row["pf"] for row in table] == ["'=1+1", "'+1", "'-1", "'@A", 'a,"b', ""]
    assert (table[1]["iv"], table[1]["chk"], table[4]["chk"]) == ("-4.0", "-66", "")
    assert six.pf[0] == "=1+1"
    with pytest.raises(estran.OutputExistsError):
        estran.open(SAMPLE).to_csv(tmp_path / "obs.csv")
