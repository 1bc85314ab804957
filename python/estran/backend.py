"""The xarray engine: `xr.open_dataset(path, engine="estran")`."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from inspect import signature
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from estran import detect
from estran.errors import EstranError, InputError


class EstranBackend(BackendEntrypoint):
    description = "FA, LFI, SURFEX, ECHKEVO, HYCOM, NRL wind, ADCIRC and COAMPS files"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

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
        """Each option goes to the format's `open` if that takes it, and else to `to_xarray`."""
        found, source = detect.identify(filename_or_obj, member=member, mmap=mmap, limits=limits)
        for_open = options.keys() & signature(found.load()).parameters
        handle = found.open(source, **{key: options.pop(key) for key in for_open})
        if unknown := options.keys() - signature(handle.to_xarray).parameters:
            raise InputError(f"{found.title} files have no option {min(unknown)}", file=source.name)
        dataset = handle.to_xarray(**options)
        names = [drop_variables] if isinstance(drop_variables, str) else drop_variables or []
        # No `set_close`: xarray's users expect to load a closed Dataset, and a map holds no
        # descriptor. The file is released with the last variable that reads from it.
        return dataset.drop_vars(list(names), errors="ignore")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        try:
            return detect.identify(filename_or_obj)[0].claimed
        except (EstranError, OSError, TypeError, ValueError):
            return False
        finally:
            # The next engine expects a file object at its start.
            with suppress(AttributeError, OSError, ValueError):
                filename_or_obj.seek(0)
