"""Points, grids and sections, on every kind of grid."""

import lzma

import numpy as np
import pyproj
import pytest
import xarray as xr

import estran
from estran import InputError, UnknownFieldError
from estran.adcirc import Mesh
from estran.cf.array import derived
from estran.sampling.horizontal import planes_of
from estran.workflows.convert import convert
from estran.workflows.opening import open_whole
from tests.cf.test_dialects import ANGLE, PLACES, roms
from tests.support import FIXTURES, corpus_files
from tests.workflows.ocean.oceans import ARCHIVES, MESH

FORECASTS = sorted((FIXTURES / "fa").glob("forecast+*.fa"))
RANDOM = np.random.default_rng(17)


def linear(lon, lat):
    return 3 + 0.5 * lon - 2 * lat


def axes():
    return xr.Dataset(coords={"lat": np.arange(50, 39, -0.5), "lon": np.arange(-4, 9, 0.4)})


def curved():
    j, i = np.mgrid[:40, :50]
    places = (0.3 * (i - 25) + 0.3j * (j - 20)) * np.exp(0.3j) + 2 + 45j
    return xr.Dataset(
        coords={"lon": (("i", "j"), places.real.T), "lat": (("i", "j"), places.imag.T)}
    )


def loose():
    lon, lat = np.random.default_rng(1).uniform((-4, 40), (9, 50), (2000, 2)).T
    return xr.Dataset(coords={"lon": ("point", lon), "lat": ("point", lat)})


def graded_quads():
    lon, lat = np.meshgrid(np.r_[-4, 2 + 0.002 * np.arange(40), 9], np.r_[40:45:0.1, 50])
    n = np.arange(lon.size).reshape(lon.shape)
    quads = np.stack([n[:-1, :-1], n[:-1, 1:], n[1:, 1:], n[1:, :-1]], -1).reshape(-1, 4)
    return Mesh(lon.ravel(), lat.ravel(), 0 * lon.ravel(), quads).to_xarray()


@pytest.mark.parametrize("geometry", [axes, curved, loose, graded_quads])
def test_a_linear_field_comes_back_from_each_function(geometry):
    source = geometry()
    source["f"] = linear(source.lon, source.lat)
    results = (
        estran.to_points(source, RANDOM.uniform(0, 4, 50), RANDOM.uniform(43, 47, 50)),
        estran.to_grid(source, 0.37, box=(0, 4, 43, 47)),
        estran.to_grid(source, like=curved().isel(i=slice(20, 30), j=slice(15, 25))),
        estran.section(source, (0, 43), (4, 47), count=30),
    )
    for result in results:
        # A curved grid's cells are taken to be straight on the globe, not in degrees.
        tolerance = 2e-3 if geometry is curved else 1e-9
        assert abs(result.f - linear(result.lon, result.lat)).max(skipna=False) < tolerance


