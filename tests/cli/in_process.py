"""Runs a command in this process, which spares each test the time that xarray takes to import."""

import io
import signal
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from estran import cli


def run(*arguments, status=0, stdin=b"", main=cli.main):
    out, errors = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with (
        patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin))),
        patch.object(signal, "signal"),
        warnings.catch_warnings(),
        redirect_stdout(out),
        redirect_stderr(errors),
        pytest.raises(SystemExit) as ending,
    ):
        main([str(argument) for argument in arguments])
    stdout, stderr = (stream.buffer.getvalue().decode() for stream in (out, errors))
    assert ending.value.code in (status if isinstance(status, tuple) else [status]), stdout + stderr
    return SimpleNamespace(stdout=stdout, stderr=stderr)
