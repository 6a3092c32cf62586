"""An open input, with what every reader needs: its text, its limits, and errors that say where."""

import io
import logging
import os
import re
import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import PurePath
from typing import Any, Self

from bnp.errors import Doubt, InputError
from bnp.formats.reading import Reading, flag
from bnp.formats.unpacking import CHUNK, MEGABYTE, plain_chunks
from bnp.graph.conflicts import matrix_graph
from bnp.graph.headings import CHANGES_THE_QUESTION, SEPARATION
from bnp.graph.parallel import Repeats, posed_graph
from bnp.graph.sparse import Graph, Indices
from bnp.runtime.memory import BYTES_PER_ELEMENT, check_room

DEFAULT_MAX_UNPACKED = 4000
# Lists of names are too short to tell code pages apart, so any but the Western one needs --encoding.
ENCODINGS = ["ascii", "cp1252", "latin-1", "utf-8", "utf-8-sig"]
ENCODINGS += [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]
COPIES_OF_TEXT = 3  # while it is decoded


class Source:
    """The content of one input, with its name and line numbers for messages."""

    def __init__(self, name: str, chunks: Iterator[bytes], reading: Reading, account: list[str]) -> None:
        self.name = name
        self.chunks = chunks
        self.reading = reading
        self.account = account
        """Phrases that tell the user how the file was read."""
        self.objections: list[InputError] = []
        """What speaks against the graph as it was read. Naming the format overrules it."""
        self.has_guessed_code_page = False
        self._admitted: dict[str, int] = {}
        """The counts that the memory has been checked for."""

    @property
    def extension(self) -> str:
        return PurePath(re.sub(r"\.(gz|bz2|xz|zst)$", "", self.name.lower())).suffix

    def peek(self, least: int = 0) -> bytes:
        """What has arrived so far: `least` bytes, and the first line that is not blank or much of it."""
        start = b""
        for chunk in self.chunks:
            start += chunk
            if len(start) > CHUNK or (len(start) >= least and re.search(rb"[\r\n]", start.lstrip())):
                break
        self.chunks = chain([start], self.chunks)
        return start

    def trial(self, reading: Reading) -> Self:
        """The same text, to be read in one of several ways."""
        trial = copy(self)
        trial.reading, trial.account, trial.objections = reading, [], []
        return trial

    def content(self) -> bytearray:
        """All the bytes. They can be taken once."""
        content = bytearray()
        for chunk in self.chunks:
            content += chunk
            self.check_size(len(content))
        return content

    def decoded(self) -> str:
        """All the text, with the line ends as written. It can be taken once."""
        content = self.content()
        encoding = self.reading.encoding or _encoding_of(content)
        self.has_guessed_code_page = not (self.reading.encoding or encoding.lower().startswith(("utf", "ascii")))
        self.account += [f"in {encoding}"] * self.has_guessed_code_page
        try:
            text = content.decode(encoding)
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise self.error(f"the file is cut short, or is not text in {encoding}; see --encoding", line) from None
        if (zero := text.find("\0")) >= 0:
            raise self.error("a zero byte: the file is damaged, or is not text", text.count("\n", 0, zero) + 1)
        return text

    @cached_property
    def text(self) -> str:
        return with_line_feeds(self.decoded())

    def line_at(self, position: int) -> int:
        return self.text.count("\n", 0, min(position, len(self.text) - 1)) + 1

    @property
    def last_line(self) -> int:
        return self.line_at(len(self.text))

    def places_of(self, label: str, start: int = 0, end: int = sys.maxsize) -> Iterator[int]:
        """Where the text has this label, and not just as part of a word."""
        alone = re.compile(rf"{re.escape(label)}(?!\w)(?<!\w{re.escape(label)})")
        return (found.start() for found in alone.finditer(self.text, start, end))

    def whole_number(self, field: str, line: int) -> int:
        if not (field.isascii() and field.isdigit() and len(field) < 19):
            raise self.error(f"expected a whole number, found {quote(field)}", line)
        return int(field)

    def check(self, what: str, count: int, line: int | None = None) -> None:
        """Refuse too many "vertices" or "edges", or too deep "nesting"."""
        if count > (limit := getattr(self.reading, f"max_{what}")):
            things = "levels of nesting" if what == "nesting" else what
            raise self.error(f"{count:,} {things} are over the limit of {limit:,}; raise {flag(f'max_{what}')}", line)
        if self.reading.memory_limit is None or what == "nesting":
            return
        if count > 1.1 * self._admitted.get(what, 10**4):
            self._check_room(f"{count:,} {what}", BYTES_PER_ELEMENT * count, line)
            self._admitted[what] = count

    def check_size(self, size: int) -> None:
        if size > (limit := self.reading.max_unpacked or DEFAULT_MAX_UNPACKED) * MEGABYTE:
            raise self.error(f"the graph's text is over the limit of {limit:,} MB; raise --max-unpacked")
        if size > MEGABYTE:
            self._check_room("the file's text", (COPIES_OF_TEXT - 1) * size, None)

    def graph(
        self, labels: Sequence[Hashable], edges: Indices, line: int | None = None, repeats: Repeats = "rows"
    ) -> Graph:
        self.check("vertices", len(labels), line)
        self.check("edges", len(edges), line)
        self.refuse_matrix_conflicts()
        reading = self.reading
        with self.naming(line):
            return posed_graph(labels, edges, repeats, reading.strict, reading.multigraph, reading.edges)

    def refuse_matrix_conflicts(self) -> None:
        if self.reading.conflicts in ("columns", "rows"):
            raise self.error(f"--conflicts {self.reading.conflicts} needs a matrix, such as a MatrixMarket file")

    def matrix(self, rows: Sequence[Hashable], columns: Sequence[Hashable], entries: Indices) -> Graph:
        """From the labels, and the places of the entries that are not zero."""
        self.check("vertices", max(len(rows), len(columns)))
        self.check("edges", len(entries))
        reading = self.reading
        with self.naming():
            return matrix_graph(
                rows, columns, entries, reading.conflicts, reading.strict, reading.multigraph, reading.memory_limit
            )

    @contextmanager
    def naming(self, line: int | None = None) -> Iterator[None]:
        try:
            yield
        except Doubt as doubt:
            raise self.doubt(doubt.cause, doubt.keyword, line) from None
        except InputError as error:
            raise self.error(str(error), line) from None

    def error(self, cause: str, place: int | str | None = None) -> InputError:
        """`place` is a line, or a label that stands for the first line with it."""
        line = self.line_at(next(self.places_of(place), 0)) if isinstance(place, str) else place
        return InputError(f"{self.name}: {cause}" if line is None else f"{self.name}, line {line}: {cause}")

    def doubt(self, cause: str, keyword: str, place: int | str | None) -> Doubt:
        return Doubt(str(self.error(cause, place)), keyword)

    def object(self, cause: str, place: int | str | None = None) -> None:
        self.objections.append(self.error(cause, place))

    def check_attribute(self, name: str, line: int | None = None) -> None:
        """Object to an attribute of the edges that would change the question."""
        if not self.objections and SEPARATION.fits(name):
            self.object(f"the edges' {quote(name)} {CHANGES_THE_QUESTION}", line)

    def warn(self, message: str) -> None:
        logging.getLogger("bnp").warning("%s: %s", self.name, message)

    def _check_room(self, what: str, size: int, line: int | None) -> None:
        with self.naming(line):
            check_room(what, size, self.reading.memory_limit)