GEOMETRIES = [
    *(FIXTURES / name for name in ("fa/forecast+0001.fa", "fa/globe.fa", "fa/mesonh.lfi")),
    ARCHIVES[0],
    MESH,
    *corpus_files("fa_more/frames/*.fa"),
    *corpus_files("fa_more/winds/*.fa"),
    *corpus_files("fa_more/grib/[ne][ac]m*[td].grib?"),
    *corpus_files("fa_more/surfex/Const*.xz"),
    *corpus_files("fa/*/*.fa"),
]


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("path", GEOMETRIES)
def test_a_grid_point_gives_its_stored_value(path, tmp_path):
    if path.suffix == ".xz":
        (tmp_path / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
        path = tmp_path / path.stem
    dataset = open_whole(path, {})[0]
    (plane,) = planes_of(dataset, list(dataset.data_vars)).values()
    name = next(
        name
        for name, field in dataset.data_vars.items()
        if plane.sizes.keys() <= set(field.dims) and "_native" not in name
    )
    field = dataset[name].isel({d: 0 for d in dataset[name].dims if d not in plane.sizes})
    points = np.r_[0, -1, RANDOM.integers(field.size, size=40)]
    lon, lat = (part.ravel()[points] for part in plane.lonlat)
    for method in ("linear", "nearest"):
        source = dataset.assign({name: field.drop_attrs()})
        found = estran.to_points(source, lon, lat, fields=name, method=method)
        np.testing.assert_array_equal(found[name], plane.spread(field.variable).ravel()[points])


def test_a_station_outside_is_nan_and_named():
    source = axes().assign(f=lambda d: linear(d.lon, d.lat))
    with pytest.warns(match=r"left NaN: Oslo \(10.7, 59.9\)$"):
        found = estran.to_points(source, [10.7, 361], [59.9, 44], names=["Oslo", "Agen"])
    np.testing.assert_allclose(found.f, [np.nan, linear(1, 44)])
    with pytest.raises(UnknownFieldError, match="no field 'g'"):
        estran.to_points(source, 1, 44, fields="g")


def test_only_the_needed_values_are_read_and_only_on_demand():
    windows = []
    source = axes()
    source["f"] = derived(dict(source.sizes), float, lambda spans: windows.append(spans) or 1.0)
    found = estran.to_points(source, 1, 44.2)
    assert not windows
    assert found.f.values == 1
    assert windows == [{"lat": slice(11, 13), "lon": slice(12, 14)}]


def coast():
    """Land west of 2 degrees, at 300 K; the sea at 280 K."""
    source = axes()
    land = (source.lon < 1.9) + 0.0 * source.lat
    source["mask"] = land.assign_attrs(standard_name="land_binary_mask")
    return source.assign(
        t=280 + 20 * land, soil=(1 + 4 * land).astype(int), sst=(280 + land).where(land == 0)
    )


def test_land_or_sea_points_only():
    assert estran.to_points(coast(), 1.7, 45).t.values == pytest.approx(295)
    assert estran.to_points(coast(), 1.7, 45, surface="land").t.values == pytest.approx(300)
    with pytest.warns(match="1 places have no sea point around them.* 157.2 km"):
        found = estran.to_points(coast(), [1.7, 0], [45, 45], surface="sea")
    np.testing.assert_allclose(found.t, 280)
    with pytest.raises(InputError, match="no land-sea mask"):
        estran.to_points(coast()[["t"]], 1.7, 45, surface="land")


def test_classes_are_not_mixed_and_a_coast_stays_where_it_is():
    found = estran.to_grid(coast(), 0.2, box=(1.5, 2.1, 45, 45)).isel(lat=0)
    assert (found.mask.values.tolist(), found.soil.values.tolist()) == ([1, 1, 0, 0], [5, 5, 1, 1])
    np.testing.assert_allclose(found.sst, [np.nan, np.nan, 280, 280])


def test_a_grid_is_nan_beyond_the_source_and_a_global_one_goes_round():
    found = estran.to_grid(curved().assign(f=lambda d: 0 * d.lon + 1), 1)
    assert (found.f.dims, found.f[0, 0].isnull(), found.f.sel(lon=2, lat=45)) == (
        ("lat", "lon"),
        True,
        1,
    )
    globe = estran.to_grid(FIXTURES / "fa/globe.fa", 10)
    assert (globe.lon.values[[0, -1]].tolist(), globe.sizes["lat"]) == ([-180, 170], 19)
    assert all(field.notnull().all() for field in globe.values())


def test_vectors_come_out_east_and_north():
    with estran.open(FORECASTS[1]) as file:
        lon, lat = (part[::7, ::9].ravel() for part in file.lonlat())
        expected = [part[::7, ::9].ravel() for part in file.wind()]
    found = estran.to_points(FORECASTS, lon, lat, fields="CLSVENT*").isel(time=1)
    np.testing.assert_allclose([found.CLSVENT_ZONAL, found.CLSVENT_MERIDIEN], expected, atol=1e-5)
    assert found.CLSVENT_ZONAL.standard_name == "eastward_wind"
    current = estran.to_points(roms(), PLACES[2, 3].real, PLACES[2, 3].imag, fields=["u", "v"])
    np.testing.assert_allclose(current.u + 1j * current.v, (0.3 - 0.2j) * np.exp(1j * ANGLE))
    assert current.v.standard_name == "northward_sea_water_velocity"


def test_positions_that_are_repeated_for_each_time():
    source = curved().assign(f=lambda d: d.lon).expand_dims(time=np.array([0, 1], "M8[D]"))
    source = source.assign_coords(
        {name: source[name].broadcast_like(source.f) for name in ("lon", "lat")}
    )
    np.testing.assert_allclose(estran.to_points(source, 2, 45).f, 2, atol=1e-3)
    with pytest.raises(InputError, match="its grid moves"):
        estran.to_points(source.assign_coords(lon=source.lon + np.arange(2)[:, None, None]), 2, 45)


def test_a_section_follows_the_great_circle():
    found = estran.section(FIXTURES / "fa/globe.fa", (170, 50), (-120, 40), count=9)
    globe = pyproj.Geod(a=6371e3, b=6371e3)
    lon, lat = np.transpose(globe.npts(170, 50, -120, 40, 9, initial_idx=0, terminus_idx=0))
    np.testing.assert_allclose([found.lon, found.lat], [lon % 360, lat])
    assert found.distance[-1] == pytest.approx(globe.inv(170, 50, -120, 40)[2] / 1000)
    with pytest.raises(InputError, match="one place, or opposite"):
        estran.section(FIXTURES / "fa/globe.fa", (0, 0), (180, 0))


def test_a_section_places_its_levels_over_the_floor():
    ends = [(place.real, place.imag) for place in (PLACES[1, 1], PLACES[4, 5])]
    model = roms()
    model.h.attrs["standard_name"] = "sea_floor_depth"
    found = estran.section(model, *ends, count=5, fields="temp")
    np.testing.assert_allclose(found.ground, -100)
    np.testing.assert_allclose(found.temp, 20 + found.altitude / 10)


def test_convert_to_a_regular_grid(tmp_path):
    convert(FORECASTS, tmp_path / "out.nc", lonlat=0.05, fields="CLSTEMPERATURE")
    found = xr.load_dataset(tmp_path / "out.nc").CLSTEMPERATURE
    middle = found.isel(lon=found.lon.size // 2, lat=found.lat.size // 2)
    expected = estran.fa.time_series(FORECASTS, "CLSTEMPERATURE", middle.lon, middle.lat)
    np.testing.assert_allclose(middle, expected.values, atol=1e-3)
    assert found.dims == ("time", "lat", "lon")


@pytest.mark.parametrize("make", [estran.fa.lambert_frame, estran.fa.polar_frame])
def test_places_on_a_projection_are_where_proj_has_them(make, tmp_path):
    frame = make(37, 29, 20_000, center=(10, 60))
    j, i = np.indices(frame.shape)
    with estran.fa.create(path := tmp_path / "x.fa", frame=frame, base_time="2024-01-01") as writer:
        writer.write("SURFI", i, "none")
        writer.write("SURFJ", j, "none")
    whole = estran.open(path).to_xarray()
    lon, lat = np.r_[RANDOM.uniform(6, 14, 20), -170], np.r_[RANDOM.uniform(58.5, 61.5, 20), -89]
    x, y = pyproj.Proj(pyproj.CRS.from_cf(whole.crs.attrs))(lon[:-1], lat[:-1])
    # A part of the grid, upside down, still has the projection of the whole.
    for source in (path, whole.isel(x=slice(2, None), y=slice(None, None, -1))):
        with pytest.warns(match="outside"):
            found = estran.to_points(source, lon, lat).squeeze()
        np.testing.assert_allclose(found.SURFI[:-1], (x - whole.x[0].item()) / 20_000, atol=1e-6)
        np.testing.assert_allclose(found.SURFJ[:-1], (y - whole.y[0].item()) / 20_000, atol=1e-6)
        assert found.SURFI[-1].isnull()
