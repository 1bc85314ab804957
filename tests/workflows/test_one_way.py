"""What nest, forcing and convert must do alike, since they find and join fields in one way."""

import shutil
import sys
import tarfile
import types
import warnings

import numpy as np
import pytest
import xarray as xr

import estran
from estran import InputError, nest_ocean, targets
from estran.adcirc import Mesh
from estran.cf import dialects
from estran.sampling.points import Points
from estran.workflows.convert import convert
from estran.workflows.forcing import write_forcing
from estran.workflows.ocean import Nesting, write_nesting
from tests.adcirc.owi import read_owi
from tests.support import CORPUS, load_json, needs_corpus
from tests.workflows.ocean.oceans import (
    ARCHIVES,
    MESH,
    START,
    assert_linear,
    linear_ocean,
    pattern,
    square_mesh,
)
from tests.workflows.ocean.test_depth_method import at_rest, on_levels, slope
from tests.workflows.test_forcing import FORECASTS, lambert, truth, weather


def test_surface_archives_beside_whole_ones_give_only_their_sea_level(tmp_path):
    folder = shutil.copytree(ARCHIVES[0].parent, tmp_path / "in")
    noon = estran.open(ARCHIVES[0]).to_xarray().isel(layer=[0]).load()
    noon = noon.assign_coords(time=noon.time + np.timedelta64(12, "h"))
    noon["ssh"].values += 1
    estran.hycom.write_dataset(noon, folder / "archs.2005_261_12")
    with pytest.warns(UserWarning, match="surface alone .*archs.2005_261_12"):
        mixed = nest_ocean(folder, MESH, interval="12h")
    whole = nest_ocean(ARCHIVES, MESH, interval="12h")
    xr.testing.assert_equal(mixed.drop_vars("ssh"), whole.drop_vars("ssh"))
    np.testing.assert_allclose(mixed.ssh[1], whole.ssh[0] + 1, atol=1e-5)


def test_layers_that_do_not_start_at_the_surface_are_refused(tmp_path):
    convert(ARCHIVES[0], tmp_path / "deep.nc", levels=[(3, 5)])
    with pytest.raises(InputError, match=r"deep.nc: it holds layers 3, 4, 5; .* from the surface"):
        nest_ocean(tmp_path / "deep.nc", MESH)
    with pytest.raises(InputError, match="layers 1, 2, 4"):
        nest_ocean(estran.open(ARCHIVES[0]).to_xarray().sel(layer=[1, 2, 4]), MESH)


@pytest.mark.parametrize("method", ["depth", "hycomextract"])
def test_layers_may_come_bottom_first(method):
    archive = estran.open(ARCHIVES[0]).to_xarray()
    expected, flipped = (
        nest_ocean(archive, MESH, method=method),
        archive.isel(layer=slice(None, None, -1)),
    )
    xr.testing.assert_equal(nest_ocean(flipped, MESH, method=method), expected)
    counted_up = flipped.assign_coords(layer=("layer", np.arange(1, 6), {"positive": "up"}))
    xr.testing.assert_equal(nest_ocean(counted_up, MESH, method=method), expected)
    with pytest.raises(InputError, match="bottom first"):
        nest_ocean(flipped.drop_vars("layer"), MESH, method=method)


@pytest.mark.parametrize("first", [0, 30])
def test_each_field_is_interpolated_on_its_own_times(first):
    minutes = np.arange(first, 1441, 60)
    tide = xr.DataArray(np.sin(minutes / 120), {"time": START + minutes.astype("m8[m]")})
    daily = linear_ocean([0, 24])
    level = (0 * daily.zos.isel(time=0, drop=True) + tide).rename("zos")
    found = Nesting([daily.drop_vars("zos"), level], square_mesh(), interval="1h").to_xarray()
    np.testing.assert_array_equal(found.time, tide.time)
    np.testing.assert_allclose(found.ssh[:, 0], tide)
    hours = minutes / 60
    np.testing.assert_allclose(found.temperature[:, 0, -1], 20 + pattern(-73.1, 39.15, 0, hours))


def test_a_sea_level_that_is_thinned_says_so():
    sources = [linear_ocean().drop_vars("zos"), linear_ocean(range(25))[["zos"]]]
    with pytest.warns(UserWarning, match="sea level comes every 1 h and the records every 24 h"):
        assert nest_ocean(sources, square_mesh()).sizes["time"] == 2


@needs_corpus
@pytest.mark.parametrize("interval", ["1h", None])
def test_the_real_hourly_sea_level(interval):
    case = CORPUS / "field/ocean/hourly_sea_level"
    expected = load_json(case / "expected.json")
    for folder, key, thinned in (
        ("on_the_hour", "on_the_hour_ssh", 1 if interval else 24),
        ("half_hours", "half_hours_ssh_from_0030", 1),
    ):
        nesting = Nesting(
            case / folder, case / "fort.14", 5, nodes="open_boundary", interval=interval
        )
        np.testing.assert_allclose(nesting.to_xarray().ssh, expected[key][::thinned], atol=1e-3)


