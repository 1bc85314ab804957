"""Other levels, the heights of model levels, and sums."""

import numpy as np
import pytest
import xarray as xr

import estran
from estran import InputError, fa
from estran.workflows.convert import convert
from tests.cf.test_dialects import roms
from tests.cli.in_process import run
from tests.support import CORPUS, corpus_files
from tests.workflows.extract.test_places import FORECASTS
from tests.workflows.ocean.oceans import ARCHIVES, linear_ocean, pattern


@pytest.mark.parametrize("expected", corpus_files("fa_more/heights/*.npz"))
@pytest.mark.parametrize("mean", ["arithmetic", "geometric"])
def test_the_altitudes_of_the_reference(expected, mean):
    name = expected.name.removesuffix(".expected.npz")
    found = fa.altitude(next((CORPUS / "fa_more").glob(f"*/{name}")), mean)
    thinned = found[:, ::4, ::4] if found.ndim == 3 else found[:, ::8]
    np.testing.assert_allclose(thinned, np.load(expected)[f"altitude_{mean}"], rtol=0, atol=1e-6)


def column(levels=200):
    """Dry air at 280 K on sigma levels, where height is 8196.2 m times -ln(p / ps)."""
    half = np.linspace(0, 1, levels + 1)
    sigma = xr.DataArray((half[1:] + half[:-1]) / 2, {"level": np.arange(1, levels + 1)})
    surface = xr.DataArray([1e5, 8e4], dims="point", attrs={"units": "Pa"})
    return xr.Dataset(
        {
            "SURFPRESSION": surface,
            "t": (280 + 0 * sigma * surface).assign_attrs(standard_name="air_temperature"),
            "q": (0 * sigma * surface).assign_attrs(standard_name="specific_humidity"),
            "height_by_hand": -287.05967 * 280 / 9.80665 * np.log(sigma) + 0 * surface,
            "log_p": np.log(sigma * surface),
        },
        {"ap_half": ("half_level", 0 * half), "b_half": ("half_level", half)},
    )


def test_model_levels_to_pressures_and_heights():
    found = estran.to_levels(column(), pressures=[85000, 50000, 100]).log_p
    expected = np.log([[85000, np.nan], [50000, 50000], [np.nan, np.nan]])
    np.testing.assert_allclose(found.transpose("pressure", "point"), expected)
    found = estran.to_levels(column(), heights=[3000, 500, 2]).height_by_hand.isel(point=1)
    np.testing.assert_allclose(found, [3000, 500, np.nan], atol=1)
    with pytest.warns(match="those of dry air"):
        estran.to_levels(column().drop_vars("q"), heights=100)
    with pytest.raises(InputError, match="temperature of the lowest"):
        estran.to_levels(column().isel(level=slice(150)), heights=100)


def test_pressure_levels_in_hpa_to_others_and_to_heights():
    hpa = xr.DataArray([300.0, 1000, 500, 850], dims="isobaric", attrs={"units": "hPa"})
    z = (8000 * np.log(1000 / hpa)).assign_attrs(standard_name="geopotential_height")
    ground = xr.DataArray([0.0, 700], dims="point", attrs={"standard_name": "surface_altitude"})
    source = xr.Dataset({"z": z + 0 * ground, "ground": ground}, {"isobaric": hpa})
    source.z.attrs = z.attrs
    found = estran.to_levels(source, pressures=[70000, 30000]).z.isel(point=0)
    np.testing.assert_allclose(found, 8000 * np.log(1000 / np.array([700, 300])))
    np.testing.assert_allclose(estran.to_levels(source, heights=100).z.squeeze(), [100, 800])


