"""A recording: the pricing problems of a run, as compressed lines of JSON. Each master has its own version of them."""

import gzip
import json
import os
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.runtime.files import FileKind, FilePath, atomic_file

FORMAT = "bnp pricing problems"
RECORDING = FileKind.beginning("a recording", rb'{"format":"bnp pricing problems"', is_compressed=True)

Line = dict[str, Any]


@contextmanager
def recording(path: FilePath, version: int, encode: Callable[[Any], Iterable[Line]]) -> Iterator[Callable[..., None]]:
    """A function that writes a problem. Any thread may call it."""
    lock = threading.Lock()

    def write(lines: Iterable[Line]) -> None:
        with lock:
            for line in lines:
                stream.write(json.dumps(line, separators=(",", ":"), default=_plain, skipkeys=True).encode() + b"\n")

    with atomic_file(path, "wb", RECORDING) as file, gzip.GzipFile("", "wb", 1, file, mtime=0) as stream:
        write([{"format": FORMAT, "version": version}])
        yield lambda problem: write(encode(problem))


def read_recording(path: FilePath, decoders: Mapping[int, Callable[[Iterator[Line]], Iterator[Any]]]) -> Iterator[Any]:
    """`decoders` are by version."""
    name = os.fspath(path)
    try:
        with gzip.open(path) as lines:
            header = json.loads(next(lines))
            if header["format"] != FORMAT:
                raise ValueError
            if header["version"] not in decoders:
                raise InputError(f"the recording {name} has format version {header['version']}, and needs a later bnp")
            yield from decoders[header["version"]](map(json.loads, lines))
    except InputError:
        raise
    except (gzip.BadGzipFile, zlib.error, EOFError, StopIteration, LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is not a recording of pricing problems, or is damaged") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
