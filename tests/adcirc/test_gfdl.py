import os
import pickle
import re
import shutil

import numpy as np
import pytest
import xarray as xr

import estran
from estran.adcirc import Mesh, open_gfdl_met, read_gfdl, write_gfdl, write_gfdl_met
from tests.hostile import exercise, flipped
from tests.support import CORPUS, FIXTURES, RESAVED, needs_corpus

SAMPLE = FIXTURES / "adcirc/gfdl"
CASE = CORPUS / "adcirc/gfdl_case"
DEGREE = 6378206.4 * np.pi / 180
MET = """\
         2
    2.0000   -1.0000  300.0000    0.0180-1234.567810000.0000-1000.0000    0.0000    6.0000    1.0000
   11.0000    8.0000**********    0.0180    0.0000 1004.0000    3.0000    0.0000    6.0000    2.0000
"""


def two_points(folder, header="1.0\n1e9", ramps=(1, 1), lon=(0, 3)):
    """Points at (0, 0) and (3, 0), whose u is 2 and 11 at hour 0 and twice that at hour 6."""
    for name, factor in (("a", 1), ("b", 2)):
        rows = [
            (2 * factor, -1, 0, 0, 0, 995, lon[0], 0, 0),
            (11 * factor, 8, 0, 0, 0, 1004, lon[1], 0, 0),
        ]
        lines = ["".join(f"{value:10.4f}" for value in row) for row in rows]
        (folder / name).write_text("\n".join(["    2.0000", *lines]))
    (folder / "fort.22").write_text(f"!\n{header}\n0 {ramps[0]} a\n6 {ramps[1]} b\n")
    return read_gfdl(folder / "fort.22")


def on_equator(*lon):
    return Mesh(lon, np.zeros(len(lon)), np.ones(len(lon)))


@needs_corpus
def test_the_corpus_case_is_as_adcirc_has_it():
    dataset = estran.open(CASE / "fort.22").to_mesh(CASE / "fort.14", (-76.572766, 23.241697))
    table = np.loadtxt(CASE / "reference_by_file.csv", delimiter=",", skiprows=1)
    found = dataset.sel(
        time=xr.DataArray(table[:, 0]), node=xr.DataArray(table[:, 1].astype(int) - 1)
    )
    for column, name in enumerate(("u10", "v10", "msl"), 2):
        assert dataset[name].dims == ("time", "node")
        np.testing.assert_allclose(found[name], table[:, column], rtol=0, atol=1e-4)


@needs_corpus
def test_the_corpus_files_are_written_back_byte_for_byte(tmp_path):
    for path in (CASE / "gfdl").iterdir():
        write_gfdl_met(tmp_path / path.name, xr.open_dataset(path))
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()


def test_inverse_cube_weights_and_the_distance_limit(tmp_path):
    # At longitude 1 the weights are 1 and 1/8; a point wins alone on top of a node.
    first = two_points(tmp_path).to_mesh(on_equator(1, 3)).isel(time=0)
    np.testing.assert_allclose(
        [first.u10, first.v10, first.msl], [[3, 11], [0, 8], [996, 1004]], atol=1e-12
    )
    near = two_points(tmp_path, f"1\n{1.2 * DEGREE}").to_mesh(on_equator(1, 1.5)).isel(time=0)
    np.testing.assert_allclose([near.u10, near.msl], [[2, 0], [995, 1013]])


def test_the_automatic_distance_is_six_spacings(tmp_path):
    points = {"u10": 5, "v10": 0, "msl": 1000, "lon": 0, "lat": [-0.5, 0, 0.5]}
    write_gfdl(tmp_path / "fort.22", [0, 1], [points] * 2)
    dataset = read_gfdl(tmp_path / "fort.22").to_mesh(on_equator(2.99, 3.01))
    np.testing.assert_allclose(dataset.u10[0], [5, 0])


def test_multiplier_ramp_and_time(tmp_path):
    forcing = two_points(tmp_path, "1.5\n1e9", ramps=(0.5, 1))
    node = forcing.to_mesh(on_equator(0), hours=[-1, 0, 2, 6, 7]).isel(node=0)
    np.testing.assert_allclose(node.u10, [0, 1.5, 3, 6, 0])
    np.testing.assert_allclose(node.msl, [1013, 1004, 1001, 995, 1013])


def test_the_other_longitude_convention_is_met_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="360 degrees"):
        dataset = two_points(tmp_path, lon=(290, 293)).to_mesh(on_equator(-69))
    np.testing.assert_allclose(dataset.u10[:, 0], [3, 6])


@pytest.mark.parametrize(
    "text",
    [
        *(resave(MET) for resave in RESAVED.values()),
        MET.replace("         2\n", "    2.0000\n").encode(),
        MET.replace("   11.0000", " 0.110D+02").encode(),
        *(
            re.sub(" +", gap, MET.replace("**********", " 300.0"))
            .replace("\n,", "\n")
            .lstrip(",")
            .encode()
            for gap in " \t,"
        ),
    ],
)
def test_met_files_with_touching_columns_however_saved(text):
    columns = estran.open(text).columns
    found = [columns[name].tolist() for name in ("u10", "precipitation", "msl", "lon", "nest")]
    assert found == [[2, 11], [-1234.5678, 0], [10000, 1004], [-1000, 3], [1, 2]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MET.replace(".", ","), "decimal comma"),
        (MET.replace("  2\n", "  3\n"), "3 lines are announced"),
        (MET.replace("  2\n", "  1\n"), "but 2 follow"),
        (MET[:-25], "expected 9 numbers"),
    ],
)
def test_bad_met_files(text, cause):
    text = text.replace("**********", "  300.0000").replace(
        "-1234,567810000,0000-1000,0000", " 1 1 1"
    )
    with pytest.raises(estran.FormatError, match=cause):
        open_gfdl_met(text.encode())


