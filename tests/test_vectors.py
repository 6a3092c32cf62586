"""The vector kernels give the same results on a processor without AVX."""

import os
import platform
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from bnp.coloring.heuristics.tabu import Tabu, minimize_conflicts
from bnp.provisional import pack, random_state

PROGRAM = """
import numpy as np
from bnp.coloring.heuristics.tabu import Tabu, minimize_conflicts
from bnp.provisional import pack_pairs, random_state
from pricers.dense_search import DenseMemory, Findings, search_dense

random, stop = np.random.default_rng(1), np.zeros(1, np.int64)
upper = np.triu(random.random((300, 300)) < 0.7, 1)
adjacency, colors = pack_pairs(*(upper | upper.T).nonzero(), 300, 300), np.full(300, -1)
print(list(minimize_conflicts(Tabu.allocate(adjacency, 40, random_state(1)), colors, 3000, stop)), colors)
findings = Findings.allocate(300, 0, 1 << 60, 0)
search_dense(adjacency, random.integers(1000, size=300), *DenseMemory.allocate(5), findings, 0, 1, 0, 1 << 60, stop)
print(findings.target, findings.found())
"""


@pytest.mark.parametrize("size", [5, 63, 64, 130])
@pytest.mark.parametrize("colors", [1, 2, 31, 33])
def test_tabu_search_reports_the_true_cost_of_its_best_assignment(size, colors):
    graph = nx.gnp_random_graph(size, 0.9, size)
    tabu = Tabu.allocate(pack([graph[vertex] for vertex in graph], size), colors, random_state(colors))
    assignment, costs = np.full(size, -1), []
    for tenure in (1, 10, 1000):
        for cost, _ in minimize_conflicts(tabu._replace(tenure=tenure), assignment, 3000, np.zeros(1, np.int64)):
            assert cost == sum(assignment[first] == assignment[second] for first, second in graph.edges)
            costs.append(cost)
    assert costs == sorted(costs, reverse=True) and 0 <= assignment.min() <= assignment.max() < colors


@pytest.mark.skipif(platform.machine() != "x86_64", reason="other processors take the portable path anyway")
def test_the_portable_path(tmp_path):
    def output(**settings):
        return subprocess.run(
            [sys.executable, "-c", PROGRAM], env=os.environ | settings, capture_output=True, check=True
        ).stdout

    assert output(NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path)) == output()
