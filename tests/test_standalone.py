"""The stand-alone checker, against `bnp.verify` and against brute force."""

import ast
import copy
import gzip
import importlib.util
import random
import subprocess
import sys
from base64 import b64decode, b64encode
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from itertools import count
from pathlib import Path

import networkx as nx
import pytest
from certificate_tools import encode, header, mutate, read, write
from cost_oracles import TREE
from oracles import NEEDS_BRANCHING, dimacs_text, is_colorable
from reference_prover import binary_drat, cadical_proof, coloring_formula, formula_steps, prove
from test_checker_roots import generalized_mycielski, join_proof, mycielski_step
from test_checker_symmetry import certificate, clique_steps, cycle_by_orbits, orbit_steps, packing_steps
from test_combined import by_standalone
from test_costs import joined_cycles

import bnp

SOURCE = Path(__file__).resolve().parents[1] / "bnp" / "standalone.py"
SPEC = importlib.util.spec_from_file_location("standalone", SOURCE)
standalone = importlib.util.module_from_spec(SPEC)
SPEC.loader.exec_module(standalone)

CYCLE = nx.cycle_graph(5)
CYCLE_TEXT = dimacs_text(CYCLE)
GROTZSCH = generalized_mycielski(2, [2, 2])


@pytest.fixture
def files(tmp_path):
    """The 5-cycle, and a proof that it needs three colours."""
    (tmp_path / "graph.col").write_text(CYCLE_TEXT)
    return [str(tmp_path / "graph.col"), str(write(tmp_path / "proof.gz", prove(CYCLE, 3)))]


def bounds(files, graph, lines):
    """What the stand-alone checker accepts, or None. The graph's vertices must be 0, 1, … in that order."""
    Path(files[0]).write_text(dimacs_text(graph))
    try:
        return standalone.proven(files[0], str(write(Path(files[1]), lines)))[1:]
    except (standalone.InvalidError, standalone.UnsupportedError):
        return None


def formula_proof(rule):
    if rule == "formula":
        clauses = coloring_formula(GROTZSCH, list(GROTZSCH), 2, 3)
    else:
        clauses = [[1], [5], *([3 * vertex + 1, 3 * vertex + 2, 3 * vertex + 3] for vertex in GROTZSCH)]
        clauses += [[-3 * tail - color, -3 * head - color] for tail, head in GROTZSCH.edges for color in (1, 2, 3)]
    steps = formula_steps(0, list(GROTZSCH), 2, 3, binary_drat(cadical_proof(clauses)), chunk=25)
    return GROTZSCH, certificate(GROTZSCH, 4, [steps[0] | {"rule": rule}, *steps[1:]])


def symmetric_proof(rule):
    graph, generator = nx.circulant_graph(11, [1, 2]), random.Random(0)
    steps = orbit_steps(graph, 4, 0, count(1), generator) if rule == "orbit" else packing_steps(graph, 3, generator)
    return graph, certificate(graph, 4, steps)


PROOFS = {
    "split": lambda: (GROTZSCH, prove(GROTZSCH, 4)),
    "floor": lambda: (GROTZSCH, prove(GROTZSCH, 4, floors=True)),
    "mycielski": lambda: (GROTZSCH, certificate(GROTZSCH, 4, [mycielski_step(0, 2, [2, 2], GROTZSCH)])),
    "formula": lambda: formula_proof("formula"),
    "direct": lambda: formula_proof("direct"),
    "join": join_proof,
    "orbit": lambda: symmetric_proof("orbit"),
    "choice": lambda: symmetric_proof("choice"),
}


def change_a_value(lines, generator):
    holder = generator.choice(lines[1:])
    key = generator.choice([key for key in holder if key != "rule"])
    while isinstance(holder[key], list) and holder[key] and generator.random() < 0.9:
        holder, key = holder[key], generator.randrange(len(holder[key]))
    value = holder[key]
    if key == "drat":
        data = bytearray(b64decode(value))
        data[generator.randrange(len(data))] = generator.choice([0, 97, 100, generator.randrange(140)])
        holder[key] = b64encode(data).decode()
    elif isinstance(value, list):
        holder[key] = generator.choice([value[1:], value + value[:1], value[::-1]])
    else:
        holder[key] = generator.choice([value + 1, value + 1, value - 1, value - 1, 0, bool(value), float(value)])


