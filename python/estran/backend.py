"""The xarray engine: `xr.open_dataset(path, engine="estran")`."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from glob import has_magic
from inspect import signature
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from estran import detect
from estran._io.tar import is_tar
from estran.cf import decoding
from estran.errors import EstranError, InputError

IN_A_FOLDER = ("fa", "surfex", "grib", "lfa", "netcdf", "wind", "coamps")
"""The formats that a folder or an archive gives, besides HYCOM's archives."""

_OF_OTHER_ENGINES = (".csv", ".tsv", ".cdl", ".json", ".geojson", ".xml", ".ncml", ".yaml", ".yml")
"""A table of numbers can look like a model's text file."""


class EstranBackend(BackendEntrypoint):
    """The engine that xarray finds under the name "estran"."""

    description = "FA, LFI, LFA, SURFEX, ECHKEVO, HYCOM, NRL wind, ADCIRC and COAMPS files"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", *decoding.KEYWORDS)

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        member: str | None = None,
        mmap: bool = True,
        limits: Any = None,
        **options: Any,
    ) -> xr.Dataset:
        """What ``xarray.open_dataset(path, engine="estran")`` calls.

        Parameters
        ----------
        filename_or_obj : path, bytes or file object
            A file of any format. A folder, a tar archive or a pattern gives its files joined along
            time.
        drop_variables : str or list of str, optional
            Variables to leave out. A name that is not there is ignored.
        member : str, optional
            The name of one file inside a tar archive.
        mmap : bool, default True
            Map the file rather than read it.
        limits : mapping, optional
            Changes to `estran.limits.Limits`.
        **options
            The keywords of `estran.open`; xarray's own for decoding, such as `decode_times`; and
            those of the format's `to_xarray`, which explains them:
            - FA: `zone`, `dtype`, `stack`, `round`
            - SURFEX and Meso-NH: `halo`, `dtype`, `stack`
            - HYCOM archives: `depths`
            - GRIB and netCDF: `round`

        Returns
        -------
        xarray.Dataset
            As from the format's `to_xarray`.

        Examples
        --------
        >>> import xarray as xr
        >>> run = xr.open_dataset("fa/forecast+*.fa", engine="estran", dtype="float32")
        >>> run.CLSTEMPERATURE.shape, run.CLSTEMPERATURE.dtype
        ((3, 29, 37), dtype('float32'))
        """
        reading = {"member": member, "mmap": mmap, "limits": limits}
        keywords = {key: options.pop(key) for key in decoding.KEYWORDS if key in options}
        open_file = partial(_open_file, reading, options)
        if member is None and _holds_several(filename_or_obj):
            from estran.sources.listing import listed
            from estran.sources.whole import joined

            dataset = joined(listed(filename_or_obj, IN_A_FOLDER, limits), open_file)
        else:
            dataset = open_file(filename_or_obj, keywords.get("mask_and_scale") is False)
        names = [drop_variables] if isinstance(drop_variables, str) else drop_variables or []
        # No `set_close`: the file is released with the last variable that reads from it.
        return decoding.redecoded(
            dataset.drop_vars(list(names), errors="ignore") if names else dataset, keywords
        )

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        try:
            found, source = detect.identify(filename_or_obj)
            if source.read(0, 8) == b"!<arch>\n":  # a static library, whose name also ends in .a
                return False
            return found.claimed and not source.name.lower().endswith(_OF_OTHER_ENGINES)
        except (EstranError, OSError, TypeError, ValueError):
            return False
        finally:
            # The next engine expects a file object at its start.
            with suppress(AttributeError, OSError, ValueError):
                filename_or_obj.seek(0)


def _holds_several(source: Any) -> bool:
    if not isinstance(source, str | PathLike):
        return False
    path = Path(source)
    return path.is_dir() or is_tar(path) or (not path.exists() and has_magic(str(path)))


def _open_file(
    reading: dict[str, Any], options: dict[str, Any], path: Any, stays_packed: bool = False
) -> xr.Dataset:
    found, source = detect.identify(path, **reading)
    if stays_packed and found.name == "netcdf":
        options = options | {"mask_and_scale": False}
    for_open = options.keys() & signature(found.load()).parameters
    handle = found.open(source, **{key: options[key] for key in for_open})
    options = {key: value for key, value in options.items() if key not in for_open}
    if unknown := options.keys() - signature(handle.to_xarray).parameters:
        raise InputError(f"{found.title} files have no option {min(unknown)}", file=source.name)
    return handle.to_xarray(**options)
