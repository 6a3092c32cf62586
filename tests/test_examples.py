"""Every example runs and does what examples/README.md says, and so do the snippets of the framework's docs."""

import importlib
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import pytest
from oracles import NEEDS_BRANCHING, PLAIN, assert_optimal, brute_chromatic_number
from plugin_support import EXAMPLES, ROOT, assert_partition, brute_minimum_cover, example

import bnp
from bnp.cli import main
from bnp.graph.generators import queen
from bnp.testing import check_branching_rule, check_pricer, check_threshold

SCRIPTS = sorted(path.stem for path in EXAMPLES.glob("*.py"))
WITH_ARGUMENTS = ("assignment", "cutting_stock", "vehicle_routing")  # test_master_examples.py runs these


@pytest.fixture(autouse=True)
def as_if_run_from_the_examples_folder(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)


def require_dependencies(name):
    if name == "cp_sat_pricer":
        pytest.importorskip("ortools")


@pytest.mark.parametrize("name", SCRIPTS)
def test_an_example_is_in_the_index(name):
    assert f"({name}.py)" in (EXAMPLES / "README.md").read_text()


@pytest.mark.parametrize("name", [name for name in SCRIPTS if name not in WITH_ARGUMENTS])
def test_an_example_runs(name, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [name])
    require_dependencies(name)
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("optimal ")


@pytest.mark.parametrize("seed", range(12))
def test_the_branch_and_cut_baseline_is_right(seed):
    graph = nx.gnp_random_graph(seed + 4, 0.5, seed)
    lower, coloring, _ = example("branch_and_cut")["branch_and_cut"](graph)
    assert lower == len(set(coloring.values())) == brute_chromatic_number(graph)
    assert all(coloring[tail] != coloring[head] for tail, head in graph.edges)


@pytest.mark.parametrize("seed", range(4))
def test_the_sum_colouring_is_that_of_brute_force(seed):
    graph = nx.gnp_random_graph(6, 0.5, seed)
    proper = (each for each in product(range(1, 6), repeat=6) if all(each[u] != each[v] for u, v in graph.edges))
    assert example("sum_coloring")["sum_coloring"](graph).upper_bound == min(map(sum, proper))


def test_five_differences_give_the_stencils_jacobian(capsys):
    runpy.run_path(str(EXAMPLES / "jacobian.py"), run_name="__main__")
    words = capsys.readouterr().out.split()
    assert words[1] == "5" and float(words[-1]) < 1e-6


@pytest.mark.parametrize(("name", "lines"), [("networkx_pricer", 20), ("bin_packing", 80), ("sum_coloring", 40)])
def test_an_example_is_as_short_as_promised(name, lines):
    assert len((EXAMPLES / f"{name}.py").read_text().splitlines()) <= lines


@pytest.mark.parametrize(
    ("name", "pricer", "graph", "chromatic_number"),
    [
        ("networkx_pricer", "CliquePricer", *NEEDS_BRANCHING["myciel4"]),
        ("networkx_pricer", "CliquePricer", queen(6), 7),
        ("mip_pricer", "MipPricer", *NEEDS_BRANCHING["myciel4"]),
        ("cp_sat_pricer", "CpSatPricer", *NEEDS_BRANCHING["myciel4"]),
    ],
)
def test_an_exact_pricer_proves_a_graph_alone(name, pricer, graph, chromatic_number):
    require_dependencies(name)
    result = bnp.solve(graph, pricer=example(name)[pricer])
    assert_optimal(graph, result, chromatic_number)
    assert [name for name, usage in result.stats["pricers"].items() if usage["calls"]] == [pricer]


@pytest.mark.parametrize(
    ("name", "plugin", "check", "options"),
    [
        ("networkx_pricer", "CliquePricer", check_pricer, {"exact": True}),
        ("mip_pricer", "MipPricer", check_pricer, {"exact": True, "cases": 100}),
        ("cp_sat_pricer", "CpSatPricer", check_pricer, {"exact": True, "cases": 100}),
        ("numba_pricer", "GreedyPricer", check_pricer, {}),
        ("greedy_pricer_package/bnp_heaviest_first", "HeaviestFirst", check_pricer, {}),
        ("branching_rule", "StrongBranching", check_branching_rule, {}),
        ("threshold", "halfway", check_threshold, {}),
    ],
)
def test_an_example_passes_the_kit(name, plugin, check, options):
    require_dependencies(name)
    assert check(example(name)[plugin], **options) is None


def test_the_numba_pricer_contributes_columns():
    graph, chromatic_number = NEEDS_BRANCHING["myciel4"]
    result = bnp.solve(graph, pricer=example("numba_pricer")["GreedyPricer"], **PLAIN)
    assert_optimal(graph, result, chromatic_number)
    assert result.stats["pricers"]["GreedyPricer"]["columns"]


