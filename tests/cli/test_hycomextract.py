from pathlib import Path

import numpy as np
import pytest

from estran.cli.hycomextract import main
from tests.cli.in_process import run
from tests.hostile import flipped
from tests.support import CORPUS, RESAVED, load_json, needs_corpus
from tests.workflows.ocean.oceans import MESH, write_best_estimate, write_points

NAME = "hycom_2.1_nat_1o12ml_{}.nc".format
TEMP, LTHK, SSH = (NAME(f"{word}_20050918") for word in ("temp", "lthk", "ssh"))
FULL = [TEMP, 3, 2, "mean", LTHK, 1, 3, 1, "points", 5, "out"]
EXPECTED = f"""\
Data extracted from {TEMP}
Layer thicknesses from {LTHK}

n, lon, lat, itrue, jtrue, idata, jdata
depth, extracted value

         1   -73.500000    38.500000      1      1      1      1
     40.0000     10.000000
     20.0000     13.333333
      0.0000     20.000000
         2   -70.400000    41.200000      4      4      5      2
      5.0000     17.500000
      2.5000     18.750000
      0.0000     20.000000
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_best_estimate(tmp_path)
    write_points("points", [-73.5, -70.4], [38.5, 41.2], [40, -2])


def answer(answers, status=0, saved=str.encode):
    return run(main=main, stdin=saved("".join(f"{line}\n" for line in answers)), status=status)


def test_the_3d_and_the_depth_averaged_layouts():
    answer(FULL)
    assert Path("out").read_text() == EXPECTED
    mean = Path("mean").read_text().splitlines()
    assert (len(mean), mean[1], mean[4]) == (9, "", "")
    np.testing.assert_allclose(np.loadtxt(mean[6::2]), [[40, 85 / 6], [5, 18.75]], atol=2e-6)


def test_the_2d_layout():
    answer([SSH, 2, "points", 5, "out"])
    assert Path("out").read_text().splitlines()[5:7] == [
        EXPECTED.splitlines()[6],
        "     40.0000      0.125000",
    ]


@pytest.mark.parametrize("resaved", RESAVED)
def test_answers_as_users_save_them(resaved):
    Path("sigma à").write_text("-1\n0\n1\n")
    answers = [f"'{TEMP}'", "3 ! 3-D", "", 1, f" {LTHK}  ! m", "1,", "\t3", 0, "sigma à", "points"]
    answer([*answers, "0.5D1", "out"], saved=RESAVED[resaved])
    assert Path("out").read_text() == EXPECTED


def test_a_field_of_any_name_is_extracted_as_it_is():
    Path(NAME("uvel_20050918")).rename("anything.nc")
    answer(["anything.nc", *FULL[1:]])
    assert Path("out").read_text().splitlines()[9].split() == ["0.0000", "0.300000"]


def test_parameters_may_follow_igc_and_thickness_may_be_in_pascals(tmp_path):
    write_best_estimate(tmp_path, pascals=True)
    answer([TEMP, 3, 1, LTHK, 2, 3, "5 0.5", "points", 5, "out"])
    assert Path("out").read_text().splitlines()[8].split() == ["30.0000", "11.666667"]


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([], "they end before the name of the HYCOM netCDF file"),
        (FULL[:-1], "line 10: they end before the name of your output file"),
        ([TEMP, 4], "line 2: the type of data must be from 2 to 3"),
        ([SSH, 2, "points", "5,5", "out"], "line 4: H0 has a decimal comma"),
        ([SSH, 2, "points", "deep", "out"], "line 4: expected a number"),
        ([TEMP, 2, "points", 5, "out"], "is 3D data"),
        ([*FULL[:5], 2, *FULL[6:]], "in metres, so the conversion flag must be 1"),
        ([*FULL[:4], SSH, *FULL[5:]], "no layer thickness"),
        ([*FULL[:-1], "mean"], "two of the outputs"),
        ([*FULL[:-1], "points"], "replace an input"),
        ([*FULL[:6], 10**9], "the number of levels must be"),
    ],
)
def test_answers_that_cannot_serve(answers, message, tmp_path):
    before = set(tmp_path.iterdir())
    assert message in answer(answers, status=1).stderr
    assert set(tmp_path.iterdir()) == before


def test_damaged_answers_end_cleanly():
    sound = "\n".join(map(str, FULL)).encode()
    run(main=main, stdin=sound)
    for data in flipped(sound, 25):
        run("--overwrite", main=main, stdin=data.replace(b"/", b"_"), status=(0, 1))


def test_estran_nest_writes_the_same_files(tmp_path):
    sources = [path.name for path in tmp_path.glob("*.nc")]
    options = ("--format", "hycomextract", "--levels", 3)
    run("nest", *sources, "--mesh", "points", "-o", "all", *options)
    answer(FULL)
    assert Path("all/temp_20050918").read_text() == EXPECTED
    assert Path("all/temp_mean_20050918").read_text() == Path("mean").read_text()
    assert Path("all/uvel_total_20050918").read_text().splitlines()[9].split()[1] == "0.800000"
    run("nest", *sources, "--mesh", MESH, "-o", "mesh", *options)
    lines = [Path(f"mesh/ssh{part}_20050918").read_text().count("\n") for part in ("", "_boundary")]
    assert lines == [5 + 2 * 336, 5 + 2 * 21]


@needs_corpus
def test_the_dialogues_of_the_report():
    data, points = CORPUS / "hycom/run/best_estimate", CORPUS / "nesting/points.grd"
    expected = load_json(CORPUS / "nesting/expected.json")
    answer([data / SSH, 2, points, 5, "ssh"])
    answer([data / NAME("salt_20050918"), 3, 1, data / LTHK, 1, 21, 1, points, 5, "salt"])
    later = answer([data / NAME("temp_20050919"), 3, 1, data / LTHK, 1, 21, 1, points, 5, "temp"])
    assert "thicknesses are of 2005-09-18" in later.stderr
    ssh = np.array(" ".join(Path("ssh").read_text().splitlines()[5:]).split(), float).reshape(72, 9)
    salt = np.array(" ".join(Path("salt").read_text().splitlines()[6:]).split(), float).reshape(
        72, 49
    )
    keys = ("itrue", "jtrue", "idata", "jdata", "ssh")
    np.testing.assert_allclose(
        ssh[:, [3, 4, 5, 6, 8]], [[n[k] for k in keys] for n in expected], atol=1e-4
    )
    np.testing.assert_allclose(salt[:, -1], [node["salinity"][-1] for node in expected], atol=1e-4)
    assert Path("temp").read_text().count("\n") == 6 + 72 * 22
