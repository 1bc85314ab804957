import netCDF4
import numpy as np
import pytest

import estran
from estran.adcirc import write_owi, write_owi_netcdf
from tests.adcirc.owi import read_owi
from tests.support import CORPUS, needs_corpus

CASES = CORPUS / "adcirc/owi_cases"
TIMES = ["2020-01-01T00:00", "2020-01-01T00:30"]
FIELDS = np.arange(36.0).reshape(2, 3, 2, 3)


def sample():
    case = read_owi(CASES / "nws12")
    return case.lon, case.lat, case.time.values, case.to_dataarray().transpose("time", ...).values


@needs_corpus
def test_the_files_that_adcirc_ran_are_reproduced(tmp_path):
    for path in write_owi(tmp_path, *sample()):
        assert path.read_bytes() == (CASES / "nws12" / path.name).read_bytes()


@needs_corpus
def test_the_netcdf_file_that_adcirc_accepted_is_reproduced(tmp_path):
    write_owi_netcdf(tmp_path / "ours.nc", *sample())
    with (
        netCDF4.Dataset(tmp_path / "ours.nc") as ours,
        netCDF4.Dataset(CASES / "nws13/fort.22.nc") as theirs,
    ):
        assert (ours.group_order, ours["Main"].rank) == (theirs.group_order, theirs["Main"].rank)
        for name, expected in theirs["Main"].variables.items():
            found = ours["Main"][name]
            assert (found.dtype, found.dimensions) == (expected.dtype, expected.dimensions)
            assert found.units == getattr(expected, "units", found.units)
            np.testing.assert_array_equal(found[:], expected[:])


def test_the_columns(tmp_path):
    write_owi(tmp_path, [-70.0125, -70, -69.9875], [-10.5, -10], TIMES, FIELDS)
    assert (tmp_path / "fort.222").read_text().splitlines()[:5] == [
        "Oceanweather WIN/PRE Format".ljust(55) + "2020010100     2020010100",
        "iLat=   2iLong=   3DX=0.0125DY=0.5000SWLat=-10.5000SWLon=-70.0125DT=202001010000",
        "    0.0000    1.0000    2.0000    3.0000    4.0000    5.0000",
        "    6.0000    7.0000    8.0000    9.0000   10.0000   11.0000",
        "iLat=   2iLong=   3DX=0.0125DY=0.5000SWLat=-10.5000SWLon=-70.0125DT=202001010030",
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lon": np.arange(3) / 3}, "4 decimals"),
        ({"lat": [1, 0]}, "must rise"),
        ({"lon": np.arange(3) - 100.0125}, "corner"),
        ({"times": [*TIMES, "2020-01-01T02:00"]}, "evenly"),
        ({"times": [TIMES[0], "2020-01-01T00:00:30"]}, "whole minutes"),
        ({"fields": FIELDS[:1]}, "needs u, v"),
        ({"fields": FIELDS * np.nan}, "none missing"),
        ({"times": TIMES[:1]}, "more records"),
    ],
)
def test_what_the_format_cannot_hold_leaves_no_file(tmp_path, change, cause):
    arguments = {"lon": [0, 1, 2], "lat": [0, 1], "times": TIMES, "fields": FIELDS} | change
    with pytest.raises(estran.InputError, match=cause):
        write_owi(tmp_path / "out", **arguments)
    assert not list(tmp_path.iterdir())
