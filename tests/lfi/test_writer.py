import random
import resource
import shutil
import signal
import stat
import subprocess
import sys

import numpy as np
import pytest

import estran
from fixtures import reference
from tests.fa.samples import PACKINGS
from tests.support import corpus_files, isolated, run_python


@pytest.fixture
def path(tmp_path):
    return shutil.copy(PACKINGS, tmp_path / "only copy é.fa")


def contents(path):
    with estran.lfi.open(path) as file:
        return {name: words.tolist() for name, words in file.items()}


def assert_counters_are_right(path):
    header, file = np.fromfile(path, ">i8", 22), estran.lfi.open(path)
    lengths, records = [len(words) for words in file.values()], path.stat().st_size / 8 / header[0]
    expected = {3: 0, 5: records, 6: len(file) + file.holes, 7: min(lengths), 8: max(lengths)}
    expected |= {9: sum(lengths), 13: header[0] // 2, 21: file.holes, 22: records}
    assert {word: header[word - 1] for word in expected} == expected


def edit_at_random(writer, model, generator):
    for _ in range(400):
        name, old = f"N {generator.randrange(2000)}", generator.choice(list(model) or [None])
        words = generator.choices(range(-9, 9), k=generator.choice((1, 2, 5, 40, 511, 513)))
        action = generator.random()
        if action < 0.8 or not old:
            target = old if old and action < 0.2 else name
            writer.write(target, words)
            model[target] = words
        elif action < 0.9:
            writer.remove(old)
            del model[old]
        elif action > 0.998:
            writer.compact()
        elif name not in model:
            writer.rename(old, name)
            model[name] = model.pop(old)


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_agree_with_a_dictionary(tmp_path, seed):
    generator, model, path = random.Random(seed), {}, tmp_path / "f"
    estran.lfi.create(path, record_words=512).close()
    for _ in range(4):
        with estran.lfi.edit(path) as writer:
            edit_at_random(writer, model, generator)
        assert contents(path) == model
        assert_counters_are_right(path)
    assert len(model) > 2 * 256

    added = {f"THEIRS{number}": [number] * 7 for number in range(300)}
    isolated(reference.write_articles, path, added)
    theirs = isolated(reference.read_articles, path)
    assert (
        {name: words.tolist() for name, words in theirs.items()} == model | added == contents(path)
    )


def test_holes_are_reused_and_closed(path):
    size = path.stat().st_size
    place = estran.lfi.open(path).extent("S001TEMPERATURE")[1]
    with estran.lfi.edit(path) as writer:
        writer.remove("S001TEMPERATURE")
        writer.remove("S006TEMPERATURE")
        writer.write("NEW", np.arange(1900))
    assert (estran.lfi.open(path).extent("NEW"), path.stat().st_size) == ((1900, place), size)
    before = contents(path)
    with estran.lfi.edit(path) as writer:
        writer.compact()
    assert list(contents(path).items()) == list(before.items())
    assert (estran.lfi.open(path).holes, path.stat().st_size < size) == (0, True)


@pytest.mark.parametrize("original", corpus_files("lfi/made/*.lfi", "fa/made/holes.fa"))
def test_corpus_files_can_grow(tmp_path, original):
    path = shutil.copyfile(original, tmp_path / "f")
    added = {f"MORE{number}": [number, 1] for number in range(600)}
    with estran.lfi.edit(path) as writer:
        for name, words in added.items():
            writer.write(name, words)
    assert contents(path) == contents(original) | added


@pytest.mark.parametrize(
    ("name", "value"),
    [("A" * 17, 1), ("", 1), ("€", 1), ("A", []), ("A", b"odd"), ("A", 1j), ("A", [2**63])],
)
def test_what_cannot_be_stored_is_refused(path, name, value):
    with pytest.raises(estran.InputError), estran.lfi.edit(path) as writer:
        writer.write(name, value)


def test_an_exception_leaves_the_original_and_nothing_else(path):
    with pytest.raises(KeyError), estran.lfi.edit(path) as writer:
        writer.remove("S001TEMPERATURE")
        writer.remove("NO SUCH NAME")
    assert path.read_bytes() == PACKINGS.read_bytes()
    assert list(path.parent.iterdir()) == [path]


def test_a_full_disk_leaves_the_original_even_if_the_error_is_swallowed(path):
    code = """if True:
        import sys, estran
        try:
            with estran.lfi.edit(sys.argv[1]) as writer:
                try:
                    writer.write("BIG", range(100_000))
                except OSError:
                    print("full")
        except estran.InputError:
            print("refused")
    """
    limit = (resource.RLIMIT_FSIZE, (400_000, 400_000))
    assert (
        run_python(code, path, preexec_fn=lambda: resource.setrlimit(*limit)) == "full\nrefused\n"
    )
    assert path.read_bytes() == PACKINGS.read_bytes()
    assert list(path.parent.iterdir()) == [path]


KILLED_AT_EACH_STEP = """if True:
    import itertools, os, signal, sys, estran.lfi.writer

    def edit(path, fatal_call):
        calls = itertools.count()
        def watch(frame, event, argument):
            if event == "c_call" and next(calls) == fatal_call:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.setprofile(watch)
        with estran.lfi.edit(path) as writer:
            writer.remove("S001TEMPERATURE")
            writer.write("NEW", range(9000))

    for line in sys.stdin:
        if (child := os.fork()) == 0:
            edit(sys.argv[1], int(line))
            os._exit(0)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


def test_a_writer_killed_at_any_point_leaves_the_old_file_or_the_new(path):
    old = contents(path)
    new = {name: words for name, words in old.items() if name != "S001TEMPERATURE"}
    outcomes, command = [], [sys.executable, "-c", KILLED_AT_EACH_STEP, path]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as parent:
        for call in range(0, 100_000, 5):
            shutil.copy(PACKINGS, path)
            print(call, file=parent.stdin, flush=True)
            status = int(parent.stdout.readline())
            outcomes.append([old, new | {"NEW": list(range(9000))}].index(contents(path)))
            if status != -signal.SIGKILL:
                break
    assert status == 0
    assert outcomes == sorted(outcomes)
    assert outcomes.count(0) > 30
    assert outcomes[-1] == 1


def test_of_two_writers_the_second_to_finish_is_refused(path):
    first, second = estran.lfi.edit(path), estran.lfi.edit(path)
    first.write("FIRST", 1)
    second.write("SECOND", 2)
    first.close()
    with pytest.raises(estran.ConflictError, match="another writer"):
        second.close()
    assert contents(path).keys() - contents(PACKINGS).keys() == {"FIRST"}
    assert list(path.parent.iterdir()) == [path]


def test_views_links_and_permissions_survive(path):
    path.chmod(0o640)
    (link := path.with_name("link")).symlink_to(path)
    view = estran.lfi.open(path)["SFX.VERSION"]
    with estran.lfi.edit(link) as writer:
        writer.write("SFX.VERSION", 9)
    assert (view.tolist(), contents(path)["SFX.VERSION"]) == ([8], [9])
    assert (link.is_symlink(), stat.S_IMODE(path.stat().st_mode)) == (True, 0o640)


def test_create_replaces_a_file_only_when_asked(path):
    with pytest.raises(FileExistsError, match="overwrite"):
        estran.lfi.create(path)
    estran.lfi.create(path, overwrite=True).close()
    assert contents(path) == {}


def test_an_abandoned_writer_changes_nothing(path):
    estran.lfi.edit(path).remove("S001TEMPERATURE")
    assert path.read_bytes() == PACKINGS.read_bytes()
    assert list(path.parent.iterdir()) == [path]
