"""Ctrl-C at the moments that a signal from outside only hits by chance."""

import subprocess
import sys

import pytest

from tests.fa.samples import PACKINGS

# namedtuple and dataclass run text in this way, whenever a module is imported late.
INTERRUPTED_IN_EXEC = """
import signal
from estran.cli.terminal import guarded

signal.signal(signal.SIGINT, signal.{handler})
with guarded():
    exec("signal.raise_signal(signal.SIGINT)")
"""

# Each import ends in such a callback.
INTERRUPTED_IN_FINALIZER = """
import signal, time, weakref
from estran.cli.terminal import guarded

signal.signal(signal.SIGINT, signal.default_int_handler)
with guarded():
    thing = set()
    watcher = weakref.ref(thing, lambda _: signal.raise_signal({number}))
    del thing
    for _ in range(1000):
        time.sleep(0.01)
"""

# Python handles a signal in whatever Python code runs next, even if the core has called it.
INTERRUPTED_IN_FIRST_ARRAY = f"""
import sys
from estran._io.source import Source

def interrupt(frame, event, argument):
    if event == "call":
        sys.exit(130)

core = Source({str(PACKINGS)!r}).core
sys.setprofile(interrupt)
core.view(0, 8)
(lambda: None)()
"""

INTERRUPTED_AFTERWARDS = """
import signal, sys
from estran.cli.terminal import guarded

signal.signal(signal.SIGINT, signal.default_int_handler)
with guarded():
    pass
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    sys.exit(7)
"""


def ending_of(script, folder):
    (folder / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "-m", "script"], cwd=folder, capture_output=True)
    return done.returncode, done.stderr.decode()


@pytest.mark.parametrize(("handler", "status"), [("default_int_handler", 130), ("SIG_IGN", 0)])
def test_ctrl_c_during_an_import_exits_with_130_unless_it_is_ignored(tmp_path, handler, status):
    assert ending_of(INTERRUPTED_IN_EXEC.format(handler=handler), tmp_path) == (status, "")


@pytest.mark.parametrize(("number", "status"), [(2, 130), (15, 143)])
def test_a_signal_in_a_finalizer_is_not_lost(tmp_path, number, status):
    assert ending_of(INTERRUPTED_IN_FINALIZER.format(number=number), tmp_path) == (status, "")


def test_a_caller_gets_its_keyboard_interrupt_back(tmp_path):
    assert ending_of(INTERRUPTED_AFTERWARDS, tmp_path) == (7, "")


def test_ctrl_c_at_the_first_array_is_no_panic(tmp_path):
    assert ending_of(INTERRUPTED_IN_FIRST_ARRAY, tmp_path) == (130, "")
