"""An innovation file as a handle and as a Dataset, and writing one back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from estran._io.handle import Handle, Item
from estran._io.output import writing
from estran._io.source import Source, SourceLike, StrPath
from estran._io.text import Reader
from estran.coamps import rows, tables
from estran.coamps.codes import INSTRUMENTS, VARIABLES
from estran.coamps.header import GRID_INTEGERS, GRID_REALS, header_text, read_header
from estran.errors import FormatError, InputError, located
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_INTEGER_ENCODING = {"dtype": "int32", "_FillValue": np.int32(-(2**31) + 1)}


def read_innovations(
    path: SourceLike, allow_short: bool = False, *, mmap: bool = True, limits: LimitsLike = None
) -> xr.Dataset:
    """Read a COAMPS innovation file.

    Parameters
    ----------
    path : path, bytes or file object
        The file.
    allow_short : bool, default False
        Read a file that holds fewer rows than it declares, which is otherwise an error.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    xarray.Dataset
        The observations along `obs`, under the file's column names, and the header as attributes.
        The value `ob`, the background `bk`, the innovation `iv` and the error `err` are in the
        `ob_units` of their row; `p` is in hPa. A number written as asterisks is NaN.

    Examples
    --------
    >>> obs = estran.coamps.read_innovations("coamps/innovations.txt")
    >>> obs.sizes["obs"], obs.attrs["analysis_time"]
    (144, '2012-10-29T00:00:00Z')
    """
    return open(path, allow_short=allow_short, mmap=mmap, limits=limits).to_xarray()


def open(
    path: SourceLike,
    *,
    allow_short: bool = False,
    salvage: bool = False,
    mmap: bool = True,
    limits: LimitsLike = None,
) -> InnovationFile:
    """Open an innovation file as a handle, as `estran.open` does.

    Parameters
    ----------
    path : path, bytes or file object
        The file.
    allow_short : bool, default False
        Read a file that holds fewer rows than it declares.
    salvage : bool, default False
        Allow any wrong count of rows, and note it in `damage`.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    InnovationFile

    Examples
    --------
    >>> estran.coamps.open("coamps/innovations.txt").header["declared_obs"]
    144
    """
    return InnovationFile(Source.of(path, mmap, limits), allow_short=allow_short, salvage=salvage)


class InnovationFile(Handle):
    """An open innovation file.

    Attributes
    ----------
    header, columns : dict
        Its settings and its arrays, both under the file's own names.
    """

    format = "coamps"
    _incidental = ("innovations", "grid", "pressure_levels")

    def __init__(self, source: Source, allow_short: bool = False, salvage: bool = False) -> None:
        super().__init__(source, allow_short=allow_short, salvage=salvage)
        with located(source.name):
            text = Reader(source)
            self.header = read_header(text, source.limits)
            names = rows.read_names(text)
            declared, present = self.header["declared_obs"], text.count_rows()
            source.limits.check("max_nodes", present)
            if rows.is_cut(text.unended_line, names):
                present -= 1
            if present != declared:
                self._miscounted(declared, present, is_allowed=allow_short or salvage)
            self.columns = rows.read_rows(text, names, present)

    def _miscounted(self, declared: int, present: int, is_allowed: bool) -> None:
        cause = f"it declares {declared} observations, but holds {present}"
        if present < declared:
            cause += (
                "; it is an excerpt, cut short or still being written (allow_short=True reads it)"
            )
        error = FormatError(cause, file=self.name)
        if self._options["salvage"]:
            self.damage = [error]
        elif present > declared or not is_allowed:
            raise error

    def facts(self) -> dict[str, Any]:
        summary = tables.statistics(self.to_xarray(), by=["variable"])
        header = self.header
        return {
            **{key: header[key] for key in ("analysis_time", "cdtg_bk", "tau_bk", "declared_obs")},
            "observations": len(self.columns["n"]),
            "grid": {key: header[key] for key in GRID_INTEGERS + GRID_REALS},
            "pressure_levels": header["pranal"].tolist(),
            "innovations": summary.astype(object).where(summary.notna(), None).to_dict("records"),
        }

    def contents(self) -> list[Item]:
        return [
            Item(name, _details(rows.COLUMNS[name][1]), _reader(values))
            for name, values in self.columns.items()
        ]

    def _unlisted(self) -> dict[str, Any]:
        return {key: np.asarray(value).tolist() for key, value in self.header.items()}

    def to_xarray(self) -> xr.Dataset:
        """The observations as a CF Dataset.

        Returns
        -------
        xarray.Dataset
            As from `read_innovations`.
        """
        import xarray as xr

        variables = {
            name: xr.Variable("obs", values.copy(), rows.COLUMNS[name][1])
            for name, values in self.columns.items()
        }
        for name in rows.INTEGERS:
            variables[name].encoding.update(_INTEGER_ENCODING)
        attrs = {"Conventions": "CF-1.11", "title": "COAMPS innovations", "featureType": "point"}
        dataset = xr.Dataset(variables | self._derived(), attrs=attrs | self.header)
        return dataset.set_coords(["time", "lat", "lon"])

    def _derived(self) -> dict[str, Any]:
        vty, ity, seconds = (self.columns[name] for name in ("vty", "ity", "dt"))
        analysis = np.datetime64(self.header["analysis_time"].rstrip("Z"), "s")
        offsets = np.where(abs(seconds) < 1e9, seconds, np.nan).astype("timedelta64[s]")
        labels = {code: variable.label for code, variable in VARIABLES.items()}
        units = {code: variable.units for code, variable in VARIABLES.items()}
        return {
            "time": ("obs", analysis + offsets, {"standard_name": "time"}),
            "vty_label": ("obs", _looked_up(vty, labels), {"long_name": "variable"}),
            "ity_label": ("obs", _looked_up(ity, INSTRUMENTS), {"long_name": "instrument"}),
            "ob_units": ("obs", _looked_up(vty, units), {"long_name": "units of the variable"}),
        }

    def to_csv(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the observations as `write_csv` does.

        Parameters
        ----------
        path : path
            The file to make.
        overwrite : bool, default False
            Replace an output that exists.
        """
        with writing(path, overwrite=overwrite, inputs=filter(None, [self.path])) as draft:
            tables.write_csv(draft, self.to_xarray())

    def _summary(self) -> str:
        return f"{len(self.columns['n'])} observations, {self.header['analysis_time']}"


