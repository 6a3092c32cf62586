"""Compiles annotated functions with Numba.

A `@kernel` is called from Python. Its annotations are its Numba signature, so it is compiled (or
read from the cache) when its module is imported, never in the middle of a timed run. A `@helper`
is called from kernels and inlined. Neither may allocate: Python owns all arrays, which spares the
inner loops Numba's reference counting.
"""

import contextlib
import functools
import inspect
import logging
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import event, types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable
from numpy.typing import NDArray

from bnp.kernels.fingerprint import fingerprint
from bnp.runtime.stats import untimed

Bitset = Annotated[NDArray[np.uint64], types.uint64[::1]]
BitMatrix = Annotated[NDArray[np.uint64], types.uint64[:, ::1]]
Integers = Annotated[NDArray[np.int64], types.int64[::1]]
IntegerMatrix = Annotated[NDArray[np.int64], types.int64[:, ::1]]
Table = Annotated[NDArray[np.int32], types.int32[:, ::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]
FloatMatrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]

Function = TypeVar("Function", bound=Callable[..., Any])

before_compiling: list[Callable[[], None]] = []
"""Called once, at the next miss of the cache."""

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.void}
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile `function` now, for the types in its annotations. It runs without the GIL."""
    hints = get_type_hints(function, include_extras=True)
    arguments = [_numba_type(hints[name]) for name in inspect.signature(function).parameters]
    signature = _numba_type(hints["return"])(*arguments)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no folder for the cache is writable
        compiled._cache = _Cache(function)
    with event.install_listener("numba:compile", _CompilationNotice()):
        compiled.compile(signature)
    compiled.disable_compile()
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Make `function` callable from any Numba code."""
    register_jitable(forceinline=True, pipeline_class=_HelperCompiler, **_OPTIONS)(function)
    return function


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([_numba_type(element) for element in get_args(annotation)])
    fields = get_type_hints(annotation, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field) for field in fields], annotation)


class _HelperLibrary(JITCodeLibrary):
    """This library neither optimises a helper nor makes machine code for it, since it only ever runs inlined."""

    codegen = SimpleNamespace(set_env=lambda _name, _environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        return 0


class _HelperCompiler(Compiler):
    """This compiler puts a helper into a `_HelperLibrary`."""

    def define_pipelines(self) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), "bnp helper")
        return super().define_pipelines()


class _Cache(FunctionCache):
    """This is Numba's cache, which by itself notices changes to a kernel's own file only."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Compiled code names its module, and a built-in plugin has a second name where a user's file has the first.
        name = f"{function.__module__}.{self._impl.filename_base}"
        self._cache_file = IndexDataCacheFile(self._cache_path, name, fingerprint(function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would first import all that it can compile, which takes longer than loading every kernel.
            return self._load_overload(signature, context)
        except Exception:  # damaged, or left by a release whose classes are gone
            self.flush()
            return None


class _CompilationClock(event.Listener):
    """This listener adds up the time that each thread spends in Numba's compiler, for anybody's functions."""

    def on_start(self, _event: object) -> None:
        untimed.compilations.append(time.perf_counter())

    def on_end(self, _event: object) -> None:
        started = untimed.compilations.pop() if untimed.compilations else time.perf_counter()
        untimed.compiling += 0 if untimed.compilations else time.perf_counter() - started  # the outermost counts


event.register("numba:compiler_lock", _CompilationClock())


class _CompilationNotice(event.Listener):
    """This listener hears of the first kernel that is not in the cache."""

    def on_start(self, _event: object) -> None:
        _announce_compilation()
        while before_compiling:
            before_compiling.pop()()

    def on_end(self, _event: object) -> None:
        pass


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("bnp").warning("compiling the Numba kernels; later runs load them from a cache")
