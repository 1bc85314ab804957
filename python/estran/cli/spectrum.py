"""`estran spectrum`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from estran.cli.options import Overwrite
from estran.cli.terminal import say


class Zone(StrEnum):
    C = "C"
    CI = "CI"
    CIE = "CIE"


def spectrum(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An FA file.")],
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help="A field; or a wind along x, or on the globe its stream function."
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT", help="OUT.png, .pdf, .nc or .csv.")
    ],
    second: Annotated[
        str | None,
        typer.Argument(metavar="[SECOND]", help="The wind along y, or the velocity potential."),
    ] = None,
    zone: Annotated[
        Zone,
        typer.Option(
            help="Of a limited area: C lacks the coupling rim, and CIE has the extension too."
        ),
    ] = Zone.CI,
    overwrite: Overwrite = False,
) -> None:
    """Draw or write the spectrum of a field or of a wind.

    One name gives the variance by wavenumber, and two the kinetic energy.

    \b
    Examples:
      estran spectrum ICMSHAROM+0012 S040WIND.U.PHYS S040WIND.V.PHYS -o ke.png
      estran spectrum ICMSHARPE+0012 S040FONC.COURANT S040POT.VITESSE -o ke.csv
    """
    from estran.workflows.extract import write_spectrum

    write_spectrum(file, name, output, second=second, zone=zone.value, overwrite=overwrite)
    say(f"wrote {output}")
