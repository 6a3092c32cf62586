"""Writes files so that a reader sees the old content or the new, and replaces only a file of the same kind."""

import errno
import gzip
import os
import platform
import re
import secrets
import shutil
import stat
import tempfile
import zlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from bnp.errors import InputError

FilePath = str | os.PathLike[str]
STANDARD_STREAMS = {"standard input": 0, "standard output": 1, "standard error": 2}
HEAD_BYTES = 4096


class WriteError(InputError):
    """A file could not be written."""

    result: Any = None
    """The run's result, if the run went on without the file."""


class FileKind(NamedTuple):
    """A kind of file that bnp writes, with a test for the files of that kind."""

    name: str
    """Such as "a certificate"."""
    recognizes: Callable[[Path], object]

    @classmethod
    def beginning(cls, name: str, pattern: bytes, is_compressed: bool = False) -> "FileKind":
        def recognizes(path: Path) -> object:
            with (
                suppress(gzip.BadGzipFile, zlib.error, EOFError),
                (gzip.open if is_compressed else open)(path, "rb") as file,
            ):
                return re.match(pattern, file.read(HEAD_BYTES), re.DOTALL)
            return False

        return cls(name, recognizes)


class Sink:
    """A file that keeps its first error for later, so that a full disk costs no answer."""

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
def atomic_file(path: FilePath, mode: str, kind: FileKind) -> Iterator[Any]:
    """Open a file that replaces `path` if the block succeeds. The destination is checked on entry."""
    check_destination(path, kind)
    with naming(path):
        target, checked = Path(path), _version(path)
        in_place = target.exists() and not target.is_file()  # a pipe or a device must not be replaced
        target = target if in_place else target.resolve()
        draft = target if in_place else draft_of(target)
        if not in_place:
            remove_stale_drafts(target.parent)
            draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)  # the old file may be private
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
                if _version(path) != checked:
                    check_destination(path, kind)
                _copy_permissions(target, draft)
                draft.replace(target)
    finally:
        with suppress(OSError):
            file.close()
        if not in_place:
            draft.unlink(missing_ok=True)


def check_destination(path: FilePath, kind: FileKind) -> None:
    """Refuse a path that cannot be written, or that holds a file of another kind. An empty file is of any kind."""
    target = Path(path)
    with naming(path):
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.is_file() and target.stat().st_size and not kind.recognizes(target):
            raise WriteError(
                f"{os.fspath(path)} exists and is not {kind.name}, so it is left as it is; "
                "choose another name, or delete it first"
            )
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        if target.is_file() or not target.exists():
            tempfile.TemporaryFile(dir=target.resolve().parent).close()


def check_apart(outputs: Mapping[str, FilePath], inputs: Mapping[str, FilePath]) -> None:
    """Refuse an output that is an input, another output, or a file behind a standard stream. The keys name them."""
    streams = {f"the file behind {name}": descriptor for name, descriptor in STANDARD_STREAMS.items()}
    taken = {_identity(place): name for name, place in {**streams, **inputs}.items()} if outputs else {}
    for name, path in outputs.items():
        if (identity := _identity(path)) is not None and identity in taken:
            raise InputError(f"{name} {os.fspath(path)} would overwrite {taken[identity]}")
        taken[identity] = name


def _identity(place: FilePath | int) -> Hashable | None:
    """The same for all names of one file. None for a device or a pipe, which holds nothing to lose."""
    try:
        status = os.stat(place)
    except OSError:
        return None if isinstance(place, int) else os.path.realpath(place)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _version(path: FilePath) -> Hashable:
    """Changes when the file does."""
    with suppress(FileNotFoundError):
        status = os.stat(path)
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None


def _copy_permissions(old: Path, new: Path) -> None:
    if not old.exists():
        return
    if hasattr(os, "chown"):
        for owner in (-1, old.stat().st_uid):  # anyone in the group may keep that, but only root can keep the owner
            with suppress(OSError):
                os.chown(new, owner, old.stat().st_gid)
    with suppress(OSError):  # some file systems have no modes
        shutil.copystat(old, new)  # which copies access control lists too
    new.touch()


def remove_drafts(path: FilePath) -> None:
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
def naming(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
