"""An open input, with what every reader needs: its text, its limits, and errors that say where."""

import logging
import os
import re
import sys
from collections.abc import Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from itertools import chain
from pathlib import PurePath

from bnp.errors import InputError
from bnp.formats.reading import Reading, flag
from bnp.formats.unpacking import CHUNK, MEGABYTE, UnpackingError, plain_chunks
from bnp.graph.sparse import Graph, Indices

DEFAULT_MAX_UNPACKED = 4000


class Source:
    """A source is the content of one input, with its name and line numbers for messages."""

    def __init__(self, name: str, chunks: Iterator[bytes], reading: Reading) -> None:
        self.name = name
        self.chunks = chunks
        self.reading = reading

    @property
    def extension(self) -> str:
        return PurePath(re.sub(r"\.(gz|bz2|xz)$", "", self.name.lower())).suffix

    def peek(self, least: int = 0) -> bytes:
        """What has arrived so far: `least` bytes, and the first line that is not blank or much of it."""
        start = b""
        for chunk in self.chunks:
            start += chunk
            if len(start) > CHUNK or (len(start) >= least and re.search(rb"[\r\n]", start.lstrip())):
                break
        self.chunks = chain([start], self.chunks)
        return start

    def content(self, binary: bool = False) -> bytearray:
        """All the bytes. They can be taken once."""
        content = bytearray()
        for chunk in self.chunks:
            content += chunk
            self.check_size(len(content))
            if not binary and b"\0" in chunk:
                line = content.count(b"\n", 0, content.index(0)) + 1
                raise self.error("a zero byte: the file is damaged, or is not text", line)
        return content

    def decoded(self) -> str:
        """All the text, with the line ends as written. It can be taken once."""
        content = self.content()
        try:
            return content.decode()
        except UnicodeDecodeError:  # Windows-1252 or Latin-1, perhaps joined to a file in UTF-8
            return content.decode(errors="surrogateescape").translate(_STRAY_BYTES)

    @cached_property
    def text(self) -> str:
        return with_line_feeds(self.decoded())

    def line_at(self, position: int) -> int:
        return self.text.count("\n", 0, min(position, len(self.text) - 1)) + 1

    def whole_number(self, field: str, line: int) -> int:
        if not (field.isascii() and field.isdigit() and len(field) < 19):
            raise self.error(f"expected a whole number, found {quote(field)}", line)
        return int(field)

    def check(self, what: str, count: int, line: int | None = None) -> None:
        """Refuse too many "vertices" or "edges", or too deep "nesting"."""
        if count > (limit := getattr(self.reading, f"max_{what}")):
            things = "levels of nesting" if what == "nesting" else what
            raise self.error(f"{count:,} {things} are over the limit of {limit:,}; raise {flag(f'max_{what}')}", line)

    def check_size(self, size: int) -> None:
        if size > (limit := self.reading.max_unpacked or DEFAULT_MAX_UNPACKED) * MEGABYTE:
            raise self.error(f"the graph's text is over the limit of {limit:,} MB; raise --max-unpacked")

    def graph(self, labels: Sequence[Hashable], edges: Indices, matrix: bool = False, line: int | None = None) -> Graph:
        self.check("vertices", len(labels), line)
        self.check("edges", len(edges), line)
        try:
            return Graph.from_edges(labels, edges, strict=self.reading.strict, quiet=matrix)
        except InputError as error:
            raise self.error(str(error), line) from None

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}: {cause}" if line is None else f"{self.name}, line {line}: {cause}")

    def warn(self, message: str) -> None:
        logging.getLogger("bnp").warning("%s: %s", self.name, message)


_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


@contextmanager
def opened(path: str | os.PathLike[str], reading: Reading) -> Iterator[Source]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not {type(path).__name__}")
    if path == "-" and sys.stdin is None:
        raise InputError("standard input is closed")
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        with ExitStack() as stack:
            file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            # read1 returns what a pipe has, so a slow writer gets its answers as it goes.
            chunks = iter(partial(getattr(file, "read1", file.read), CHUNK), b"")
            yield Source(name, plain_chunks(chunks, any_ratio=reading.max_unpacked is not None), reading)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None
    except UnpackingError as error:
        raise InputError(f"{name}: {error}") from None


def with_line_feeds(text: str) -> str:
    """The text with "\\n" between its lines, and without the marks that joining files or DOS leave in it."""
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" not in text:
        return text
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    if "\n" in text.rstrip():
        text = text.replace("\r ", " ")  # one published graph has a carriage return between the ends of each edge
    return text.replace("\r", "\n")


def lines(text: str, start: int = 0) -> Iterator[str]:
    """Each line with its end, without a copy of the whole text."""
    for block in blocks(text, start, 1 << 16):
        *whole, rest = block.split("\n")
        yield from [line + "\n" for line in whole]
        if rest:
            yield rest


def blocks(text: str, start: int = 0, size: int = 1 << 20) -> Iterator[str]:
    """Runs of whole lines, small enough that working on one needs little memory."""
    while start < len(text):
        end = text.find("\n", start + size) + 1 or len(text)
        yield text[start:end]
        start = end


def quote(text: str) -> str:
    """A piece of the file for a message: short, and with terminal escapes made harmless."""
    return repr(text.strip()[:40])
