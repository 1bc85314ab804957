import pickle
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import estran
from estran import hycom
from fixtures import make_hycom
from tests.hycom.pairs import ARCHIVE, OCEAN, SMALL, archive_header, write_archive, write_grid
from tests.support import run_python

MEAN = "field       time step   mean day"


def uniform_grid(shape, step=1.0):
    rows, columns = np.indices(shape)
    return step * columns, 1.0 * rows


def velocity_archive(folder, u, v, barotropic=0.0, **header):
    fields = [("u_btrop", 0, 0 * u + barotropic), ("v_btrop", 0, 0 * v)]
    fields += [("u-vel.", 1, u), ("v-vel.", 1, v), ("thknss", 1, np.full(u.shape, 9806))]
    return xr.open_dataset(f"{write_archive(folder / 'a', fields, **header)}.a").squeeze()


def test_units_and_coordinates():
    dataset, depth = xr.open_dataset(f"{ARCHIVE}.b"), make_hycom.bathymetry()
    assert dataset.temperature.dims == ("time", "layer", "y", "x")
    assert dataset.temperature.standard_name == "sea_water_potential_temperature"
    assert_allclose(dataset.thickness[0].sum("layer", skipna=False), depth, atol=1e-3)
    assert_allclose(dataset.ssh[0] * 9.806, hycom.open(ARCHIVE).read("srfhgt"), atol=1e-6)
    assert_array_equal(dataset.target_density, make_hycom.DENSITIES)
    assert_array_equal(np.isnan(dataset.u[0, 0]), np.isnan(depth))


def test_velocity_equals_a_plain_average():
    dataset, depth = xr.open_dataset(f"{ARCHIVE}.a").squeeze(), make_hycom.bathymetry()
    for name, axis in (("u", 1), ("v", 0)):
        barotropic, baroclinic = make_hycom.velocity(depth, axis, 0)
        total = np.nan_to_num(barotropic + baroclinic)
        assert_allclose(
            dataset[name], (total + np.roll(total, -1, axis + 1)) / 2 + 0 * depth, atol=1e-6
        )
        transport = np.nan_to_num(barotropic * np.minimum(depth, np.roll(depth, 1, axis)))
        mean = (transport + np.roll(transport, -1, axis)) / (2 * depth)
        assert_allclose(dataset[f"{name}_barotropic"], mean, atol=1e-6)


def test_rotation_and_a_mean_that_is_total_already(tmp_path):
    write_grid(tmp_path, *uniform_grid((3, 4)), angle=np.pi / 6)
    u, v = np.full((3, 4), 2.0), np.full((3, 4), 1.0)
    snapshot = velocity_archive(tmp_path, u, v, barotropic=4.0).load()
    assert_allclose(snapshot.u, 6 * np.sqrt(3) / 2 - 0.5, rtol=1e-6)
    assert_allclose(snapshot.v, 3 + np.sqrt(3) / 2, rtol=1e-6)
    mean = velocity_archive(tmp_path, u, v, barotropic=4.0, heading=MEAN)
    assert_allclose(mean.u, np.sqrt(3) - 0.5, rtol=1e-6)


@pytest.mark.parametrize(("step", "last"), [(90.0, 2.5), (1.0, 4.0)], ids=["periodic", "cut-out"])
def test_the_far_face_of_the_last_column(tmp_path, step, last):
    write_grid(tmp_path, *uniform_grid((3, 4), step))
    u = np.tile([1.0, 2.0, 3.0, 4.0], (3, 1))
    assert_array_equal(velocity_archive(tmp_path, u, 0 * u).u[1], [1.5, 2.5, 3.5, last])


def test_the_last_row_of_a_tripolar_grid_mirrors_the_one_below(tmp_path):
    lon, lat = uniform_grid((4, 6), 60.0)
    lon[-1], lat[-1] = lon[-2, ::-1], lat[-2, ::-1]
    write_grid(tmp_path, lon, lat)
    v = np.arange(24.0).reshape(4, 6)
    v[-1] = [1, 2, 3, -3, -2, -1]  # on the fold, where each face meets itself turned round
    found = velocity_archive(tmp_path, 0 * v, v).v
    assert_array_equal(found[-1, 1:3], -found.values[-2, ::-1][1:3])


def test_velocities_on_the_p_grid_are_not_moved_again(tmp_path):
    write_grid(tmp_path, *uniform_grid((3, 4)))
    u = np.arange(12.0).reshape(3, 4)
    heading = "field_p     time step  model day"
    assert_array_equal(velocity_archive(tmp_path, u, -u, 1.0, heading=heading).u, u + 1)


def test_a_standard_deviation_is_not_passed_off_as_a_state(tmp_path):
    write_grid(tmp_path, *uniform_grid((2, 3)))
    dataset = velocity_archive(tmp_path, SMALL, SMALL, heading="field         no. recs  std. day")
    assert "u" not in dataset and "standard_name" not in dataset.thickness.attrs


