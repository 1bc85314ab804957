"""No output replaces what its job reads, and none is left half done or stale without a word."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import estran
from estran._io.output import Outputs
from estran.workflows.convert import convert
from tests.cli.in_process import run
from tests.support import FIXTURES

ARCHIVE = "hycom/archv.2005_261_00.a"
NEST = f"nest {ARCHIVE} hycom/archv.2005_262_00.a --levels 3 -o run --mesh"


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES, tmp_path / "fixtures"))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        f"convert {ARCHIVE} -o hycom/regional.depth.a",
        f"convert {ARCHIVE} --format netcdf -o hycom/regional.grid.b",
        "convert adcirc/gfdl/fort.22 --format netcdf -o adcirc/gfdl/storm_06.txt",
        "convert adcirc/fort.63 --format netcdf -o adcirc/fort.14",
        "convert fvcom/shelf_grd.dat -o fvcom/shelf_dep.dat",
        f"{NEST} adcirc/fort.14 --save-weights hycom/regional.grid.a",
        f"{NEST} fvcom/shelf_grd.dat --format netcdf --save-weights fvcom/shelf_obc.dat",
        f"{NEST} schism/hgrid.gr3 --format schism --save-weights schism/vgrid.in",
    ],
)
def test_a_companion_is_an_input(copy, command):
    folder = Path(command.split()[-1]).parent
    before = contents(folder)
    assert "would replace an input" in run(*command.split(), "--overwrite", status=1).stderr
    assert contents(folder) == before


def test_what_was_only_looked_at_may_be_replaced(copy):
    for command in ("forcing fa -o fa", f"{NEST} adcirc/fort.14"):
        for name in Path("fa").glob("[gmp]*"):
            name.unlink()
        run(*command.split())
        run(*command.split(), "--overwrite")
    run(*NEST.split(), "adcirc/fort.14", "--sigma", "run/sigma.txt", "--overwrite")


def test_two_outputs_are_never_one_file(copy):
    done = run(*NEST.split(), "adcirc/fort.14", "--save-weights", "run/fort.11", status=1)
    assert "two of the outputs" in done.stderr and not Path("run").exists()


def test_files_left_from_an_earlier_run_are_named(copy):
    assert "earlier run" not in run(*NEST.split(), "adcirc/fort.14").stdout
    done = run(*NEST.split(), "adcirc/fort.14", "--no-hotstart", "--overwrite")
    assert "not of this one: fort.17, fort.67." in done.stdout


@pytest.mark.parametrize("name", ["x.fa", "x.LFI", "fort.22", "x.png", "x.tar.gz"])
def test_an_output_has_no_other_formats_ending_unasked(tmp_path, name):
    with pytest.raises(estran.InputError, match="give `format`"):
        convert(FIXTURES / ARCHIVE, tmp_path / name)
    convert(FIXTURES / ARCHIVE, tmp_path / name, format="netcdf")
    assert (tmp_path / name).read_bytes().startswith(b"\x89HDF")


def series_file(path, day, values):
    fields = {"field": (("time", "x"), [values]), "gauge": ("time", values[:1])}
    xr.Dataset(fields, {"time": [np.datetime64(day, "D")]}).to_netcdf(path)
    return path


def test_a_series_takes_a_type_that_holds_every_file(tmp_path):
    values = [np.int16([3]), np.float32([2.75]), np.float32([np.nan])]
    convert([series_file(tmp_path / f"{n}.nc", n, v) for n, v in enumerate(values)], tmp_path / "o")
    written = xr.load_dataset(tmp_path / "o", engine="netcdf4")
    np.testing.assert_array_equal([written.field[:, 0], written.gauge], [[3, 2.75, np.nan]] * 2)


def test_a_repeated_time_does_not_overwrite_a_small_variable(tmp_path):
    paths = [series_file(tmp_path / f"{n}.nc", 1, [float(n)]) for n in (1, 2)]
    for path in paths:
        xr.load_dataset(path).drop_vars("field").to_netcdf(path)
    with pytest.raises(estran.InputError, match="gauge"):
        convert(paths, tmp_path / "out.nc")


def killed_at(step, work):
    """Run `work` in a child that dies before its `step`th change to a folder. False if it ended."""
    if not (child := os.fork()):
        steps = iter(range(step, -1, -1))

        def dying(function):
            return lambda *a, **k: function(*a, **k) if next(steps) else os._exit(9)

        try:
            Path.replace, Path.unlink = dying(Path.replace), dying(Path.unlink)
            work()
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9


def write_set(folder, text, names=("pair.a", "new", "pair.b")):
    with Outputs(overwrite=True) as outputs:
        for name in names:
            outputs.stage(folder / name).write_bytes(text)


def shown(folder):
    return {name: text for name, text in contents(folder).items() if not name.endswith(".part")}


def test_a_kill_at_every_step_of_the_renames_and_of_their_undoing(tmp_path):
    old = {"pair.a": b"old", "pair.b": b"old"}
    new, outcomes = dict.fromkeys(("pair.a", "new", "pair.b"), b"new"), []
    for step in range(100):
        for second in range(100) if step == 6 else [step % 3]:  # at 6 there is most to undo
            folder = tmp_path / f"{step}.{second}"
            write_set(folder, b"old", old)
            was_killed = killed_at(step, lambda f=folder: write_set(f, b"new"))
            again = killed_at(second, lambda f=folder: estran.recover(f))
            if not (folder / "pair.b").exists():
                for source in ("pair.a", "pair.b", "pair"):
                    with pytest.raises(estran.MissingFileError, match=f"estran recover {folder}"):
                        estran.hycom.open(folder / source)
                with pytest.raises(estran.MissingFileError, match=f"estran recover {folder}"):
                    convert(folder, tmp_path / "out.nc")
            estran.recover(folder)
            assert shown(folder) in (old, new)
            if not again:
                break
        outcomes.append(shown(folder) == new)
        if not was_killed:
            break
    assert outcomes == sorted(outcomes) and outcomes.count(False) >= 6 and outcomes[-1]


def test_the_command_and_the_next_writer_recover_but_spare_later_work(tmp_path):
    for folder in (folders := [tmp_path / name for name in "abc"]):
        write_set(folder, b"old")
        assert killed_at(6, lambda f=folder: write_set(f, b"new"))
        assert not (folder / "pair.b").exists()
    assert "whole again" in run("recover", folders[0]).stdout
    assert set(shown(folders[0]).values()) == {b"old"}
    with pytest.warns(UserWarning, match="has been recovered"):
        write_set(folders[1], b"newer")
    assert set(shown(folders[1]).values()) == {b"newer"}
    (folders[2] / "pair.b").write_text("made since")
    before = contents(folders[2])
    assert "changed after" in run("recover", folders[2], status=1).stderr
    assert contents(folders[2]) == before


def test_staging_does_not_look_at_each_input(tmp_path, monkeypatch):
    outputs = Outputs(inputs=[tmp_path / f"in{number}" for number in range(300)])
    calls, compare = [], Path.__eq__
    monkeypatch.setattr(Path, "__eq__", lambda *pair: calls.append(1) or compare(*pair))
    monkeypatch.setattr(Path, "is_relative_to", lambda *_: calls.append(1))
    outputs.stage(tmp_path / "out")
    assert len(calls) < 30
