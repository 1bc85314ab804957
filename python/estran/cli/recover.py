"""`estran recover`."""

from pathlib import Path
from typing import Annotated

import typer

from estran._io import renaming
from estran.cli.terminal import say


def recover(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that an error named.")],
) -> None:
    """Put back the old files after a write that was killed.

    It is needed only if the kill came while a set of files was being renamed into place. The error
    on opening one of them then names this command.

    \b
    Example:
      estran recover run
    """
    files = renaming.recover(folder)
    for path in files:
        say(f"whole again: {path}")
    if not files:
        say(f"{folder} holds no interrupted set of files")
