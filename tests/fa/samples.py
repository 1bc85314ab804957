"""The FA fixtures, and variants of them."""

import shutil
from contextlib import contextmanager

import numpy as np

import estran
from tests.support import FIXTURES

FORECASTS = sorted((FIXTURES / "fa").glob("forecast+*.fa"))
PACKINGS, GLOBE = FIXTURES / "fa" / "packings.fa", FIXTURES / "fa" / "globe.fa"
MESONH, ECHKEVO = FIXTURES / "fa" / "mesonh.lfi", FIXTURES / "fa" / "echkevo.fa"


def reference_values(path):
    return dict(np.load(path.with_suffix(".npz")))


@contextmanager
def variant(path, folder):
    """A copy of a file, open for changes to its raw articles."""
    with estran.lfi.edit(shutil.copy(path, folder)) as writer:
        yield writer


def with_words(path, folder, name, changes):
    """A copy in which some words of one article, by place, have other integers or reals."""
    with variant(path, folder) as writer:
        words = writer[name].astype(np.int64)
        for place, value in changes.items():
            (words.view(np.float64) if isinstance(value, float) else words)[place] = value
        writer.write(name, words)
    return writer.name


def smooth(shape, seed=0):
    y, x = np.mgrid[: shape[0], : shape[1]]
    noise = np.random.default_rng(seed).normal(0, 0.05, shape)
    return 280 + 9 * np.sin(x / 7) * np.cos(y / 5) + y / 10 + noise
