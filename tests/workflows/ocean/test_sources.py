"""Sources in the forms that users have them, and ones that cannot serve."""

import shutil
import warnings
from contextlib import suppress

import gsw
import numpy as np
import pytest
import xarray as xr

import estran
from estran import EstranError, InputError, LimitError, nest_ocean
from estran._io.lazy import lazy_variable
from estran.adcirc import Mesh
from estran.workflows.ocean import Nesting
from fixtures import make_hycom
from tests.hostile import flipped
from tests.nest import plain
from tests.workflows.ocean.oceans import (
    ARCHIVES,
    DEPTHS,
    MESH,
    assert_linear,
    linear_ocean,
    square_mesh,
    write_best_estimate,
)


def converted(ocean, name, scale, offset, units):
    changed = (ocean[name] * scale + offset).assign_attrs(ocean[name].attrs, units=units)
    return ocean.assign({name: changed})


def on_2d_coordinates(ocean):
    lat, lon = (part.variable for part in xr.broadcast(ocean["lat"], ocean["lon"]))
    bare = ocean.drop_vars(["lon", "lat"]).assign_coords(
        a=(lon.dims, lon.values, {"units": "degrees_east"}),
        b=(lat.dims, lat.values, {"standard_name": "latitude"}),
    )
    return bare.rename_dims(lon="i", lat="j")


