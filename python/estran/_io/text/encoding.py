"""Text as people save it: byte-order marks, UTF-16, Latin-1, and any line ending."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran._io.source import Source
from estran.errors import located
from estran.limits import Limits

_BLOCK_BYTES = 1 << 20
_DOS_END = b"\x1a"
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
        text = source.view(len(encoding.mark), source.size - len(encoding.mark))
    else:
        with located(source.name):
            text = np.frombuffer(b"".join(utf8_blocks(source)), np.uint8)
    return text[:-1] if text[-1:].tobytes() == _DOS_END else text


def line_blocks(source: Source) -> Iterator[bytes]:
    """The file as runs of whole lines, less the last LF of each, holding one run at a time."""
    pending = b""
    for block in utf8_blocks(source):
        lines, newline, pending = (pending + block).rpartition(b"\n")
        with located(source.name):
            source.limits.check("max_line_bytes", len(pending))
            _check_lengths(lines, source.limits)
        if newline:
            yield lines
    if pending := pending.removesuffix(_DOS_END):
        yield pending


def _check_lengths(lines: bytes, limits: Limits) -> None:
    """Go by strides of the limit, which is much quicker than measuring every line."""
    start = 0
    while len(lines) - start > limits.max_line_bytes:
        end = lines.rfind(b"\n", start, start + limits.max_line_bytes + 1)
        if end < 0:
            limits.check("max_line_bytes", len(lines[start:].partition(b"\n")[0]))
        start = end + 1


def stream_lines(source: Source) -> Iterator[str]:
    """The lines, without their endings, holding only a block of the file at a time."""
    for block in line_blocks(source):
        yield from (decode(line).rstrip("\r") for line in block.split(b"\n"))


def read_lines(source: Source) -> list[str]:
    """All the lines of a small file, without the blank ones at its end."""
    with located(source.name):
        source.limits.check("max_text_bytes", source.size)
    lines = list(stream_lines(source))
    while lines and not lines[-1].strip():
        lines.pop()
    return lines


def digest_of_words(source: Source, comment: str = "\n") -> str:
    """It changes with any word before the `comment` mark of a line, but not with the spacing."""
    from hashlib import sha256

    digest = sha256()
    for line in stream_lines(source):
        if words := line.partition(comment)[0].split():
            digest.update(" ".join([*words, "\n"]).encode(errors="replace"))
    return f"digest {digest.hexdigest()[:16]}"
