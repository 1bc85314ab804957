"""The part of a stored field that is read."""

from typing import TypeAlias

Window: TypeAlias = tuple[slice, ...]
"""One slice, with a start and a stop, for each axis of the field."""


def shape_of(window: Window) -> tuple[int, ...]:
    return tuple(span.stop - span.start for span in window)


def within(zone: Window, window: Window) -> Window:
    """A window of the zone, as a window of the whole field."""
    pairs = zip(zone, window, strict=True)
    return tuple(slice(outer.start + span.start, outer.start + span.stop) for outer, span in pairs)


def without_steps(slices: tuple[slice, ...], shape: tuple[int, ...]) -> tuple[Window, Window]:
    """The window around what any slices take, and the slices that then take it from the window."""
    taken = [range(*span.indices(size)) for span, size in zip(slices, shape, strict=True)]
    ends = (sorted((run[0], run[-1])) if run else (0, -1) for run in taken)
    window = tuple(slice(first, last + 1) for first, last in ends)
    return window, tuple(slice(None, None, run.step) for run in taken)
