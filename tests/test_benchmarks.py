"""The plans that the project ships must stay valid, and the measuring scripts must keep working."""

import re
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import pytest
from oracles import dimacs_text
from plugin_support import ROOT

from bnp.experiments.external import filled, read_output
from bnp.experiments.plan import read_plan
from bnp.experiments.runs import prepare

PLANS = sorted(ROOT.glob("benchmarks/plans/*.toml")) + sorted(ROOT.glob("examples/plans/*.toml"))


@pytest.fixture
def plans(tmp_path, monkeypatch):
    """With one small graph in the place of each DIMACS graph."""
    monkeypatch.setenv("DIMACS", str(tmp_path))
    for name in re.findall(r"\$DIMACS/([\w.]+)", "".join(path.read_text() for path in PLANS)):
        (tmp_path / name).write_text(dimacs_text(nx.mycielski_graph(4)))
    names = {"ASSIGNMENT": "c101", "SOLOMON": "c101", "FAMILIES": "queen.col.gz", "RANDOM_GRAPHS": "random.col"}
    for folder, name in names.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).write_text(dimacs_text(nx.mycielski_graph(4)))
        monkeypatch.setenv(folder, str(tmp_path / folder))
    for folder in ("WEIGHTED", "LISTS"):
        monkeypatch.setenv(folder, str(tmp_path / "terms"))
    (tmp_path / "terms").mkdir()
    for name in ("GEOM20", "R50_1g", "R50_1gb"):
        for suffix in (".col", ".weights", ".lists", ".costs"):
            (tmp_path / "terms" / f"{name}{suffix}").write_text("p edge 1 0\n" if suffix == ".col" else "1 1\n")
    return {path.stem: read_plan(path) for path in PLANS}


def test_the_solver_accepts_every_plan(plans):
    named = [replace(each, name=f"{name} {each.name}") for name, plan in plans.items() for each in plan.configurations]
    prepare(named)


@pytest.mark.parametrize(("plan", "name"), [("dimacs", "sat"), ("table4", "branch-and-cut")])
def test_a_baseline_is_right_and_its_plan_can_read_it(plans, tmp_path, plan, name):
    [options] = [each.options for each in plans[plan].configurations if each.name == name]
    command = filled(options["command"], tmp_path / "queen9_9.col", seed=0, time_limit=600)
    figures, _ = read_output(subprocess.check_output(command, text=True), options["read"])
    assert (figures["lower_bound"], figures["upper_bound"]) == (4, 4)
    assert "seconds" in figures


def test_every_script_imports():
    scripts = ", ".join(path.stem for path in ROOT.glob("benchmarks/*.py"))
    subprocess.run([sys.executable, "-c", f"import {scripts}"], cwd=ROOT / "benchmarks", check=True)