def test_depths_from_levels_terrain_and_layers():
    source = linear_ocean().isel(depth=slice(1, None))
    found = estran.to_levels(source, depths=[0, 30, 200, 201], fields="thetao").thetao[0, :, 0, 0]
    np.testing.assert_allclose(found, 20 + pattern(-75, 38, np.array([10, 30, 200, np.nan]), 0))
    found = estran.to_levels(roms(), depths=[25, 60], fields="temp").temp
    np.testing.assert_allclose(found[0, :, 2, 3], [17.5, 14])
    archive = xr.open_dataset(ARCHIVES[0], engine="estran")
    xr.testing.assert_equal(
        estran.to_levels(archive, depths=[12]).temperature,
        estran.hycom.to_depths(archive, [12]).temperature,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give `pressures`"),
        ({"pressures": 1e4, "heights": 10}, "only one of"),
        ({"pressures": [-1]}, "none negative"),
        ({"depths": 10}, "nothing gives the depth"),
        ({"heights": 10, "fields": "SURFPRESSION"}, "no field that is asked for has levels"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        estran.to_levels(column(), **options)


def test_convert_to_pressures(tmp_path):
    run("convert", *FORECASTS, "-o", tmp_path / "p.nc", "--pressures", "85000,50000")
    found = xr.load_dataset(tmp_path / "p.nc").S_TEMPERATURE[2]
    expected = fa.to_pressure_levels(FORECASTS[2], "TEMPERATURE", [85000, 50000])
    np.testing.assert_allclose(found, expected)
    assert found.notnull().any()


def test_sums_become_gains_and_add_up(tmp_path):
    hours = np.array([0, 1, 3, 6, 7], "m8[h]") + np.datetime64("2020-03-01T00", "s")
    summed = {"cell_methods": "time: sum", "units": "kg m-2"}
    source = xr.Dataset(
        {
            "rain": (
                ("time", "x"),
                [[np.nan], [1], [4], [2], [7]],
                summed | {"standard_name": "rainfall_amount"},
            ),
            "snow": (
                ("time", "x"),
                [[np.nan], [0], [1], [1], [1]],
                summed | {"standard_name": "snowfall_amount"},
            ),
            "t": (("time", "x"), np.arange(5.0)[:, None]),
        },
        {
            "time": hours,
            "run": ("time", hours[[0, 0, 0, 2, 2]], {"standard_name": "forecast_reference_time"}),
        },
    )
    source.to_netcdf(tmp_path / "in.nc")
    with pytest.warns(match="first time of a run"):
        convert(tmp_path / "in.nc", tmp_path / "out.nc", deaccumulate=True)
    found = xr.load_dataset(tmp_path / "out.nc").squeeze()
    assert found.rain.values.tolist() == [0, 1, 3, 2, 5]
    assert found.total_precipitation.values.tolist() == [0, 1, 4, 3, 5]
    assert found.t.values.tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_array_equal(found.time_bounds[:, 0], hours[[0, 0, 1, 2, 3]])


def test_the_rain_of_a_forecast(tmp_path):
    run(
        "convert",
        *FORECASTS,
        "-o",
        tmp_path / "rain.nc",
        "--deaccumulate",
        "--field",
        "SURFACCPLUIE",
    )
    found = xr.load_dataset(tmp_path / "rain.nc").SURFACCPLUIE
    np.testing.assert_allclose(found[1:], fa.deaccumulate(FORECASTS, "SURFACCPLUIE").values)


def test_a_field_named_as_in_its_file_comes_through_or_is_named():
    assert "temperature" in estran.to_levels(ARCHIVES[0], depths=5, fields=["temp", "ssh"])
    fields = ["S002TEMPERATURE", "MSLPRESSURE"]
    assert "S_TEMPERATURE" in estran.to_levels(FORECASTS[0], pressures=85000, fields=fields)
    with pytest.warns(match="there is no thknss at these depths"):
        estran.to_levels(ARCHIVES[0], depths=5, fields=["thknss", "temp"])


def test_convert_takes_a_native_name_at_depths(tmp_path):
    convert(ARCHIVES[0], tmp_path / "z.nc", fields="temp", depths=[0, 5])
    assert xr.load_dataset(tmp_path / "z.nc").temperature.sizes["depth"] == 2
