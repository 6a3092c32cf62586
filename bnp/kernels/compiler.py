"""Compiles annotated functions with Numba.

A `@kernel` is called from Python. Its annotations are its Numba signature, so it is compiled (or
read from the cache) when its module is imported, never in the middle of a timed run. A `@helper`
is called from kernels and inlined. Neither may allocate: Python owns all arrays, which spares the
inner loops Numba's reference counting.

Numba keys its cache on a kernel's own file. After editing a helper in `bnp.kernels`, delete the
`__pycache__` folders.
"""

import functools
import inspect
import logging
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import event, types
from numba.extending import register_jitable
from numpy.typing import NDArray

Bitset = Annotated[NDArray[np.uint64], types.uint64[::1]]
BitMatrix = Annotated[NDArray[np.uint64], types.uint64[:, ::1]]
Integers = Annotated[NDArray[np.int64], types.int64[::1]]
IntegerMatrix = Annotated[NDArray[np.int64], types.int64[:, ::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]
FloatMatrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]

Function = TypeVar("Function", bound=Callable[..., Any])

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
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder for the cache is writable
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with event.install_listener("numba:compile", _CompilationNotice()):
        compiled.compile(signature)
    compiled.disable_compile()
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Make `function` callable from any Numba code."""
    register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    fields = get_type_hints(annotation, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field) for field in fields], annotation)


class _CompilationNotice(event.Listener):
    def on_start(self, _event: object) -> None:
        _announce_compilation()

    def on_end(self, _event: object) -> None:
        pass


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("bnp").warning("compiling the Numba kernels; later runs load them from a cache")
