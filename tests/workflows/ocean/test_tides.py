import json

import numpy as np
import pytest
import xarray as xr

from estran import InputError, nest_ocean
from estran.workflows.ocean import Nesting, write_nesting
from tests.cli.in_process import run
from tests.workflows.ocean.oceans import MESH, START, linear_ocean, square_mesh

pytestmark = pytest.mark.filterwarnings("ignore:.*(filtered out|comes every)")


def hours_of(dataset):
    return (dataset.time - START) / np.timedelta64(1, "h")


def tide(hour):
    waves = {12.4206: 0.43, 12: 0.09, 12.6583: 0.1, 23.9345: 0.08, 25.8193: 0.06}
    return sum(size * np.cos(2 * np.pi * hour / period + period) for period, size in waves.items())


def weather(hour):
    return 0.2 * np.sin(2 * np.pi * hour / 150) + 0.001 * hour


def ocean(hours, signal=lambda hour: tide(hour) + weather(hour), **box):
    box = box or {"lon": np.arange(-75, -69.0), "lat": np.arange(38, 43.0)}
    dataset = linear_ocean(np.array(hours), **box)
    for name in ("zos", "uo"):
        dataset[name].values[...] = signal(hours_of(dataset)).broadcast_like(dataset[name])
    return dataset


@pytest.mark.parametrize(("days", "step"), [(3, 1), (4, 3), (12, 3)])
def test_the_tide_goes_and_the_weather_stays(days, step):
    source = ocean(range(0, 24 * days, step))
    nested = nest_ocean(source, square_mesh(), sigma=2, detide=True)
    for name in ("ssh", "u", "u_mean"):
        assert abs(nested[name] - weather(hours_of(nested))).max(skipna=False) < 0.01
    with pytest.warns(match="count twice"):
        xr.testing.assert_equal(
            nested.temperature, nest_ocean(source, square_mesh(), 2).temperature
        )


def test_one_record_is_filtered_with_the_days_around_it():
    when = {"start": "2020-03-03T01:30", "end": "2020-03-03T01:30"}
    nested = nest_ocean(ocean(range(0, 120, 3)), square_mesh(), sigma=2, detide=True, **when)
    np.testing.assert_allclose(nested.ssh, weather(49.5), atol=0.005)


def test_daily_currents_are_left_as_they_are():
    sources = [ocean(range(0, 97, 24)).drop_vars("zos"), ocean(range(97))[["zos"]]]
    with pytest.warns(match="sea level alone"):
        nested = nest_ocean(sources, square_mesh(), sigma=2, detide=True)
    assert abs(nested.ssh - weather(hours_of(nested))).max(skipna=False) < 0.01
    np.testing.assert_allclose(nested.u[:, 0, 0], sources[0].uo[:, 0, 0, 0], atol=1e-6)


@pytest.mark.parametrize("hours", [range(48), range(0, 240, 24), [0]])
def test_a_series_that_cannot_be_filtered_is_refused(hours):
    with pytest.raises(InputError, match="`detide` needs 72 h of the sea level, every 3 h"):
        Nesting(ocean(hours), square_mesh(), detide=True)


@pytest.mark.parametrize(
    ("hours", "signal", "amplitude"),
    [
        (range(24), lambda hour: 0.43 * np.cos(2 * np.pi * hour / 12.42), 0.43),
        (range(0, 96, 3), lambda hour: 0.2 * np.cos(2 * np.pi * hour / 23.93) + weather(hour), 0.2),
        (range(0, 96, 3), weather, 0),
        (range(0, 96, 3), lambda hour: np.exp(-(((hour - 40) / 8) ** 2)), 0),
        (range(0, 240, 24), tide, None),
    ],
)
def test_the_report_tells_a_tide_from_weather(tmp_path, hours, signal, amplitude):
    report = write_nesting(
        Nesting(ocean(hours, signal), square_mesh(), 2), tmp_path, format="netcdf"
    )
    assert report["tide"] == pytest.approx(amplitude, abs=0.03)
    assert any("count twice" in note for note in report["notes"]) == bool(amplitude)


def test_the_command(tmp_path):
    ocean(range(0, 72, 3), tide).to_netcdf(tmp_path / "espc.nc")
    command = ("nest", tmp_path / "espc.nc", "--mesh", MESH, "--levels", 2, "--boundary-only")
    assert "give --detide" in run(*command, "-o", tmp_path / "with").stdout
    assert json.loads(run(*command, "--detide", "--json", "-o", tmp_path / "run").stdout)["tide"]
    assert abs(np.loadtxt(tmp_path / "run/fort.19", skiprows=1)).max() < 0.01