def mutant(graph, lines, generator):
    kind = generator.randrange(5)
    if kind == 0 and lines[1]["rule"] in ("subgraph", "orbit"):
        return mutate(graph, lines, generator)
    graph, lines = graph.copy(), copy.deepcopy(lines)
    if kind <= 1:
        pair = generator.sample(list(graph), 2)
        graph.remove_edge(*generator.choice(list(graph.edges)))
        graph.add_edges_from([pair] * generator.randrange(2))
        lines[0] = header(graph, version=generator.choice([3, 3, 3, 3, 2, 1]))
        lines[-1].update(coloring=list(graph), lower_bound=lines[-1]["lower_bound"] - generator.randrange(2))
    elif kind == 2:
        place = generator.randrange(1, len(lines))
        lines[place : place + 1] = [lines[place]] * generator.choice([0, 2])
    else:
        change_a_value(lines, generator)
    return graph, lines


def test_it_is_short_and_imports_only_the_standard_library():
    text = SOURCE.read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(text)))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += ["." * node.level + (node.module or "") for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.split(".")[0] for name in names} <= sys.stdlib_module_names
    assert len(text.splitlines()) <= 1150


def test_a_copy_runs_in_an_isolated_interpreter(files, tmp_path):
    (tmp_path / "check.py").write_bytes(SOURCE.read_bytes())
    run = subprocess.run([sys.executable, "-I", "-S", tmp_path / "check.py", *files], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "valid: chromatic number 3 (optimal)\n", "")


@pytest.mark.parametrize("engine", ["auto", "bnp", "dsatur", "sat"])
def test_the_solvers_certificates_are_accepted(files, engine):
    for graph, colors in NEEDS_BRANCHING.values():
        graph = nx.convert_node_labels_to_integers(graph)
        lines = read(bnp.solve(graph, engine=engine, certificate=True).certificate)
        assert bounds(files, graph, lines) == (colors, colors)


@pytest.mark.parametrize("rule", PROOFS)
def test_both_checkers_agree_on_mutants_and_accept_only_the_truth(files, rule):
    (graph, lines), generator, tally = PROOFS[rule](), random.Random(0), Counter()
    assert any(line.get("rule") == rule for line in lines)
    assert bounds(files, graph, lines)[0] == lines[-1]["lower_bound"]
    for _ in range(120):
        other, changed = mutant(graph, lines, generator)
        found, verdict = bounds(files, other, changed), bnp.verify(other, files[1])
        assert found == ((verdict.lower_bound, verdict.upper_bound) if verdict else None), (verdict.reason, changed)
        if found and rule == "join":  # too slow to colour whole, but χ adds up over the complement's components
            parts = [other.subgraph(part) for part in nx.connected_components(nx.complement(other))]
            assert found[0] <= sum(next(k for k in count() if is_colorable(part, k)) for part in parts) <= found[1]
        elif found:
            assert is_colorable(other, found[1]) and not is_colorable(other, found[0] - 1)
        tally[bool(found)] += 1
    assert tally[True] and tally[False]


def random_rows(generator):
    graph = nx.gnp_random_graph(generator.randint(1, 11), generator.random(), generator.randrange(10**6))
    return graph, [standalone.bitset(graph[vertex]) for vertex in graph]


def test_the_search_lists_exactly_the_heavy_maximal_sets():
    generator = random.Random(0)
    for _ in range(300):
        graph, rows = random_rows(generator)
        weights = [generator.randint(0, generator.choice([1, 5, 2**36])) for _ in graph]
        sets = {tuple(sorted(each)): sum(weights[v] for v in each) for each in nx.find_cliques(nx.complement(graph))}
        for limit in -1, max(sets.values()) // 2, max(sets.values()) - 1, max(sets.values()):
            found = sorted(tuple(sorted(each)) for each in standalone.heavy_sets(rows, weights, graph, limit))
            assert found == sorted(each for each in sets if sets[each] > limit)
            assert standalone.outweighs(rows, weights, limit) == bool(found)


