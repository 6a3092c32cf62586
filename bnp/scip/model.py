"""A quiet SCIP model that a cancel token can stop, even in the middle of an LP solve."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import pyscipopt
from pyscipopt import Model

from bnp.runtime.cancellation import CancelToken


def new_model(name: str, seed: int) -> Model:
    model = Model(name)
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)  # SCIP's handler would not tell a running pricer
    model.setParam("randomization/randomseedshift", seed % 2**30)
    return model


def optimize(model: Model, token: CancelToken) -> None:
    if token.cancelled:
        return
    # An interrupt is lost if it comes just before the solve, so SCIP has the deadline too.
    model.setParam("limits/time", min(model.getParam("limits/time"), token.seconds_left))
    with token.interrupting(functools.partial(_interrupt, model)):
        model.optimizeNogil()


def _interrupt(model: Model) -> None:
    if model.getStage() not in (pyscipopt.SCIP_STAGE.PRESOLVING, pyscipopt.SCIP_STAGE.SOLVING):
        return
    model.interruptSolve()
    if interrupt_lp := _find_lp_interrupter():
        interrupt_lp(model)


@functools.cache
def _find_lp_interrupter() -> Callable[[Model], Any] | None:
    """SCIPinterruptLP, which PySCIPOpt does not wrap. Without it, Ctrl-C waits for the current LP solve."""
    try:
        function = ctypes.CDLL(pyscipopt.scip.__file__).SCIPinterruptLP
    except (OSError, AttributeError):
        return None
    function.argtypes = [ctypes.c_void_p, ctypes.c_uint]
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address_of = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))
    return lambda model: function(address_of(model.to_ptr(give_ownership=False), b"scip"), True)
