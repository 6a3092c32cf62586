"""Files of earlier releases stay readable. Never regenerate them. The other formats are tested with their features."""

import json
import shutil
from pathlib import Path

import networkx as nx
import stored_problems
from cost_oracles import least_cost

import bnp
from bnp.experiments.plan import read_plan

FIXTURES = Path(__file__).parent / "fixtures"


def test_certificate_version_3():
    verdict = bnp.verify(nx.kneser_graph(9, 3), FIXTURES / "kneser9_3.chromatic.v3.cert")
    assert (verdict.optimal, verdict.lower_bound) == (True, 9 - 2 * 3 + 2)  # Lovász's theorem


def test_certificate_version_4():
    graph, weights = stored_problems.weighted()
    verdict = bnp.verify(graph, FIXTURES / "weighted.v4.cert", weights=weights)
    assert (verdict.optimal, verdict.lower_bound) == (True, least_cost(graph, weights=weights))


def test_json_output_version_1(tmp_path):
    old = json.loads(Path(path := shutil.copy(FIXTURES / "mycielski5.v1.json", tmp_path)).read_text())
    bnp.solve(bnp.read_graph(FIXTURES / "mycielski5.col"), output=path)
    new = json.loads(Path(path).read_text())
    assert new["format_version"] == 1 and all(type(new[key]) is type(value) for key, value in old.items())


def test_plan_version_1():
    plan = read_plan(FIXTURES / "quickstart.v1.toml")
    assert (len(plan.instances), [each.name for each in plan.configurations]) == (4, ["tuned", "paper"])