def _encoding_of(content: bytearray) -> str:
    import chardet  # which a stream of graph6 never needs

    return chardet.detect(content, max_bytes=len(content) or 1, include_encodings=ENCODINGS)["encoding"] or "utf-8"


@contextmanager
def opened(path: str | os.PathLike[str], reading: Reading, account: list[str] | None = None) -> Iterator[Source]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not {type(path).__name__}")
    if path == "-" and sys.stdin is None:
        raise InputError("standard input is closed")
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            unpacked = plain_chunks(file, any_ratio=reading.max_unpacked is not None)
            yield Source(name, unpacked, reading, [] if account is None else account)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None


def coordinates(x: Any, y: Any) -> dict[str, float]:
    """They only serve pictures, so faulty ones are left out."""
    try:
        return {"x": float(x), "y": float(y)}
    except (TypeError, ValueError, OverflowError):
        return {}


def placed(graph: Graph, places: Iterable[tuple[Any, Any]]) -> Graph:
    """`places` has x and y for each vertex, in order."""
    found = {label: coordinates(*place) for label, place in zip(graph.labels, places, strict=False)}
    is_filler = len({tuple(place.values()) for place in found.values()}) < 2  # as some programs write all at 0
    return graph if is_filler else replace(graph, attributes={label: place for label, place in found.items() if place})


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
        yield from io.StringIO(block)


def blocks(text: str, start: int = 0, size: int = 1 << 20) -> Iterator[str]:
    """Runs of whole lines, small enough that working on one needs little memory."""
    while start < len(text):
        end = text.find("\n", start + size) + 1 or len(text)
        yield text[start:end]
        start = end


def quote(text: str) -> str:
    """A piece of the file for a message: short, and with terminal escapes made harmless."""
    return repr(text.strip()[:40])
