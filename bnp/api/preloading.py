"""Shortens the time before a run can start."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from subprocess import DEVNULL, PIPE

from bnp.model.options import Options
from bnp.runtime.processes import PYTHON, child_process
from bnp.runtime.threads import default_threads

# The solver imports these last, and in about the reverse order. So the two processes meet at a small kernel.
COMPILED_ASIDE = [
    "pricers.exact",
    "pricers.local_search",
    "bnp.coloring.heuristics.partition",
    "bnp.coloring.heuristics.evolution",
    "bnp.coloring.heuristics.propagation",
    "bnp.coloring.heuristics.edge_weighting",
    "bnp.coloring.presolve.separators",
    "bnp.coloring.heuristics.saturation",
    "bnp.coloring.bounds.clique_walk",
    "bnp.coloring.bounds.clique_search",
    "bnp.coloring.symmetry.tiling",
]
# The parent holds the other end of standard input, so that closes however the parent ends.
ENDING_WITH_PARENT = (
    "import os, threading; threading.Thread(target=lambda: os._exit(len(os.read(0, 1))), daemon=True).start(); "
)


@cache
def load_solver(module: str) -> None:
    """Import it and the default plugins."""
    with _without_garbage_collection(), ExitStack() as cleanup:
        from bnp.kernels.compiler import before_compiling

        before_compiling.append(lambda: _compile_plugins_aside(cleanup))
        cleanup.callback(before_compiling.clear)
        import_module(module)
        import_module("bnp.api.cover_setup").choose_plugins(Options(), "coloring")


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Imports make many objects and no garbage, so looking at them, now or at exit, only takes time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _compile_plugins_aside(cleanup: ExitStack) -> None:
    """While this process compiles the framework, another fills the cache with other kernels."""
    if default_threads() > 1:
        command = [*PYTHON, "-c", f"{ENDING_WITH_PARENT}import {', '.join(COMPILED_ASIDE)}"]
        cleanup.enter_context(child_process(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL))
