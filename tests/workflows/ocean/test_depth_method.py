"""The properties of the depth method, on oceans whose right values are known."""

import numpy as np
import pytest
import xarray as xr

import estran
from estran import InputError
from estran.adcirc import Mesh, read_mesh
from estran.workflows.ocean import Nesting, write_nesting
from tests.support import CORPUS, needs_corpus
from tests.workflows.ocean.oceans import ARCHIVES, MESH

GOFS_DEPTHS = np.r_[0:13:2, 15:50:5, 50:100:10, 100, 125, 150:400:50, 400:1000:100]
GOFS_DEPTHS = np.r_[GOFS_DEPTHS, 1000, 1250, 1500:3000:500, 3000:5001:1000].astype(float)
STEP_KM = 11.119  # a tenth of a degree on the equator
NAMES = {"temperature": "sea_water_potential_temperature", "u": "eastward_sea_water_velocity"}


def at_rest(z):
    return 4 + 22 * np.exp(-z / 300)


def ocean_of(lon, lat, vertical, **fields):
    variables = {
        name: (("k", "lat", "lon"), values, {"standard_name": NAMES.get(name, "")})
        for name, values in fields.items()
    }
    return xr.Dataset(
        variables, {"lon": lon, "lat": lat, "time": np.datetime64("2020-01-01")} | vertical
    )


def on_levels(lon, lat, floor, depths=GOFS_DEPTHS, **fields):
    z = np.reshape(depths, (-1, 1, 1))
    fields = {name: np.where(z <= floor, field(z), np.nan) for name, field in fields.items()}
    return ocean_of(lon, lat, {"depth": ("k", np.array(depths, float))}, **fields)


def on_layers(lon, lat, floor, temperature):
    """41 layers, from 1 m thick and growing by 1.2, cut by the floor."""
    interfaces = np.minimum(np.append(0, np.cumsum(1.2 ** np.arange(41)))[:, None, None], floor)
    centres = (interfaces[1:] + interfaces[:-1]) / 2
    return ocean_of(
        lon, lat, {}, temperature=temperature(centres), thickness=np.diff(interfaces, axis=0)
    )


def on_terrain(lon, lat, floor, temperature):
    z = ((np.arange(60) + 0.5) / 60)[:, None, None] ** 2 * floor
    depth = (("k", "lat", "lon"), z, {"standard_name": "depth", "units": "m"})
    return ocean_of(lon, lat, {"z": depth}, temperature=temperature(z))


def nested(ocean, mesh, sigma=21, **options):
    return Nesting(ocean, mesh, sigma, **options).to_xarray().isel(time=0)


def error_at_rest(ocean, mesh, **options):
    found = nested(ocean, mesh, **options)
    return abs(found.temperature - at_rest(found.column_depth * (1 - found.sigma) / 2)).max(
        skipna=False
    )


def slope():
    lon, lat = np.arange(0, 3, 0.08), np.arange(0, 1.5, 0.08)
    floor = 10 + 1500 * (1 + np.tanh(3 * (lon - 1.6 + 0.2 * np.sin(5 * lat[:, None]))))
    x, y, depth = np.random.default_rng(3).uniform((0.8, 0.1, 5), (2.2, 1.4, 2500), (400, 3)).T
    return (lon, lat, np.where(lon > 0.3, floor, np.nan)), Mesh(x, y, depth)


@pytest.mark.parametrize("kind", [on_levels, on_layers, on_terrain])
def test_an_ocean_at_rest_stays_at_rest_over_a_slope(kind):
    grid, mesh = slope()
    assert error_at_rest(kind(*grid, temperature=at_rest), mesh) < 0.1


def test_the_reports_method_does_stir_it_and_knows_no_terrain():
    grid, mesh = slope()
    assert error_at_rest(on_layers(*grid, at_rest), mesh, method="hycomextract") > 5
    with pytest.raises(InputError, match="knows layers and depth levels"):
        nested(on_terrain(*grid, at_rest), mesh, method="hycomextract")


