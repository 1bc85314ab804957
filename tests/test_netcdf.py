import pickle

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import estran


def write_product(path, data_model="NETCDF3_64BIT_OFFSET"):
    """A file with the habits of HYCOM's products."""
    with netCDF4.Dataset(path, "w", format=data_model) as file:
        for name, size in (("time", 1), ("lat", 2), ("lon", 200)):
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = np.arange(size)
        file["time"].units = "hours since 2000-01-01 00:00:00"
        file.createVariable("tau", "f8", "time").units = "hours since analysis"
        file["tau"][:] = 3
        packed = file.createVariable("surf_el", "i2", ("time", "lat", "lon"), fill_value=-30000)
        packed[:] = [[[1500], [-30000]]]
        packed.setncatts({"scale_factor": np.float32(0.001), "add_offset": np.float32(20)})
        packed.setncatts({"standard_name": "sea_surface_elevation", "units": "m"})
        void = file.createVariable("u", "f4", ("time", "lat", "lon"), fill_value=1.26765e30)
        void[:] = [[[2.0**100], [0.5]]]
    return path


@pytest.mark.parametrize("data_model", ["NETCDF3_64BIT_OFFSET", "NETCDF4"])
@pytest.mark.parametrize("in_memory", [False, True])
def test_fill_packing_and_tau(tmp_path, data_model, in_memory):
    path = write_product(tmp_path / "product", data_model)
    with estran.open(path.read_bytes() if in_memory else path) as file:
        assert file.facts()["first_time"] == "2000-01-01T00:00:00"
        assert [item.name for item in file.contents()] == list(file)
        assert_array_equal(file.read("u")[0, :, 0], [np.nan, 0.5])
        dataset = file.to_xarray()
    assert_allclose(dataset.surf_el[0, :, 7], [21.5, np.nan])
    assert (dataset.tau.item(), dataset.tau.units) == (3, "hours")


def test_it_pickles_by_path(tmp_path):
    file = estran.open(write_product(tmp_path / "product.nc"))
    assert len(pickle.dumps(file)) < 1000 < file.path.stat().st_size
    assert pickle.loads(pickle.dumps(file)).to_xarray().equals(file.to_xarray())
    assert pickle.loads(pickle.dumps(file.to_xarray())).equals(file.to_xarray())


@pytest.mark.parametrize("data_model", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("missing", [4, 2000])
def test_an_interrupted_download_is_refused(tmp_path, data_model, missing):
    path = write_product(tmp_path / "product.nc", data_model)
    assert estran.open(path.read_bytes()).read("tau") == 3
    path.write_bytes(path.read_bytes()[:-missing])
    with pytest.raises(estran.FormatError, match=r"product\.nc: "):
        estran.open(path)
