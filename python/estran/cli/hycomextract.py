"""`hycomextract`: the questions of the 2010 program, in its order, on standard input."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from estran._io.inputs import noting_inputs
from estran._io.source import Source
from estran._io.text import leading_numbers, read_lines
from estran.cli.options import Overwrite
from estran.cli.terminal import guarded, say
from estran.errors import FormatError, located
from estran.limits import resolve
from estran.nest import sigma_levels
from estran.nest.sigma import PARAMETERS


class Dialogue:
    """Questions to a person at a terminal, or to a saved file of answers."""

    def __init__(self) -> None:
        self._lines = enumerate(self._typed() if sys.stdin.isatty() else self._saved(), 1)
        self._line = 0

    @staticmethod
    def _typed() -> Iterator[str]:
        return iter(sys.stdin.readline, "")

    @staticmethod
    def _saved() -> Iterator[str]:
        source = Source(sys.stdin.buffer.read(resolve().max_text_bytes + 1))
        source.name = "the answers"
        yield from read_lines(source)

    def _error(self, cause: str) -> FormatError:
        return FormatError(cause, file="the answers", line=self._line or None)

    def _ask(self, what: str, *prompt: str) -> str:
        for line in prompt:
            say(f" {line}")
        sys.stdout.flush()
        for self._line, answer in self._lines:  # noqa: B020
            if answer.strip():
                return answer.strip()
        raise self._error(f"they end before {what}")

    def file_name(self, what: str) -> str:
        answer = self._ask(f"the name of {what}", f"Enter full name of {what}:")
        if "\0" in answer:
            raise self._error(f"the name of {what} is not text")
        quoted = re.match(r"""(['"])(.+?)\1""", answer)
        return quoted[2] if quoted else re.split(r"\s+!", answer)[0]

    def numbers(self, what: str, *prompt: str) -> list[float]:
        answer = self._ask(what, *prompt)
        if re.match(r"[-+]?\d*,\d", answer):
            raise self._error(f"{what} has a decimal comma; write a point")
        try:
            numbers, _ = leading_numbers(answer, 3)
        except FormatError as error:
            raise self._error(f"{what}: {error.cause}") from None
        if not numbers:
            raise self._error(f"expected a number for {what}")
        return numbers

    def choice(self, what: str, allowed: range, *prompt: str) -> tuple[int, list[float]]:
        """A whole number, and any numbers after it."""
        first, *rest = self.numbers(what, *prompt)
        if not (first.is_integer() and int(first) in allowed):
            raise self._error(f"{what} must be from {allowed[0]} to {allowed[-1]}")
        return int(first), rest

    def either(self, what: str, first: int, *prompt: str) -> bool:
        """Whether the answer is the second of two numbers."""
        return self.choice(what, range(first, first + 2), *prompt)[0] > first


@noting_inputs()
def hycomextract(
    overwrite: Overwrite = False,
    allow_outside: Annotated[
        bool,
        typer.Option(
            "--allow-outside", help="Fill nodes outside the source from its nearest water."
        ),
    ] = False,
) -> None:
    """Extract one HYCOM field onto the nodes of a grid file, as the 2010 HYCOMextract did.

    It asks that program's questions, in its order, so saved answers still work. For a new case,
    estran nest does all the fields at once.

    \b
    Example:
      hycomextract < answers.txt
    """
    from estran.adcirc import read_mesh
    from estran.workflows.ocean.extract import Layers, extract, listed_sigma

    ask = Dialogue()
    source = ask.file_name("the HYCOM netCDF file")
    is_3d = ask.either(
        "the type of data",
        2,
        "Enter 2 if these are 2D (surface) data,",
        "      3 if these are 3D data (needing vertical interpolation)",
    )
    if is_3d:
        is_averaged = ask.either(
            "the averaging flag",
            1,
            "Enter flag for averaging of 3D data over water column",
            "1 - no depth-averaged results, 2 - depth-average result",
        )
        mean_output = ask.file_name("your depth-averaged output file") if is_averaged else None
        thickness = ask.file_name("the file containing layer thicknesses")
        in_pascals = ask.either(
            "the conversion flag",
            1,
            "Enter the flag for conversion of the thickness calculation:",
            "1 - no conversion needed, 2 - convert from Pascal to m",
        )
        count, _ = ask.choice(
            "the number of levels",
            range(2, resolve().max_levels + 1),
            "Enter number of vertical levels desired in your grid",
        )
        igc, parameters = ask.choice(
            "IGC", range(7), "Enter the type of vertical grid (same as IGC in ADCIRC code):"
        )
        sigma_file = None if igc else Path(ask.file_name("your sigma grid file"))
    grid_file = ask.file_name("your grid file")
    h0 = ask.numbers("H0", "Enter the H0 value or the minimum water depth for the grid:")[0]
    output = ask.file_name("your output file")
    mesh, layers = read_mesh(grid_file), None
    if is_3d:
        if sigma_file:
            sigma = listed_sigma(sigma_file, count)
        else:
            given = dict(zip(PARAMETERS.get(igc, ()), parameters, strict=False))
            with located("the answers"):
                sigma = sigma_levels(count, igc, depth=mesh.depth, **given)
        layers = Layers(thickness, in_pascals, sigma, mean_output)
    extract(source, mesh, h0, output, layers, allow_outside=allow_outside, overwrite=overwrite)
    say(f" Wrote {mesh.x.size} nodes to {output}")


def main(arguments: list[str] | None = None) -> None:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.command(context_settings={"help_option_names": ["-h", "--help"]})(hycomextract)
    with guarded():
        app(arguments, prog_name="hycomextract")


if __name__ == "__main__":
    main()
