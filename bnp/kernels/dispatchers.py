"""Gives each kernel its compiled form, which Numba calls a dispatcher."""

import functools
import gc
import inspect
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from numba import from_dtype, njit, types
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable, typeof_impl

from bnp.kernels.caching import IS_TESTED_RELEASE, compiled, jit_enabled
from bnp.kernels.compiler import Inlined, Kernel, new_helpers
from bnp.kernels.fingerprint import fingerprint
from bnp.runtime.stats import untimed

before_compiling: list[Callable[[], None]] = []
"""Called once, at the next miss of the cache."""

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.void}
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_HELPER_OPTIONS: dict[str, Any] = {"forceinline": True}
if IS_TESTED_RELEASE:
    from bnp.kernels.inlining import HelperCompiler

    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True}
    _HELPER_OPTIONS |= {"pipeline_class": HelperCompiler}


def dispatcher_for(kernel: Kernel, may_compile: bool = True) -> Any:
    with global_compiler_lock:
        if "dispatcher" not in vars(kernel):
            register_helpers()
            hints = get_type_hints(function := kernel.py_func, include_extras=True)
            arguments = [_numba_type(hints[name]) for name in inspect.signature(function).parameters]
            signature = _numba_type(hints["return"])(*arguments)
            with event.install_listener("numba:compile", _Miss(may_compile)), _without_collections():
                vars(kernel)["dispatcher"] = compiled(function, signature, fingerprint(function), _OPTIONS)
    return vars(kernel)["dispatcher"]


def is_cached(kernel: Kernel) -> bool:
    """If so, it is loaded too."""
    try:
        dispatcher_for(kernel, may_compile=False)
    except _NotCached:
        return False
    return True


def register_helpers() -> None:
    while new_helpers:
        register_jitable(**_HELPER_OPTIONS, **_OPTIONS)(new_helpers.pop())


@contextmanager
def _without_collections() -> Iterator[None]:
    """The compiler makes millions of objects, and looking for garbage among them takes a fifth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _type_of_kernel(kernel: Kernel, _context: Any) -> Any:
    return types.Dispatcher(dispatcher_for(kernel))


def _type_of_inlined(function: Inlined, _context: Any) -> Any:
    return types.Dispatcher(_jitted(function.py_func))


@functools.cache
def _jitted(function: Callable[..., Any]) -> Any:
    with jit_enabled():
        return njit(function)


typeof_impl.register(Kernel, _type_of_kernel)
typeof_impl.register(Inlined, _type_of_inlined)


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        if not isinstance(detail := annotation.__metadata__[0], int):
            return detail
        (element,) = get_args(get_args(annotation.__origin__)[-1]) or get_args(annotation.__origin__)
        return types.Array(from_dtype(np.dtype(element)), detail, "C")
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


class _NotCached(BaseException):
    """It passes Numba's handlers of errors."""


class _Miss(event.Listener):
    """Hears that a kernel is not in the cache. The compiler's lock keeps other threads' news away."""

    def __init__(self, may_compile: bool) -> None:
        self._may_compile = may_compile

    def on_start(self, _event: object) -> None:
        if not self._may_compile:
            raise _NotCached
        _announce_compilation()
        while before_compiling:
            before_compiling.pop()()

    def on_end(self, _event: object) -> None:
        pass


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("bnp").warning("compiling the Numba kernels; later runs load them from a cache")
