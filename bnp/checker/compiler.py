"""Compiles kernels, and gives them the processor instructions that Numba lacks."""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event
from numba.extending import intrinsic

from bnp.kernels.caching import IS_TESTED_RELEASE, compiled, jit_enabled

Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """Says once that the checker is being compiled. Numba calls it only when its cache has missed."""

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
        # The instructions below are compiled into a kernel too.
        stamp = zlib.crc32(Path(function.__code__.co_filename).read_bytes() + Path(__file__).read_bytes())
        with event.install_listener("numba:compile", _Announcer()):
            return cast(Function, compiled(function, signature, stamp, {}))

    return build


def helper(function: Function) -> Function:
    """A function for kernels to call. It allocates nothing, and so needs no reference counts."""
    private: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True} if IS_TESTED_RELEASE else {}
    with jit_enabled():
        return cast(Function, njit(forceinline=True, **private)(function))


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
