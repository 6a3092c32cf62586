"""Compiles a kernel, or loads it from a cache that is never stale, damaged or in the way.

Numba's own cache notices changes to a kernel's own file only, trusts what it reads, and needs a folder to write to.
Ours needs Numba's private parts, so it serves the releases that it was tested with. Any other gets the public cache.
"""

import os
import pickle
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba

from bnp.runtime.files import draft_of, remove_stale_drafts

TESTED_RELEASES = ("0.68",)
IS_TESTED_RELEASE = ".".join(numba.__version__.split(".")[:2]) in TESTED_RELEASES
CHECKSUM_BYTES = 4


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Kernels use instructions that Python lacks, so NUMBA_DISABLE_JIT applies only to the user's own functions."""
    config: Any = numba.config
    was_disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
    try:
        yield
    finally:
        config.DISABLE_JIT = was_disabled


def compiled(function: Callable[..., Any], signature: Any, stamp: int, options: dict[str, Any]) -> Any:
    """`stamp` changes whenever anything that is compiled into the function does."""
    with jit_enabled():
        if not IS_TESTED_RELEASE:
            return _with_public_cache(function, signature, stamp, options)
        dispatcher = numba.njit(nogil=True, **options)(function)
        dispatcher._cache = _Cache(function, stamp, allocates=options.get("_nrt", True))
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _with_public_cache(function: Callable[..., Any], signature: Any, stamp: int, options: dict[str, Any]) -> Any:
    suffix = f"_{zlib.crc32(function.__module__.encode(), stamp):08x}"
    function.__qualname__ = function.__qualname__.removesuffix(suffix) + suffix  # which names Numba's files
    try:
        return numba.njit(signature, nogil=True, cache=True, **options)(function)
    except Exception:  # the cache is damaged, or cannot be written; any other error comes again
        return numba.njit(signature, nogil=True, **options)(function)


class _Cache:
    """Keeps a kernel in one file, with its key and a checksum, in the first folder that takes it."""

    def __init__(self, function: Callable[..., Any], stamp: int, allocates: bool) -> None:
        # Compiled code names its module, and a built-in plugin has a second name where a user's file has the first.
        self._name = f"{function.__module__}.{function.__qualname__}".replace("<", "").replace(">", "")
        self._source, self._stamp, self._allocates = Path(function.__code__.co_filename), stamp, allocates
        is_plain = function.__closure__ is None and self._source.is_file()
        self._folders = _folders(self._source) if is_plain else []
        self.cache_path = str(self._folders[0]) if is_plain else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        for path in self._paths(context.codegen()):
            with suppress(Exception):  # missing, or left by a release whose classes are gone
                content = memoryview(path.read_bytes())
                if content[:CHECKSUM_BYTES] == self._checksum(signature, content[CHECKSUM_BYTES:]):
                    if self._allocates:  # otherwise this is needless, and takes longer than loading every kernel
                        context.refresh()
                    return CompileResult._rebuild(context, *pickle.loads(content[CHECKSUM_BYTES:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        if result.library.has_dynamic_globals:
            return
        content = dumps(result._reduce())
        for path in self._paths(result.codegen):
            draft = draft_of(path)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                remove_stale_drafts(path.parent)
                draft.write_bytes(self._checksum(signature, content) + content)
                draft.replace(path)
                return
            except OSError:  # read-only or full
                with suppress(OSError):
                    draft.unlink()

    def _paths(self, codegen: Any) -> list[Path]:
        """Machines of several kinds may share a folder."""
        machine = zlib.crc32(repr((codegen.magic_tuple(), numba.__version__, sys.implementation.cache_tag)).encode())
        return [folder / f"{self._name}.{machine:08x}.kernel" for folder in self._folders]

    def _checksum(self, signature: Any, content: Any) -> bytes:
        """It covers the key too, so stale code fails it just as damaged code does."""
        key = zlib.crc32(repr((self._stamp, str(signature))).encode())
        return zlib.crc32(content, key).to_bytes(CHECKSUM_BYTES)


def _folders(source: Path) -> list[Path]:
    own = f"{source.parent.name}_{zlib.crc32(os.fsencode(source.parent.absolute())):08x}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / own]
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return [source.parent / "__pycache__", Path(users) / "bnp" / own]
