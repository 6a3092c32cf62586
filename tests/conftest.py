import signal

import psutil
import pytest
from hypothesis import settings

# A shell ignores SIGINT in a background job, and the programs that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def new_children():
    """Lists the child processes that the test has left. Dask's tests leave Python's resource tracker."""
    before = set(psutil.Process().children())
    return lambda: set(psutil.Process().children()) - before


@pytest.fixture
def without_dsatur(monkeypatch):
    """So that small graphs reach the other methods."""
    monkeypatch.setattr("bnp.coloring.presolve.decomposition.MOST_TINY_VERTICES", 0)
