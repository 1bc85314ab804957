import json
import os
import signal
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import estran
from estran import hycom
from estran.workflows.convert import convert
from tests.cli.in_process import run
from tests.compliance import cf_errors
from tests.hycom.pairs import ARCHIVE, OCEAN, copy_pairs, write_archive
from tests.support import FIXTURES, corpus_files
from tests.test_netcdf import write_product

DAYS = sorted(OCEAN.glob("archv*.a"))


NO_DATASETS = ("*.pyc", "*.npz", "*.b", "*.weights", "answers.txt", "fort.16")
SAMPLES = [
    pytest.param(path, id=str(path.relative_to(FIXTURES)))
    for path in sorted(FIXTURES.glob("*/**/*"))
    if path.is_file() and path not in DAYS[1:] and not any(map(path.match, NO_DATASETS))
]


def load(path):
    return xr.load_dataset(
        path, engine="zarr" if path.suffix == ".zarr" else "netcdf4", decode_timedelta=True
    )


def write_levels(path, time, name="t", lon=(0, 90, 180, 270)):
    """A file whose time is a scalar, as a subset of a product has."""
    values = np.full((2, 2, 4), time, np.float32) + np.arange(4, dtype=np.float32)
    coordinates = {"time": np.datetime64(time, "D"), "lead": time, "depth": [0, 10]}
    coordinates |= {"lat": [0, 1], "lon": list(lon)}
    xr.Dataset({name: (("depth", "lat", "lon"), values)}, coordinates).to_netcdf(path)
    return path


@pytest.mark.parametrize("path", SAMPLES)
def test_every_format_keeps_its_values_and_meets_cf(path, tmp_path):
    original = estran.open(path).to_xarray()
    assert original.variables or original.attrs
    for output in (tmp_path / "out.nc", tmp_path / "out.zarr"):
        convert(path, output)
        written = load(output)
        for name, variable in original.variables.items():
            is_elapsed = name == "time" and variable.dtype.kind == "f"
            assert_array_equal(
                written["elapsed_time" if is_elapsed else name], variable, err_msg=name
            )
    errors = cf_errors(tmp_path / "out.nc")
    if "UGRID" in written.Conventions:  # CF 1.11 includes UGRID, but the checker knows no such role
        assert all("cf_role" in message for message in errors.pop()[1])
    assert not errors


@pytest.mark.parametrize(
    "path",
    corpus_files(
        "hycom/netcdf/*.nc",
        "hycom/real/ATL*/[at]*[Ld1].a",
        "hycom/run/restart*.a",
        "fa/made/lonlat.fa",
    ),
)
def test_real_files_meet_cf(path, tmp_path):
    convert(path, tmp_path / "out.nc")
    assert not cf_errors(tmp_path / "out.nc")


def test_a_product_is_mended_for_cf(tmp_path):
    convert(write_product(tmp_path / "product.nc"), tmp_path / "out.nc")
    assert not cf_errors(tmp_path / "out.nc")


@pytest.mark.parametrize("name", ["run.nc", "run.zarr"])
def test_a_selection_of_a_series_in_any_order(tmp_path, name):
    convert(
        DAYS[::-1],
        tmp_path / name,
        fields=["temp", "?sh"],
        levels=[1, (4, 9)],
        box=(287, 288, 39, 40),
    )
    written = load(tmp_path / name)
    assert set(written.data_vars) == {"temperature", "ssh"}
    assert written.temperature.encoding.get("zlib") or written.temperature.encoding["compressors"]
    for day, path in enumerate(DAYS):
        whole = xr.open_dataset(path).sel(layer=[1, 4, 5])
        inside = (abs(whole.lon + 72.5) <= 0.5001) & (abs(whole.lat - 39.5) <= 0.5)
        xr.testing.assert_equal(
            written.temperature[[day]], whole.temperature.where(inside, drop=True)
        )


def test_a_forecast_series_by_the_names_of_its_articles(tmp_path):
    paths = sorted(FIXTURES.glob("fa/forecast*.fa"))
    convert(paths, tmp_path / "out.nc", fields=["CLSVENT.*", "S002TEMPERATURE"], levels=[2])
    written = load(tmp_path / "out.nc")
    assert (written.lead / np.timedelta64(1, "h")).values.tolist() == [0, 1, 2]
    for hour, file in enumerate(map(estran.open, paths)):
        assert_array_equal(written.S_TEMPERATURE[hour, 0], file.read("S002TEMPERATURE"))
        assert_array_equal(written.CLSVENT_ZONAL[hour], file.read("CLSVENT.ZONAL"))
    assert not cf_errors(tmp_path / "out.nc")


