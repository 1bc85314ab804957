"""A fort.15 as an open file."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran._io.text import decode
from estran.adcirc.control import Control, as_number
from estran.adcirc.control_order import is_3d, is_baroclinic
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_MAIN_PARAMETERS = ("IHOT", "ICS", "IM", "IDEN", "NWS", "NRAMP", "DTDP", "RNDAY", "H0", "NFEN")


def open_control(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> ControlFile:
    """Open ADCIRC's control file, fort.15.

    Parameters
    ----------
    path : path, bytes or file object
        A 2-D or 3-D fort.15. Its mesh is not needed.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    ControlFile
        Its `parameters` hold every number that has a name, such as ``parameters["DTDP"]``.

    Raises
    ------
    FormatError
        With the first line that ADCIRC could not read where it stands.

    Examples
    --------
    >>> estran.adcirc.open_control("adcirc/fort.15").parameters["DTDP"]
    20.0
    """
    return ControlFile(Source.of(path, mmap, limits))


class ControlFile(Handle):
    """An open fort.15.

    Attributes
    ----------
    parameters : dict
        Its numbers by ADCIRC's names, in capitals. The second `IDEN` is `IDEN3D`.
    """

    format = "control"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._control = Control.read(source)
        self.parameters = {k: as_number(k, value) for k, value in self._control.values.items()}

    def facts(self) -> dict[str, Any]:
        control, parameters = self._control, self.parameters
        density = "baroclinic" if is_baroclinic(parameters["IM"]) else "barotropic"
        frequencies = control.lines("tidal frequencies")
        return {
            "run_description": control.text("RUNDES"),
            "run_id": control.text("RUNID"),
            "model": f"{3 if is_3d(parameters['IM']) else 2}-D {density}",
            "parameters": {key: parameters[key] for key in _MAIN_PARAMETERS if key in parameters},
            "tides": _first_words(frequencies[len(frequencies) % 2 :: 2]),
            "nodal_attributes": _first_words(control.lines("nodal attributes")),
            "base_date": control.base_date and control.base_date.isoformat(),
        }

    def contents(self) -> list[Item]:
        return [
            Item(name, {"value": value}, partial(np.array, value))
            for name, value in self.parameters.items()
        ]

    def comparable(self) -> dict[str, Any]:
        # The blocks and the namelists too, as text with its spacing evened.
        texts = {key: e.raw for key, e in self._control.entries.items() if not e.names}
        texts["namelists"] = self._control.tail
        blocks = {f"({k})": partial(" ".join, decode(raw).split()) for k, raw in texts.items()}
        return blocks | {item.name: item.read for item in self.contents()}

    def to_xarray(self) -> xr.Dataset:
        """The parameters as attributes.

        Returns
        -------
        xarray.Dataset
            It has no variables.
        """
        import xarray as xr

        return xr.Dataset(attrs={"title": self._control.text("RUNDES"), **self.parameters})

    def _summary(self) -> str:
        return str(self.facts()["model"])


def _first_words(lines: list[str]) -> list[str]:
    return [line.split()[0] for line in lines]
