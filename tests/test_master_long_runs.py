"""A general master's search goes on from a checkpoint, and on a Dask cluster, to the same optimum."""

import itertools
import math
import shutil
from pathlib import Path

import networkx as nx
import pytest
from master_support import Listed, any_rows, assignment, partitioning

import bnp
from bnp.runtime.cluster import connected

STORED = Path(__file__).parent / "fixtures" / "assignment.master.v1.checkpoint"
"""Of `assignment(4, 30, 2)`, stopped at its third node."""


@pytest.fixture(scope="module")
def client():
    with connected("local", 2) as client:
        client.upload_file(str(Path(__file__).with_name("master_support.py")))
        yield client


@pytest.mark.parametrize("name", ["assignment", "pairs and cuts", "any rows"])
def test_a_search_ends_rightly_in_steps_of_two_nodes(tmp_path, name):
    case = partitioning(11, ("ryan_foster", "subset_rows")) if name == "pairs and cuts" else any_rows(12)
    master, optimum = assignment(4, 30, 2) if name == "assignment" else (case.master(), case.optimum())
    lower = -math.inf
    for _ in itertools.count():
        result = master.solve(checkpoint=tmp_path / "saved", node_limit=2, heuristic="none")
        assert lower <= (lower := result.lower_bound) <= optimum
        if result.status != "node_limit":
            break
    assert (result.status, result.upper_bound) == ("optimal", optimum)
    again = master.solve(checkpoint=tmp_path / "saved")
    assert (again.status, again.solution, again.stats["nodes"]) == ("optimal", result.solution, 0)


def test_the_first_format_still_opens(tmp_path):
    master, optimum = assignment(4, 30, 2)
    result = master.solve(checkpoint=shutil.copy(STORED, tmp_path))
    assert (result.status, result.upper_bound, result.stats["earlier"]["nodes"]) == ("optimal", optimum, 3)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: assignment(4, 29, 2)[0], "the rows"),
        (lambda: assignment(4, 30, 3)[0], "another identity"),
    ],
)
def test_another_master_is_refused(tmp_path, other, message):
    with pytest.raises(bnp.InputError, match=message):
        other().solve(checkpoint=(path := shutil.copy(STORED, tmp_path)))
    assert Path(path).read_bytes() == STORED.read_bytes()


def test_a_pricer_with_other_columns_is_refused(tmp_path):
    def cheaper(pricer):
        return Listed([bnp.Column(column.cost - 1, column.amounts) for column in pricer.columns], pricer.capabilities)

    partitioning(5).master().solve(checkpoint=tmp_path / "saved")
    with pytest.raises(bnp.InputError, match="other code or data in a pricer"):
        partitioning(5).master(cheaper).solve(checkpoint=tmp_path / "saved")


def test_a_colouring_and_a_master_refuse_each_others_files(tmp_path):
    with pytest.raises(bnp.InputError, match="checkpoint"):
        bnp.solve(nx.mycielski_graph(5), checkpoint=shutil.copy(STORED, tmp_path))
    bnp.solve(nx.mycielski_graph(4), checkpoint=tmp_path / "coloring")
    with pytest.raises(bnp.InputError, match="not a master"):
        any_rows(1).master().solve(checkpoint=tmp_path / "coloring")


def test_workers_share_an_assignment(client):
    master, optimum = assignment(4, 30, 2)
    result = master.solve(scheduler=client, heuristic="none")
    assert (result.status, result.upper_bound) == ("optimal", optimum)
    assert result.stats["tasks"] > 1


@pytest.mark.parametrize("seed", range(10))
def test_workers_share_any_master(client, seed):
    case = partitioning(seed, ("ryan_foster", "subset_rows")) if seed % 2 else any_rows(seed)
    result = case.master().solve(scheduler=client, heuristic="none")
    case.check(result, case.optimum())
    assert result.status in ("optimal", "infeasible")
