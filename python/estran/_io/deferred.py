"""Names that a package imports on first use: opening a file should not wait for the writers."""

from __future__ import annotations

from collections.abc import Callable, Collection
from importlib import import_module
from typing import Any


def deferred(
    package: str, names: Collection[str], modules: Collection[str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`. Each of `names` is in one of its `modules`."""

    def find(name: str) -> Any:
        if name in modules:
            return import_module(f"{package}.{name}")
        for module in modules if name in names else ():
            if name in (found := vars(import_module(f"{package}.{module}"))):
                return vars(import_module(package)).setdefault(name, found[name])
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: list(names)
