"""The certificate that a result carries."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any, Self

from bnp.runtime.files import FileKind, atomic_file

CERTIFICATE = FileKind.beginning("a certificate", rb'{\s*"format":\s*"bnp certificate"', is_compressed=True)


class Certificate(os.PathLike[str]):
    """A certificate's file. Without a path of its own it is temporary, and goes when this object does."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).absolute()

    @classmethod
    def _temporary(cls, content: bytes = b"") -> Self:
        handle, name = tempfile.mkstemp(prefix="bnp-", suffix=".cert")
        with open(handle, "wb") as file:
            file.write(content)
        certificate = cls(name)
        weakref.finalize(certificate, _remove, name, os.getpid())
        return certificate

    def save(self, path: str | os.PathLike[str]) -> None:
        """Copy it to `path`, atomically."""
        with self._path.open("rb") as source, atomic_file(path, "wb", CERTIFICATE) as target:
            shutil.copyfileobj(source, target)

    def __fspath__(self) -> str:
        return str(self._path)

    def __repr__(self) -> str:
        return f"Certificate({str(self._path)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy may outlive this object's file, or live on another machine.
        return Certificate._temporary, (self._path.read_bytes(),)


def _remove(name: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked child must leave its parent's file alone
        Path(name).unlink(missing_ok=True)
