import gc
import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import fsspec
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import estran
from estran import hycom
from fixtures import make_hycom
from tests.hycom.pairs import (
    ARCHIVE,
    FORCING_HEADER,
    OCEAN,
    SMALL,
    VOID,
    copy_pairs,
    pack,
    write_archive,
    write_pair,
)
from tests.support import RESAVED

RESTART_HEADER = [
    "RESTART2: iexpt,iversn,yrflag,sigver =     10    23     0     6",
    "RESTART2: nstep,dtime,thbase =      12   44.50000   34.00",
]


@pytest.mark.parametrize("ending", ["", ".a", ".b"])
@pytest.mark.parametrize("mmap", [True, False])
def test_every_record_is_what_was_written(ending, mmap):
    with hycom.open(f"{ARCHIVE}{ending}", mmap=mmap) as file:
        assert (file.kind, file.valid_time) == ("archive", datetime(2005, 9, 18))
        assert (file.parameters["sigver"], file.parameters["thbase"]) == (1, 25.0)
        for name, layer, values in make_hycom.state(0):
            assert_array_equal(file.read(name, layer=layer), values.astype(np.float32))


def test_a_view_shares_the_map_and_outlives_the_handle():
    file = hycom.open(ARCHIVE)
    view, values = file.view(3), file.read(3)
    assert np.shares_memory(view, file.view("v_btrop"))
    assert (view.dtype, view.shape, view.flags.writeable) == (">f4", (60, 60), False)
    file.close()
    with pytest.raises(estran.InputError, match="closed"):
        file.read(3)
    del file
    gc.collect()
    assert_array_equal(view, np.nan_to_num(values, nan=VOID))


def test_lookups_that_cannot_be_met_say_why():
    file = hycom.open(ARCHIVE)
    with pytest.raises(KeyError, match="near names: salin"):
        file.read("saln")
    with pytest.raises(KeyError, match="layer=6"):
        file.read("temp", layer=6)
    with pytest.raises(KeyError, match="0 to 28"):
        file.read(29)
    with pytest.raises(estran.InputError, match="choose with layer="):
        file.read("temp")


@pytest.mark.parametrize(
    ("start", "name", "given"),
    [
        ("min, max =", None, {}),
        ("  rmu: range =", "rmu", {}),
        (" rivers:month,range = 01", "rivers", {"month": 1}),
        (" int: month,layer,dens,range = 02 03 21.0", "int", {"month": 2, "layer": 3, "dens": 21}),
        ("potential temperature: depth,range = 10.", "potential temperature", {"depth": 10}),
        ("tauewd: day,span,range = 3.8247D4, .25,", "tauewd", {"time": 38247, "span": 0.25}),
        ("airtmp:dtime1,range = 38247.5 0.25", "airtmp", {"time": 38247.5, "span": 0.25}),
        ("sst: year,month,range = 2005 09", "sst", {"year": 2005, "month": 9}),
        ("mld: mljmp,day,min,max = 0.3 1.0-100", "mld", {"time": 1e-100}),
    ],
)
@pytest.mark.parametrize("header", [FORCING_HEADER, []])
def test_forcing_lines(tmp_path, header, start, name, given):
    file = hycom.open(write_pair(tmp_path / "f", header, [(start, SMALL)]), shape=(2, 3))
    assert (file.kind, file.records[0].name, file.records[0].given()) == ("forcing", name, given)
    assert_array_equal(file.read(0), SMALL)


def test_forcing_is_found_by_date_in_the_calendar_of_its_run(tmp_path):
    records = [
        (f"airtmp: day,span,range = {44.5 + n / 24:.4f} 0.041667", SMALL + n) for n in (0, 1)
    ]
    stem = write_pair(tmp_path / "forcing.airtmp", FORCING_HEADER, records)
    assert_array_equal(hycom.open(stem).read("airtmp", time="1901-02-13T13"), SMALL + 1)
    (tmp_path / "blkdat.input").write_text("0 'yrflag'\n")
    assert hycom.open(stem).facts()["last_time"] == "0001-02-30T13:00:00"
    assert hycom.open(stem, yrflag=4).facts()["last_time"] == "0001-02-14T13:00:00"


def test_a_constant_dated_line_stands_for_its_record(tmp_path):
    stem = write_pair(tmp_path / "f", FORCING_HEADER, [("precip: day,span,range = 1 1", SMALL)])
    (tmp_path / "f.b").write_text("\n".join([*FORCING_HEADER, "precip: day,span,range = 1 1 7 7"]))
    assert_array_equal(hycom.open(stem).read(0), np.full((2, 3), 7))


def test_a_restart_takes_its_size_from_the_caller(tmp_path):
    records = [(f"temp    : layer,tlevel,range = 1 {n}", SMALL * n) for n in (1, 2)]
    stem = write_pair(tmp_path / "restart", RESTART_HEADER, records)
    with pytest.raises(estran.MissingFileError, match="gives no size"):
        hycom.open(stem).read(0)
    file = hycom.open(stem, shape=(2, 3))
    assert file.valid_time.isoformat() == "0001-02-30T12:00:00"
    assert_array_equal(file.read("temp", layer=1), SMALL)
    assert_array_equal(file.read("temp", layer=1, tlevel=2), 2 * SMALL)
    assert file.to_xarray().temperature.dims == ("time", "time_level", "layer", "y", "x")


