"""The safety promise as a check: any bytes give a result or an `EstranError`."""

import random
import warnings

import numpy as np

import estran
from estran._io.handle import Handle


def exercise(sound, damaged, *, at=None, through=None, **options):
    """`sound` must read whole, and each of `damaged` must give values or an error of ours.

    They are bytes, which are opened as they are, or else written to the path `at`. `through` is
    another file to open, which leads to that one. `options` go to `estran.open`.
    """

    def errors_of(data):
        if at:
            at.write_bytes(data)
        with warnings.catch_warnings(action="ignore"):
            return list(_errors(through or at or data, options))

    assert errors_of(sound) == []
    refused = [bool(errors_of(data)) for data in damaged]
    if at:
        at.write_bytes(sound)
    assert any(refused), "no damage was noticed: does it reach the reader?"
    assert not all(refused), "no copy was read to the end"


def _errors(source, options):
    """Use a file in every generic way. Any other exception than ours fails the test."""
    try:
        with estran.open(source, **options) as file:
            for use in _uses(file):
                try:
                    assert isinstance(use(), np.ndarray | np.generic | dict)
                except estran.EstranError as error:
                    yield _named(error)
            yield from map(_named, file.damage)
    except estran.EstranError as error:
        yield _named(error)


def _uses(file):
    repr(file)
    yield file.facts
    yield from (item.read for item in file.contents() if item.read)
    if type(file).to_xarray is not Handle.to_xarray:
        yield lambda: dict(file.to_xarray().load().variables)


def _named(error):
    assert error.file, f"it names no file: {error}"
    return str(error)


def flipped(data, count, seed=0, within=None):
    """`count` copies of `data`, each with a few bytes changed, at offsets from `within`."""
    generator = random.Random(seed)
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(generator.choice((1, 1, 2, 8))):
            offset = generator.choice(within or range(len(data)))
            copy[offset] ^= generator.choice((1, 0x80, 0xFF, generator.randrange(1, 256)))
        yield bytes(copy)


def with_each(data, matches, words):
    """A copy of `data` for each of `words` in the place of each match of a pattern."""
    return [
        data[: match.start()] + word + data[match.end() :] for match in matches for word in words
    ]