def fits(sizes, capacity):
    return lambda items: sum(sizes[item] for item in items) <= capacity


@pytest.mark.parametrize("seed", range(30))
def test_bin_packing_matches_brute_force(seed):
    sizes, capacity, conflicts = example("bin_packing")["random_instance"](5 + seed % 6, seed % 4 / 5, seed)
    result = example("bin_packing")["pack"](sizes, capacity, conflicts)
    assert_partition(result, sizes, fits(sizes, capacity), conflicts)
    assert result.lower_bound == result.upper_bound == brute_minimum_cover(sizes, fits(sizes, capacity), conflicts)


def test_bin_packing_proves_a_large_instance():
    sizes, capacity, conflicts = example("bin_packing")["random_instance"](120, 0.1, 0)
    result = example("bin_packing")["pack"](sizes, capacity, conflicts)
    assert_partition(result, sizes, fits(sizes, capacity), conflicts)
    assert result.status == "optimal" and result.upper_bound >= sum(sizes.values()) / capacity


def test_the_knapsack_pricer_passes_the_kit():
    sizes, capacity, conflicts = example("bin_packing")["random_instance"](120, 0.1, 0)
    pricer = example("bin_packing")["KnapsackPricer"](sizes, capacity)
    problem = {"items": sizes, "is_feasible": fits(sizes, capacity), "conflicts": conflicts}
    assert check_pricer(pricer, exact=True, **problem) is None


@pytest.mark.parametrize("seats", [60, 90, 120, 1000])
def test_the_timetable_matches_brute_force(seats):
    module = example("exam_timetabling")
    enrolments = dict(list(module["ENROLMENTS"].items())[:5])
    exams = sorted({exam for exams in enrolments for exam in exams})
    sizes = {exam: sum(count for exams, count in enrolments.items() if exam in exams) for exam in exams}
    clashes = [pair for pair in combinations(exams, 2) if any(set(pair) <= set(each) for each in enrolments)]
    result = module["timetable"](enrolments, seats)
    assert_partition(result, exams, fits(sizes, seats), clashes)
    assert result.lower_bound == result.upper_bound == brute_minimum_cover(exams, fits(sizes, seats), clashes)


def test_the_distribution_registers_its_pricer(tmp_path, monkeypatch, capsys):
    """Lays out what an installer would, from the package's own pyproject.toml."""
    package = EXAMPLES / "greedy_pricer_package"
    settings = tomllib.loads((package / "pyproject.toml").read_text())
    for module in settings["tool"]["setuptools"]["py-modules"]:
        (tmp_path / f"{module}.py").write_text((package / f"{module}.py").read_text())
    project, metadata = settings["project"], tmp_path / "bnp_heaviest_first-0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    with (metadata / "entry_points.txt").open("w") as file:
        for group, entries in project["entry-points"].items():
            print(f"[{group}]", *(f"{name} = {value}" for name, value in entries.items()), sep="\n", file=file)
    monkeypatch.syspath_prepend(tmp_path)

    assert main(["plugins", "--json"]) == 0
    assert "heaviest-first" in json.loads(capsys.readouterr().out)["pricer"]
    graph = nx.mycielski_graph(4)
    result = bnp.solve(graph, pricer="heaviest-first")
    assert_optimal(graph, result, 4)
    assert result.stats["pricers"]["heaviest-first"]["calls"]


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_CODE = [page for page in PAGES if "```python" in page.read_text()]
STATED_VALUE = re.compile(r"^((?:bnp\.|result\.|master\.|len\().*?)  # (.*)$", re.MULTILINE)


@pytest.mark.skipif(not shutil.which("bash"), reason="the commands are for a POSIX shell")
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.stem)
def test_a_page_does_what_it_says(page, tmp_path, monkeypatch):
    """Python blocks run in order, and one that starts with a file's name is saved under it.

    A comment after an expression is its value. In the walkthroughs, a text block holds parts of the commands' output.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    names, output = {}, ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.DOTALL):
        if language == "python":
            if file_name := re.match(r"# (\w+\.py)\n", block):
                (tmp_path / file_name[1]).write_text(block)
                importlib.invalidate_caches()
            exec(block, names)
            for expression, value in STATED_VALUE.findall(block):
                assert eval(expression, names) == eval(value, {"Fraction": Fraction}), expression
        elif page.stem == "walkthroughs" and language == "sh":
            output = subprocess.check_output(["bash", "-ec", block], text=True)
        elif page.stem == "walkthroughs":
            assert [line for line in block.splitlines() if line not in output] == [], output


def test_the_reference_is_that_of_the_docstrings():
    expected = runpy.run_path(str(ROOT / "docs/make_reference.py"))["reference"]()
    assert (ROOT / "docs/reference.md").read_text() == expected, "run docs/make_reference.py"


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md", EXAMPLES / "README.md"], ids=lambda page: page.stem)
def test_the_links_of_a_page_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], anchor
