"""Turns a file or a pipe into chunks of bytes: unpacked, and in UTF-8 if they were in UTF-16 or UTF-32."""

import bz2
import codecs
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
# By the byte-order mark, or else by the zero bytes of a first character in Latin-1.
_WIDE_ENCODINGS = {
    rb"\xff\xfe\0\0|[^\0]\0\0\0": "utf-32-le",
    rb"\0\0\xfe\xff|\0\0\0[^\0]": "utf-32-be",
    rb"\xff\xfe|[^\0]\0": "utf-16-le",
    rb"\xfe\xff|\0[^\0]": "utf-16-be",
}


class UnpackingError(Exception):
    """The message is the cause, without the file's name."""


def plain_chunks(chunks: Iterator[bytes], any_ratio: bool) -> Iterator[bytes]:
    start, chunks = _peek(chunks)
    if unpacker := next((make for magic, make in _UNPACKERS.items() if re.match(magic, start)), None):
        pieces = _unpack(chunks, unpacker)
        start, chunks = _peek((piece for _, piece in pieces) if any_ratio else _defuse(pieces))
    if start.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise UnpackingError("this is a zip archive or a workbook; unpack it, or save the sheet as CSV")
    if start[257:262] == b"ustar" or re.match(b"|".join([rb"\x28\xb5\x2f\xfd", *_UNPACKERS]), start):
        raise UnpackingError("this is a tar archive, a zstd file or a file compressed twice; unpack it first")
    if encoding := next((name for mark, name in _WIDE_ENCODINGS.items() if re.match(mark, start)), None):
        start, chunks = _peek(text.encode() for text in codecs.iterdecode(chunks, encoding))
    try:
        yield next(chunks).removeprefix(codecs.BOM_UTF8)
        yield from chunks
    except UnicodeError:
        raise UnpackingError(f"the text is cut short, or is not valid {encoding}") from None


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough bytes to hold any signature, and all the chunks. A whole short line is enough: its writer may wait."""
    start = b""
    try:
        for chunk in chunks:
            start += chunk
            if len(start) >= 8 or (start.endswith(b"\n") and len(start) > 1):
                break
    except UnicodeError:
        raise UnpackingError("the file is cut short, or is not text") from None
    return start, chain([start], chunks)


def _unpack(chunks: Iterator[bytes], make_unpacker: Callable[[], Any]) -> Iterator[tuple[int, bytes]]:
    """Small pieces of the content, each after the number of packed bytes that were read for it."""
    unpacker = make_unpacker()
    for packed in chunks:
        taken = len(packed)
        while True:
            if unpacker.eof:  # files joined by `cat`, or written by parallel packers, hold several streams
                if not (packed := packed.lstrip(b"\0")):
                    break
                unpacker = make_unpacker()
            try:
                piece = unpacker.decompress(packed, CHUNK)
            except (OSError, zlib.error, lzma.LZMAError) as error:
                raise UnpackingError(f"the compressed data is damaged ({error})") from None
            yield taken, piece
            taken, packed = 0, unpacker.unused_data if unpacker.eof else getattr(unpacker, "unconsumed_tail", b"")
            if not (piece or packed):
                break
    if not unpacker.eof:
        raise UnpackingError("the compressed data is cut short")


def _defuse(pieces: Iterator[tuple[int, bytes]]) -> Iterator[bytes]:
    """Hold back what unpacks by more than MOST_RATIO, so that a bomb is refused before anything works on it."""
    held: list[bytes] = []
    credit = suspect = 0
    for taken, piece in pieces:
        credit = min(credit + MOST_RATIO * taken, MOST_RATIO * CHUNK) - len(piece)
        held.append(piece)
        suspect += len(piece)
        if credit >= 0:
            yield from held
            held, suspect = [], 0
        elif suspect > MOST_SUSPECT_BYTES:
            raise UnpackingError(
                f"over {MOST_SUSPECT_BYTES // MEGABYTE} MB unpack to more than {MOST_RATIO} times their packed size, "
                "like a compression bomb; if you trust the file, allow its size with --max-unpacked MB"
            )
    yield from held
