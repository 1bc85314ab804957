"""`estran info`, `check`, `diff` and `edit`, and what all the commands share."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest

import estran
from estran.cli import COMMANDS
from estran.workflows import comparison, inspection
from tests.cli.in_process import run
from tests.fa.samples import FORECASTS, MESONH, PACKINGS, variant
from tests.support import FIXTURES, corpus_files, run_estran

SAMPLES = {
    "fa/packings.fa": "fa",
    "fa/echkevo.fa": "echkevo",
    "fa/mesonh.lfi": "surfex",
    "hycom/archv.2005_261_00.a": "hycom",
    "hycom/archv.2005_261_00": "hycom",
    "hycom/regional.grid.b": "hycom",
    "hycom/blkdat.input": "input",
    "hycom/wind.D": "wind",
    "adcirc/fort.14": "mesh",
    "adcirc/fort.16": "log",
    "adcirc/gfdl/fort.22": "gfdl",
    "coamps/innovations.txt": "coamps",
    "nest/sample_temp_20050918.nc": "netcdf",
}


@pytest.mark.parametrize(("name", "kind"), SAMPLES.items())
def test_every_format_can_be_told_described_and_checked(name, kind):
    path = str(FIXTURES / name)
    with estran.open(path) as file:
        assert file.format == kind
        assert repr(file).startswith(f"<estran {kind} ")
    assert len(inspection.describe(path, statistics=True)) > 3
    assert inspection.check(path).ok


@pytest.mark.parametrize(
    "path",
    corpus_files(
        "fa/*/[!G]*.fa",
        "lfi/*/*.lfi",
        "hycom/**/*.a",
        "hycom/wind/*.D",
        "adcirc/meshes/*.14",
        "adcirc/logs/*.16",
    ),
)
def test_sound_corpus_files_pass_the_check(path):
    report = inspection.check(str(path))
    assert (report.faults, report.bad, report.unsupported) == ([], {}, {})
    assert report.good or "empty" in path.name or path.suffix == ".16"


def test_info_filters_and_gives_statistics():
    report = json.loads(run("info", FORECASTS[1], "-m", "surfacc*", "--stats", "--json").stdout)
    (row,) = report["contents"]
    assert (report["valid_time"], row["name"], row["packing"]) == (
        "2024-01-09T13:00:00",
        "SURFACCPLUIE",
        "simple",
    )
    assert row["max"] == pytest.approx(2.5, abs=1e-4)


def test_names_reach_the_terminal_as_plain_text(tmp_path):
    with variant(PACKINGS, tmp_path) as writer:
        writer.rename("S001TEMPERATURE", "\x1b[2J[red]\x9b")
    assert r"\x1b[2J[red]\x9b" in run("info", writer.name).stdout


def test_check_lists_what_is_still_good(tmp_path):
    (cut := tmp_path / "cut.fa").write_bytes(PACKINGS.read_bytes()[:100_000])
    done = run_estran("check", cut, PACKINGS, status=1)
    assert [line for line in done.stdout.splitlines() if line.startswith("good")] == [
        f"good  S00{level}TEMPERATURE" for level in (1, 2, 3)
    ]
    assert f"{PACKINGS}: ok" in done.stdout
    assert done.stderr.count("\n") == 1
    assert f"{cut}: " in done.stderr
    assert "cut short" in done.stderr


def test_check_lists_the_articles_of_a_file_with_no_frame(tmp_path):
    with variant(PACKINGS, tmp_path) as writer:
        writer.remove("CADRE-SINLATITUD")
    report = inspection.check(writer.name)
    assert report.faults == ["the article CADRE-SINLATITUD is missing"]
    assert "S001TEMPERATURE" in report.good


def test_edit_then_diff(tmp_path):
    path = shutil.copy(FORECASTS[0], tmp_path / "f")
    changes = [
        "--remove",
        "S00[12]*",
        "--rename",
        "MSLPRESSURE",
        "MSLOLD",
        "--rename",
        "SURFACCPLUIE",
        "SURFRAIN",
    ]
    run("edit", path, *changes, "--copy-from", FORECASTS[2], "CLSTEMPERATURE")
    assert path.stat().st_size < FORECASTS[0].stat().st_size
    report = json.loads(run("diff", FORECASTS[0], path, "--json", status=1).stdout)
    first, last = (estran.open(FORECASTS[k]).read("CLSTEMPERATURE", "CIE") for k in (0, 2))
    assert (report["added"], len(report["removed"])) == (["MSLOLD", "SURFRAIN"], 8)
    assert report["changed"] == [
        {"name": "CLSTEMPERATURE", "largest_difference": np.abs(first - last).max(), "note": ""}
    ]


def test_repacking_changes_values_within_a_tolerance(tmp_path):
    run("edit", path := shutil.copy(PACKINGS, tmp_path), "--repack", "ccsds", "--bits", 14)
    with estran.open(path) as file:
        assert {file.info(name).packing for name in file} == {"ccsds", "spectral"}
    assert "changed  S001TEMPERATURE" in run("diff", PACKINGS, path, status=1).stdout
    run("diff", PACKINGS, path, "--tolerance", 1e-3)


def test_diff_sees_dates_and_missing_values(tmp_path):
    assert "DATE-DES-DONNEES" in [
        change.name for change in comparison.compare(*FORECASTS[:2], 1e9).changed
    ]
    with estran.surfex.edit(path := shutil.copy(MESONH, tmp_path)) as writer:
        writer.write("ZS", np.nan_to_num(estran.open(MESONH).read("ZS")))
    assert comparison.compare(MESONH, path, 1e9).changed == [
        ("ZS", 0, "10 values are missing in one file only")
    ]


def test_a_failed_edit_changes_nothing(tmp_path):
    path = shutil.copy(PACKINGS, tmp_path / "f")
    done = run("edit", path, "--remove", "S001TEMPERATURE", "--repack", "legacy", status=1)
    assert "S006TEMPERATURE" in done.stderr
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (PACKINGS.read_bytes(), [path])


@pytest.mark.parametrize(
    "arguments", [["edit", "f"], ["edit", "f", "--rename", "A"], ["info"], ["unknown"]]
)
def test_bad_usage_exits_with_2(arguments):
    assert "Usage" in run(*arguments, status=2).stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command):
    assert f"  estran {command} " in run(command, "--help").stdout.partition("Example")[2]


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "estran", "info", PACKINGS]
    assert subprocess.run(command, stdout=writing, stderr=subprocess.PIPE).stderr == b""
    os.close(writing)


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_ends_cleanly():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "estran", "check", *[PACKINGS] * 3000]
    options = {
        "env": os.environ | {"TERM": "xterm"},
        "stdout": subprocess.DEVNULL,
        "stderr": terminal,
    }
    # A shell starts its background jobs with the signal ignored.
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options
    ) as process:
        os.close(terminal)
        shown = b""
        while b"checking" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with pytest.raises(OSError, match="Input/output"):  # the end of a terminal
            while True:
                shown += os.read(screen, 4096)
    os.close(screen)
    assert (process.returncode, b"Traceback" in shown) == (130, False)
