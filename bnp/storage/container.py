"""The checkpoint file: a first line, the state, the steps of the proof, and a checksum of all that."""

import gzip
import hashlib
import json
import os
import re
import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import IO, Any

from bnp.errors import InputError
from bnp.runtime.files import atomic_file

FORMAT_VERSION = 1
CHUNK_BYTES = 1 << 20
LENGTH_BYTES = 8
CHECKSUM_BYTES = 32
_GZIP = 31  # zlib's name for it


class Spool:
    """A spool holds the proof so far, as a series of gzip members in an unnamed file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._length = file, 0
        self._pending = bytearray()
        """What the file has not taken yet. A full disk may have room again later."""
        self._member = zlib.compressobj(1, wbits=_GZIP)
        self._lock = threading.Lock()

    def write(self, lines: bytes) -> None:
        with self._lock:
            self.append(self._member.compress(lines))

    def append(self, compressed: bytes) -> None:
        self._pending += compressed
        with suppress(OSError):
            self._flush()

    def seal(self) -> Iterator[bytes]:
        """All that has been written until now, compressed. Writing may go on while this is read."""
        with self._lock:
            self._pending += self._member.flush()
            self._member = zlib.compressobj(1, wbits=_GZIP)
            self._flush()
            return _chunks(self._file, 0, self._length)

    def text(self) -> Iterator[bytes]:
        """At the end: all lines, in pieces."""
        self.seal()
        self._file.seek(0)
        with gzip.GzipFile(fileobj=self._file, mode="rb") as lines:
            yield from iter(lambda: lines.read(CHUNK_BYTES), b"")

    def _flush(self) -> None:
        while self._pending:
            written = os.pwrite(self._file.fileno(), self._pending, self._length)
            self._length += written
            del self._pending[:written]


def save(path: str | os.PathLike[str], state: dict[str, Any], proof: Iterator[bytes]) -> None:
    packed, checksum = gzip.compress(json.dumps(state).encode(), 1, mtime=0), hashlib.sha256()
    head = [b"bnp checkpoint %d\n" % FORMAT_VERSION, len(packed).to_bytes(LENGTH_BYTES, "little"), packed]
    with atomic_file(path, "wb") as file:
        for chunk in chain(head, proof):
            checksum.update(chunk)
            file.write(chunk)
        file.write(checksum.digest())


def read(file: IO[bytes], name: str) -> tuple[dict[str, Any], Iterator[bytes]]:
    """The state, and the compressed proof."""
    first = re.fullmatch(rb"bnp checkpoint ([0-9]{1,9})\n", file.readline(40))
    if first is None:
        raise InputError(f"{name} is not a bnp checkpoint, or is damaged; it is left as it is")
    if int(first[1]) != FORMAT_VERSION:
        raise InputError(f"the checkpoint {name} has format version {int(first[1])}, and needs a later bnp")
    end, checksum = os.fstat(file.fileno()).st_size - CHECKSUM_BYTES, hashlib.sha256()
    for chunk in _chunks(file, 0, end):
        checksum.update(chunk)
    if end < 0 or checksum.digest() != os.pread(file.fileno(), CHECKSUM_BYTES, end):
        raise InputError(f"the checkpoint {name} is damaged or cut short; it is left as it is")
    packed = file.read(int.from_bytes(file.read(LENGTH_BYTES), "little"))
    return json.loads(gzip.decompress(packed)), _chunks(file, file.tell(), end)


def _chunks(file: IO[bytes], start: int, end: int) -> Iterator[bytes]:
    return (os.pread(file.fileno(), min(CHUNK_BYTES, end - place), place) for place in range(start, end, CHUNK_BYTES))
