import numpy as np
import pytest
import xarray as xr

import estran
from tests.adcirc.owi import read_owi
from tests.hostile import exercise, flipped
from tests.support import CORPUS, RESAVED, needs_corpus

HEADING = "iLat=   3iLong=   3DX=0.5000DY=0.2500SWLat=28.60000SWLon=-90.2800DT=2005082500{}\n"
FIELD = "".join(f"{-1000.5 - k:10.4f}" for k in range(8)) + "\n    9.0000\n"
VALUES = np.append(-1000.5 - np.arange(8), 9).reshape(3, 3)


def text(fields):
    return "Oceanweather\n" + "".join(HEADING.format(m) + FIELD * fields for m in ("00", "30"))


@pytest.mark.parametrize("how", RESAVED)
@pytest.mark.parametrize("names", [["msl"], ["u10", "v10"]])
def test_touching_columns_as_people_save_them(how, names):
    dataset = estran.open(RESAVED[how](text(len(names)))).to_xarray()
    assert list(dataset) == names
    np.testing.assert_array_equal(dataset[names[-1]], [VALUES, VALUES])
    assert dataset.lon.values.tolist() == [-90.28, -89.78, -89.28]
    assert dataset.lat.values.tolist() == [28.6, 28.85, 29.1]
    assert str(dataset.time.values[1]) == "2005-08-25T00:30:00"


def test_fort22_joins_both_and_scales_the_wind(tmp_path):
    for name, content in (("22", "1\n0\n2.0 ! scale\n"), ("221", text(1)), ("222", text(2))):
        (tmp_path / f"fort.{name}").write_text(content)
    dataset = estran.open(tmp_path / "fort.22").to_xarray()
    np.testing.assert_array_equal([dataset.v10[0], dataset.msl[0]], [2 * VALUES, VALUES])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (text(2)[:-11], "cut short"),
        (text(2)[:-3], "cut short"),
        (text(1).replace("    9.0000", "**********"), "line 4: a value is missing"),
        (text(1).replace("-90.2800DT=200508250030", "-90.0000DT=200508250030"), "grid changes"),
    ],
)
def test_faults(data, cause):
    with pytest.raises(estran.EstranError, match=cause):
        estran.open(data.encode()).to_xarray().load()


def test_hostile():
    data = text(2).encode()
    exercise(data, flipped(data, 200))


def test_our_netcdf_opens(tmp_path):
    record = np.arange(18.0).reshape(3, 2, 3)
    times = ["2020-01-01T00", "2020-01-01T01"]
    estran.adcirc.write_owi_netcdf(tmp_path / "fort.22.nc", [0, 1, 2], [5, 6], times, [record] * 2)
    dataset = xr.open_dataset(tmp_path / "fort.22.nc", engine="estran")
    np.testing.assert_array_equal([dataset[k][1] for k in ("U10", "V10", "PSFC")], record)
    assert (dataset.U10.standard_name, dataset.PSFC.units) == ("eastward_wind", "hPa")


@needs_corpus
def test_files_that_the_model_read():
    folder = CORPUS / "adcirc" / "owi_cases" / "nws12"
    xr.testing.assert_allclose(estran.open(folder / "fort.22").to_xarray(), read_owi(folder))
