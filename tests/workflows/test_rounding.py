"""`round` keeps no more bits than the source held."""

import warnings

import eccodes
import numpy as np
import pytest
import xarray as xr

import estran
from estran import fa
from estran.workflows.convert import convert
from tests.cli.in_process import run
from tests.grib.test_grib import write
from tests.hycom.pairs import ARCHIVE
from tests.support import FIXTURES

FORECAST = FIXTURES / "fa" / "forecast+0001.fa"
FRAME = fa.lambert_frame(109, 109, 2500, center=(2, 47))
NOISE = np.random.default_rng(5).uniform(250, 300, FRAME.shape)


def both_ways(path, folder):
    """The conversion with and without rounding, and the sizes of the two."""
    outputs = [convert(path, folder / f"{round}.nc", round=round)[0] for round in (True, False)]
    return [xr.load_dataset(p) for p in outputs], [p.stat().st_size for p in outputs]


def assert_rounded(rounded, exact, step):
    assert 0 < abs(rounded - exact).max() <= step / 4
    assert "rounding" in rounded.attrs and "rounding" not in exact.attrs
    # Each is a whole number of the greatest power of two that is no more than half a step.
    assert not (rounded.fillna(0) % 2 ** np.floor(np.log2(step / 2))).any()


@pytest.mark.parametrize("packing", ["legacy", "simple", "second_order", "ccsds"])
@pytest.mark.parametrize("bits", [8, 12])
def test_fa(tmp_path, packing, bits):
    with fa.create(path := tmp_path / "x.fa", frame=FRAME, base_time="2024-01-01") as writer:
        writer.write("SURFPACKED", NOISE / 3, packing, bits=bits)
        writer.write("SURFEXACT", NOISE, "none")
    (rounded, exact), _ = both_ways(path, tmp_path)
    step = np.diff(np.unique(exact.SURFPACKED)).min() * (1 + 1e-9)
    moved = abs(rounded.SURFPACKED - exact.SURFPACKED).max()
    assert moved <= step / 4
    assert not (rounded.SURFPACKED % 2 ** np.floor(np.log2(step / 2.001))).any()
    assert "rounding" in rounded.SURFPACKED.attrs
    xr.testing.assert_identical(rounded.SURFEXACT, exact.SURFEXACT)
    np.testing.assert_array_equal(exact.SURFPACKED[0], fa.open(path).read("SURFPACKED"))


def test_netcdf_that_is_packed_as_integers(tmp_path):
    values = np.where(NOISE > 299, np.nan, NOISE)
    packing = {"dtype": "i2", "scale_factor": 0.003, "add_offset": 275.0, "_FillValue": -32767}
    source = xr.Dataset({"packed": (("y", "x"), values), "exact": (("y", "x"), values)})
    source.to_netcdf(path := tmp_path / "x.nc", encoding={"packed": packing})
    (rounded, exact), sizes = both_ways(path, tmp_path)
    assert_rounded(rounded.packed, exact.packed, 0.003)
    np.testing.assert_array_equal(rounded.packed.isnull(), np.isnan(values))
    np.testing.assert_array_equal(rounded.exact, values)
    assert sizes[0] < 0.9 * sizes[1]


def test_grib(tmp_path):
    path = write(tmp_path / "x.grib2", (0, 0, 0), names=["msl"])
    message = eccodes.codes_new_from_message(path.read_bytes())
    eccodes.codes_set_key_vals(message, {"bitsPerValue": 12, "decimalScaleFactor": 1})
    eccodes.codes_set_values(message, NOISE.ravel()[:35])
    binary, decimal = (eccodes.codes_get(message, f"{k}ScaleFactor") for k in ("binary", "decimal"))
    path.write_bytes(eccodes.codes_get_message(message))
    (rounded, exact), _ = both_ways(path, tmp_path)
    assert_rounded(rounded.msl, exact.msl, 2.0**binary / 10**decimal)


@pytest.mark.parametrize(
    "arguments",
    [
        (FORECAST, "--field", "S_*"),
        (FORECAST, "--field", "SURFTEMPERATURE"),
        (FORECAST, "--field", "CLSTEMPERATURE", "--lonlat", 0.5),
        (FORECAST, "--field", "CLSTEMPERATURE", "--format", "grib2"),
        (ARCHIVE, "--field", "ssh"),
    ],
)
def test_where_nothing_is_rounded_it_says_so_once(tmp_path, arguments):
    said = run("convert", *arguments, "--round", "-o", tmp_path / "out").stderr
    assert said.count("no effect") == 1 and "--round" in said


def test_the_engine_rounds_a_window_as_it_does_the_whole():
    with warnings.catch_warnings(action="error"):
        rounded = xr.open_dataset(FORECAST, engine="estran", round=True, cache=False).CLSTEMPERATURE
    np.testing.assert_array_equal(rounded[0, 3:9, 5:7], rounded.values[0, 3:9, 5:7])
    assert not rounded.equals(estran.open(FORECAST).to_xarray().CLSTEMPERATURE)
