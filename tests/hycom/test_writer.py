import stat
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
import xhycom
from numpy.testing import assert_allclose, assert_array_equal

import estran
from estran import hycom
from tests.hycom.pairs import ARCHIVE, OCEAN, SMALL, VOID, copy_pairs


def listing(stem):
    return stem.with_name(f"{stem.name}.b").read_text().splitlines()


@pytest.mark.parametrize("stem", [ARCHIVE.name, "regional.grid", "regional.depth"])
def test_a_copy_has_the_same_bytes(tmp_path, stem):
    file = hycom.open(OCEAN / stem)
    with hycom.create(tmp_path / stem, like=file) as writer:
        for number, record in enumerate(file.index.records):
            writer.write(record.name, file.view(number), layer=record.layer)
    for ending in ".a", ".b":
        assert (tmp_path / f"{stem}{ending}").read_bytes() == (
            OCEAN / f"{stem}{ending}"
        ).read_bytes()


def test_an_archive_from_nothing_is_read_by_xhycom(tmp_path):
    stem = tmp_path / "archm"
    options = {"kind": "archive", "shape": (2, 3), "statistic": "mean", "time": "2005-09-18T12"}
    with hycom.create(stem, titles="made up", **options) as writer:
        writer.write("srfhgt", np.ma.masked_invalid(SMALL))
        for layer in (1, 2):
            writer.write("temp", SMALL * layer, layer=layer, dens=20 + layer)
    assert listing(stem)[9][24:28] == "mean"
    assert listing(stem)[12] == (
        "temp     =          0  38247.500   2 22.000  -1.2000000E+01   8.0000000E+00"
    )
    assert (np.fromfile(f"{stem}.a", ">f4").reshape(3, 4096)[:, [4, 6, -1]] == VOID).all()
    theirs = xhycom.open_dataset(f"{stem}.a")
    assert_array_equal(theirs["temp"][0], [SMALL, 2 * SMALL])
    assert theirs.attrs["archive_type"] == "mean"


@pytest.mark.parametrize(
    ("options", "name", "keys"),
    [
        ({"kind": "archive", "time": 5, "yrflag": 0, "statistic": "diff"}, "temp", {"layer": 1}),
        (
            {"kind": "restart", "time": 5, "sigver": 6, "thbase": 34},
            "dp",
            {"layer": 2, "tlevel": 2},
        ),
        ({"kind": "restart", "time": 5}, "pbot", {"layer": 0, "tlevel": 1}),
        ({"kind": "grid", "mapflg": 2}, "plon", {}),
        ({"kind": "depth", "titles": list("abcde")}, "depth", {}),
        ({"kind": "forcing"}, "int", {"month": 12, "layer": 100, "dens": 27.5}),
        ({"kind": "forcing"}, "potential temperature", {"depth": 1250.5}),
        ({"kind": "forcing"}, "tau_ewd1", {"time": 45986.25, "span": 366.0}),
    ],
)
def test_each_family_from_nothing(tmp_path, options, name, keys):
    with hycom.create(tmp_path / "f.a", shape=(2, 3), **options) as writer:
        writer.write(name, SMALL, **keys)
    file = hycom.open(tmp_path / "f", shape=(2, 3))
    assert (file.kind, file.records[0].name) == (options["kind"], name)
    assert keys.items() <= file.records[0].given().items()
    assert_array_equal(file.read(0), SMALL)
    assert "span" not in keys or len(listing(tmp_path / "f")[-1]) <= 80


def test_spans_follow_from_the_times(tmp_path):
    with hycom.create(tmp_path / "f", kind="forcing", shape=(2, 3)) as writer:
        for hour in (0, 6, 18):
            writer.write("wndewd", SMALL, time=datetime(2005, 9, 18, hour))
    assert [record.span for record in hycom.open(tmp_path / "f").records] == [0.25, 0.5, 0.5]


def test_a_record_that_is_all_void(tmp_path):
    with hycom.create(tmp_path / "f", kind="forcing", shape=(2, 3)) as writer:
        writer.write("rmu", SMALL * np.nan)
    assert np.isnan(hycom.open(tmp_path / "f").read(0)).all()


def test_a_changed_selection_of_a_dataset(tmp_path):
    file, window = hycom.open(ARCHIVE), {"y": slice(5, 25), "x": slice(10, 40)}
    dataset = file.to_xarray().isel(window).sel(layer=[1, 2]).squeeze("time")
    dataset["thickness"] = (dataset.thickness * 2).drop_attrs(deep=False)
    dataset["time"] = dataset.time + np.timedelta64(1, "h")
    hycom.write_dataset(dataset, tmp_path / "cut")
    cut = hycom.open(tmp_path / "cut")
    assert (cut.shape, cut.valid_time) == ((20, 30), datetime(2005, 9, 18, 1))
    assert [(r.name, r.layer) for r in cut.records] == [
        (r.name, r.layer) for r in file.records[:14]
    ]
    assert_allclose(cut.read("thknss", 2), 2 * file.read("thknss", 2)[5:25, 10:40], rtol=2e-7)


