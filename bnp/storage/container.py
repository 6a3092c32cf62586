"""The checkpoint file: a first line, the state, the steps of the proof, and a checksum of all that."""

import gzip
import hashlib
import json
import os
import re
import threading
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from itertools import chain
from typing import IO, Any

from bnp.errors import InputError
from bnp.runtime.files import FileKind, atomic_file

FORMAT_VERSION = 1
CHECKPOINT = FileKind.beginning("a checkpoint", rb"bnp checkpoint [0-9]+\n")
CHUNK_BYTES = 1 << 20
LENGTH_BYTES = 8
CHECKSUM_BYTES = 32
_GZIP = 31  # zlib's name for it


class Spool:
    """Holds the proof so far, as a series of gzip members in an unnamed file."""

    def __init__(self, file: IO[bytes]) -> None:
        """The file must be unbuffered."""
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
            self._end_member()
            self._flush()
            return _chunks(self._file, 0, self._length, self._lock)

    def text(self) -> Iterator[bytes]:
        """At the end: all lines, in pieces, also those that a full disk has not taken."""
        self._end_member()
        member = zlib.decompressobj(_GZIP)
        for chunk in chain(_chunks(self._file, 0, self._length), [bytes(self._pending)]):
            while chunk:
                yield member.decompress(chunk)
                chunk = member.unused_data
                member = zlib.decompressobj(_GZIP) if member.eof else member

    def _end_member(self) -> None:
        self._pending += self._member.flush()
        self._member = zlib.compressobj(1, wbits=_GZIP)

    def _flush(self) -> None:
        while self._pending:
            self._file.seek(self._length)
            written = self._file.write(self._pending)
            self._length += written
            del self._pending[:written]


def save(path: str | os.PathLike[str], state: dict[str, Any], proof: Iterator[bytes]) -> None:
    packed, checksum = gzip.compress(json.dumps(state).encode(), 1, mtime=0), hashlib.sha256()
    head = [b"bnp checkpoint %d\n" % FORMAT_VERSION, len(packed).to_bytes(LENGTH_BYTES, "little"), packed]
    with atomic_file(path, "wb", CHECKPOINT) as file:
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
    start = file.tell()
    for chunk in _chunks(file, 0, end):
        checksum.update(chunk)
    if end < 0 or checksum.digest() != file.read():
        raise InputError(f"the checkpoint {name} is damaged or cut short; it is left as it is")
    file.seek(start)
    packed = file.read(int.from_bytes(file.read(LENGTH_BYTES), "little"))
    return json.loads(gzip.decompress(packed)), _chunks(file, file.tell(), end)


def _chunks(file: IO[bytes], start: int, end: int, lock: AbstractContextManager[Any] | None = None) -> Iterator[bytes]:
    for place in range(start, end, CHUNK_BYTES):
        with lock or nullcontext():
            file.seek(place)
            chunk = file.read(min(CHUNK_BYTES, end - place))
        yield chunk