def test_a_missing_value_is_not_put_on_a_mesh(tmp_path):
    forcing = two_points(tmp_path)
    (tmp_path / "b").write_text((tmp_path / "b").read_text().replace(" 1004.0000", "*" * 10))
    with pytest.raises(estran.FormatError, match=r"b: msl is missing .* point 2"):
        forcing.to_mesh(on_equator(0))


@pytest.mark.parametrize("form", RESAVED)
def test_lists_however_saved(form):
    text = (
        """! été\n1.5D0 ! x\n1.0+004\n0 0 "/a b/é""1" ! x\n6.0,0.5,'it''s'\n\n12\t1\t2012/c!x\n"""
    )
    forcing = estran.open(RESAVED[form](text))
    assert (forcing.comment, forcing.multiplier, forcing.max_distance) == ("! été", 1.5, 1e4)
    assert forcing.entries == [(0, 0, '/a b/é"1'), (6, 0.5, "it's"), (12, 1, "2012/c")]


@pytest.mark.parametrize(
    ("body", "line", "cause"),
    [
        ("1,5\n9\n0 1 a\n6 1 b", 2, "decimal comma"),
        ("1\n9\n0 1 a\n6,5 1 b", 5, "decimal comma"),
        ("1\n9\n0 1 a\n6 0,5 b", 5, "decimal comma"),
        ("1\n-9\n0 1 a\n6 1 b", 3, "negative"),
        ("1\n9\n0 1 a", 4, "at least two"),
        ("1\n9\n6 1 a\n6 1 b", 5, "must increase"),
        ('1\n9\n0 1 a\n6 1 "b', 5, "file name"),
    ],
)
def test_bad_lists(body, line, cause):
    with pytest.raises(estran.FormatError, match=cause) as caught:
        read_gfdl(f"!\n{body}\n".encode())
    assert caught.value.line == line


def test_a_list_is_written_back_and_its_nests_move(tmp_path):
    forcing = read_gfdl(SAMPLE / "fort.22")
    names = ['a "b".txt', "sub/é.txt", "c.txt"]
    points = (forcing.met(number).columns for number in range(3))
    options = {"max_distance": 6e4, "names": names, "comment": forcing.comment}
    write_gfdl(tmp_path / "fort.22", forcing.hours, points, **options)
    assert (tmp_path / names[1]).read_bytes() == (SAMPLE / "storm_06.txt").read_bytes()
    dataset = pickle.loads(pickle.dumps(xr.open_dataset(tmp_path / "fort.22")))
    xr.testing.assert_identical(dataset, forcing.to_xarray())
    assert dataset.lon.where(dataset.nest == 2).mean("point").values.tolist() == [
        -73,
        -72.25,
        -71.5,
    ]


def test_a_failed_write_leaves_nothing(tmp_path):
    good = {"u10": [1], "v10": 0, "msl": 1000, "lon": 0, "lat": 0}
    for points in ([good], [good] * 3, [good, good | {"u10": [np.nan]}], [good, {"u10": [1]}]):
        with pytest.raises(estran.InputError):
            write_gfdl(tmp_path / "fort.22", [0, 6], points)
        assert not list(tmp_path.iterdir())


class TestListsThatNameOtherFiles:
    @pytest.fixture
    def naming(self, tmp_path):
        (run := tmp_path / "run").mkdir()
        shutil.copy(SAMPLE / "storm_00.txt", tmp_path / "outside")

        def naming(name, **limits):
            (run / "fort.22").write_text(f'!\n1\n1e6\n0 1 "{name}"\n6 1 "{name}"\n')
            return read_gfdl(run / "fort.22", limits=limits)

        return naming

    def test_paths_lead_outside_unless_confined(self, naming, tmp_path):
        (tmp_path / "run/link").symlink_to(tmp_path / "outside")
        for name in (tmp_path / "outside", "../outside", "link"):
            assert naming(name).met(0).columns["msl"].min() == 973
            with pytest.raises(estran.FormatError, match="outside its own folder"):
                naming(name, confine=True).to_mesh(on_equator(0))
        shutil.copy(tmp_path / "outside", tmp_path / "run/inside")
        assert naming(tmp_path / "run/inside", confine=True).met(0).columns["msl"].min() == 973

    @pytest.mark.parametrize(
        "private", ["hunter2\n", "2\nhunter2 1 2\nhunter2\n", "1\n" + "hunter2 " * 20]
    )
    def test_a_file_that_fails_is_not_quoted(self, naming, tmp_path, private):
        (tmp_path / "private").write_text(private)
        with pytest.raises(estran.FormatError) as caught:
            naming("../private").met(0)
        assert "private" in str(caught.value) and "hunter" not in str(caught.value)

    def test_a_pipe_a_folder_and_an_absent_file_are_refused(self, naming, tmp_path):
        os.mkfifo(tmp_path / "pipe")
        for name, cause in (("../pipe", "a pipe"), ("..", "a folder"), ("gone", "gone: no such")):
            with pytest.raises(estran.FormatError, match=cause):
                naming(name).met(0)


def test_hostile_bytes(tmp_path):
    data = MET.encode()
    exercise(data, [*flipped(data, 300), *(data[:end] for end in range(len(data)))])
    two_points(tmp_path)
    listing = tmp_path / "fort.22"
    for path in (listing, tmp_path / "a"):
        data = path.read_bytes()
        exercise(data, flipped(data, 100), at=path, through=listing, limits={"confine": True})