def test_one_selected_layer(tmp_path):
    hycom.write_dataset(hycom.open(ARCHIVE).to_xarray().sel(layer=3), tmp_path / "one")
    assert [record.layer for record in hycom.open(tmp_path / "one").records[1:]] == [0] * 3 + [
        3
    ] * 5


def test_a_dataset_that_never_was_a_pair(tmp_path):
    dataset = xr.Dataset({"chl": (("month", "y", "x"), [SMALL, 2 * SMALL])}, {"month": [1, 2]})
    with pytest.raises(estran.InputError, match="what kind of pair"):
        hycom.write_dataset(dataset, tmp_path / "chl")
    hycom.write_dataset(dataset, tmp_path / "chl", kind="forcing")
    assert_array_equal(hycom.open(tmp_path / "chl").read("chl", month=2), 2 * SMALL)


@pytest.mark.parametrize(
    ("name", "values", "keys", "message"),
    [
        ("srfhgt", SMALL.T, {}, "shape"),
        ("srfhgt", SMALL * np.inf, {}, "too large"),
        ("srfhgt", np.full((2, 3), 1e35), {}, "too large"),
        ("srfhgt", np.full((2, 3), 1e300), {}, "too large"),
        ("temperature", SMALL, {}, "8 characters"),
        ("a\nb", SMALL, {}, "cannot be the name"),
        ("temp", SMALL, {}, "pass layer="),
        ("srfhgt", SMALL, {"month": 1}, "has no month"),
    ],
)
def test_what_the_format_cannot_hold_leaves_nothing(tmp_path, name, values, keys, message):
    creating = hycom.create(tmp_path / "new" / "f", kind="archive", shape=(2, 3), time=1)
    with pytest.raises(estran.InputError, match=message), creating as writer:
        writer.write(name, values, **keys)
    assert not list(tmp_path.iterdir())


def test_replacing_is_asked_for_and_keeps_views_and_permissions(tmp_path):
    stem = copy_pairs(tmp_path, "regional.depth")
    (tmp_path / "regional.depth.a").chmod(0o640)
    old = hycom.open(stem)
    view, values = old.view(0), old.read(0)
    with pytest.raises(estran.OutputExistsError):
        hycom.create(stem, like=old)
    with hycom.create(stem, like=old, overwrite=True) as writer:
        writer.write(0, values + 1)
    assert_array_equal(view, np.nan_to_num(values, nan=VOID))
    assert_array_equal(hycom.open(stem).read(0), values + 1)
    assert stat.S_IMODE((tmp_path / "regional.depth.a").stat().st_mode) == 0o640


def test_the_slower_of_two_writers_is_told(tmp_path):
    slow, quick = (hycom.create(tmp_path / "f", kind="depth", shape=(2, 3)) for _ in range(2))
    slow.write("depth", SMALL)
    with quick:
        quick.write("depth", -SMALL)
    with pytest.raises(estran.ConflictError):
        slow.close()
    assert_array_equal(hycom.open(tmp_path / "f").read(0), -SMALL)


# Each child of this process dies, with no cleaning up, at one more of its calls on the files.
KILLED_WRITER = """
import os, signal, sys
from estran import hycom
from estran.hycom import create

def die_at(count):
    def hook(event, _):
        nonlocal count
        if event in ("open", "os.rename", "os.remove", "os.chmod") and (count := count - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)
    sys.addaudithook(hook)

for count, stem in enumerate(sys.argv[1:]):
    old = hycom.open(stem)
    flipped = old.read(0)[::-1]
    if not (child := os.fork()):
        die_at(count)
        with create(stem, like=old, titles="new", overwrite=True) as writer:
            writer.write(0, flipped)
        os._exit(0)
    os.waitpid(child, 0)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_killed_writer_never_leaves_one_half_old(tmp_path):
    folders = [tmp_path / str(count) for count in range(24)]
    stems = [folder.mkdir() or copy_pairs(folder, "regional.depth") for folder in folders]
    subprocess.run([sys.executable, "-c", KILLED_WRITER, *stems], check=True, timeout=120)
    old, outcomes = hycom.open(OCEAN / "regional.depth").read(0), set()
    for stem in stems:
        try:
            file = hycom.open(stem)
        except estran.MissingFileError:
            outcomes.add("refused")
            continue
        # The two versions have the same range, so only the title tells which .b this is.
        is_new = file.header.titles[0] == "new"
        assert_array_equal(file.read(0), old[::-1] if is_new else old)
        outcomes.add("new" if is_new else "old")
    assert outcomes >= {"old", "new"}