@pytest.mark.filterwarnings("ignore:.*no regional.grid")
def test_density_gets_thbase_and_a_missing_layer_is_void(tmp_path):
    stem = write_archive(tmp_path / "a", [("temp", 1, SMALL), ("density", 2, SMALL)])
    assert "not known" in hycom.open(stem).to_xarray().density.long_name
    (tmp_path / "blkdat.input").write_text("34.0 'thbase'\n")
    assert_array_equal(hycom.open(stem).to_xarray().density[0], [SMALL * np.nan, SMALL + 34])


def test_without_a_grid_there_is_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="lacks lon, lat, u and v"):
        hycom.open(write_archive(tmp_path / "a", [("temp", 1, SMALL)])).to_xarray()


@pytest.mark.parametrize("mmap", [True, False])
@pytest.mark.parametrize(
    "key",
    [
        {"y": slice(20, 45), "x": slice(3, 17), "layer": [3, 0]},
        {"y": slice(50, None), "x": slice(40, None)},
        {"y": 0, "x": slice(None, None, -7)},
        {"y": -1, "x": -1, "time": 0},
    ],
)
def test_a_window_equals_that_part_of_the_whole(key, mmap):
    lazy = xr.open_dataset(f"{ARCHIVE}.a", mmap=mmap, cache=False)
    xr.testing.assert_identical(lazy.isel(key).load(), lazy.compute().isel(key))


def test_it_outlives_its_handle_pickles_small_and_joins():
    with hycom.open(ARCHIVE) as file:
        dataset = file.to_xarray()
    assert len(pickle.dumps(dataset.u.variable)) < 2000
    xr.testing.assert_identical(pickle.loads(pickle.dumps(dataset)), dataset.compute())
    options = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    series = xr.open_mfdataset(sorted(OCEAN.glob("archv*.a")), **options)
    assert_array_equal(series.time.dt.day, [18, 19, 20])
    assert_array_equal(series.v[0], dataset.v[0])


def test_fixed_depths(tmp_path):
    write_grid(tmp_path, *uniform_grid((1, 1)))
    layers = [(10, 20.0), (0.001, 99.0), (30, 10.0), (0, -99.0)]
    fields = [
        field
        for k, (metres, degrees) in enumerate(layers, 1)
        for field in (("thknss", k, [[9806 * metres]]), ("temp", k, [[degrees]]))
    ]
    stem = write_archive(tmp_path / "a", fields)
    dataset = xr.open_dataset(f"{stem}.a", depths=[0, 5, 15, 25, 40, 41])
    assert_allclose(dataset.temperature.squeeze(), [20, 20, 15, 10, 10, np.nan], atol=1e-3)
    with pytest.raises(estran.InputError, match="every layer"):
        hycom.to_depths(hycom.open(stem).to_xarray().isel(layer=[1, 2]), [5])


def test_fixed_depths_of_a_selection():
    dataset, key = xr.open_dataset(f"{ARCHIVE}.a"), {"time": 0, "y": 10, "x": slice(20, 30)}
    whole = hycom.to_depths(dataset, [3, 100]).compute()
    xr.testing.assert_equal(hycom.to_depths(dataset.isel(key), [3, 100]), whole.isel(key))


WINDOW_READER = """
import sys, xarray as xr
from benchmarks.harness import peak_bytes
dataset = xr.open_dataset(sys.argv[1], engine="estran")
before = peak_bytes()
window = dataset[["temperature", "u"]].isel(y=slice(1000, 1400), x=slice(2000, 2040)).load()
print(window.temperature.values[0, 40, 0, 0], peak_bytes() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files and /proc")
def test_a_global_archive_costs_only_its_window(tmp_path):
    shape, record_bytes = (3298, 4500), 14_843_904 * 4
    names = ("u-vel.", "v-vel.", "thknss", "temp")
    lines = [f"{name:8} = 1 38247.0 {k} 20.0 0.0 7.0" for k in range(1, 42) for name in names]
    grid = ["4500 'idm   '", "3298 'jdm   '", "0 'mapflg'"]
    for stem, header, records in [
        ("archm", archive_header(shape, MEAN), lines),
        ("regional.grid", grid, [f"{name}: min,max = 0 0" for name in ("plon", "plat", "pang")]),
    ]:
        (tmp_path / f"{stem}.b").write_text("\n".join(header + records))
        with (tmp_path / f"{stem}.a").open("wb") as file:
            file.truncate(len(records) * record_bytes)
    with (tmp_path / "archm.a").open("r+b") as file:
        file.seek(163 * record_bytes + 4 * (1000 * 4500 + 2000))
        file.write(np.array(7, ">f4").tobytes())
    value, growth = run_python(WINDOW_READER, tmp_path / "archm.a", cwd=OCEAN.parent.parent).split()
    assert float(value) == 7
    assert int(growth) < 40e6  # the rows that cross the window hold 590 MB
