import json
import tracemalloc

import pytest

import estran
from estran.adcirc import read_log
from tests.hostile import exercise, flipped
from tests.support import FIXTURES, RESAVED, corpus_files, load_json

SAMPLE = FIXTURES / "adcirc/fort.16"
TEXT = SAMPLE.read_text()
HEAD = TEXT[: TEXT.index(" TIME STEP =      12")]


@pytest.mark.parametrize("path", corpus_files("adcirc/logs/*.fort.16"))
def test_corpus_logs(path):
    expected, log = load_json(str(path).replace(".fort.16", ".expected.json")), estran.open(path)
    for key in ("version", "run_description", "run_id", "grid_id", "nodes", "elements", "status"):
        assert getattr(log, key) == expected[key], key
    assert {key: log.parameters.get(key) for key in expected["parameters"]} == expected[
        "parameters"
    ]
    for key in ("warnings", "errors"):
        found = [{"line": m.line, "text": m.text, "kind": m.kind} for m in getattr(log, key)]
        assert found == expected[key]
    assert log.blow_up == expected.get("blow_up")


@pytest.mark.parametrize("form", RESAVED)
def test_the_sample_however_it_is_saved(form):
    log = estran.open(RESAVED[form](TEXT.replace(": sample", ": côte")))
    assert (log.version, log.run_id, log.nodes, log.status) == ("v56.0.1", "côte", 336, "failed")
    assert log.parameters == {
        "WARNELEV": 20,
        "IHOT": 0,
        "ICS": 2,
        "C2DDI": True,
        "NOLICAT": 1,
        "G": 9.81,
        "DT": 600,
        "RNDAY": 2,
        "NT": 288,
    }
    assert [m.line for m in log.warnings] == [9, 25, 27, 29, 31]
    assert [(m.line, m.kind) for m in log.errors] == [(34, "elevation"), (35, "tagged")]
    assert list(log.blow_up.values()) == [42, 25200, -4500, 302, 1125, 282]
    assert (log.onset.time_step, log.onset.elevation_node) == (40, 300)


def test_facts_count_repeats_and_give_the_reason():
    facts = json.loads(json.dumps(read_log(SAMPLE).facts()))
    assert "-4500.0 m at node 302, step 42" in facts["reason"]
    assert (
        facts["warnings"][0] == "line 9: INPUT ERROR: NOLICAT = 0 NOLICAT does not go with NOLIFA"
    )
    assert facts["warnings"][1].startswith("4 times, lines 25 to 31: ELMAX")


@pytest.mark.parametrize(
    ("ending", "status", "errors", "warnings"),
    [
        ("", "unknown", 0, 0),
        ("ERROR: x: y\nINFO: ADCIRC_Final: ADCIRC terminating normally", "finished", 1, 0),
        ("ERROR: x: y", "unknown", 1, 0),
        ("ERROR: x: y\nINFO: ADCIRC_Terminate: ADCIRC Terminating.", "failed", 1, 0),
        (
            "!!!!!! INPUT ERROR !!!!!!\nwhy\n!!! EXECUTION WILL NOW BE TERMINATED !!!",
            "failed",
            1,
            0,
        ),
        ("!!!!!! INPUT ERROR !!!!!!\nwhy", "unknown", 1, 0),
        ("!!!!!! WARNING - NONFATAL INPUT ERROR !!!!!!\nstation 3\n" * 2, "unknown", 0, 2),
        ("INFO: x: Execution will be terminated if elevation exceeds 1000", "unknown", 0, 0),
        (
            "  ELMAX = 1.0 AT NODE 1 SPEEDMAX = 30 AT NODE 2\n ** WARNING: Velocity.gt.WarnVel **",
            "unknown",
            0,
            1,
        ),
    ],
)
def test_endings(ending, status, errors, warnings):
    log = read_log((HEAD + ending).encode())
    assert (log.status, len(log.errors), len(log.warnings) - 1) == (status, errors, warnings)
    assert log.blow_up is None


