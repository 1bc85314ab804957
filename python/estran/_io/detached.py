"""Twins of an open file and its parts, which its `close` does not reach."""

from typing import Self


class Detachable:
    def _detached(self) -> Self:
        """What a Dataset reads from: xarray's users expect to load one after closing its file.

        It shares the map, which holds no descriptor and goes with the last twin.
        """
        twin = object.__new__(type(self))
        for name, part in list(vars(self).items()):
            vars(twin)[name] = part._detached() if isinstance(part, Detachable) else part
        return twin
