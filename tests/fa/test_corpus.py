"""Every file of the FA and LFI corpus against every part of its expected values."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import estran
from estran.fa.dates import DATE, DATX
from tests.support import corpus_files, load_json

PYTHON_TYPES = {"int": int, "float": float, "bool": bool, "string": str}


def assert_close(actual, expected, tolerance, scale=None):
    expected = np.asarray(expected, float)
    scale = np.abs(np.nan_to_num(expected)).max() if scale is None else scale
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * scale, strict=True)


def assert_summary(values, summary, tolerance, whole=None, mean_tolerance=1e-11):
    assert list(values.shape) == summary["shape"]
    assert np.isnan(values).sum() == summary["n_missing"]
    if whole is not None:
        assert_close(values, whole, tolerance)
    if summary["min"] is None:
        return
    scale = max(abs(summary["min"]), abs(summary["max"]))
    extremes = [np.nanmin(values), np.nanmax(values)]
    assert_close(extremes, [summary["min"], summary["max"]], tolerance, scale)
    assert_close(np.nanmean(values), summary["mean"], max(tolerance, mean_tolerance), scale)
    picked = [values[tuple(sample[:-1])] for sample in summary["samples"]]
    assert_close(picked, [sample[-1] for sample in summary["samples"]], tolerance, scale)


def assert_places(lon, lat, geometry, arrays):
    assert list(lon.shape) == geometry["shape"]
    assert ((lon >= -180) & (lon < 180)).all()
    *index, lons, lats = np.array(geometry["lonlat"]).T
    index = tuple(np.array(index, int))
    pairs = [(lon[index] - lons, lat[index] - lats)]
    pairs += [(lon - arrays["lon"], lat - arrays["lat"])] if "lon" in arrays else []
    for east, north in pairs:
        assert np.abs((east + 180) % 360 - 180).max() < 1e-8
        assert np.abs(north).max() < 1e-8


def check_others(file, expected):
    assert set(file.others) == set(expected["other"])
    for name, other in expected["other"].items():
        value = file.value(name)
        assert type(np.ravel(value)[0].item()) is PYTHON_TYPES[other["type"]], name
        assert_array_equal(value, other["value"], strict=True)


def check_times(base, valid, time):
    assert base == datetime.fromisoformat(time["base"])
    assert valid == datetime.fromisoformat(time["valid"])
    assert valid - base == timedelta(seconds=time["lead_seconds"])


def check_frame(file, expected, arrays):
    frame, geometry = file.frame, expected["geometry"]
    stored = frame.articles | {name: file.articles.get(name) for name in (DATE, DATX)}
    assert {k: v if v is None else v.tolist() for k, v in stored.items()} | {
        "name": frame.name
    } == expected["frame"]
    assert frame.grid.kind == geometry["type"]
    if "ci" in geometry:
        assert [
            end for span in frame.grid.window("CI") for end in (span.start, span.stop)
        ] == geometry["ci"]
    assert_places(*frame.grid.lonlat(frame.grid.window("CIE")), geometry, arrays)


def check_fa(file, expected, arrays):
    check_frame(file, expected, arrays)
    check_others(file, expected)
    # The reference fails on a lead in minutes; the format says 135 minutes after the base.
    time = expected["time"] or {
        "base": "2019-06-01T00:30",
        "valid": "2019-06-01T02:45",
        "lead_seconds": 8100,
    }
    check_times(file.base_time, file.valid_time, time)
    assert (file.dates.interval_start - file.base_time).total_seconds() == time.get(
        "interval_start_seconds", 0
    )

    assert list(file) == [name for name, *_ in expected["articles"] if name in expected["fields"]]
    for name, field in expected["fields"].items():
        info = file.info(name)
        header = (
            info.ngrib,
            info.spectral,
            info.bits if info.ngrib > 0 else None,
            info.kstron,
            info.kpuila,
        )
        assert header == tuple(
            field[key] for key in ("ngrib", "spectral", "nbits", "kstron", "kpuila")
        )
        stored = 1e-12 if info.ngrib > 0 else 0
        tolerance = 1e-11 if info.spectral else stored
        assert_summary(file.read(name, "CIE"), field, tolerance, arrays.get(f"grid/{name}"))
        if info.spectral:
            reals = file.coefficients(name)
            assert len(reals) == field["coefficients"]["count"]
            places, values = np.array(field["coefficients"]["samples"]).T
            assert_close(reals[places.astype(int)], values, stored, np.abs(reals).max())
            if arrays:
                assert_close(reals, arrays[f"spec/{name}"], stored)
    for name, summary in expected["derived"].items():
        tolerance = 1e-8 if name.endswith(("east", "north")) else 1e-11
        assert_summary(derive(file, name), summary, tolerance, arrays[f"derived/{name}"])


def derive(file, name):
    prefix, _, last = name.rpartition("_")
    if name == "map_factor":
        return file.map_factor("CIE")
    if name == "p_half":
        return estran.fa.pressure(file, "half", "CIE")[1:]
    if prefix == "p_full":
        return estran.fa.pressure(file, last, "CIE")
    pair = ("VENT.ZONAL", "VENT.MERIDIEN") if prefix == "CLS" else ("WIND.U.PHYS", "WIND.V.PHYS")
    return estran.fa.wind(file, prefix + pair[0], prefix + pair[1], "CIE")[last == "north"]


def check_echkevo(file, expected, arrays):
    check_frame(file, expected, arrays)
    check_times(file.base_time, file.base_time, expected["time"])
    wanted = dict(expected["echkevo"])
    for name in ("values", "tendencies"):
        assert_summary(getattr(file, name), wanted.pop(name), 0, arrays[name])
    found = {
        name: getattr(file, name)
        for name in ("producer", "header", "field_codes", "steps", "seconds")
    }
    found |= {"points_ij": file.points, "tstep": file.time_step} | file.geometry
    assert {name: np.asarray(value).tolist() for name, value in found.items()} == wanted
    assert_close(np.radians(file.lonlat()), [wanted["lon_rad"], wanted["lat_rad"]], 1e-10)


def check_mesonh(file, expected, arrays):
    geometry = expected["geometry"]
    check_others(file, expected)
    assert (file.facts()["geometry"], list(file.shape)) == (geometry["type"], geometry["shape"])
    if geometry["lonlat"]:
        assert_places(*file.lonlat(halo=True), geometry, arrays)
        assert [end for span in file.plane() for end in (span.start, span.stop)] == geometry["ci"]
    else:
        with pytest.raises(estran.UnsupportedError, match="Cartesian"):
            file.lonlat()
    if expected["time"]:
        check_times(file.base_time, file.valid_time, expected["time"])
    else:
        assert file.valid_time is None
    assert set(file) == set(expected["fields"])
    for name, field in expected["fields"].items():
        tolerance = 1e-6 if field["compression"] else 0
        assert_summary(
            file.read(name, halo=True), field, tolerance, arrays.get(f"grid/{name}"), 1e-12
        )
    for name, article in (expected["fields"] | expected["other"]).items():
        assert (file.grid_code(name), file.comment(name)) == (article["grid"], article["comment"])


def check_lfi(file, expected, _):
    for name, other in expected["other"].items():
        assert file[name].tolist() == other["value"]


CHECKS = {"fa": check_fa, "echkevo": check_echkevo, "mesonh": check_mesonh, "lfi": check_lfi}


@pytest.mark.parametrize("mmap", [True, False], ids=["mapped", "read"])
@pytest.mark.parametrize("record", corpus_files("fa/*/*.expected.json", "lfi/*/*.expected.json"))
def test_file_matches_its_expected_values(record, mmap):
    expected, npz = load_json(record), record.with_suffix(".npz")
    path = record.with_name(expected["file"])
    with estran.lfi.open(path, mmap=mmap) as articles:
        assert [[name, *articles.extent(name)] for name in articles] == expected["articles"]
        assert articles.holes == expected["holes"]
    with estran.open(path, mmap=mmap) as file:
        assert file.format == expected["kind"].replace("mesonh", "surfex")
        CHECKS[expected["kind"]](file, expected, dict(np.load(npz)) if npz.exists() else {})