def test_splits_keep_exactly_the_maximal_passing_sets():
    generator = random.Random(0)
    for _ in range(150):
        graph, rows = random_rows(generator)
        case, floors = standalone.Case(rows, [1 << vertex for vertex in graph], [], []), []
        for _ in range(6):
            free = [(u, v) for u in graph for v in graph if not (case.rows[u] | case.groups[u]) >> v & 1]
            if free and generator.random() < 0.7:
                case = generator.choice([case.merged, case.separated])(*generator.choice(free))
            else:
                floors.append(([generator.randrange(4) for _ in graph], generator.randint(1, 4)))
                case = case.with_floor(*floors[-1])
            now = nx.Graph({vertex: list(standalone.bits(case.rows[vertex])) for vertex in graph})
            sets = [sorted(each) for each in nx.find_cliques(nx.complement(now))]
            passing = [each for each in sets if all(sum(w[v] for v in each) >= least for w, least in floors)]
            assert not floors or sorted(map(sorted, case.passing)) == sorted(passing)


def test_a_deep_tree_needs_no_recursion(files):
    graph = nx.disjoint_union(nx.complete_graph(2), nx.empty_graph(70))
    pairs, steps = list(nx.non_edges(graph.subgraph(range(2, 72)))), clique_steps(0, graph)[:1]
    leaf = {"rule": "weights", "weights": [1, 1] + [0] * 70, "heaviest": 1}
    for node, pair in zip(count(0, 2), pairs):
        steps += [{"rule": "split", "node": node, "pair": pair, "same": node + 1, "differ": node + 2}]
        steps += [leaf | {"node": node + 1}]
    assert bounds(files, graph, certificate(graph, 2, [*steps, leaf | {"node": 2 * len(pairs)}])) == (2, 72)


@pytest.mark.parametrize("changes", [{"same": 0}, {"same": 2}, {"same": 0, "differ": 0}])
def test_a_root_cannot_serve_twice(files, changes):
    write(Path(files[1]), certificate(CYCLE, 3, cycle_by_orbits(**changes)))
    with pytest.raises(standalone.InvalidError, match="twice"):
        standalone.proven(*files)


def test_small_bounds_need_no_root(files):
    for size, bound, expected in (0, 0, (0, 0)), (0, 1, None), (2, 1, (1, 1)), (2, 2, None):
        graph, last = nx.empty_graph(size), {"rule": "conclusion", "lower_bound": bound, "root": None}
        assert bounds(files, graph, [header(graph), last | {"coloring": [0] * size}]) == expected


def test_the_versions_1_to_5_are_known(files):
    lines = prove(CYCLE, 3)[1:]
    known = [version for version in range(7) if bounds(files, CYCLE, [header(CYCLE, version=version), *lines])]
    assert known == [1, 2, 3, 4, 5]


def test_a_gap_is_reported(files, capsys):
    write(Path(files[1]), prove(CYCLE, 2))
    assert standalone.main(files) == 0
    assert capsys.readouterr().out == "valid: chromatic number between 2 and 3\n"


@pytest.mark.parametrize(
    ("problem", "version", "cause"),
    [("chromatic", 6, "reads versions 1 to 5"), ("total", 5, "does not know"), ("edges", 2, "bnp convert")],
)
def test_what_is_beyond_it_is_not_called_invalid(files, capsys, problem, version, cause):
    write(Path(files[1]), [header(CYCLE, problem, version)])
    assert standalone.main(files) == 2
    assert (printed := capsys.readouterr().out).startswith("not checked: ") and cause in printed


def test_a_fractional_certificate_and_its_mutants_are_judged_as_by_verify(files, capsys):
    graph, generator = nx.mycielski_graph(4), random.Random(0)
    bnp.fractional_chromatic_number(graph, certificate=Path(files[1]).with_name("fractional"))
    lines, tally = read(Path(files[1]).with_name("fractional")), Counter()
    assert bounds(files, graph, lines) == (Fraction(29, 10), Fraction(29, 10))
    assert standalone.main(files) == 0 and "fractional chromatic number 29/10" in capsys.readouterr().out
    for _ in range(200):
        change_a_value(changed := copy.deepcopy(lines), generator)
        found, verdict = bounds(files, graph, changed), bnp.verify(graph, files[1])
        assert found == ((verdict.lower_bound, verdict.upper_bound) if verdict else None)
        tally[verdict.valid] += 1
    assert min(tally.values()) > 10