def shuffled(dataset, seed):
    """The same data with its axes transposed, reversed and rolled, in another longitude range."""
    generator = np.random.default_rng(seed)
    for dim in dataset.dims:
        dataset = dataset.isel({dim: slice(None, None, generator.choice([1, -1]))})
        if generator.random() < 0.5:
            dataset = dataset.roll({dim: generator.integers(dataset.sizes[dim])}, roll_coords=True)
    name, west = (
        "lon" if "lon" in dataset.coords else "longitude",
        generator.choice([-180, 0, -72.1]),
    )
    dataset = dataset.assign_coords({name: (dataset[name] - west) % 360 + west})
    return dataset.transpose(*generator.permutation(list(dataset.dims)))


def with_axes(dataset):
    return dataset.assign_coords({dim: 1e4 * np.arange(dataset.sizes[dim]) for dim in "xy"})


def current_along_a_grid():
    air = with_axes(lambert())
    names = {"a": "sea_water_x_velocity", "b": "sea_water_y_velocity"}
    fields = {
        key: air[key].expand_dims(depth=[0.0, 200]).assign_attrs(standard_name=n)
        for key, n in names.items()
    }
    return xr.Dataset(fields)


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_the_axes_never_changes_a_nesting(seed):
    grid, mesh = slope()
    front = np.random.default_rng(0).random(grid[2].shape)
    for ocean, points in (
        (on_levels(*grid, temperature=lambda z: at_rest(z) + front), mesh),
        (linear_ocean(), square_mesh()),
    ):
        expected = Nesting(ocean, points).to_xarray()
        xr.testing.assert_allclose(Nesting(shuffled(ocean, seed), points).to_xarray(), expected)
    found = Nesting(shuffled(current_along_a_grid(), seed), square_mesh()).to_xarray()
    east, north, _ = truth(found.lon, found.lat, xr.DataArray([0, 1, 2], dims="time"))
    assert (abs(found.u - east) < 5e-3).all() and (abs(found.v - north) < 5e-3).all()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("source", [weather, lambda: with_axes(lambert())])
def test_the_order_of_the_axes_never_changes_forcing(tmp_path, source, seed):
    write_forcing(shuffled(source(), seed), tmp_path, mesh=MESH, step=0.25)
    found = read_owi(tmp_path)
    expected = truth(found.lon, found.lat, xr.DataArray([0, 1, 2], dims="time"))
    for role, values in zip(("u10", "v10", "msl"), expected, strict=True):
        assert abs(found[role] - values).max(skipna=False) < 5e-3


def test_a_mirrored_grid_without_axes_is_refused(tmp_path):
    with pytest.raises(InputError, match="mirrored"):
        write_forcing(lambert().isel(x=slice(None, None, -1)), tmp_path)


@pytest.mark.parametrize("units", ["kg kg**-1", "kg/kg", "kg kg-1"])
def test_salinity_as_a_mass_fraction(units):
    ocean = linear_ocean()
    ocean["so"] = (ocean.so / 1000).assign_attrs(ocean.so.attrs, units=units)
    assert_linear(nest_ocean(ocean, square_mesh()))


def test_an_unknown_unit_is_refused_by_name(tmp_path):
    ocean, air = linear_ocean(), weather()
    ocean.so.attrs["units"], air.msl.attrs["units"] = "mol m-3", "inHg"
    with pytest.raises(InputError, match="salinity, so, is in 'mol m-3'"):
        nest_ocean(ocean, square_mesh())
    with pytest.raises(InputError, match="'inHg'"):
        write_forcing(air, tmp_path)


def by_nest(paths, _):
    return nest_ocean(paths, Mesh([-72], [40], [5])).ssh.values[:, 0]


def by_forcing(paths, folder):
    for note in write_forcing(paths, folder)["notes"]:
        warnings.warn(note, stacklevel=1)
    return read_owi(folder).u10.values[:, 0, 0]


def by_convert(paths, folder):
    convert(paths, folder / "out.nc")
    return xr.load_dataset(folder / "out.nc").zos.values[:, 0, 0]


