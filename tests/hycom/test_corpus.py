"""Every file of the conformance corpus against its expected values."""

import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import estran
from estran import hycom
from estran.workflows.convert import convert
from tests.support import CORPUS, corpus_files, load_json, needs_corpus


def expected_of(path):
    return load_json(f"{str(path).removesuffix('.b')}.expected.json".replace("/tgz/", "/"))


def hour(date):
    return f"{date.year:04}-{date.month:02}-{date.day:02}T{date.hour:02}"


def assert_values(values, expected, atol=0):
    values = np.atleast_1d(values)
    wanted = [expected["min"], expected["max"], *(sample[-1] for sample in expected["samples"])]
    samples = (values[tuple(sample[:-1])] for sample in expected["samples"])
    found = np.array([np.nanmin(values), np.nanmax(values), *samples])
    assert_allclose(found, np.array(wanted, float).astype(values.dtype), rtol=0, atol=atol)
    assert np.isnan(values).sum() == expected["voids"]


@pytest.mark.parametrize("path", corpus_files("hycom/**/*.b"))
def test_pair(path):
    expected, file = expected_of(path), estran.open(path)
    assert (file.kind, file.shape) == (expected["kind"], (expected["jdm"], expected["idm"]))
    assert (len(file.header.lines), file.has_values) == (
        expected["header_lines"],
        expected["has_a"],
    )
    assert file.header.parameters == expected["header"]
    if "date" in expected:
        assert hour(file.valid_time) == expected["date"]
    if file.kind == "archive":
        assert list(file.header.titles) == expected["titles"]
        assert file.header.statistic == expected["statistic"]
        assert file.facts()["layers"] == expected["kdm"]
    for number, (record, wanted) in enumerate(zip(file.records, expected["records"], strict=True)):
        assert (record.name, record.min, record.max) == (
            wanted["name"],
            wanted["b_min"],
            wanted["b_max"],
        )
        for key in ("layer", "time", "step", "dens", "month", "depth", "span", "tlevel"):
            assert getattr(record, key) == wanted.get(key)
        if file.has_values:
            assert_values(file.read(number), wanted)


@pytest.mark.parametrize("path", corpus_files("hycom/**/*.ref.nc"))
def test_archive_equals_hycom_tools(path):
    ours = xr.open_dataset(str(path).replace(".ref.nc", ".a"))
    with netCDF4.Dataset(path) as file:
        theirs = {name: file[name][:].astype(float).filled(np.nan) for name in file.variables}
    for name, other, tolerance in [
        ("ssh", "ssh", 1e-6),
        ("u_barotropic", "u_barotropic_velocity", 1e-6),
        ("v_barotropic", "v_barotropic_velocity", 1e-6),
        ("u", "u_velocity", 1e-6),
        ("v", "v_velocity", 1e-6),
        ("thickness", "layer_thickness", 1e-3),
        ("temperature", "layer_temperature", 0),
        ("salinity", "layer_salinity", 0),
    ]:
        # The tool voids thin layers.
        values = np.where(np.isnan(theirs[other]) & (ours[name].ndim == 4), np.nan, ours[name])
        assert_allclose(values, theirs[other], rtol=0, atol=tolerance, err_msg=name)
    assert_allclose(ours.bathymetry, theirs["bathymetry"][0], rtol=0, atol=1e-3)
    assert np.abs((ours.lon.values - theirs["Longitude"] + 180) % 360 - 180).max() < 1e-4
    if "Depth" not in theirs:
        return
    levels = hycom.to_depths(ours, theirs["Depth"])
    centres = ours.thickness.cumsum("layer") - ours.thickness / 2
    comparable = levels.depth <= centres.where(ours.thickness > 0.1).max("layer")
    comparable = comparable.transpose(*levels.u.dims).values
    for name, other in (("temperature", "pot_temp"), ("salinity", "salinity")):
        assert_array_equal(np.isnan(levels[name]), np.isnan(theirs[other]))
        assert_allclose(
            levels[name].values[comparable], theirs[other][comparable], rtol=0, atol=1e-4
        )
    assert np.median(np.abs(levels.u.values - theirs["u"])[comparable]) < 1e-4


