"""`estran edit`"""

from enum import StrEnum
from typing import Annotated

import typer

from estran.cli import terminal
from estran.cli.options import Json
from estran.fa.writer import PACKINGS
from estran.workflows import editing

Packing = StrEnum("Packing", {name: name for name in PACKINGS})  # type: ignore[misc]


def _pairs(values: list[str] | None) -> list[tuple[str, str]]:
    """See `spread_pairs`."""
    values = values or []
    if len(values) % 2:
        raise typer.BadParameter("--rename and --copy-from take two values each")
    return list(zip(values[::2], values[1::2], strict=True))


def edit(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An FA, SURFEX or LFI file.")],
    remove: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Remove a field, or those of a pattern; repeatable."),
    ] = None,
    rename: Annotated[
        list[str] | None, typer.Option(metavar="OLD NEW", help="Rename a field; repeatable.")
    ] = None,
    copy_from: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OTHER NAME",
            help="Copy a field, or those of a pattern, from OTHER with no loss; repeatable.",
        ),
    ] = None,
    repack: Annotated[
        Packing | None, typer.Option(help="FA: store every field in this packing.")
    ] = None,
    bits: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=32,
            metavar="N",
            help="For --repack: bits a value.  [default: each field's own]",
        ),
    ] = None,
    compact: Annotated[
        bool,
        typer.Option(
            "--compact", help="Change nothing, but give back the room of what was removed earlier."
        ),
    ] = False,
    json: Json = False,
) -> None:
    """Remove, rename, copy or repack the fields of an FA or LFI file.

    The changes are made in that order and in place, and the file is compacted. All of them take
    effect, or none.

    \b
    Example:
      estran edit ICMSHAROM+0000 --remove 'S*GRAUPEL' \\
          --copy-from clim.fa SURFALBEDO
    """
    if not (remove or rename or copy_from or repack or compact):
        raise typer.BadParameter("give --remove, --rename, --copy-from, --repack or --compact")
    if bits and not repack:
        raise typer.BadParameter("--bits goes with --repack")
    with terminal.progress_bar("repacking", bool(repack)) as progress:
        report = editing.edit(
            file,
            remove=remove or (),
            rename=_pairs(rename),
            copy_from=_pairs(copy_from),
            repack=repack and repack.value,
            bits=bits,
            progress=progress,
        )
    if json:
        terminal.print_json({"file": file, **report._asdict()})
    else:
        counts = [f"{len(names)} {what}" for what, names in report._asdict().items() if names]
        terminal.say(f"{file}: {', '.join(counts) or 'compacted'}")
