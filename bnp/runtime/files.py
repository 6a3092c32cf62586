"""Writes files so that a reader sees the old content or the new, never a part."""

import errno
import os
import platform
import re
import secrets
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from bnp.errors import InputError


class WriteError(InputError):
    """A file could not be written."""

    result: Any = None
    """The run's result, if the run went on without the file."""


class Sink:
    """A sink is a file that keeps its first error for later, so that a full disk costs no answer."""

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

    @property
    def can_rewrite(self) -> bool:
        return self._file.seekable()

    def rewrite_start(self, content: Any) -> None:
        """As the last thing that is written."""
        try:
            self._file.seek(0)
        except OSError as error:
            self.error = self.error or error
        self.write(content)


@contextmanager
def atomic_file(path: str | os.PathLike[str], mode: str) -> Iterator[Any]:
    """Open a file that replaces `path` if the block succeeds. An unwritable path fails on entry."""
    with naming(path):
        target = Path(path)
        in_place = target.exists() and not target.is_file()  # a pipe or a device must not be replaced
        target = target if in_place else target.resolve()
        draft = target if in_place else draft_of(target)
        if not in_place:
            remove_stale_drafts(target.parent)
        file = draft.open(mode, encoding=None if "b" in mode else "utf-8")
    try:
        sink = Sink(file)
        yield sink
        with naming(path):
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


def check_writable(path: str | os.PathLike[str]) -> None:
    """For a file that is written much later, so that a kill until then leaves no draft."""
    target = Path(path)
    with naming(path):
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.is_file() or not target.exists():
            tempfile.TemporaryFile(dir=target.resolve().parent).close()


def remove_drafts(path: str | os.PathLike[str]) -> None:
    """Those that killed runs have left of this file."""
    target = Path(path).resolve()
    for draft in target.parent.glob(_draft_name(target, "*")):
        with suppress(OSError):
            draft.unlink()


def draft_of(target: Path) -> Path:
    """Its name says who is writing it."""
    return target.with_name(_draft_name(target, f"{_machine()}-{os.getpid()}-{secrets.token_hex(4)}"))


def remove_stale_drafts(folder: Path) -> None:
    """Those of any file, whose writers on this machine were killed."""
    with suppress(OSError):
        for name in os.listdir(folder):
            if name.endswith(".part") and (
                writer := re.fullmatch(rf"\.bnp-\w+-{_machine()}-([0-9]{{1,9}})-\w+\.part", name)
            ):
                import psutil

                if not psutil.pid_exists(int(writer[1])):
                    (folder / name).unlink(missing_ok=True)


def _machine() -> str:
    return f"{zlib.crc32(platform.node().encode()):08x}"


def _draft_name(target: Path, token: str) -> str:
    return f".bnp-{zlib.crc32(os.fsencode(target.name)):08x}-{token}.part"


@contextmanager
def keeping_result(result: Callable[[], Any]) -> Iterator[None]:
    """If a file cannot be written, let the error carry the run's result, or None if there is none yet."""
    try:
        yield
    except WriteError as error:
        error.result = error.result or result()
        raise


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