FORMS = {
    "plain": lambda ocean: ocean,
    "east_longitudes": lambda ocean: ocean.assign_coords(lon=ocean["lon"] + 360),
    "falling_axes": lambda ocean: ocean.isel({d: slice(None, None, -1) for d in ocean.dims}),
    "transposed": lambda ocean: ocean.transpose("lon", "depth", "time", "lat"),
    "heights": lambda ocean: (
        ocean.drop_vars("depth")
        .rename_dims(depth="z")
        .assign_coords(z=("z", -DEPTHS, {"units": "m"}))
    ),
    "other_names": lambda ocean: ocean.rename(thetao="a", so="b", uo="c", vo="d", zos="e"),
    "no_attributes": lambda ocean: ocean.drop_attrs(),
    "2d_coordinates": on_2d_coordinates,
    "kelvin": lambda ocean: converted(ocean, "thetao", 1, 273.15, "K"),
    "centimetres": lambda ocean: converted(ocean, "uo", 100, 0, "cm/s"),
    "one_member": lambda ocean: ocean.expand_dims("member"),
    "undecoded_times": lambda ocean: ocean.assign_coords(
        time=("time", [0, 1.0], {"units": "days since 2020-03-01"})
    ),
    "scalar_times": lambda ocean: [ocean.isel(time=1), ocean.isel(time=0)],
    "split_variables": lambda ocean: (ocean[name] for name in ocean),
    "dask": lambda ocean: ocean.chunk(time=1, lon=7),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_one_ocean_gives_its_values(form):
    nested = nest_ocean(FORMS[form](linear_ocean()), square_mesh(), sigma=[-1, 0.2, 1], h0=5)
    assert nested["temperature"].dims == ("time", "node", "sigma")
    assert nested["u"].shape == (2, 4, 3)
    assert_linear(nested)


def test_packed_files_in_a_folder(tmp_path):
    ocean = linear_ocean()
    packing = {"dtype": "i4", "scale_factor": 1e-7, "add_offset": 20.0, "_FillValue": -30000}
    for name in ocean:
        ocean[[name]].to_netcdf(tmp_path / f"é {name}_uvel_20200301.nc", encoding={name: packing})
    assert_linear(nest_ocean(tmp_path, square_mesh()))
    undecoded = [xr.open_dataset(path, decode_cf=False) for path in tmp_path.iterdir()]
    assert_linear(nest_ocean(undecoded, square_mesh()))


def test_the_sample_archives_match_the_plain_method_on_their_analytic_fields():
    mesh, sigma = estran.adcirc.read_mesh(MESH), estran.nest.sigma_levels(7)
    both_of_each_pair = ARCHIVES[::-1] + [path.with_suffix(".b") for path in ARCHIVES]
    nested = nest_ocean(both_of_each_pair, MESH, sigma=sigma, h0=5.0, method="hycomextract")
    depth = make_hycom.bathymetry()
    temperature = np.array([values for name, _, values in make_hycom.state(2) if name == "temp"])
    x = (mesh.x - make_hycom.WEST) / make_hycom.STEP
    stretched = np.arcsinh(np.tan(np.radians([make_hycom.SOUTH, *mesh.y])))
    y = (stretched[1:] - stretched[0]) / np.radians(make_hycom.STEP)
    # Rounding decides the cell of a node on a grid line, which matters only beside land.
    nodes = np.flatnonzero((nested["fill_case"] == 0) | (np.abs(x - x.round()) > 0.01))
    for node in nodes:
        stencil = plain.stencil(np.isfinite(depth), x[node], y[node])
        profile = plain.layer_profile(stencil, temperature, make_hycom.thickness(depth))
        expected = plain.on_sigma(profile, max(mesh.depth[node], 5), sigma)
        np.testing.assert_allclose(nested["temperature"][2, node], expected, atol=2e-3)
    assert len(nodes) > 300


@pytest.mark.parametrize("pascals", [False, True])
def test_best_estimate_files_are_known_by_their_names(tmp_path, pascals):
    write_best_estimate(tmp_path, pascals=pascals)
    nested = nest_ocean(tmp_path, Mesh([-73.5, -70.5], [38.5, 41.5], [40, 40]), sigma=5)
    assert nested["time"] == np.datetime64("2005-09-18")
    # 20 degrees at 5 m, the centre of the first layer, and 10 at 25 m.
    np.testing.assert_allclose(nested["temperature"][0], [[10, 10, 12.5, 17.5, 20]] * 2, 1e-6)
    np.testing.assert_allclose(nested["u"][0, :, [0, -1]], [[0.4, 0.8]] * 2, 1e-6)


@pytest.mark.parametrize(("word", "message"), [("lthk", "thickness"), ("ubaro", "barotropic")])
def test_a_missing_best_estimate_companion_is_named(tmp_path, word, message):
    write_best_estimate(tmp_path)[word].unlink()
    with pytest.raises(InputError, match=message):
        Nesting(tmp_path, square_mesh())


def test_in_situ_temperature_is_converted_at_the_depth_of_the_source():
    ocean, mesh = linear_ocean([0]), Mesh([-72], [40], [400])
    ocean["thetao"].attrs["standard_name"] = "sea_water_temperature"
    nested = nest_ocean(ocean, mesh, sigma=3)["temperature"]
    pressure = gsw.p_from_z(-200, 40)
    expected = gsw.pt0_from_t(gsw.SA_from_SP(34, pressure, -72, 40), 18, pressure)
    np.testing.assert_allclose(nested[0, 0], [expected, expected, 20], atol=1e-6)
    assert nested.attrs["standard_name"] == "sea_water_potential_temperature"
    with pytest.warns(UserWarning, match="no "), pytest.warns(UserWarning, match="it is in-situ"):
        alone = nest_ocean(ocean[["thetao"]], mesh, sigma=3)["temperature"]
    assert (alone.attrs["standard_name"], alone[0, 0, 0]) == ("sea_water_temperature", 18)


def test_layers_can_give_in_situ_temperature():
    kinds = ("potential", "in_situ")
    potential, in_situ = (
        nest_ocean(ARCHIVES[0], MESH, temperature=k)["temperature"] for k in kinds
    )
    assert 0 < (in_situ - potential).min() < 0.005 < (in_situ - potential).max() < 0.05


def test_a_mesh_across_the_seam_reads_only_its_surroundings():
    lon, lat, read = np.arange(0, 360, 0.25), np.arange(-60, 60, 0.25), []

    def fill(places, window, out):
        out[...] = (lon[window[1]] + 180) % 360 - 180
        read.append(out[0].size)

    field = lazy_variable(("depth", "lat", "lon"), (4,), (len(lat), len(lon)), "f8", fill)
    ocean = xr.Dataset({"salinity": field}, {"lon": lon, "lat": lat, "depth": DEPTHS})
    nested = Nesting(ocean, Mesh([359.1, -0.1, 0.7], [50, 51, 52], [9, 9, 9]), 2).to_xarray()
    np.testing.assert_allclose(nested["salinity"][0, :, 0], [-0.9, -0.1, 0.7])
    assert sum(read) < 2000


def test_a_mesh_across_the_date_line():
    lon = np.arange(170, 190.0)
    source = xr.Dataset(
        {"ssh": (("lat", "lon"), [lon, lon])}, {"lon": (lon + 180) % 360 - 180, "lat": [0, 5]}
    )
    nested = Nesting(source, Mesh([179.5, -179.5, 181.5], [1, 2, 3], [9, 9, 9])).to_xarray()
    np.testing.assert_allclose(nested["ssh"], [[179.5, 180.5, 181.5]])


def test_the_grid_and_the_mask_may_change_along_a_series():
    finer = linear_ocean([24], lon=np.arange(285, 290, 0.1))
    masked = linear_ocean([48]).where(lambda ocean: ocean["lat"] < 41.1)
    with pytest.warns(UserWarning, match="grid changes"), pytest.warns(UserWarning, match="mask"):
        nested = nest_ocean([linear_ocean([0]), finer, masked], square_mesh())
    assert_linear(nested)


def test_undeclared_voids_are_land():
    ocean = linear_ocean([0]).where(lambda ocean: ocean["lat"] < 40, 2.0**100)
    nested = nest_ocean(ocean, square_mesh())
    assert nested["fill_case"].values.tolist() == [0, 0, 4, 4]
    assert nested["temperature"].max() < 30


def test_nodes_outside_are_refused_or_taken_as_landlocked():
    ocean = linear_ocean([0]).sel(lon=slice(-72, None))
    with pytest.raises(InputError, match=r"<mesh>: 2 of 4 nodes lie outside .*\(40, 20\)"):
        nest_ocean(ocean, square_mesh())
    nested = nest_ocean(ocean, square_mesh(), allow_outside=True)
    assert nested["ssh"][0, 0] == ocean["zos"].sel(lon=-72, lat=39.2, method="nearest")
    assert nested["fill_case"].values.tolist() == [5, 0, 0, 5]


BROKEN = {
    "holds no sea": lambda ocean: ocean.drop_attrs().rename({name: f"_{name}" for name in ocean}),
    "no longitudes": lambda ocean: ocean.drop_vars("lon"),
    "unit": lambda ocean: converted(ocean, "uo", 1, 0, "furlongs"),
    "not on the grid": lambda ocean: ocean.assign(uo=ocean["uo"].rename(lon="lon_u")),
    "not a grid": lambda ocean: ocean.stack(point=["lat", "lon"]).reset_index("point"),
    "go down steadily": lambda ocean: ocean.assign_coords(depth=[0, 50, 50, 200]),
    "salinity has no wet point": lambda ocean: ocean.assign(so=ocean["so"] * np.nan),
    "time axis is empty": lambda ocean: ocean.isel(time=[]),
    "depth axis is empty": lambda ocean: ocean.isel(depth=[]),
    "cannot be read as dates": lambda ocean: ocean.assign_coords(
        time=("time", [0, 1e300], {"units": "days since 2020-03-01"})
    ),
    "grid is not that of": lambda ocean: [ocean[["so"]], ocean[["uo"]].isel(lon=slice(1, None))],
    "no source gives the salinity": lambda ocean: [
        ocean.drop_vars("so"),
        ocean[["so"]].isel(time=0),
    ],
    "calendar": lambda ocean: [ocean, ocean.convert_calendar("noleap")],
    "two rows": lambda ocean: ocean.isel(lat=[3]),
    "no source was given": lambda ocean: [],
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_source_that_cannot_serve_says_why(message):
    with pytest.raises(InputError, match=message):
        nest_ocean(BROKEN[message](linear_ocean()), square_mesh())


def test_limits_hold_for_sources():
    with pytest.raises(LimitError):
        Nesting(linear_ocean(), square_mesh(), limits={"max_field_values": 100})


@pytest.mark.parametrize("name", ["archv.2005_261_00.b", "archv.2005_261_00.a", "regional.grid.a"])
def test_damaged_archives_give_a_result_or_our_error(tmp_path, name):
    folder = shutil.copytree(ARCHIVES[0].parent, tmp_path / "hycom")
    mesh, whole = square_mesh(), (folder / name).read_bytes()
    exponents = None if name.endswith(".b") else range(0, min(len(whole), 200_000), 4)

    def nest(data):
        (folder / name).write_bytes(data)
        with warnings.catch_warnings(action="ignore"):
            assert nest_ocean(folder / ARCHIVES[0].name, mesh, sigma=3).notnull().to_array().all()

    nest(whole)
    for data in flipped(whole, 12, within=exponents):
        with suppress(EstranError):
            nest(data)
