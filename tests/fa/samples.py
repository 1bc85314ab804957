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


def width(packing, bits):
    """The keyword that gives a width, if the packing has one."""
    return {} if packing == "none" else {"bits": bits}


def written(path, frame, **fields):
    with estran.fa.create(path, frame=frame, base_time="2024-01-01") as writer:
        for name, values in fields.items():
            writer.write(name, values, "none")
    return estran.fa.open(path)


def sections_of(words):
    """The sections of the GRIB2 message in an article, by number."""
    message, sections, start = words[3:].astype("<i8").tobytes(), {}, 16
    sections[0] = bytearray(message[:16])
    while message[start : start + 4] != b"7777":
        length = int.from_bytes(message[start : start + 4])
        sections[message[start + 4]] = bytearray(message[start : start + length])
        start += length
    return sections


def article_of(header, sections):
    for number in sections.keys() - {0}:
        sections[number][:4] = len(sections[number]).to_bytes(4)
    sections[0][8:] = (4 + sum(map(len, sections.values()))).to_bytes(8)
    message = b"".join(sections.values()) + b"7777"
    return np.r_[header, np.frombuffer(message + bytes(-len(message) % 8), "<i8")]


def with_unknown_template(folder, name="S005TEMPERATURE"):
    """A copy of PACKINGS in which one field has a template with no scale, and a short section 5."""
    with variant(PACKINGS, folder) as writer:
        sections = sections_of(writer[name])
        sections[5][9:] = (999).to_bytes(2)
        writer.write(name, article_of(writer[name][:3], sections))
    return writer.name