@pytest.mark.parametrize("path", corpus_files("hycom/**/*.input"))
def test_parameter_list(path):
    expected, file = expected_of(path), estran.open(path)
    assert list(file.titles) == expected["titles"]
    assert [[entry.key, entry.value] for entry in file.entries] == expected["entries"]


@pytest.mark.parametrize("path", corpus_files("hycom/wind/*.D"))
def test_wind(path, tmp_path):
    expected, file = expected_of(path), estran.open(path)
    assert (file.title, file.shape) == (expected["title"], (expected["jwi"], expected["iwi"]))
    assert (len(file.days), file.slots) == (expected["nrec"], expected["wday_slots"])
    assert file.next_day == np.float32(expected["next_wind_day"])
    assert file.is_climatology == ("clim" in path.name)
    dataset = file.to_xarray()
    assert len(dataset) == expected["fields_per_record"]
    assert_allclose(dataset.lon, expected["lon"], rtol=0, atol=1e-9)
    assert_allclose(dataset.lat, expected["lat"], rtol=0, atol=1e-9)
    for wanted in expected["records"]:
        assert dataset.time[wanted["record"]] == np.datetime64(wanted["date"])
        assert_values(file.read(wanted["record"], wanted["field"]), wanted)
    with hycom.create_wind(tmp_path / "copy.D", like=file) as writer:
        for record, time in enumerate(file.times):
            writer.write(time, [file.view(record, name) for name in file.names])
    assert (tmp_path / "copy.D").stat().st_size == path.stat().st_size
    xr.testing.assert_identical(xr.open_dataset(tmp_path / "copy.D"), dataset)


@pytest.mark.parametrize("path", corpus_files("hycom/**/*.nc"))
def test_netcdf(path):
    expected = expected_of(path)
    with estran.open(path) as file:
        assert (file.facts()["data_model"], file.facts()["dimensions"]) == (
            expected["format"],
            expected["dims"],
        )
        for wanted in expected["variables"]:
            assert_values(file.read(wanted["name"]), wanted, 1e-5 * (wanted["stored"] == "int16"))
        dataset = file.to_xarray()
    time = dataset["MT" if "MT" in dataset.variables else "time"]
    assert time.dt.strftime("%Y-%m-%dT%H:%M:%S").values.ravel().tolist() == expected["dates"]


@needs_corpus
def test_calendars():
    for yrflag, day, date, day_of_year in load_json(CORPUS / "hycom/calendar.expected.json")[
        "rows"
    ]:
        found = hycom.day_to_date(day, yrflag)
        assert (hour(found), found.timetuple().tm_yday) == (date, day_of_year)
        assert hycom.date_to_day(found, yrflag) == pytest.approx(day, abs=5e-4)


@pytest.mark.parametrize("path", corpus_files("hycom/**/*.a"))
def test_pair_written_again(path, tmp_path):
    file = hycom.open(path)
    with hycom.create(tmp_path / "copy", like=file) as writer:
        for number, record in enumerate(file.records):
            writer.write(record, file.read(number))
    copy = hycom.open(tmp_path / "copy", shape=file.shape)
    assert Path(copy.name).read_bytes() == path.with_suffix(".b").read_bytes()
    for number in range(len(file.records)):
        assert_array_equal(copy.view(number), file.view(number))


@pytest.mark.parametrize("path", corpus_files("hycom/**/*.a"))
def test_pair_to_netcdf_and_back(path, tmp_path):
    with warnings.catch_warnings(action="error", category=UserWarning):
        convert(path, tmp_path / "all.nc", compression=0)
        convert(tmp_path / "all.nc", tmp_path / "back.a")
    file = hycom.open(path)
    back = hycom.open(tmp_path / "back", shape=file.shape)
    assert (back.kind, back.header.titles) == (file.kind, file.header.titles)
    assert back.parameters == file.parameters
    assert [(r.name, r.given()) for r in back.records] == [
        (r.name, r.given()) for r in file.records
    ]
    for number in range(len(file.records)):
        assert_allclose(back.read(number), file.read(number), rtol=2e-7, atol=1e-14)
