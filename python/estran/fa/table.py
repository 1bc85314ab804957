"""The table of what fields mean."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

_NUMBERED = re.compile(r"(.*\D)(\d{1,4})", re.ASCII)


class Description(NamedTuple):
    """What a field means, as an entry of `field_table`. What is not known is empty.

    Attributes
    ----------
    standard_name, units, long_name : str
        As in CF.
    over : str
        `sum` since the base time, `maximum` or `minimum` since the previous output, or nothing.
    """

    standard_name: str
    units: str
    long_name: str
    over: str = ""

    def attributes(self) -> dict[str, str]:
        """The CF attributes of such a field.

        Returns
        -------
        dict
            Those of `standard_name`, `units` and `long_name` that are not empty.
        """
        return {key: text for key, text in self._asdict().items() if text and key != "over"}


@cache
def field_table() -> dict[str, Description]:
    """The CF meaning of each known field, by its name less any level. Add to it as you like.

    SURFEX's names start with `SFX.` and Meso-NH's with `MNH.`, whatever the file. `#` stands for
    a number that ends a name, such as a layer.

    Returns
    -------
    dict
        From names to `Description`. It is the very table that Datasets are made from.

    Examples
    --------
    >>> estran.fa.field_table()["CLSTEMPERATURE"].units
    'K'
    """
    import csv

    table: dict[str, Description] = {}
    for name in ("fields.csv", "surfex_fields.csv"):
        with Path(__file__).with_name(name).open(encoding="utf-8", newline="") as file:
            table |= {row.pop("name"): Description(**row) for row in csv.DictReader(file)}
    return table


def numbered(name: str) -> tuple[str, Description, int] | None:
    """The stem, the meaning and the number of a name that the table has with a `#`."""
    if (match := _NUMBERED.fullmatch(name)) and (known := field_table().get(f"{match[1]}#")):
        return match[1], known, int(match[2])
    return None