@pytest.mark.parametrize("problem", ["budget", "weights", "demands"])
def test_proofs_of_costs_and_their_mutants_are_judged_as_by_verify(files, methods, problem):
    graph, terms = joined_cycles(problem.replace("budget", "weights"))
    if problem == "budget":
        methods("sat")
        graph, terms = nx.mycielski_graph(4), {"weights": {vertex: 1 + vertex * 7 % 11 for vertex in range(11)}}
    result, generator = (
        bnp.solve(graph, **terms, **({} if problem == "budget" else TREE), certificate=True),
        random.Random(0),
    )
    lines = read(result.certificate)
    assert any(line.get("rule") == ("budget" if problem == "budget" else "count") for line in lines)
    for attempt in range(60):
        changed = copy.deepcopy(lines)
        with suppress(TypeError, ValueError):  # from an empty value
            change_a_value(changed, generator) if attempt else None
        verdict = bnp.verify(graph, path := write(Path(files[1]), changed), **terms)
        found = by_standalone(Path(files[0]), graph, path, terms)
        assert (
            found == (verdict.lower_bound, verdict.upper_bound)
            if verdict
            else not found or found[0] <= result.lower_bound
        )
        assert attempt or found == (result.lower_bound, result.lower_bound)


def test_a_damaged_certificate_is_invalid(files, capsys):
    text = encode(prove(CYCLE, 3))
    first, packed = text.splitlines(keepends=True)[0], gzip.compress(text)
    texts = [b"", first, text + b"\n", text + text, b"\xff" + text, encode(prove(nx.path_graph(5), 2))]
    texts += [first + line for line in (b"[" * 10**5, b"[]", b"{}", b'{"rule":[]}', b"9" * 5000)]
    texts += [text.replace(b'"node": 0', new) for new in (b'"node": -0', b'"node": 0, "node": 0', b'"n\\u006fde": 0')]
    texts += [text.replace(b'"sha256": "', b'"sha256": "0'), text.replace(b'"version": 1', b'"version": true')]
    damaged = [text, packed[:-3], packed + b"junk", packed[:20] + bytes(20) + packed[40:]]
    for data in damaged + [gzip.compress(each) for each in texts]:
        Path(files[1]).write_bytes(data)
        assert standalone.main(files) == 1
        assert capsys.readouterr().out.startswith("invalid: ")


def test_the_quirks_of_published_graphs_are_read(files):
    Path(files[0]).write_bytes(b"c \xff\r\n\r\np col 5 7\r\nn 1 9\ne 1\r 2\ne 2 1\ne 3 3\ne 2 3\ne 3 4\ne 4 5\ne 5 1")
    assert standalone.proven(*files)[1:] == (3, 3)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        *((CYCLE_TEXT + line, "line 7") for line in ["e 1 6", "e 0 1", "e 1", "e 1 2 3", "e 1 +2", "x", "p edge 5 5"]),
        ("e 1 2\n" + CYCLE_TEXT, "line 1"),
        ("p edge 5 2\ne 1 2\n", "lacks 1"),
        ("", "lacks the line"),
    ],
)
def test_a_faulty_graph_has_status_2(files, capsys, text, reason):
    Path(files[0]).write_text(text)
    assert standalone.main(files) == 2
    output = capsys.readouterr()
    assert not output.out and reason in output.err and output.err.count("\n") == 1


def test_missing_files_and_wrong_usage_have_status_2(files, capsys, tmp_path):
    for arguments in [], files[:1], [*files, "more"], [files[0], str(tmp_path)], [str(tmp_path / "none"), files[1]]:
        assert standalone.main(arguments) == 2
        assert capsys.readouterr().err.count("\n") == 1
