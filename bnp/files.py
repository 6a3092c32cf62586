"""Writes files so that a reader sees the old content or the new, never a part."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from bnp.errors import InputError


class WriteError(InputError):
    result: Any = None
    """The run's result, if the run went on without the file."""


class Sink:
    """A file that keeps its first error for later, so that a full disk does not cost a run its answer."""

    def __init__(self, file: IO[Any]) -> None:
        self.error: OSError | None = None
        self._file = file

    def write(self, content: Any) -> int:
        try:
            if self.error is None:
                self._file.write(content)
        except OSError as error:
            self.error = error
        return len(content)


@contextmanager
def atomic_file(path: str | os.PathLike[str], mode: str) -> Iterator[Any]:
    """Open a file that replaces `path` if the block succeeds. An unwritable path fails on entry."""
    with _naming(path):
        target = Path(path)
        in_place = target.exists() and not target.is_file()  # a pipe or a device must not be replaced
        target = target if in_place else target.resolve()
        draft = target if in_place else target.with_name(f".bnp-{secrets.token_hex(6)}.part")
        file = draft.open(mode, encoding=None if "b" in mode else "utf-8")
    try:
        sink = Sink(file)
        yield sink
        with _naming(path):
            if sink.error is not None:
                raise sink.error
            file.flush()
            if not in_place:
                os.fsync(file.fileno())
                file.close()
                draft.replace(target)
    finally:
        with suppress(OSError):
            file.close()
        if not in_place:
            draft.unlink(missing_ok=True)


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