@needs_corpus
@pytest.mark.parametrize(("kind", "stirred"), [(on_levels, 6.3), (on_layers, 17.0)])
def test_an_ocean_at_rest_on_the_real_slope(kind, stirred):
    archive = estran.open(CORPUS / "hycom/run/archv.2005_261_00.a").to_xarray()
    lon, lat = archive.lon.values[0], archive.lat.values[:, 0]
    whole = read_mesh(next(CORPUS.glob("adcirc/meshes/*katrina*14")))
    inside = estran.nest.Grid(lon, lat).locate(whole.x, whole.y).inside
    mesh = Mesh(whole.x[inside], whole.y[inside], whole.depth[inside])
    ocean = kind(lon, lat, archive.bathymetry.values.astype(float), temperature=at_rest)
    assert mesh.x.size == 5434
    assert error_at_rest(ocean, mesh) < 0.1
    assert error_at_rest(ocean, mesh, method="hycomextract") == pytest.approx(stirred, abs=0.1)


def channel(floors, values, name="temperature", depths=(0, 100, 200)):
    """Rows on the equator, a tenth of a degree apart. Each column has one value, top to bottom."""
    floors = np.array(floors, float)
    floors = floors if floors.ndim == 2 else np.tile(floors, (2, 1))
    lon, lat = (0.1 * np.arange(size) for size in floors.shape[::-1])
    return on_levels(lon, lat, floors, depths, **{name: lambda z: np.array(values, float) + 0 * z})


def column(ocean, lon, name="temperature", **options):
    """At 200, 100 and 0 m."""
    return nested(ocean, Mesh([lon], [0], [200]), 3, **options)[name].values[0].tolist()


def test_each_depth_comes_from_the_nearest_column_that_reaches_it():
    ocean = channel([200, 0, 0, 0, 0, 0, 100, 0, 200, 200], range(10))
    assert column(ocean, 0.5) == [8, 6, 5]
    assert column(ocean, 0.2) == [0, 0, 2]


def test_beyond_the_reach_a_column_holds_its_last_value():
    ocean = channel([0, 0, 100, 0, 0, 200], range(6))
    assert column(ocean, 0, reach=5.1 * STEP_KM) == [5, 2, 0]
    assert column(ocean, 0, reach=4.9 * STEP_KM) == [2, 2, 0]
    assert column(ocean, 0, reach=0) == [0, 0, 0]


def test_a_donor_far_beyond_the_first_block_that_is_read():
    assert column(channel([0] * 70 + [200] * 2, range(72)), 0, reach=1000) == [70, 70, 0]


def test_nearest_is_through_water():
    land = np.nan
    assert column(channel([200, land, 0, 0, 0, 0, 200], range(7)), 0.2) == [6, 6, 2]
    assert column(channel([200, land, 0, 0], range(4)), 0.2) == [2, 2, 2]
    touching_at_a_corner = [[0, land, land], [land, 200, 200]]
    assert column(channel(touching_at_a_corner, range(3)), 0) == [0, 0, 0]
    round_a_cape = [[0, land, 200, land], [0, land, 0, land], [0, 0, 0, land]]
    assert column(channel(round_a_cape, range(4)), 0) == [2, 2, 0]
    assert column(channel(round_a_cape, range(4)), 0, reach=3 * STEP_KM) == [0, 0, 0]


def test_a_donor_across_the_seam_of_a_global_grid():
    lon, floor = np.arange(360.0), np.zeros((2, 360))
    floor[:, [5, 358]] = 200
    ocean = on_levels(lon, [0, 1], floor, [0, 100, 200], temperature=lambda z: lon + 0 * z)
    assert column(ocean, 1, reach=1000) == [358, 358, 1]


def test_velocity_is_not_borrowed_below_all_four_corners():
    ocean = channel([0, 0, 100, 200], [1, 2, 3, 4], "u")
    assert column(ocean, 0.05, "u") == pytest.approx([1.5] * 3)
    assert column(ocean, 0.15, "u") == pytest.approx([3, 3, 2.5])