@pytest.mark.filterwarnings("ignore:The source has no")
@pytest.mark.parametrize("job", [by_nest, by_forcing, by_convert])
class TestATimeThatComesTwice:
    @pytest.fixture(autouse=True)
    def _folder(self, tmp_path):
        self.folder = tmp_path

    def file(self, name, hours, values, run=None):
        time = START + np.array(hours).astype("m8[h]")
        field = ("time", "lat", "lon"), np.multiply.outer(values, np.ones((2, 2)))
        dataset = xr.Dataset(
            dict.fromkeys(["zos", "u10", "v10"], field),
            {"time": time, "lat": [39, 41], "lon": [-73, -71]},
        )
        dataset["msl"] = 1000 + 0 * dataset.zos
        if run is not None:
            start = START + np.timedelta64(run, "h")
            dataset.coords["run"] = (), start, {"standard_name": "forecast_reference_time"}
        dataset.to_netcdf(self.folder / name)
        return self.folder / name

    def test_equal_values_are_taken_once(self, job):
        paths = [self.file("a.nc", [0, 1], [1, 2]), self.file("b.nc", [1, 2], [2, 3])]
        with pytest.warns(UserWarning, match="01:00 comes twice: the values are equal"):
            assert job(paths, self.folder).tolist() == [1, 2, 3]

    def test_the_later_run_wins(self, job):
        paths = [self.file("a.nc", [1, 2], [5, 6], run=1), self.file("b.nc", [0, 1], [1, 2], run=0)]
        with pytest.warns(UserWarning, match=r"later forecast run .*a\.nc"):
            assert job(paths, self.folder).tolist() == [1, 5, 6]

    def test_the_later_record_of_a_file_wins(self, job):
        with pytest.warns(UserWarning, match="later record"):
            assert job([self.file("a.nc", [0, 1, 1, 2], [1, 2, 7, 3])], self.folder).tolist() == [
                1,
                7,
                3,
            ]

    @pytest.mark.parametrize("run", [None, 0])
    def test_any_other_clash_names_both_files(self, job, run):
        paths = [self.file("a.nc", [0, 1], [1, 2], run), self.file("b.nc", [1, 2], [4, 3], run)]
        with pytest.raises(InputError, match=r"b\.nc: .* of 2020-03-01 01:00 is also in .*a\.nc"):
            job(paths, self.folder)


def test_forcing_limits_a_gap_as_the_nesting_does(tmp_path):
    with pytest.raises(InputError, match=r"gap of 51 h.*max_gap"):
        write_forcing(weather(hours=(0, 1, 52)), tmp_path, interval="1h")
    assert (
        write_forcing(weather(hours=(0, 1, 52)), tmp_path, interval="1h", max_gap="51h")["records"]
        == 53
    )


def test_a_folder_a_pattern_and_an_archive_are_the_same_series(tmp_path):
    (tmp_path / "run").mkdir()
    with tarfile.open(tmp_path / "run.tar", "w") as archive:
        for path in (*FORECASTS, MESH):
            archive.add(shutil.copy(path, tmp_path / "run"), path.name)
    write_forcing(FORECASTS, tmp_path / "listed")
    for number, name in enumerate(["run", "run/fore*", "run.tar", "run.tar/fore*"]):
        write_forcing(tmp_path / name, tmp_path / str(number))
        assert (tmp_path / f"{number}/fort.222").read_bytes() == (
            tmp_path / "listed/fort.222"
        ).read_bytes()


def install(monkeypatch, name, **functions):
    monkeypatch.setitem(sys.modules, name, module := types.ModuleType(name))
    vars(module).update(functions)


def test_a_new_source_is_one_file_and_one_line(monkeypatch):
    def translate(dataset, context):
        if "fathoms" not in dataset.dims:
            return dataset
        dataset["warmth"].attrs["standard_name"] = "sea_water_potential_temperature"
        return dataset.assign_coords(depth=1.8288 * dataset["fathoms"])

    ocean = linear_ocean()[["thetao"]].drop_attrs().rename(thetao="warmth", depth="fathoms")
    ocean = ocean.assign_coords(fathoms=ocean.fathoms / 1.8288)
    with pytest.raises(InputError, match="holds no sea"):
        Nesting(ocean, square_mesh())
    install(monkeypatch, "toy_source", translate=translate)
    monkeypatch.setattr(dialects, "DIALECTS", [*dialects.DIALECTS, "toy_source"])
    found = Nesting(ocean, square_mesh(), 2).to_xarray()
    assert found.temperature[1, 0, 0] == pytest.approx(20 + pattern(-73.1, 39.15, 150, 24))


def test_a_new_target_is_one_file_and_one_line(monkeypatch, tmp_path):
    def write(case, *, below=1.0):
        cells = case.mesh.centres(case.mesh.elements)
        sampler = case.at(Points.at_depths(cells, np.tile([below, 0], (cells.x.size, 1))))
        rows = [sample.fields["salinity"][:, 0] for sample in case.records(sampler, ["salinity"])]
        np.savetxt(case.stage("cells.txt"), rows)
        return {"cells": cells.x.size}

    install(monkeypatch, "toy_target", write=write)
    monkeypatch.setitem(targets.NESTING, "toy", targets.Target("toy_target:write"))
    nesting = Nesting(linear_ocean(), square_mesh())
    report = write_nesting(nesting, tmp_path, format="toy", below=30, fort35=True)
    assert (report["cells"], report["notes"]) == (2, ["`fort35` has no effect on the format toy."])
    lon, lat = np.array([-215.6, -217.6]) / 3, np.array([119.1, 120.35]) / 3
    expected = 35 + 0.5 * pattern(lon, lat, 30, np.array([[0], [24]]))
    np.testing.assert_allclose(np.loadtxt(tmp_path / "cells.txt"), expected)
    with pytest.raises(InputError, match="no format has an option 'above'"):
        write_nesting(nesting, tmp_path / "other", format="toy", above=30)
