import pickle
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import FortranFile

import estran
from estran import hycom
from tests.hycom.pairs import OCEAN

WIND = OCEAN / "wind.D"
ONES = np.ones((2, 3))
GRID = {"lon": [0, 0.1, 0.2], "lat": [10, 11]}


@pytest.mark.parametrize("given", [WIND, WIND.read_bytes()], ids=["path", "bytes"])
def test_reading(given):
    with hycom.open_wind(given, ["u", "v"]) as file:
        dataset, view = pickle.loads(pickle.dumps(file.to_xarray())), file.view(3, "v")
        assert (file.times[1], file.is_climatology) == (datetime(2005, 9, 18, 6), False)
    assert_array_equal(dataset.u[2, 0], np.arange(285, 292) - 280 + 2)
    assert_array_equal(view[:, 0], 40 - dataset.lat - 3)
    assert (view.dtype, view.flags.writeable) == (">f4", False)


def test_names_must_fit():
    assert list(xr.open_dataset(WIND)) == ["field_0", "field_1"]
    with pytest.raises(estran.InputError, match="2 fields"):
        hycom.open_wind(WIND, ["u"])


def test_a_copy_has_the_same_bytes(tmp_path):
    file = hycom.open_wind(WIND)
    with hycom.create_wind(tmp_path / "copy.D", like=file) as writer:
        for record, time in enumerate(file.times):
            writer.write(time, [file.read(record, 0), file.read(record, 1)])
    assert (tmp_path / "copy.D").read_bytes() == WIND.read_bytes()


def test_a_gaussian_climatology(tmp_path):
    lat = np.degrees(np.arcsin([-np.sqrt(0.6), 0, np.sqrt(0.6)]))
    with hycom.create_wind(tmp_path / "w.D", lon=[0, 180], lat=lat) as writer:
        writer.write(1111, ONES.T)
        writer.write(1294, ONES.T)
    file = hycom.open_wind(tmp_path / "w.D")
    assert (file.dyin, file.period) == (0, 366)
    assert_allclose(file.lat, lat, atol=1e-12)


def test_an_hourly_year_gets_the_longer_list_of_days(tmp_path):
    with hycom.create_wind(tmp_path / "w.D", **GRID) as writer:
        for hour in range(6000):
            writer.write(39448 + hour / 24, ONES * hour)
    with FortranFile(tmp_path / "w.D", header_dtype=">u4") as theirs:
        assert [len(theirs.read_record("u1")) for _ in range(3)] == [40, 28 + 4 * 9000, 24]
    dataset = xr.open_dataset(tmp_path / "w.D")
    assert (dataset.time.diff("time") == np.timedelta64(1, "h")).all()
    assert_array_equal(dataset.field_0[:, 1, 2], np.arange(6000))


@pytest.mark.parametrize(
    ("options", "records", "message"),
    [
        ({"lon": [0, 1, 3]}, [], "even steps"),
        ({"lat": [11, 10]}, [], "even steps"),
        ({"title": "x" * 41}, [], "40 bytes"),
        ({}, [], "no record"),
        ({}, [(5, ONES)], "next_time"),
        ({}, [(5, ONES), (5, ONES)], "increase"),
        ({}, [(5, ONES), (6, [ONES, ONES])], "same 1 fields"),
        ({}, [(5, ONES * np.nan)], "missing values"),
    ],
)
def test_what_the_format_cannot_hold_leaves_nothing(tmp_path, options, records, message):
    with (
        pytest.raises(estran.InputError, match=message),
        hycom.create_wind(tmp_path / "w.D", **(GRID | options)) as writer,
    ):
        for time, fields in records:
            writer.write(time, fields)
    assert not list(tmp_path.iterdir())


def test_a_file_cut_short_keeps_its_first_records():
    data = WIND.read_bytes()[:-5]
    with pytest.raises(estran.FormatError, match="still being written"):
        hycom.open_wind(data)
    file = hycom.open_wind(data, salvage=True)
    assert len(file.damage) == 1
    assert_array_equal(file.read(2, 1), hycom.open_wind(WIND).read(2, 1))
    with pytest.raises(estran.FormatError, match="ends before"):
        file.read(3, 0)