@pytest.mark.parametrize("kind", [on_levels, on_layers])
def test_values_stay_in_range_and_move_continuously_with_the_depth(kind):
    grid, _ = slope()
    front = np.random.default_rng(4).uniform(-1, 1, grid[2].shape)
    ocean = kind(*grid, temperature=lambda z: at_rest(z) + front)
    depth = np.arange(5, 400, 0.05)
    for lon in (0.1, 0.7, 1.13):
        found = nested(ocean, Mesh(lon + 0 * depth, 0.5 + 0 * depth, depth), 2).temperature[:, 0]
        assert ocean.temperature.min() <= found.min() < found.max() <= ocean.temperature.max()
        # Neighbours differ by up to 2 K, which no join spreads over less than half a metre.
        assert abs(np.diff(found)).max() < 0.21


def test_a_node_has_the_same_values_in_any_company():
    grid, mesh = slope()
    ocean = on_layers(*grid, lambda z: at_rest(z) + np.random.default_rng(6).random(grid[2].shape))
    together = nested(ocean, mesh).temperature
    for node in range(0, 400, 40):
        alone = nested(ocean, Mesh(*(part[[node]] for part in (mesh.x, mesh.y, mesh.depth))))
        np.testing.assert_array_equal(alone.temperature[0], together[node])


def test_to_depths_and_the_nesting_share_one_profile():
    archive = estran.open(ARCHIVES[0]).to_xarray()
    j, i = np.unravel_index(np.nanargmax(archive.bathymetry.values), archive.bathymetry.shape)
    here = archive.isel(time=0, y=j, x=i)
    thickness = here.thickness.values.astype(float)
    centres = np.cumsum(thickness) - thickness / 2
    z = np.linspace(centres[-1], 0, 9)
    expected = np.interp(z, centres, here.temperature)
    found = nested(archive, Mesh([here.lon], [here.lat], z[:1]), 9).temperature[0]
    np.testing.assert_allclose(found, expected, atol=0.01)
    on_depths = estran.hycom.to_depths(archive, z).temperature[0, :, j, i]
    np.testing.assert_allclose(on_depths, expected, atol=1e-5)


def test_the_report_counts_what_was_borrowed_and_the_inversions_that_it_made(tmp_path):
    def report(temperatures, name, **options):
        ocean = channel([0, 0, 100, 0, 0, 200], temperatures)
        ocean["salinity"] = 35 + 0 * ocean.temperature.drop_attrs()
        mesh = Mesh([0, 0.5], [0, 0], [200, 200])
        return write_nesting(Nesting(ocean, mesh, 3, **options), tmp_path / name, format="netcdf")

    warm_below = report([10, 0, 12, 0, 0, 11], "a")
    assert warm_below["borrowed"] == {
        "values": 2,
        "of": 6,
        "nodes": 1,
        "median_km": 55.6,
        "farthest_km": 55.6,
    }
    assert warm_below["inversions_added"] == 1
    assert report([10, 0, 9, 0, 0, 8], "b")["inversions_added"] == 0
    assert report([10, 0, 9, 0, 0, 8], "c", method="hycomextract")["borrowed"] is None


def test_an_inversion_of_the_source_is_not_counted_as_added(tmp_path):
    fields = {"temperature": lambda z: 10 + z / 50, "salinity": lambda z: 35 + 0 * z}
    ocean = on_levels([0, 1], [0, 1], np.full((2, 2), 200), [0, 100, 200], **fields)
    nesting = Nesting(ocean, Mesh([0.5], [0.5], [200]), 5)
    assert write_nesting(nesting, tmp_path, format="netcdf")["inversions_added"] == 0


def test_the_format_hycomextract_keeps_the_reports_method(tmp_path):
    for method in ("depth", "hycomextract"):
        nesting = Nesting(ARCHIVES[0], MESH, 5, method=method)
        report = write_nesting(nesting, tmp_path / method, format="hycomextract")
        assert report["method"] == "hycomextract"
    one, other = (tmp_path / method / "temp_20050918" for method in ("depth", "hycomextract"))
    assert one.read_bytes() == other.read_bytes()


def test_one_set_of_weights_serves_both_methods(tmp_path):
    Nesting(ARCHIVES[0], MESH, method="hycomextract").weights.save(tmp_path / "weights")
    again = nested(ARCHIVES[0], MESH, weights=tmp_path / "weights")
    xr.testing.assert_identical(again, nested(ARCHIVES[0], MESH))
