"""Sums up all that Numba freezes into a kernel, so that the cache can tell when compiled code is stale.

That is the source of every function that the kernel can reach, the value of every constant that those
read, and the fields of every named tuple that they use.
"""

import functools
import inspect
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("numba", "numpy", "math")  # the cache knows Numba's version


def fingerprint(kernel: Callable[..., Any]) -> int:
    facts = [_compiler_checksum(), *_facts(kernel, set())]
    return zlib.crc32(repr(facts).encode())


def _facts(value: Any, seen: set[int]) -> Iterator[object]:
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)  # a jitted function; an intrinsic
    if isinstance(value, int | float | str | np.generic):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, zlib.crc32(value.tobytes())
    elif isinstance(value, tuple):
        for element in value:
            yield from _facts(element, seen)
    elif id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, FunctionType):
            yield _checksum(value.__code__.co_filename)
            yield from _facts(_referents(value), seen)
        elif isinstance(value, type) and hasattr(value, "_fields"):
            yield value._fields
            yield from _facts(tuple(inspect.get_annotations(value).values()), seen)


@functools.cache
def _referents(function: FunctionType) -> tuple[Any, ...]:
    names = list(_names(function.__code__))
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    found = [*cells, *(function.__globals__[name] for name in names if name in function.__globals__)]
    for each in found:  # which grows, since `package.module.CONSTANT` takes two steps
        if isinstance(each, ModuleType) and each.__name__ not in _LIBRARIES:
            members = (vars(each)[name] for name in names if name in vars(each))
            found += [member for member in members if not any(member is known for known in found)]
    return *found, *(function.__defaults__ or ()), *function.__annotations__.values()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@functools.cache
def _compiler_checksum() -> list[int]:
    """These files extend the compiler, so they reach kernels that never name them."""
    names = "dispatchers.py", "inlining.py", "intrinsics.py", "vectors.py"
    return [_checksum(str(Path(__file__).with_name(name))) for name in names]


@functools.cache
def _checksum(file_name: str) -> int:
    path = Path(file_name)
    return zlib.crc32(path.read_bytes()) if path.is_file() else 0
