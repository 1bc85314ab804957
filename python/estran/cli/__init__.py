"""The `estran` command. Each subcommand is the function of that name in the module of that name."""

import atexit
import gc
import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from typing import Annotated, Any

import typer

from estran import __version__
from estran._io.netcdf_output import NetcdfWriteError
from estran.cli.help import GroupedCommand
from estran.cli.options import spread_pairs
from estran.cli.terminal import guarded

COMMANDS = (
    *("info", "check", "diff", "convert", "plot", "points", "section", "spectrum"),
    *("nest", "forcing", "fetch", "edit", "recover"),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"estran {__version__}")
        raise typer.Exit


def _estran(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Read, check, convert and nest the native files of weather and ocean models.

    Each command has its own --help, with an example. To see what a file holds:

    \b
      estran info FILE

    Exit codes: 0 fine, 1 bad input or a failed check, 2 bad usage.
    """


class _WithoutDask(PathFinder):
    """Dask seems not to be installed. A `None` in `sys.modules` would not do: newer releases of
    xarray take any entry there for a Dask that is imported."""

    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return None if fullname == "dask" else super().find_spec(fullname, path, target)


def _start_quickly(arguments: list[str]) -> None:
    """For a process that is the command's own. Imports are most of a small job's time."""
    # They make many objects and no garbage, and nothing needs collecting at the end.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # xarray imports Dask wherever it is installed, which takes as long as xarray itself.
    if not any(word.startswith("--scheduler") for word in arguments):
        sys.meta_path[:] = [_WithoutDask if each is PathFinder else each for each in sys.meta_path]


def _as_own_process(arguments: list[str]) -> None:
    _start_quickly(arguments)
    try:
        _run(arguments)
    except SystemExit as ending:
        if isinstance(ending.__context__, NetcdfWriteError):
            sys.stderr.flush()
            os._exit(1)  # the drafts are gone, and HDF5 must not try to close them again
        raise


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        _as_own_process(sys.argv[1:])
    else:
        _run(arguments)


def _run(arguments: list[str]) -> None:
    app = typer.Typer(
        callback=_estran,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    # Import only the command that was asked for: `info` should not wait for xarray.
    for name in set(arguments[:1]).intersection(COMMANDS) or COMMANDS:
        app.command(name, cls=GroupedCommand)(getattr(import_module(f"estran.cli.{name}"), name))
    with guarded():
        app(spread_pairs(arguments), prog_name="estran")
