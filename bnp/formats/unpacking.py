"""Turns a file or a pipe into chunks of bytes, unpacked, and stops a compression bomb."""

import io
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

from xopen import xopen

MEGABYTE = 1_000_000
CHUNK = 1 << 17
# Graph files pack by a factor of 3 to 30, bombs by several hundred or more.
MOST_RATIO = 100
MOST_SUSPECT_BYTES = 64 * MEGABYTE


class _Counted(io.RawIOBase):
    """Counts the bytes that are taken from a file. It has no name, so the content tells the packing."""

    def __init__(self, file: Any) -> None:
        self._read = getattr(file, "read1", file.read)  # read1 returns what a pipe has, so a slow writer gets answers
        self.taken = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._read(len(buffer))
        buffer[: len(piece)] = piece
        self.taken += len(piece)
        return len(piece)


def plain_chunks(file: Any, any_ratio: bool) -> Iterator[bytes]:
    """What unpacks by more than MOST_RATIO is held back, so that a bomb is refused before anything works on it."""
    packed = io.BufferedReader(counted := _Counted(file), CHUNK)
    unpacked = xopen(packed, "rb", threads=0)
    chunks = iter(partial(_next_chunk, unpacked), b"")
    held: list[bytes] = []
    held_size = released = taken = 0
    for chunk in () if any_ratio or unpacked is packed else chunks:
        if counted.taken > taken and held_size <= MOST_RATIO * (taken - released):  # what was taken is all unpacked
            yield from held
            held, held_size, released = [], 0, taken
        held.append(chunk)
        taken, held_size = counted.taken, held_size + len(chunk)
        if held_size > MOST_SUSPECT_BYTES:
            raise OSError(
                f"over {MOST_SUSPECT_BYTES // MEGABYTE} MB are packed more than {MOST_RATIO} to 1, like a "
                "compression bomb; if you trust the file, allow its size with --max-unpacked MB"
            )
    yield from chain(held, chunks)


def _next_chunk(unpacked: Any) -> bytes:
    try:
        return unpacked.read1(CHUNK)
    except MemoryError:
        raise
    except Exception as error:  # each unpacker has its own
        raise OSError(f"the data is cut short or damaged ({error})") from None
