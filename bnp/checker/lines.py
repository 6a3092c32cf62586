"""Reads a certificate as JSON lines with strictly typed fields. Nothing in the file is trusted."""

import gzip
import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import IO, Any

from bnp.checker import limits
from bnp.checker.limits import CertificateError, require
from bnp.errors import InputError

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'{}[]"\\'))


@dataclass(frozen=True)
class Line:
    """One JSON object of a certificate. Its fields are checked as they are read."""

    number: int
    fields: dict[str, Any]

    def require(self, condition: object, reason: str) -> None:
        if not condition:
            raise CertificateError(f"line {self.number}: {reason}")

    def require_keys(self, *keys: str) -> None:
        self.require(self.fields.keys() == set(keys), f"the keys must be exactly {', '.join(keys)}")

    def integer(self, key: str, least: int = 0, below: int = limits.MACHINE_INTEGER) -> int:
        return self.checked([self.fields.get(key)], key, least, below)[0]

    def integers(self, key: str, least: int = 0, below: int = limits.MACHINE_INTEGER) -> list[int]:
        return self.checked(self.fields.get(key), key, least, below)

    def vertices(self, values: Any, key: str, size: int) -> list[int]:
        vertices = self.checked(values, key, 0, size)
        self.require(len(set(vertices)) == len(vertices), f"'{key}' repeats a vertex")
        return vertices

    def checked(self, values: Any, key: str, least: int, below: int) -> list[int]:
        # isinstance would take true and false for integers.
        self.require(type(values) is list and set(map(type, values)) <= {int}, f"'{key}' has the wrong type")
        if values:
            self.require(least <= min(values) and max(values) < below, f"'{key}' has a value out of range")
        return list(values)


def read_lines(file: IO[bytes], vertex_count: int) -> Iterator[Line]:
    longest = limits.LINE_BYTES + limits.LINE_BYTES_PER_VERTEX * vertex_count
    total = 0
    with gzip.GzipFile(fileobj=file) as stream:
        for number in count(1):
            try:
                text = stream.readline(longest + 1)
            except (gzip.BadGzipFile, EOFError, zlib.error) as error:
                reason = f"line {number}: the file is truncated, damaged or not gzip-compressed"
                raise CertificateError(reason) from error
            except OSError as error:
                raise InputError(f"cannot read {file.name}: {error.strerror}") from error
            if not text:
                return
            total += len(text)
            require(len(text) <= longest, f"line {number}: longer than the limit of {longest} bytes")
            require(total <= limits.TEXT_BYTES, f"line {number}: past the limit of {limits.TEXT_BYTES} bytes")
            yield Line(number, _parse(text, number))


def _parse(text: bytes, number: int) -> dict[str, Any]:
    # The JSON parser recurses, so it sees only one object with lists at most two deep.
    structure = text.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    is_flat = structure.replace(b"[]", b"").replace(b"[]", b"") == b"{}"
    require(is_flat, f"line {number}: not one JSON object of plain strings, integers and lists")
    try:
        pairs = _DECODER.decode(text.decode())
    except ValueError as error:
        raise CertificateError(f"line {number}: not valid JSON, or a number has too many digits") from error
    fields = dict(pairs)
    require(len(fields) == len(pairs), f"line {number}: a key is repeated")
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=list)
