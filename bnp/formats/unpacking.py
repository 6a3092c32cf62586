"""Turns a file or a pipe into chunks of bytes, unpacked."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

MEGABYTE = 1_000_000
CHUNK = 1 << 17
# Graph files pack by a factor of 3 to 30, bombs by several hundred or more.
MOST_RATIO = 100
MOST_SUSPECT_BYTES = 64 * MEGABYTE

_UNPACKERS: dict[bytes, Callable[[], Any]] = {
    rb"\x1f\x8b": partial(zlib.decompressobj, wbits=31),
    rb"BZh[1-9](?:1AY|\x17rE)": bz2.BZ2Decompressor,
    rb"\xfd7zXZ": lzma.LZMADecompressor,
}


class UnpackingError(Exception):
    """The message is the cause, without the file's name."""


def plain_chunks(chunks: Iterator[bytes], any_ratio: bool) -> Iterator[bytes]:
    start, chunks = _peek(chunks)
    if unpacker := next((make for magic, make in _UNPACKERS.items() if re.match(magic, start)), None):
        start, chunks = _peek(_unpack(chunks, unpacker, any_ratio))
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnpackingError("this is a workbook of the old kind; save it as .xlsx, or the sheet as CSV")
    if start[257:262] == b"ustar" or re.match(b"|".join([rb"\x28\xb5\x2f\xfd", *_UNPACKERS]), start):
        raise UnpackingError("this is a tar archive, a zstd file or a file compressed twice; unpack it first")
    yield from chunks


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough bytes to hold any signature, and all the chunks. A whole short line is enough: its writer may wait."""
    start = b""
    for chunk in chunks:
        start += chunk
        if len(start) >= 8 or (start.endswith(b"\n") and len(start) > 1):
            break
    return start, chain([start], chunks)


def _unpack(chunks: Iterator[bytes], make_unpacker: Callable[[], Any], any_ratio: bool) -> Iterator[bytes]:
    """What unpacks by more than MOST_RATIO is held back, so that a bomb is refused before anything works on it."""
    unpacker = make_unpacker()
    held: list[bytes] = []
    held_size = packed_size = 0
    for packed in chunks:
        packed_size += len(packed)
        while not unpacker.eof or (packed := packed.lstrip(b"\0")):
            if unpacker.eof:  # files joined by `cat`, or written by parallel packers, hold several streams
                unpacker = make_unpacker()
            try:
                piece = unpacker.decompress(packed, CHUNK)
            except (OSError, zlib.error, lzma.LZMAError) as error:
                raise UnpackingError(f"the compressed data is damaged ({error})") from None
            packed = unpacker.unused_data if unpacker.eof else getattr(unpacker, "unconsumed_tail", b"")
            if not (piece or packed):
                break
            if any_ratio:
                yield piece
                continue
            held.append(piece)
            if (held_size := held_size + len(piece)) > MOST_SUSPECT_BYTES:
                raise UnpackingError(
                    f"over {MOST_SUSPECT_BYTES // MEGABYTE} MB are packed more than {MOST_RATIO} to 1, like a "
                    "compression bomb; if you trust the file, allow its size with --max-unpacked MB"
                )
        if held and held_size <= MOST_RATIO * packed_size:
            yield from held
            held, held_size, packed_size = [], 0, 0
    yield from held
    if not unpacker.eof:
        raise UnpackingError("the compressed data is cut short")
