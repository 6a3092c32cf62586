"""Compiles annotated functions with Numba.

A `@kernel` is called from Python. Its annotations are its Numba signature, so it is compiled (or
read from the cache) when its module is imported, never in the middle of a timed run. A `@helper`
is called from kernels and inlined. Neither may allocate: Python owns all arrays, which spares the
inner loops Numba's reference counting.
"""

import functools
import inspect
import logging
import time
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numba import njit, types
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

from bnp.kernels.caching import IS_TESTED_RELEASE, compiled, jit_enabled
from bnp.kernels.fingerprint import fingerprint
from bnp.runtime.stats import untimed

Bitset = Annotated[NDArray[np.uint64], types.uint64[::1]]
BitMatrix = Annotated[NDArray[np.uint64], types.uint64[:, ::1]]
Integers = Annotated[NDArray[np.int64], types.int64[::1]]
IntegerMatrix = Annotated[NDArray[np.int64], types.int64[:, ::1]]
Table = Annotated[NDArray[np.int32], types.int32[:, ::1]]
MaskMatrix = Annotated[NDArray[np.bool_], types.boolean[:, ::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]
FloatMatrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Mask = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

before_compiling: list[Callable[[], None]] = []
"""Called once, at the next miss of the cache."""

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.void}
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_HELPER_OPTIONS: dict[str, Any] = {"forceinline": True}
if IS_TESTED_RELEASE:
    from bnp.kernels.inlining import HelperCompiler

    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True}
    _HELPER_OPTIONS |= {"pipeline_class": HelperCompiler}


def kernel(function: Function) -> Function:
    """Compile `function` now, for the types in its annotations. It runs without the GIL."""
    hints = get_type_hints(function, include_extras=True)
    arguments = [_numba_type(hints[name]) for name in inspect.signature(function).parameters]
    signature = _numba_type(hints["return"])(*arguments)
    with event.install_listener("numba:compile", _CompilationNotice()):
        return cast(Function, compiled(function, signature, fingerprint(function), _OPTIONS))


def helper(function: Function) -> Function:
    """Make `function` callable from any Numba code."""
    register_jitable(**_HELPER_OPTIONS, **_OPTIONS)(function)
    return function


def slicing_helper(function: Function) -> Function:
    """A helper that returns a slice. Without reference counts Numba refuses that, unless it inlines the source."""
    with jit_enabled():
        return cast(Function, njit(inline="always")(function))


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([_numba_type(element) for element in get_args(annotation)])
    fields = get_type_hints(annotation, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field) for field in fields], annotation)


class _CompilationClock(event.Listener):
    """Adds up the time that each thread spends in Numba's compiler, for anybody's functions."""

    def on_start(self, _event: object) -> None:
        untimed.compilations.append(time.perf_counter())

    def on_end(self, _event: object) -> None:
        started = untimed.compilations.pop() if untimed.compilations else time.perf_counter()
        untimed.compiling += 0 if untimed.compilations else time.perf_counter() - started  # the outermost counts


event.register("numba:compiler_lock", _CompilationClock())


class _CompilationNotice(event.Listener):
    """Announces the first kernel that is not in the cache."""

    def on_start(self, _event: object) -> None:
        _announce_compilation()
        while before_compiling:
            before_compiling.pop()()

    def on_end(self, _event: object) -> None:
        pass


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("bnp").warning("compiling the Numba kernels; later runs load them from a cache")
