"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

_LEVELS = "Going to other levels (one of these)"


def option(
    help: str, metavar: str | None = None, *names: str, under: str | None = None, **more: Any
) -> Any:
    """`under` is its heading in `--help`."""
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=under, **more)


Json = Annotated[bool, option("Print the report as JSON.", None, "--json")]
Overwrite = Annotated[bool, option("Replace outputs that exist.", None, "--overwrite")]
Scheduler = Annotated[
    str | None, option("Do the work on this dask.distributed cluster.", "ADDRESS")
]
Crs = Annotated[
    str | None, option("The projection of a mesh in metres, as in EPSG:32618.", "CRS", "--crs")
]
Grid = Annotated[
    Path | None,
    option(
        "The source model's grid, if it is not found beside the data: HYCOM's regional.grid, "
        "NEMO's mesh mask, the grid of ROMS or the static file of MOM6.",
        "FILE",
    ),
]
Select = Annotated[
    list[str] | None,
    option("Choose along a further axis, as in member=3; repeatable.", "NAME=VALUE"),
]
Fields = Annotated[
    list[str] | None,
    option(
        "The fields to keep, by name or pattern, as in 'ssh,temp*'.  [default: all]",
        "NAMES",
        "--field",
        "--fields",
    ),
]
Pressures = Annotated[str | None, option("Pressures, as in 85000,50000.", "PA", under=_LEVELS)]
Heights = Annotated[
    str | None, option("Heights above the ground, as in 50,100.", "METRES", under=_LEVELS)
]
Depths = Annotated[
    str | None, option("Depths below the sea surface, as in 0,10,50.", "METRES", under=_LEVELS)
]
Deaccumulate = Annotated[
    bool,
    option(
        "Turn sums, such as rain, into their gain since the time before.", None, "--deaccumulate"
    ),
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
