import json
import shutil

import numpy as np
import pytest

from tests.cli.in_process import run
from tests.support import RESAVED, run_estran
from tests.workflows.ocean.oceans import ARCHIVES, MESH, write_points


def nest(folder, *options, sources=ARCHIVES, mesh=MESH, status=0):
    return run("nest", *sources, "--mesh", mesh, "-o", folder, *options, status=status)


def test_the_main_job(tmp_path):
    options = ("--mesh", MESH, "--levels", 11, "--igc", 1, "--h0", 5, "-o", tmp_path)
    printed = run_estran("nest", *ARCHIVES, *options).stdout
    assert "86400 86400 86400" in printed
    assert "landlocked" in printed
    assert np.loadtxt(tmp_path / "fort.11", skiprows=3).shape == (336 * 11, 4)
    assert np.loadtxt(tmp_path / "fort.19").shape == (1 + 3 * 21,)


def test_the_levels_and_weights_of_one_run_serve_the_next(tmp_path):
    first, second, weights = tmp_path / "first", tmp_path / "second", tmp_path / "weights"
    report = nest(first, "--igc", 5, "--p", 0.5, "--levels", 5, "--save-weights", weights, "--json")
    assert json.loads(report.stdout)["levels"] == 5
    assert np.loadtxt(first / "sigma.txt").tolist() == [-1, -0.875, -0.5, 0.125, 1]
    nest(second, "--igc", 0, "--sigma", first / "sigma.txt", "--weights", weights)
    assert (first / "fort.17").read_bytes() == (second / "fort.17").read_bytes()
    assert "--overwrite" in nest(second, status=1).stderr


@pytest.mark.parametrize("resaved", RESAVED)
def test_a_sigma_list_as_users_save_it(tmp_path, resaved):
    (tmp_path / "list").write_bytes(RESAVED[resaved]("-1.0D0 ! près du fond\n\t2.5-1,\n\n1\n"))
    nest(tmp_path, "--sigma", tmp_path / "list", "--boundary-only", sources=ARCHIVES[:2])
    assert np.loadtxt(tmp_path / "sigma.txt").tolist() == [-1, 0.25, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-1\n0,5\n1\n", "line 2: the number has a decimal comma"),
        ("-1\nhalf\n1\n", "line 2"),
        ("1\n0\n-1\n", "from -1 at the bottom"),
        ("-1\n1\n", "2 levels, not 3"),
        ("0\n" * 3000, "max_levels"),
    ],
    ids=["comma", "word", "reversed", "short", "endless"],
)
def test_a_sigma_list_that_cannot_serve(tmp_path, text, message):
    (tmp_path / "list").write_text(text)
    errors = nest(tmp_path, "--sigma", tmp_path / "list", "--levels", 3, status=1).stderr
    assert str(tmp_path / "list") in errors
    assert message in errors


def cut(path):
    path.write_bytes(path.read_bytes()[:100_000])


@pytest.mark.parametrize(
    ("spoil", "named", "cause"),
    [
        (lambda folder: cut(folder / "archv.2005_263_00.a"), "archv.2005_263_00", "short"),
        (lambda folder: (folder / "archv.2005_262_00.b").unlink(), "archv.2005_262_00", ".b"),
        (
            lambda folder: (folder / "regional.grid.a").unlink(),
            "archv.2005_261_00",
            "regional.grid",
        ),
        (lambda folder: shutil.copy(MESH, folder / "more.nc"), "more.nc", "ADCIRC mesh"),
        (lambda folder: (folder / "more.nc").write_bytes(b"CDF\1\0"), "more.nc", "netCDF"),
        (lambda folder: write_points(folder / "mesh", [-72, -60], [40, 40], 9), "mesh", "1 of 2"),
        (lambda folder: write_points(folder / "mesh", [5e4], [4e6], 9), "mesh", "metres"),
        (lambda folder: (folder / "mesh").unlink(), "mesh", "no such file"),
    ],
    ids=["truncated", "no_b", "no_grid", "foreign", "netcdf", "outside", "metres", "no_mesh"],
)
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path, spoil, named, cause):
    folder = shutil.copytree(ARCHIVES[0].parent, tmp_path / "in")
    shutil.copy(MESH, folder / "mesh")
    spoil(folder)
    done = nest(tmp_path / "out", sources=[folder], mesh=folder / "mesh", status=1)
    (message,) = done.stderr.splitlines()
    assert message.startswith(f"estran: {folder / named}")
    assert cause in message
    assert not (tmp_path / "out").exists()


def test_a_grid_elsewhere(tmp_path):
    for suffix in (".a", ".b"):
        archive = shutil.copy(ARCHIVES[0].with_suffix(suffix), tmp_path)
    nest(tmp_path, "--grid", ARCHIVES[0].with_name("regional.grid.a"), sources=[archive])
    nest(tmp_path / "beside", sources=ARCHIVES[:1])
    assert (tmp_path / "fort.17").read_bytes() == (tmp_path / "beside/fort.17").read_bytes()


def test_igc_0_needs_a_list(tmp_path):
    assert "--sigma" in nest(tmp_path, "--igc", 0, status=2).stderr
