"""What else makes a nesting's folder one that ADCIRC runs in: fort.15, the mesh, their like."""

from __future__ import annotations

import copy
import filecmp
import shutil
import warnings
from pathlib import Path

import numpy as np

from estran._io.source import Source, StrPath
from estran._io.text import utf8_blocks
from estran.adcirc import starting
from estran.adcirc.case import Run, nested
from estran.adcirc.clock import DAY
from estran.adcirc.control import Control
from estran.adcirc.control_order import split_nws
from estran.adcirc.defaults import DRY_DEPTH, TIME_STEP
from estran.adcirc.fort14 import read_mesh
from estran.adcirc.mesh_writer import completed, write_mesh
from estran.adcirc.sms import is_2dm
from estran.errors import EstranError, InputError
from estran.geometry.mesh import Mesh
from estran.targets.case import Case

NEW = "new"
_STATION_FILES = {"NSTAE": "elev_stat.151", "NSTAV": "vel_stat.151", "NSTAM": "met_stat.151"}


class Folder:
    """`fort15` is the user's control file, or the word `new`."""

    def __init__(self, case: Case, fort15: StrPath) -> None:
        mesh, self._case = case.mesh, case
        if not (case.nesting.is_whole_mesh and len(mesh.elements)):
            cause = "a fort.15 needs the initial state on a whole mesh, with its elements"
            raise InputError(cause, file=mesh.name)
        self._theirs = None if fort15 == NEW else Control.read(Source(fort15), mesh)
        self.is_on_plane = self._theirs is not None and self._theirs.values["ICS"] == 1
        if self._theirs and _is_same_file(Path(fort15), case.folder / "fort.15"):
            cause = "the new fort.15 would replace it; write to another folder, or rename it"
            raise InputError(cause, file=fort15)
        if self.is_on_plane and not mesh._plane:
            raise InputError(f"its ICS is 1, but {mesh.name} is in degrees", file=fort15)

    @property
    def seconds(self) -> float:
        """The length of a run that nothing else sets."""
        return max(round(self._theirs.values["RNDAY"] * DAY), 1) if self._theirs else DAY

    def time_step(self, given: float) -> float:
        if given is not TIME_STEP:
            return given
        if self._theirs:
            return abs(self._theirs.values["DTDP"])
        return starting.stable_time_step(self._case.mesh)

    def dry_depth(self, given: float) -> float | None:
        """None if the run does not wet and dry."""
        if self._theirs is None:
            return given
        if self._theirs.values["NOLIFA"] >= 2:
            return self._theirs.values["H0"] if given is DRY_DEPTH else given
        self._case.no_effect("here: with your NOLIFA, no node dries", dry_depth=given)
        return None

    def write(self, run: Run) -> None:
        case = self._case
        control, notes = nested(self._theirs or starting.starting_control(run), run)
        case.create("fort.15").write(bytes(control))
        self._bring_mesh()
        if self._theirs is None:
            notes = [starting.REVIEW]
            if run.time_step > (stable := starting.stable_time_step(case.mesh)):
                notes.append(f"The time step may be unstable: estran would take {stable:g} s.")
        else:
            notes += self._bring_companions(self._theirs)
        for note in notes:
            case.note(note)

    def _bring_mesh(self) -> None:
        case, mesh = self._case, copy.copy(self._case.mesh)
        if self.is_on_plane and mesh._plane:
            mesh.x, mesh.y = mesh._plane.x, mesh._plane.y
        if not _is_ready_in_its_file(mesh):
            write_mesh(case.create("fort.14"), completed(mesh))
            if mesh._plane and not self.is_on_plane:
                case.note("fort.14 is the mesh in degrees.")
            if not mesh.land_boundaries:
                case.note("In fort.14, all of the outline that is not open is a shore.")
        elif not _has_same_bytes(Path(mesh.name), case.folder / "fort.14"):
            case.create("fort.14").writelines(utf8_blocks(Source(mesh.name)))

    def _bring_companions(self, control: Control) -> list[str]:
        """Copy the inputs that the control file calls for, if they lie beside it."""
        values, folder = control.values, self._case.folder
        is_needed = {
            "fort.13": values["NWP"] > 0,
            "fort.20": values.get("NFFR", 1) <= 0,
            "fort.24": values["NTIP"] == 2 and not (folder / "fort.24.nc").exists(),
            **{name: values.get(count, 0) < 0 for count, name in _STATION_FILES.items()},
        }
        lacking = []
        for name in filter(is_needed.get, is_needed):
            theirs = Path(control.name).with_name(name)
            if theirs.is_file() and not _has_same_bytes(theirs, folder / name):
                shutil.copyfile(theirs, self._case.stage(name))
            elif not (folder / name).exists():
                lacking.append(name)
        if any(split_nws(values["NWS"])):
            lacking.append(f"the files of NWS {values['NWS']:g}")
        return [f"Put in the folder too: {', '.join(lacking)}."] if lacking else []


def _is_same_file(one: Path, other: Path) -> bool:
    return other.exists() and one.samefile(other)


def _has_same_bytes(one: Path, other: Path) -> bool:
    return other.is_file() and filecmp.cmp(one, other, shallow=False)


def _is_ready_in_its_file(mesh: Mesh) -> bool:
    """Whether its name leads to a whole fort.14 that holds this very mesh."""
    try:
        with warnings.catch_warnings(action="ignore"):
            stored = None if is_2dm(source := Source(mesh.name)) else read_mesh(source)
    except EstranError:
        return False
    if stored is None or not stored.land_boundaries or not Path(mesh.name).is_file():
        return False
    parts = ("x", "y", "depth", "ids", "elements", "boundary_nodes")
    whole = completed(mesh)
    return all(np.array_equal(getattr(stored, part), getattr(whole, part)) for part in parts)
