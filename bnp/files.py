"""Writes files so that a reader sees the old content or the new, never a part."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from bnp.errors import InputError


@contextmanager
def atomic_file(path: str | os.PathLike[str], mode: str) -> Iterator[IO[Any]]:
    """Open a file that replaces `path` if the block succeeds. An unwritable path fails on entry."""
    target = Path(path)
    in_place = target.exists() and not target.is_file()  # a pipe or a device must not be replaced
    target = target if in_place else target.resolve()
    draft = target if in_place else target.with_name(f".bnp-{secrets.token_hex(6)}.part")
    try:
        file = draft.open(mode, encoding=None if "b" in mode else "utf-8")
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
    if in_place:
        with file:
            yield file
        return
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
