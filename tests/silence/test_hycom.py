import shutil

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import estran
from estran import hycom
from estran.hycom.listing import Record
from estran.workflows.convert import convert
from tests.hycom.pairs import ARCHIVE, FORCING_HEADER, OCEAN, SMALL, write_pair
from tests.support import CORPUS, needs_corpus

SOURCE = f"{ARCHIVE}.a"
DERIVED = ["u", "v", "u_barotropic", "v_barotropic", "bathymetry"]


def by_route(route, folder, source=SOURCE):
    if route == "converted":
        convert(source, folder / "day.nc")
    elif route == "saved":
        xr.open_dataset(source).to_netcdf(folder / "day.nc")
    elif route == "series":
        return xr.open_dataset(OCEAN / "archv*.a", engine="estran").isel(time=[1]).load()
    elif route == "box":
        return xr.open_dataset(source).isel(x=slice(10, 50), y=slice(5, 45)).load()
    else:
        return xr.load_dataset(source)
    return xr.load_dataset(folder / "day.nc")


ROUTES = ["loaded", "box", "series", "converted", "saved"]


@pytest.mark.parametrize("route", ROUTES)
def test_an_edit_to_a_derived_variable_is_refused(tmp_path, route):
    dataset = by_route(route, tmp_path)
    for name in DERIVED[: 4 if route == "saved" else 5]:
        edited = dataset.copy(deep=True)
        edited[name][..., 20, 20] *= -1
        native = "regional.depth" if name == "bathymetry" else "_native"
        with pytest.raises(estran.InputError, match=f"no record holds it: edit .*{native}"):
            hycom.write_dataset(edited, tmp_path / "out")
    assert not list(tmp_path.glob("*out*"))
    hycom.write_dataset(dataset, tmp_path / "out")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("route", ROUTES[:4])
def test_an_edit_to_a_native_velocity_is_written(tmp_path, route):
    dataset = by_route(route, tmp_path)
    dataset["u_native"][0, 1, 20, 20] = -0.0625
    hycom.write_dataset(dataset, tmp_path / "out")
    assert hycom.open(tmp_path / "out", grid=False).read("u-vel.", 2)[20, 20] == -0.0625


@needs_corpus
def test_real_archives_that_xarray_saved_go_back(tmp_path):
    paths = [p for p in CORPUS.glob("hycom/**/*arch*.a") if list(p.parent.glob("regional.grid.a"))]
    for path in paths:
        hycom.write_dataset(by_route("saved", tmp_path, path), tmp_path / "out", overwrite=True)
    assert len(paths) > 2


def test_a_variable_that_is_no_field_is_named(tmp_path):
    with pytest.warns(UserWarning, match="left out.*: gauge"):
        hycom.write_dataset(xr.open_dataset(SOURCE).assign(gauge=("time", [1])), tmp_path / "out")


@pytest.mark.parametrize("damage", [("25.0", "25,0"), ("'yrflag'", "'other '")])
def test_a_damaged_blkdat_does_not_change_the_calendar(tmp_path, damage):
    stem = write_pair(tmp_path / "f", FORCING_HEADER, [("a: day,span,range = 37455 1", SMALL)])
    text = (OCEAN / "blkdat.input").read_text().replace("  3\t  'yrflag'", "  0\t  'yrflag'")
    (tmp_path / "blkdat.input").write_text(text)
    assert hycom.open(stem).to_xarray().time.item().year == 105
    (tmp_path / "blkdat.input").write_text(text.replace(*damage))
    with pytest.raises(estran.FormatError, match=r"calendar is not known.*blkdat\.input"):
        hycom.open(stem).to_xarray()
    assert hycom.open(stem, yrflag=0).to_xarray().time.item().year == 105


@pytest.mark.parametrize(
    "window", [np.s_[2:50:3, 5:9], np.s_[::-2, -7:], np.s_[:, 40:3:-5], np.s_[4:4, :99]]
)
def test_a_window_is_taken_as_numpy_takes_it(window):
    file, stored = hycom.open(SOURCE), np.fromfile(SOURCE, ">f4")[4096:][:3600].reshape(60, 60)
    assert_array_equal(file.read_window(1, window), np.where(stored > 1e30, np.nan, stored)[window])


def test_reading_by_time_looks_at_few_records(tmp_path, monkeypatch):
    records = [(f"a: day,span,range = {38000 + day} 1", SMALL + day) for day in range(200)]
    file = hycom.open(write_pair(tmp_path / "f", FORCING_HEADER, records))
    file.read("a", time=38000)
    looks, look = [], Record.__getattribute__
    monkeypatch.setattr(Record, "__getattribute__", lambda *a: looks.append(1) or look(*a))
    assert_allclose(file.read("a", time=38150), SMALL + 150)
    assert len(looks) < 50


def test_a_cut_file_in_a_folder_is_not_passed_over(tmp_path):
    for hour in (0, 1):
        shutil.copy(OCEAN.parent / f"fa/forecast+000{hour}.fa", tmp_path)
    (cut := tmp_path / "forecast+0001.fa").write_bytes(cut.read_bytes()[:30_000])
    with pytest.warns(UserWarning, match=r"0001\.fa: left out"):
        convert(tmp_path, tmp_path / "out.zarr")
