"""Marks annotated functions for Numba, without importing it.

A `@kernel` is called from Python. Its annotations are its Numba signature, so it has one compiled form, which is read
from the cache or compiled at its first call. `load_kernels` does that for all, so that no timed run waits for the
compiler. A `@helper` is called from kernels and inlined. Neither may allocate: Python owns all arrays, which spares
the inner loops Numba's reference counting.
"""

import functools
import operator
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

# Each array is contiguous, and has so many dimensions.
Bitset = Annotated[NDArray[np.uint64], 1]
BitMatrix = Annotated[NDArray[np.uint64], 2]
Integers = Annotated[NDArray[np.int64], 1]
IntegerMatrix = Annotated[NDArray[np.int64], 2]
Table = Annotated[NDArray[np.int32], 2]
MaskMatrix = Annotated[NDArray[np.bool_], 2]
Floats = Annotated[NDArray[np.float64], 1]
FloatMatrix = Annotated[NDArray[np.float64], 2]
Mask = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

new_helpers: list[Callable[..., Any]] = []
"""Those that Numba has yet to hear of."""
_unloaded: list["Kernel"] = []
_uncached: list["Kernel"] = []
_loading = threading.Lock()


class Kernel:
    """Stands for its compiled form, in Python and in other kernels."""

    __qualname__: str
    __call__: Any = property(operator.attrgetter("dispatcher"))  # which spares each call a frame in Python

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function

    def __getattr__(self, name: str) -> Any:
        if name != "dispatcher":
            raise AttributeError(name)
        from bnp.kernels.dispatchers import dispatcher_for

        return dispatcher_for(self)

    def __reduce__(self) -> str:
        return self.__qualname__


class Inlined:
    """Looks to Numba like a function that was compiled with `inline="always"`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func, self.targetoptions = function, {"inline": "always"}

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


def kernel(function: Function) -> Function:
    """`function` is compiled for the types in its annotations. It runs without the GIL."""
    _unloaded.append(marked := Kernel(function))
    return cast(Function, marked)


def helper(function: Function) -> Function:
    """Make `function` callable from kernels."""
    new_helpers.append(function)
    return function


def slicing_helper(function: Function) -> Function:
    """A helper that returns a slice. Without reference counts Numba refuses that, unless it inlines the source."""
    return cast(Function, Inlined(function))


def load_kernels(may_wait: bool = False) -> None:
    """All that are imported. With `may_wait`, those that are not in the cache are compiled only if they are called."""
    if not (_unloaded or (_uncached and not may_wait)):
        return
    from bnp.kernels.dispatchers import dispatcher_for, is_cached

    with _loading:
        while _unloaded:
            _uncached.append(_unloaded.pop(0))
            if is_cached(_uncached[-1]):
                del _uncached[-1]
        while _uncached and not may_wait:
            dispatcher_for(_uncached[0])
            del _uncached[0]


def interpreted(function: Function) -> Function:
    """A kernel's own Python, for work that is less than importing Numba. It must use no intrinsic."""
    source: Any = cast(Kernel, function).py_func
    callees = {name: source.__globals__.get(name) for name in source.__code__.co_names}
    replaced = {name: interpreted(callee) for name, callee in callees.items() if isinstance(callee, Kernel)}
    return cast(Function, FunctionType(source.__code__, source.__globals__ | replaced))
