"""The safety promise as a check: any bytes give a result or an `EstranError`."""

import random
import warnings
from contextlib import suppress

import estran


def exercise(path, **options):
    """Use a file in every generic way. Any other exception than ours fails the test."""
    with warnings.catch_warnings(), suppress(estran.EstranError):
        warnings.simplefilter("ignore")
        with estran.open(path, **options) as file:
            repr(file)
            with suppress(estran.EstranError):
                file.facts()
            for item in file.contents():
                with suppress(estran.EstranError):
                    if item.read:
                        item.read()
            file.to_xarray().load()


def flipped(data, count, seed=0, within=None):
    """`count` copies of `data`, each with a few bytes changed, at offsets from `within`."""
    generator = random.Random(seed)
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(generator.choice((1, 1, 2, 8))):
            offset = generator.choice(within or range(len(data)))
            copy[offset] ^= generator.choice((1, 0x80, 0xFF, generator.randrange(1, 256)))
        yield bytes(copy)
