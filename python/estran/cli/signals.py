"""Ctrl-C and a batch system's polite kill both unwind a command, which removes its drafts."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SHELL_OFFSET = 128
_RESEND_SECONDS = 0.1


class _Signalled(SystemExit):
    """No KeyboardInterrupt: after one in `exec`, even if it is caught, Python dies of SIGINT."""

    @property
    def number(self) -> int:
        return int(self.args[0]) - _SHELL_OFFSET


def _unwind(number: int, _frame: object) -> None:
    raise _Signalled(_SHELL_OFFSET + number)


@contextmanager
def exiting_on_signals() -> Iterator[None]:
    """Exit with the code that a shell gives. Ctrl-C stays ignored in a background job."""
    report = sys.unraisablehook

    def resend_if_lost(dropped: sys.UnraisableHookArgs) -> None:
        # Python drops what is raised in a finalizer, and the command would run on.
        if isinstance(ending := dropped.exc_value, _Signalled):
            later = threading.Timer(_RESEND_SECONDS, os.kill, (os.getpid(), ending.number))
            later.daemon = True
            later.start()
        else:
            report(dropped)

    sys.unraisablehook = resend_if_lost
    signal.signal(signal.SIGTERM, _unwind)
    if takes_ctrl_c := signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _unwind)
    try:
        yield
    finally:
        sys.unraisablehook = report
        if takes_ctrl_c:
            signal.signal(signal.SIGINT, signal.default_int_handler)
