"""The engine has xarray's habits, whatever the format."""

import json
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import cftime
import numpy as np
import pytest
import xarray as xr

import estran
from estran.backend import EstranBackend
from estran.workflows.convert import convert
from tests.silence.samples import FORMATS, KEPT, sample
from tests.support import CORPUS, FIXTURES, needs_corpus, run_python
from tests.test_netcdf import write_product

pytestmark = pytest.mark.filterwarnings("ignore:.*only its group")

FORECAST = FIXTURES / KEPT["fa"]


@pytest.mark.parametrize("format", FORMATS)
def test_a_dataset_outlives_close(format, tmp_path):
    path = sample(format, tmp_path / "in")
    with estran.open(path) as file:
        expected, of_handle = file.to_xarray().load(), file.to_xarray()
    with xr.open_dataset(path, engine="estran") as of_engine:
        pass
    for dataset in (pickle.loads(pickle.dumps(of_handle)), of_handle, of_engine):
        xr.testing.assert_identical(dataset.load(), expected)


@pytest.mark.parametrize("format", FORMATS)
def test_what_is_left_undecoded_decodes_to_the_same(format, tmp_path):
    path = sample(format, tmp_path / "in")
    usual = xr.open_dataset(path, engine="estran")
    bare = xr.open_dataset(path, engine="estran", decode_cf=False)
    assert all(variable.dtype.kind not in "mM" for variable in bare.variables.values())
    assert set(bare.coords) <= set(bare.dims)
    durations = {name: v.dtype.kind == "m" for name, v in usual.variables.items()}
    decoded = xr.decode_cf(bare, decode_timedelta=durations)
    # To pandas 2.2, indexes of the same times differ if their resolutions do.
    assert set(decoded.xindexes) == set(usual.xindexes)
    xr.testing.assert_equal(*(each.drop_indexes(usual.xindexes) for each in (decoded, usual)))


def test_each_keyword_acts():
    def opened(**keywords):
        return xr.open_dataset(FORECAST, **keywords)

    numbers = opened(decode_times=False)
    assert (numbers.time.item(), numbers.time.units[:24]) == (3600, "seconds since 2024-01-09")
    assert numbers.time_bounds.values.tolist() == [[0, 3600]]
    assert opened(use_cftime=True).time.item() == cftime.DatetimeProlepticGregorian(2024, 1, 9, 13)
    assert opened(decode_timedelta=True).lead.values == np.timedelta64(1, "h")
    plain = opened(decode_timedelta=False)
    assert (plain.lead.dtype.kind, plain.time.dtype.kind) in (("i", "M"), ("f", "M"))
    assert "lon" in opened(decode_coords=False).data_vars
    assert opened(decode_coords="all").MSLPRESSURE.encoding["grid_mapping"] == "crs"
    assert np.isnan(opened(mask_and_scale=False).MSLPRESSURE.attrs["_FillValue"])
    xr.testing.assert_identical(opened(decode_times=True, mask_and_scale=True), opened())


def test_netcdf_stays_packed_on_request(tmp_path):
    path = write_product(tmp_path / "product.nc")
    packed = xr.open_dataset(path, engine="estran", mask_and_scale=False).surf_el
    assert (packed[0, :, 0].values.tolist(), packed.add_offset) == ([1500, -30000], 20)


TITLES = ["depth range = 0 50", "RESTART of the bay", "INFO: bay: x", "igrid = 1", "2020 'bay'"]


@pytest.mark.parametrize("format", ["mesh", "hgrid", "control", "results", "gfdl", "bctides"])
def test_a_title_does_not_change_the_format(format, tmp_path):
    path = sample(format, tmp_path / "in")
    body = path.read_text().partition("\n")[2]
    for title in (*TITLES, "Node Number = 3", "PROGRAM ADCIRC"):
        path.write_text(f"{title}\n{body}")
        assert estran.detect.identify(path)[0].name == format, title


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.cdl", "netcdf a {\nvariables:\n float t(x) ;\n t:valid_range = 0., 5. ;\n}\n"),
        ("a.json", json.dumps({"refs": {"a": "range = 1 2"}}, indent=1)),
        ("a.csv", "a,b,c,d\n1,2,3,4\n5,6,7,8\n"),
        ("b.CSV", "n,v,name\n1,2.5,a\n2,3.5,b\n3,4,c\n"),
        ("libm.a", "!<arch>\n"),
    ],
)
def test_the_files_of_other_engines_are_not_claimed(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert not EstranBackend().guess_can_open(tmp_path / name)


def test_two_times_of_netcdf_cost_two_times(tmp_path):
    values = np.arange(100, dtype=np.float32)[:, None, None] + np.zeros((200, 200), np.float32)
    xr.Dataset({"a": (("time", "y", "x"), values)}).to_netcdf(tmp_path / "long.nc")
    field = xr.open_dataset(tmp_path / "long.nc", engine="estran").a
    tracemalloc.start()
    ends = field.isel(time=[0, -1, 7]).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ends[:, 5, 5].tolist() == [0, 99, 7] and peak < values.nbytes / 5


@needs_corpus
def test_era5_of_the_new_cds_converts_again_and_again(tmp_path):
    (path,) = (CORPUS / "field/weather/era5_new_cds_convert").glob("*.nc")
    code = """if True:
        import sys, xarray
        from estran.workflows.convert import convert
        for _ in range(3):
            convert(*sys.argv[1:], overwrite=True)
        first, last = map(xarray.load_dataset, sys.argv[1:])
        print(all((first[name].values == last[name].values).all() for name in first.data_vars))
    """
    assert run_python(code, path, tmp_path / "out.nc").strip() == "True"


def test_threads_read_and_write_netcdf_at_once(tmp_path):
    source = write_product(tmp_path / "product.nc", "NETCDF4")

    def copied(number):
        convert(source, tmp_path / f"{number}.nc")
        chunked = xr.open_dataset(tmp_path / f"{number}.nc", engine="estran", chunks={"lon": 50})
        return chunked.surf_el.mean().compute(scheduler="threads").item()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(copied, range(30))) == [21.5] * 30
