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
import zlib
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import event, types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable
from numpy.typing import NDArray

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

_helpers: set[Callable[..., Any]] = set()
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
    _helpers.add(function)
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
    """A helper only ever runs inlined, so optimising it or making machine code for it would be wasted."""

    codegen = SimpleNamespace(set_env=lambda _name, _environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        return 0


class _HelperCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), "bnp helper")
        return super().define_pipelines()


class _Cache(FunctionCache):
    """Numba's cache, which by itself would run stale code after a change to a helper in another file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        in_reach = (each for each in function.__globals__.values() if inspect.isfunction(each) and each in _helpers)
        files = {*Path(__file__).parent.glob("*.py"), *(Path(each.__code__.co_filename) for each in in_reach)}
        self._cache_file._source_stamp = (self._cache_file._source_stamp, sorted(map(_checksum, files)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would first import all that it can compile, which takes longer than loading every kernel.
            return self._load_overload(signature, context)
        except Exception:  # damaged, or left by a release whose classes are gone
            self.flush()
            return None


@functools.cache
def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes()) if path.is_file() else 0


class _CompilationNotice(event.Listener):
    def on_start(self, _event: object) -> None:
        _announce_compilation()
        while before_compiling:
            before_compiling.pop()()

    def on_end(self, _event: object) -> None:
        pass


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("bnp").warning("compiling the Numba kernels; later runs load them from a cache")
