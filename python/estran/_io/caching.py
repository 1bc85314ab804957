"""An attribute that is computed on first use."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class cached_property(Generic[Value]):
    """That of `functools` holds one lock for all instances until Python 3.12, and a child forked
    while another thread has it would wait for ever. Here two threads may both compute the value."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value: Value = vars(instance).setdefault(self._compute.__name__, self._compute(instance))
        return value


class KeepingLast(Generic[Value]):
    """`open_file`, which gives the same again while it is asked for the same path. Unlike
    `functools.lru_cache` it pickles, and comes back empty."""

    def __init__(self, open_file: Callable[[str], Value]) -> None:
        self._open_file = open_file
        self._last: tuple[str, Value] | None = None

    def __call__(self, path: str) -> Value:
        if (last := self._last) is None or last[0] != path:
            last = self._last = path, self._open_file(path)
        return last[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return KeepingLast, (self._open_file,)
