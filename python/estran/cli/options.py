"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

Json = Annotated[bool, typer.Option("--json", help="Print the report as JSON.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace outputs that exist.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Do the work on this dask.distributed cluster."),
]
Grid = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The model's grid, if it is not found: regional.grid, or the mesh mask, grid file or "
        "static file of NEMO, ROMS or MOM6.",
    ),
]
Select = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Choose along a further axis; repeatable."),
]
Fields = Annotated[
    list[str] | None,
    typer.Option("--field", "--fields", metavar="NAMES", help="Names or patterns to keep."),
]
Pressures = Annotated[
    str | None, typer.Option(metavar="PA", help="Go to these pressures, as in 85000,50000.")
]
Heights = Annotated[
    str | None, typer.Option(metavar="METRES", help="Go to these heights above the ground.")
]
Depths = Annotated[
    str | None, typer.Option(metavar="METRES", help="Go to these depths, as in 0,10,50.")
]
Deaccumulate = Annotated[
    bool, typer.Option("--deaccumulate", help="Turn sums into their gain since the time before.")
]


def given(**options: Any) -> dict[str, Any]:
    """Those that were typed, so that the library's defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def words(lists: list[str] | None) -> list[str]:
    return [word.strip() for text in lists or () for word in text.split(",") if word.strip()]


def number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise typer.BadParameter(f"{word!r} is not a number") from None


def numbers(text: str | None) -> list[float] | None:
    return None if text is None else [number(word) for word in words([text])]


def selection(choices: list[str] | None) -> dict[str, str]:
    if not all("=" in choice for choice in choices or ()):
        raise typer.BadParameter("--select takes NAME=VALUE")
    return dict(choice.split("=", 1) for choice in choices or ())


def spread_pairs(arguments: list[str]) -> list[str]:
    """Turn `--rename A B` into `--rename A --rename B`: typer cannot repeat an option of two."""
    spread = []
    for before, argument in zip(["", "", *arguments], arguments, strict=False):
        is_second = before in ("--rename", "--copy-from") and not argument.startswith("--")
        spread += [before, argument] if is_second else [argument]
    return spread


Crs = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="The projection of a mesh in metres: EPSG:32618."),
]