def test_tracers_repeat_within_a_layer(tmp_path):
    file = hycom.open(write_archive(tmp_path / "a", [("tracer", 1, SMALL), ("tracer", 1, -SMALL)]))
    assert_array_equal(file.read("tracer", layer=1, occurrence=1), -SMALL)
    assert [item.name for item in file.contents()] == [
        "tracer layer=1",
        "tracer layer=1 occurrence=1",
    ]


def test_either_file_may_be_missing(tmp_path):
    stem = copy_pairs(tmp_path, ARCHIVE.name, "regional.depth")
    (tmp_path / f"{ARCHIVE.name}.a").unlink()
    file = estran.open(stem)
    assert (len(file.records), file.has_values) == (29, False)
    with pytest.raises(estran.MissingFileError, match=r"_00\.a, which is missing"):
        file.read(0)
    with pytest.raises(estran.MissingFileError, match=r"regional\.grid"):
        file.lonlat()
    (tmp_path / "regional.depth.b").unlink()
    with pytest.raises(estran.MissingFileError, match=r"regional\.depth\.b, which is missing"):
        estran.open(tmp_path / "regional.depth.a")


@pytest.mark.parametrize("grid", [OCEAN, OCEAN / "regional.grid", str(OCEAN / "regional.grid.a")])
def test_a_grid_elsewhere_brings_its_depth(tmp_path, grid):
    file = hycom.open(copy_pairs(tmp_path, ARCHIVE.name), grid=grid)
    assert_array_equal(file.lonlat(), np.float32(make_hycom.position()))
    assert_array_equal(file.to_xarray().bathymetry, make_hycom.bathymetry())


def test_a_grid_of_another_size_is_refused(tmp_path):
    stem = write_archive(tmp_path / "a", [("temp", 1, SMALL)])
    with pytest.raises(estran.FormatError, match="another grid"):
        hycom.open(stem, grid=OCEAN).to_xarray()


@pytest.mark.parametrize("values", [SMALL, np.full((2, 3), 5000.0), SMALL * 0 + 0.1])
def test_little_endian(tmp_path, values):
    records = [("zero: range =", np.zeros((2, 3))), ("rmu: range =", values)]
    file = hycom.open(write_pair(tmp_path / "f", FORCING_HEADER, records, "<"))
    assert_array_equal(file.read(1), np.float32(values))
    assert file.view(1).dtype == "<f4"


@pytest.mark.parametrize("name", ["archv.a", "./run/archv.a", "../../escape.a"])
def test_tgz(tmp_path, name):
    stem = copy_pairs(tmp_path, ARCHIVE.name)
    plain = tmp_path / f"{ARCHIVE.name}.a"
    pack(f"{plain}.tgz", plain.read_bytes(), name)
    plain.unlink()
    for path in (stem, f"{plain}.tgz"):
        file = pickle.loads(pickle.dumps(estran.open(path)))
        assert_array_equal(file.view(-1), hycom.open(ARCHIVE).view(-1))
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("resave", [*RESAVED, "tabs"])
@pytest.mark.parametrize("stem", [ARCHIVE.name, "regional.grid", "regional.depth"])
def test_a_resaved_listing(tmp_path, stem, resave):
    text = (OCEAN / f"{stem}.b").read_text().replace("Analytic", "Océan")
    data = RESAVED[resave](text) if resave in RESAVED else text.replace("  ", "\t").encode()
    copy_pairs(tmp_path, stem)
    (tmp_path / f"{stem}.b").write_bytes(data)
    file, clean = estran.open(tmp_path / f"{stem}.b"), hycom.open(OCEAN / stem)
    assert (file.records, file.shape, file.kind) == (clean.records, clean.shape, clean.kind)


def test_decimal_commas_are_named(tmp_path):
    (tmp_path / "f.b").write_text("\n".join([*FORCING_HEADER, "rmu: range = 0,5 1,5"]))
    with pytest.raises(estran.FormatError, match=r"line 6: .*decimal comma"):
        hycom.open(tmp_path / "f")


def test_file_objects_find_their_companions():
    system = fsspec.filesystem("memory")
    for path in OCEAN.glob("*.[ab]"):
        system.pipe(f"/ocean/{path.name}", path.read_bytes())
    dataset = estran.open(system.open(f"/ocean/{ARCHIVE.name}.a")).to_xarray()
    assert dataset.equals(hycom.open(ARCHIVE).to_xarray())


@pytest.mark.parametrize("mmap", [True, False])
def test_many_threads_share_a_handle(mmap):
    file, expected = hycom.open(ARCHIVE, mmap=mmap), [v for _, _, v in make_hycom.state(0)]
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(file.read, list(range(29)) * 8))
    assert_array_equal(found, np.float32(expected * 8))
