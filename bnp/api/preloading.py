"""Shortens the time before a run can start."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from subprocess import DEVNULL, PIPE

from bnp.kernels.compiler import Kernel, load_kernels
from bnp.model.options import Options
from bnp.model.run_options import RunOptions
from bnp.runtime.processes import PYTHON, child_process
from bnp.runtime.threads import default_threads

# The slowest to compile, and then those that a run calls last. The two processes meet at a small kernel.
COMPILED_ASIDE = [
    "pricers.dense_search",
    "bnp.lp.dual",
    "pricers.local_search",
    "bnp.coloring.heuristics.propagation",
    "bnp.coloring.symmetry.tiling",
    "bnp.lp.pivoting",
    "bnp.masters.cover.heavy_sets",
    "bnp.masters.cover.backtracking",
    "bnp.coloring.heuristics.edge_weighting",
    "pricers.exact",
    "bnp.lp.simplex",
    "bnp.kernels.columns",
    "bnp.lp.probing",
    "pricers.sparse_search",
]
# The parent holds the other end of standard input, so that closes however the parent ends.
ENDING_WITH_PARENT = (
    "import os, threading; threading.Thread(target=lambda: os._exit(len(os.read(0, 1))), daemon=True).start(); "
)


@cache
def load_solver(module: str) -> None:
    """Import it and the default plugins."""
    with _without_garbage_collection():
        import_module(module)
        import_module("bnp.api.cover_setup").choose_plugins(Options(), "coloring")
        load_kernels(may_wait=True)


@contextmanager
def kernels_at_hand(options: RunOptions) -> Iterator[None]:
    """For a colouring. Before a run with a limit all are compiled, and in any other only those that it calls."""
    from bnp.kernels.dispatchers import before_compiling

    with ExitStack() as cleanup:
        before_compiling.append(lambda: _compile_aside(cleanup))
        cleanup.callback(before_compiling.clear)
        load_kernels(may_wait=not options.has_limit)
        yield


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Imports make many objects and no garbage, so looking at them, now or at exit, only takes time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _compile_aside(cleanup: ExitStack) -> None:
    """While this process compiles what it needs first, another fills the cache with other kernels."""
    if default_threads() > 1:
        command = [*PYTHON, "-c", f"{ENDING_WITH_PARENT}from {__name__} import fill_cache; fill_cache()"]
        cleanup.enter_context(child_process(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL))


def fill_cache() -> None:
    """The work of the other process."""
    from bnp.kernels.dispatchers import dispatcher_for

    for name in COMPILED_ASIDE:
        for member in vars(import_module(name)).values():
            if isinstance(member, Kernel) and member.__module__ == name:
                dispatcher_for(member)
