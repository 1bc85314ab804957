import pickle
from functools import cache

import numpy as np
import pyproj
import pytest
import xarray as xr
from distributed import get_task_stream
from numpy.testing import assert_allclose, assert_array_equal

import estran
from estran.fa.dates import DATE
from tests.fa.samples import FORECASTS, GLOBE, MESONH, PACKINGS, with_words
from tests.fa.test_derived import FRAMES, written
from tests.support import CORPUS, corpus_files, needs_corpus


@pytest.fixture
def decoded(monkeypatch):
    """The names of the fields that get decoded."""
    names, read_into = [], estran.fa.FaFile.read_into

    def spy(self, fields, *arguments):
        names.extend(fields)
        read_into(self, fields, *arguments)

    monkeypatch.setattr(estran.fa.FaFile, "read_into", spy)
    return names


@cache
def transformer(pickled_mapping):
    """pyproj takes a third of a second over a mapping, and many files have the same."""
    crs = pyproj.CRS.from_cf(pickle.loads(pickled_mapping))
    return pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)


def assert_mapping_gives_the_points(dataset):
    to_degrees = transformer(pickle.dumps(dataset.crs.attrs))
    lon, lat = to_degrees.transform(*np.meshgrid(dataset.x, dataset.y))
    assert np.abs((lon - dataset.lon + 180) % 360 - 180).max() < 1e-8
    assert_allclose(lat, dataset.lat, rtol=0, atol=1e-8)


def test_only_the_selected_levels_are_decoded(decoded):
    dataset = xr.open_dataset(FORECASTS[0])
    repr(dataset)
    assert decoded == []
    dataset.S_TEMPERATURE.sel(level=[1, 4]).load()
    assert decoded == ["S001TEMPERATURE", "S004TEMPERATURE"]


@pytest.mark.parametrize("path", [PACKINGS, GLOBE], ids=lambda path: path.name)
@pytest.mark.parametrize(
    "pick", [3, slice(2, 20, 5), slice(None, None, -1), [7, 2, 7], slice(0, 0)]
)
def test_any_selection_equals_that_of_the_whole(path, pick):
    lazy, whole = (xr.open_dataset(path)[["S_TEMPERATURE"]] for _ in range(2))
    picks = {dim: pick for dim in ("x", "y", "point") if dim in lazy.dims}
    xr.testing.assert_identical(lazy.isel(picks), whole.load().isel(picks))


def test_names_levels_and_times():
    dataset, file = xr.open_dataset(FORECASTS[2]), estran.fa.open(FORECASTS[2])
    assert_array_equal(dataset.P_TEMPERATUR.sel(pressure=85000)[0], file.read("P85000TEMPERATUR"))
    assert dataset.S_TEMPERATURE.dims == ("time", "level", "y", "x")
    assert (dataset.S_TEMPERATURE.standard_name, dataset.S_TEMPERATURE.units) == (
        "air_temperature",
        "K",
    )
    assert dataset.CLSVENT_ZONAL.fa_name == "CLSVENT.ZONAL"
    assert dataset.SURFPRESSION.units == "1"
    assert dataset.SURFACCPLUIE.cell_methods == "time: sum"
    hours = {
        name: dataset[name].dt.hour.values.ravel().tolist()
        for name in ("time_bounds", "interval_bounds", "reference_time")
    }
    assert hours == {"time_bounds": [12, 14], "interval_bounds": [13, 14], "reference_time": [12]}
    assert dataset.lead == np.timedelta64(2, "h")
    assert_allclose(
        (dataset.ap + dataset.b * np.exp(dataset.SURFPRESSION[0])), estran.fa.pressure(file)
    )


def test_a_level_that_a_quantity_lacks_is_missing(tmp_path):
    frame, ones = FRAMES["lonlat"], np.ones((24, 30))
    fields = {"H00010A": ones, "H00100A": ones, "H00100B": ones, "P00000A": ones}
    dataset = written(tmp_path / "f", frame, **fields).to_xarray()
    assert_array_equal(dataset.H_B[0, :, 0, 0], [np.nan, 1])
    assert (dataset.height.values.tolist(), dataset.pressure.values.tolist()) == (
        [10, 100],
        [100000],
    )


def test_the_table_can_be_extended(tmp_path, monkeypatch):
    file = written(tmp_path / "f", FRAMES["lonlat"], SURFODD=np.ones((24, 30)))
    assert "units" not in file.to_xarray().SURFODD.attrs
    monkeypatch.setitem(estran.fa.field_table(), "SURFODD", estran.fa.Description("", "m", "odd"))
    assert file.to_xarray().SURFODD.units == "m"


def test_options():
    options = {"zone": "C", "dtype": "float32", "drop_variables": "MSLPRESSURE"}
    dataset = xr.open_dataset(FORECASTS[0], engine="estran", **options)
    assert "MSLPRESSURE" not in dataset
    expected = estran.fa.open(FORECASTS[0]).read("CLSTEMPERATURE", "C", "float32")
    assert_array_equal(dataset.CLSTEMPERATURE.values[0], expected, strict=True)
    with pytest.raises(estran.InputError, match="no option halo"):
        xr.open_dataset(FORECASTS[0], halo=True)


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_pyproj_reads_the_grid_mapping(tmp_path, frame):
    assert_mapping_gives_the_points(written(tmp_path / "f", frame).to_xarray())


def test_pyproj_reads_a_secant_cone():
    assert_mapping_gives_the_points(xr.open_dataset(MESONH))


@pytest.mark.parametrize("record", corpus_files("fa/*/*.expected.json", "lfi/*/*.expected.json"))
def test_every_corpus_file_loads(record):
    dataset = xr.open_dataset(str(record).removesuffix(".expected.json")).load()
    if "crs" in dataset.coords:
        assert_mapping_gives_the_points(dataset)
    assert dataset.data_vars or "empty" in record.name


def test_a_climatology_of_year_1_goes_to_netcdf_and_back(tmp_path):
    dataset = xr.open_dataset(with_words(FORECASTS[0], tmp_path, DATE, {0: 1}))
    dataset.to_netcdf(tmp_path / "year1.nc")
    decoder = xr.coders.CFDatetimeCoder(time_unit="s")
    assert (
        str(xr.load_dataset(tmp_path / "year1.nc", decode_times=decoder).time.values[0])
        == "0001-01-09T12:00:00"
    )


@pytest.mark.parametrize(
    "paths",
    [FORECASTS, pytest.param(sorted(CORPUS.glob("fa/made/arome_run_*.fa")), marks=needs_corpus)],
    ids=["fixtures", "corpus"],
)
def test_a_run_opens_as_one_dataset(paths):
    dataset = xr.open_mfdataset(paths[::-1])
    assert dataset.S_TEMPERATURE.chunks[:2] == ((1, 1, 1), (1,) * dataset.sizes["level"])
    assert dataset.lon.dims == ("y", "x")
    assert_array_equal(
        dataset.MSLPRESSURE, [estran.fa.open(path).read("MSLPRESSURE") for path in paths]
    )


def test_a_lazy_variable_pickles_small():
    variable = xr.open_dataset(FORECASTS[0]).S_TEMPERATURE.variable
    data = pickle.dumps(variable)
    assert len(data) < 2000
    assert_array_equal(pickle.loads(data), variable)


def test_a_run_opens_and_computes_on_a_cluster(client):
    with get_task_stream(client) as tasks:
        computed = xr.open_mfdataset(FORECASTS, parallel=True).compute()
    assert tasks.data
    xr.testing.assert_identical(computed, xr.open_mfdataset(FORECASTS).compute(scheduler="sync"))
