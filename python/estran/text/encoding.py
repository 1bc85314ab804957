"""Text as people save it: byte-order marks, UTF-16, Latin-1, and any line ending."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran.errors import located
from estran.source import Source

_BLOCK_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class Encoding(NamedTuple):
    codec: str
    """`utf-8` stands for every encoding that keeps ASCII as it is."""

    mark: bytes
    cr_ends_lines: bool

    @classmethod
    def of(cls, head: bytes) -> Encoding:
        """The encoding of a file that starts with `head`."""
        marked = (pair for pair in _MARKS if head.startswith(pair[0]))
        mark, codec = next(marked, (b"", _unmarked_codec(head[:256])))
        text = head.decode(codec, "replace")
        return cls(codec, mark, "\r" in text[:-1] and "\n" not in text)


def _unmarked_codec(head: bytes) -> str:
    for codec, low, high in (("utf-16-le", 0, 1), ("utf-16-be", 1, 0)):
        if len(head) >= 4 and 0 not in head[low::2] and head[high::2].count(0) > 0.4 * len(head):
            return codec
    return "utf-8"


def decode(line: bytes) -> str:
    """UTF-8, or else Latin-1: these formats have accents only in titles and comments."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")


def utf8_blocks(source: Source) -> Iterator[bytes]:
    """The file in blocks in which ASCII is ASCII and a line ends in LF or CRLF."""
    encoding = Encoding.of(source.read(0, 4096))
    decoder = codecs.getincrementaldecoder(encoding.codec)("replace")
    for offset in range(len(encoding.mark), source.size, _BLOCK_BYTES):
        block = source.read(offset, _BLOCK_BYTES)
        if encoding.codec != "utf-8":
            block = decoder.decode(block).encode()
        yield block.replace(b"\r", b"\n") if encoding.cr_ends_lines else block


def utf8_text(source: Source) -> NDArray[np.uint8]:
    """The same as one array, which for an ordinary file is a view with no copy."""
    encoding = Encoding.of(source.read(0, 4096))
    if encoding.codec == "utf-8" and not encoding.cr_ends_lines:
        return source.view(len(encoding.mark), source.size - len(encoding.mark))
    return np.frombuffer(b"".join(utf8_blocks(source)), np.uint8)


def stream_lines(source: Source) -> Iterator[str]:
    """The lines, without their endings, holding only a block of the file at a time."""
    pending = b""
    for block in utf8_blocks(source):
        lines = (pending + block).split(b"\n")
        with located(source.name):
            source.limits.check("max_line_bytes", max(map(len, lines)))
        pending = lines.pop()
        yield from (decode(line).rstrip("\r") for line in lines)
    if pending := pending.rstrip(b"\x1a"):  # DOS ends a file with Ctrl-Z
        yield decode(pending).rstrip("\r")


def read_lines(source: Source) -> list[str]:
    """All the lines of a small file, without the blank ones at its end."""
    with located(source.name):
        source.limits.check("max_text_bytes", source.size)
    lines = list(stream_lines(source))
    while lines and not lines[-1].strip():
        lines.pop()
    return lines
