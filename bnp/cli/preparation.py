"""Shortens the time before a run can start."""

import gc
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from bnp.cli.arguments import default_threads
from bnp.plugins import BUILT_IN

COMPILED_ASIDE = ["bnp.coloring.embedding", "bnp.coloring.separators", "bnp.coloring.clique_search"]


@contextmanager
def preparing(path: str) -> Iterator[Callable[[], Any]]:
    """Import inside this block, then call what it yields to read the graph."""
    with ExitStack() as imports:

        def load() -> Any:
            from bnp.formats import load

            imports.close()
            return load(path)

        imports.enter_context(_without_garbage_collection())
        from bnp.kernels.compiler import before_compiling

        before_compiling.append(lambda: _compile_plugins_aside(imports))
        imports.callback(before_compiling.pop)
        yield load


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
        addresses = [*BUILT_IN["pricer"].values(), *BUILT_IN["heuristic"].values()]
        # This process takes the plugins last and in order, so the two meet in the middle.
        modules = [*COMPILED_ASIDE, *(address.partition(":")[0] for address in reversed(addresses))]
        program = "import " + ", ".join(modules)
        quiet = subprocess.DEVNULL
        child = subprocess.Popen([sys.executable, "-P", "-c", program], stdin=quiet, stdout=quiet, stderr=quiet)
        cleanup.enter_context(child)
        cleanup.callback(child.kill)
