import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def without_dsatur(monkeypatch):
    """So that small graphs reach the other methods."""
    monkeypatch.setattr("bnp.coloring.splits.MOST_TINY_VERTICES", 0)