def test_a_parallel_run_that_overflows_its_columns():
    ending = (
        " TIME STEP =********     ITERATIONS =   10     TIME =  0.38400000E+05\n"
        "  ELMAX =  1.0000+100 AT NODE   1234567  SPEEDMAX = ************ AT NODE         4"
        "  ON MYPROC =   12\n  ** ERROR: Elevation.gt.ErrorElev, ADCIRC stopping. **\n"
    )
    blow_up = read_log((HEAD + ending).encode()).blow_up
    assert list(blow_up.values()) == [None, 38400, 1e100, 1234567, None, 4]


def test_a_title_is_not_a_message():
    log = read_log(HEAD.replace(": sample", ": ** ERROR: terminating normally NT = 1").encode())
    assert (log.status, log.errors, log.parameters["NT"]) == ("unknown", [], 288)


def test_a_long_log_takes_no_more_memory_and_loses_no_message(tmp_path):
    quiet = "".join(
        f" TIME STEP ={step:8d}  ITERATIONS = 9  TIME = {step}.\n" for step in range(25_000)
    )
    peaks = []
    for repeats in (2, 6):
        path = tmp_path / f"{repeats}.16"
        path.write_text(HEAD + ("WARNING: wind: late by 3\n" * 1500 + quiet) * repeats)
        tracemalloc.start()
        log = read_log(path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
    lines = [9, *(24 + 26_500 * repeat + k for repeat in range(6) for k in range(1500))]
    assert [group.count for group in log.warnings.groups] == [1, 9000]
    assert log.last_step == 24_999
    with path.open("a") as file:
        file.write("WARNING: wind: the run goes on\n")
    assert [message.line for message in log.warnings] == lines
    assert [log.warnings[k].line for k in (1, 5000, -1)] == [lines[k] for k in (1, 5000, -1)]
    assert [message.line for message in log.warnings[:-4:-1]] == lines[:-4:-1]


def test_endless_kinds_of_message_fit_one_screen():
    words = (f"{number:b}".replace("0", "a").replace("1", "b") for number in range(1000))
    log = read_log((HEAD + "".join(f"ERROR: x: {word}\n" for word in words)).encode())
    assert sum(group.count for group in log.errors.groups) == 1000
    assert len(log.errors.groups) == 201 and len(log.facts()["errors"]) == 6


def test_other_files_are_refused():
    for other in (b"", FIXTURES / "adcirc/fort.14"):
        with pytest.raises(estran.FormatError):
            read_log(other)
    with pytest.raises(estran.LimitError, match="max_line_bytes"):
        read_log(HEAD.encode() + b"x" * 3_000_000)


def test_hostile_bytes():
    data = TEXT.encode()
    exercise(data, [*flipped(data, 400), *(data[:end] for end in range(0, len(data), 7))])


@pytest.mark.parametrize(
    ("line", "parameters"),
    [
        ("INFO: read_input: ADCIRC will be cold started.", {"IHOT": 0}),
        ("     ADCIRC will be hot started using information on UNIT  67.", {"IHOT": 67}),
        (" *   Also, OWI Netcdf (NWS13) format wind/pres used, *", {"NWS": 13}),
        ("INFO: r: This run will be 3D prognostic baroclinic using salinity forcing.", {"IDEN": 2}),
        ("INFO: r: This run will be 3D diagnostic baroclinic using sigmaT forcing.", {"IDEN": -1}),
        ("  Prognostic Baroclinic ADCIRC run with Salinity and Temperature forcing", {"IDEN": 4}),
    ],
)
def test_parameters_that_are_echoed_in_a_sentence(line, parameters):
    log = estran.adcirc.read_log(f"PROGRAM ADCIRC VERSION 56\n{line}\n".encode())
    assert log.parameters == parameters


@pytest.mark.parametrize("path", corpus_files("model_runs/eqnstate/fort.16"))
def test_a_density_of_zero_is_a_warning(path):
    log = estran.adcirc.read_log(path)
    assert [message.line for message in log.warnings if "Eqnstate" in message.text] == [935]
    assert (log.status, log.parameters["IDEN"], log.parameters["IHOT"]) == ("finished", 3, 0)