def test_files_split_by_variable_and_scalar_times(tmp_path):
    parts = [(2, "t"), (1, "t"), (1, "s")]
    paths = [write_levels(tmp_path / f"{name}{time}.nc", time, name) for time, name in parts]
    with pytest.warns(UserWarning, match="left void there: s"):
        convert(paths, tmp_path / "out.nc", box=(-100, 10, 0, 1))
    written = load(tmp_path / "out.nc")
    assert (written.lead.values.tolist(), written.lon.values.tolist()) == ([1, 2], [-90, 0])
    assert_array_equal(written.t[:, 0, 0], [[4, 1], [5, 2]])
    assert_array_equal(written.s[:, 0, 0, 1], [1, np.nan])


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        ([DAYS[0], OCEAN / "regional.depth.a"], {}, "time axis"),
        (DAYS, {"fields": "salinty"}, "near names: salinity"),
        (DAYS, {"levels": [6]}, "layer runs from 1 to 5"),
        (DAYS, {"box": (0, 1, 0, 1)}, "no point"),
        (DAYS, {"zone": "C"}, "no option zone"),
        (DAYS, {"format": "csv"}, "only a table"),
        (DAYS[0], {"format": "hycom", "depths": [5]}, "fixed depths"),
    ],
)
def test_a_refusal_leaves_nothing(tmp_path, sources, options, message):
    with pytest.raises(estran.EstranError, match=message):
        convert(sources, tmp_path / "out.nc", **options)
    assert not list(tmp_path.iterdir())


def test_files_on_other_grids_are_no_series(tmp_path):
    paths = write_levels(tmp_path / "1.nc", 1), write_levels(tmp_path / "2.nc", 2, lon=range(4))
    with pytest.raises(estran.InputError, match=r"2\.nc: its lon differs"):
        convert(paths, tmp_path / "out.nc")


def test_an_input_is_never_replaced(tmp_path):
    stem = copy_pairs(tmp_path, "regional.depth")
    for output, format in ((f"{stem}.a", "netcdf"), (stem, "hycom")):
        with pytest.raises(estran.InputError, match="replace an input"):
            convert(f"{stem}.b", output, format=format, overwrite=True)


@pytest.mark.filterwarnings("ignore:.*no regional.grid")
def test_memory_does_not_grow_with_the_series(tmp_path):
    stem = write_archive(tmp_path / "day", [("temp", 1, np.ones((500, 500)))])
    listing = (tmp_path / "day.b").read_text()
    for day in range(40):
        (tmp_path / f"{day}.a").hardlink_to(f"{stem}.a")
        (tmp_path / f"{day}.b").write_text(listing.replace("38247", str(38247 + day)))
    convert(tmp_path / "0.a", tmp_path / "imports.nc")
    tracemalloc.start()
    convert([tmp_path / f"{day}.a" for day in range(40)], tmp_path / "out.nc", compression=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert load(tmp_path / "out.nc").temperature.sum() == 40 * 500 * 500
    assert peak < 10e6  # a quarter of the series


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_cluster_that_loses_a_worker_gives_the_serial_result(tmp_path, scheduler, client, name):
    convert(DAYS, tmp_path / "serial.nc")
    victims = list(client.run(os.getpid).values())[:1]

    def kill_midway(done, total):
        if done > total / 3 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    convert(DAYS, tmp_path / name, scheduler=scheduler, progress=kill_midway)
    assert not victims
    xr.testing.assert_equal(load(tmp_path / name), load(tmp_path / "serial.nc"))


def test_the_command_takes_a_series_to_netcdf_and_back(tmp_path):
    run("convert", *DAYS, "-o", tmp_path / "run.nc")
    assert "--overwrite" in run("convert", *DAYS, "-o", tmp_path / "run.nc", status=1).stderr
    done = run("convert", tmp_path / "run.nc", "-o", tmp_path / "archv", "--json")
    assert len(json.loads(done.stdout)["written"]) == 6
    for path in DAYS:
        original, back = hycom.open(path), hycom.open(tmp_path / path.name)
        assert [r.given() for r in back.records] == [r.given() for r in original.records]
        for number in range(len(original.records)):
            np.testing.assert_allclose(back.read(number), original.read(number), rtol=2e-7)


def test_the_command_selects(tmp_path):
    selection = [
        "--field",
        "u,v",
        "--depths",
        "0,10,50",
        "--level",
        "0:10",
        "--box",
        -73,
        -72,
        39,
        40,
    ]
    run("convert", ARCHIVE, "-o", tmp_path / "z.nc", *selection)
    assert load(tmp_path / "z.nc").u.sizes == {"time": 1, "depth": 2, "y": 17, "x": 13}


def test_innovations_to_csv(tmp_path):
    path = FIXTURES / "coamps" / "innovations.txt"
    convert([path, path], tmp_path / "obs.csv")
    rows = estran.open(path).to_xarray().sizes["obs"]
    assert len((tmp_path / "obs.csv").read_text().splitlines()) == 1 + 2 * rows
