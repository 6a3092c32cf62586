"""Compiles kernels, and gives them the processor instructions that Numba lacks."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """This listener says once that the checker is being compiled. Numba calls it only when its cache has missed."""

    announced = False

    def on_start(self, event: Any) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            logging.getLogger("bnp").warning("compiling the certificate checker; this takes a few seconds")

    def on_end(self, event: Any) -> None:
        pass


def kernel(signature: str) -> Callable[[Function], Function]:
    """Compile or load a function now, for Python to call with exactly these types."""

    def build(function: Function) -> Function:
        with event.install_listener("numba:compile", _Announcer()):
            try:
                compiled = njit(nogil=True, cache=True)(function)
                # Numba watches the kernel's own file, and the instructions below are compiled into it too.
                index = compiled._cache._cache_file
                index._source_stamp = index._source_stamp, Path(__file__).read_bytes()
                compiled.compile(signature)
                compiled.disable_compile()
                return cast(Function, compiled)
            except (RuntimeError, OSError):  # the cache is not writable
                return cast(Function, njit(signature, nogil=True)(function))

    return build


def helper(function: Function) -> Function:
    """A function for kernels to call. It allocates nothing, and so needs no reference counts."""
    return cast(Function, njit(_nrt=False, forceinline=True, no_cpython_wrapper=True)(function))


def _instruction(result: Any, emit: Callable[..., Any]) -> Callable[[Any], int]:
    def define(typing_context: Any, argument: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(context, builder, argument, values[0])

        return result(argument), generate

    return cast(Callable[[Any], int], intrinsic(define))


def _load(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return builder.load_atomic(context.make_array(kind)(context, builder, array).data, "monotonic", 8)


count_ones = _instruction(types.int64, lambda context, builder, kind, word: builder.ctpop(word))
trailing_zeros = _instruction(
    types.int64,
    lambda context, builder, kind, word: builder.cttz(word, context.get_constant(types.boolean, 0)),
)
# The compiler may move a plain read of another thread's flag out of a loop.
read_flag = _instruction(types.int64, _load)
