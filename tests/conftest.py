import gc
import importlib
import os
import signal
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from hypothesis import settings

from bnp.kernels.compiler import load_kernels

# A shell ignores SIGINT in a background job, and the programs that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_sessionstart():
    """With a cold cache, parallel workers compile different kernels first, and load the rest from each other."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        root = Path(__file__).parent.parent
        sources = sorted([*root.glob("bnp/**/*.py"), *root.glob("pricers/**/*.py")])
        with_kernels = [path for path in sources if b"\n@kernel" in path.read_bytes()]
        for path in with_kernels[:: -1 if int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw")) % 2 else 1]:
            importlib.import_module(".".join(path.relative_to(root).with_suffix("").parts))
            load_kernels()


def pytest_collection_finish():
    """The garbage collector need not walk through Numba and the collected tests again and again."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def new_children():
    """Lists the child processes that the test has left. Dask's tests leave Python's resource tracker."""
    before = set(psutil.Process().children())
    return lambda: set(psutil.Process().children()) - before


@pytest.fixture
def without_dsatur(monkeypatch):
    """So that small graphs reach the other methods."""
    monkeypatch.setattr("bnp.coloring.presolve.decomposition.MOST_TINY_VERTICES", 0)


@pytest.fixture
def only(monkeypatch):
    """Limits `auto` to the named methods, which then never give up."""
    from bnp.coloring.portfolio import strategy

    all_tasks = strategy._tasks

    def limit(*names):
        def tasks(*arguments):
            return [replace(task, exact=True) for task in all_tasks(*arguments) if task.name in names]

        monkeypatch.setattr(strategy, "_tasks", tasks)

    return limit


@pytest.fixture
def methods(monkeypatch):
    """Limits a run with weights, lists or demands to the levels and the named methods."""
    from bnp.coloring.costs.solver import CostSolver

    all_tasks = CostSolver._tasks

    def limit(*names):
        def tasks(solver):
            return [replace(task, exact=True) for task in all_tasks(solver) if task.name in ("levels", *names)]

        monkeypatch.setattr(CostSolver, "_tasks", tasks)

    return limit