def _details(attrs: Mapping[str, str]) -> dict[str, str | None]:
    return {
        "meaning": attrs.get("long_name") or attrs["standard_name"],
        "units": attrs.get("units"),
    }


def _reader(values: NDArray[Any]) -> Any:
    return lambda: values.astype(str if values.dtype == object else float)


def _looked_up(codes: NDArray[np.float64], labels: Mapping[int, str]) -> NDArray[np.object_]:
    distinct, places = np.unique(codes, return_inverse=True)
    return np.array([labels.get(code, "") for code in distinct], object)[places]


def write_innovations(path: StrPath, dataset: xr.Dataset, *, overwrite: bool = False) -> None:
    """Write an innovation file.

    Parameters
    ----------
    path : path
        The file to make.
    dataset : xarray.Dataset
        From `read_innovations`, perhaps changed or with fewer rows. NaN becomes asterisks.
    overwrite : bool, default False
        Replace an output that exists.

    Raises
    ------
    InputError
        If a column is missing, or a value is too wide for its own.

    Examples
    --------
    >>> obs = estran.coamps.read_innovations("coamps/innovations.txt")
    >>> estran.coamps.write_innovations("sondes.txt", obs.isel(obs=obs.ity_label == "raob"))
    """
    names = rows.NAMES if "q_bk" in dataset else rows.NAMES[:-1]
    if absent := [name for name in names if name not in dataset.variables]:
        raise InputError(f"the Dataset lacks the columns {', '.join(absent)}", file=path)
    values = {name: np.ravel(dataset[name]) for name in names}
    with located(path), writing(path, overwrite=overwrite) as draft, draft.open("wb") as file:
        file.write(header_text(dataset.attrs, len(values["n"])))
        file.writelines(rows.row_text(values))
