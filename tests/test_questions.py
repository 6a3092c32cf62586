"""Edge colouring and preset colours, against brute force and theorems, and through the checker."""

import gzip
import itertools
import json
import random

import networkx as nx
import pytest
from oracles import brute_chromatic_number, dimacs_text, shuffled

import bnp
from bnp.cli import main
from bnp.graph.generators import mycielski

ENGINES = ["auto", "bnp", "sat", "dsatur"]


def fewest_colors_keeping(graph, presets):
    """Tries every colouring, with no merging of vertices."""
    free = [vertex for vertex in graph if vertex not in presets]
    for extra in itertools.count():
        palette = [*set(presets.values()), *range(-extra, 0)]
        for choice in itertools.product(palette, repeat=len(free)):
            colors = presets | dict(zip(free, choice, strict=True))
            if all(colors[first] != colors[second] for first, second in graph.edges()):
                return len(palette)


def some_presets(graph, seed):
    generator, presets = random.Random(seed), {}
    for vertex in generator.sample(list(graph), len(graph) // 2 + 1):
        color = generator.choice([0, 1, 3, 7])
        if all(presets.get(other) != color for other in graph[vertex]):
            presets[vertex] = color
    return presets


def assert_answer(graph, expected, edges=False, precolor=None, **options):
    result = bnp.solve(graph, edges=edges, precolor=precolor, certificate=True, **options)
    conflicts = nx.line_graph(graph) if edges else graph
    assert result.chromatic_number == expected == len(set(result.coloring.values()))
    assert len(result.coloring) == len(conflicts)
    assert all(result.coloring[first] != result.coloring[second] for first, second in conflicts.edges())
    assert all(result.coloring[item] == color for item, color in (precolor or {}).items())
    reordered = nx.Graph()
    reordered.add_nodes_from(reversed(list(graph)))
    reordered.add_edges_from(graph.edges)
    verdict = bnp.verify(reordered, result.certificate, edges=edges, precolor=precolor)
    assert (verdict.lower_bound, verdict.upper_bound, verdict.reason) == (expected, expected, None)
    return result


def edited(certificate, path, change):
    lines = [json.loads(line) for line in gzip.decompress(open(certificate, "rb").read()).splitlines()]  # noqa: SIM115
    change(lines)
    path.write_bytes(gzip.compress("".join(json.dumps(line) + "\n" for line in lines).encode()))
    return path


def test_the_chromatic_index_of_every_graph_up_to_six_vertices():
    for graph in nx.graph_atlas_g()[:209]:
        assert_answer(graph, brute_chromatic_number(nx.line_graph(graph)), edges=True)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_petersen_graph_needs_four_edge_colors(engine):
    assert_answer(nx.relabel_nodes(shuffled(nx.petersen_graph(), 1), str), 4, edges=True, engine=engine)


@pytest.mark.parametrize(
    ("graph", "index"),
    [
        (nx.complete_graph(31), 31),
        (nx.disjoint_union(nx.complete_graph(21), nx.cycle_graph(7)), 21),
        (nx.complete_bipartite_graph(40, 41), 41),
        (nx.hypercube_graph(7), 7),
    ],
)
def test_theorems_settle_these_without_a_search(graph, index):
    assert "methods" not in assert_answer(graph, index, edges=True).stats


@pytest.mark.parametrize("engine", ENGINES)
def test_every_k_for_edges(engine):
    for graph, index in [(nx.complete_graph(3), 3), (nx.complete_graph(6), 5), (nx.petersen_graph(), 4)]:
        assert [bnp.is_colorable(graph, k, edges=True, engine=engine) for k in range(8)] == [
            k >= index for k in range(8)
        ]


def test_a_preset_edge_that_fits_in_needs_no_line_graph(monkeypatch):
    monkeypatch.setattr("bnp.coloring.question.MOST_CONFLICTS", 0)
    assert_answer(nx.complete_bipartite_graph(9, 9), 9, True, {(0, 9): 4, (0, 10): 20})


def test_a_hub_needs_no_line_graph():
    result = bnp.solve(nx.star_graph(50_000), edges=True, certificate=True)
    assert result.chromatic_number == bnp.verify(nx.star_graph(50_000), result.certificate, edges=True).lower_bound
    assert result.chromatic_number == 50_000


def test_a_line_graph_beyond_the_limit_leaves_vizings_bounds(monkeypatch):
    monkeypatch.setattr("bnp.coloring.variants.escalation.MOST_CONFLICTS", 0)
    for seed in range(40):
        degree = 3 + seed % 9
        result = bnp.solve(nx.random_regular_graph(degree, 40, seed), edges=True)
        assert (result.lower_bound, result.upper_bound, result.status) in [
            (degree, degree, "optimal"),
            (degree, degree + 1, "memory_limit"),
        ]


@pytest.mark.parametrize("engine", ENGINES)
def test_presets_agree_with_brute_force(engine):
    for seed in range(10):
        graph = shuffled(nx.gnp_random_graph(11, 0.2 + seed % 5 / 10, seed), seed)
        presets = some_presets(graph, seed)
        assert_answer(graph, fewest_colors_keeping(graph, presets), precolor=presets, engine=engine)


def test_presets_on_edges_agree_with_brute_force():
    for seed in range(25):
        graph = nx.gnm_random_graph(7, 10, seed)
        presets = some_presets(nx.line_graph(graph), seed)
        expected = fewest_colors_keeping(nx.line_graph(graph), presets)
        assert_answer(graph, expected, True, {edge[::-1]: color for edge, color in presets.items()})


def test_a_path_with_different_ends_needs_a_third_color():
    assert assert_answer(nx.path_graph("abc"), 3, precolor={"a": 0, "c": 1}).coloring == {"a": 0, "b": 2, "c": 1}
    assert bnp.solve(nx.path_graph("abc"), precolor={"a": 9, "c": 9}).coloring == {"a": 9, "b": 0, "c": 9}
    assert not bnp.is_colorable(nx.path_graph("abc"), 2, precolor={"a": 0, "c": 1})


def test_a_sudoku_keeps_its_digits():
    solution = {cell: (cell % 9 + cell // 9 * 3 + cell // 27) % 9 + 1 for cell in range(81)}
    givens = dict(random.Random(0).sample(sorted(solution.items()), 40))
    assert set(assert_answer(nx.sudoku_graph(), 9, precolor=givens).coloring.values()) == set(range(1, 10))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precolor": {"z": 0}}, "vertex 'z', which is not in the graph"),
        ({"precolor": {"a": -1}}, "whole number from 0"),
        ({"precolor": [0, 1]}, "a mapping"),
        ({"precolor": {("a", "b"): 1, ("b", "a"): 2}, "edges": True}, "both 1 and 2"),
        ({"precolor": {("a", "c"): 1}, "edges": True}, "not in the graph"),
    ],
)
def test_bad_presets_are_named(options, message):
    with pytest.raises(bnp.InputError, match=message):
        bnp.solve(nx.path_graph("abc"), **options)


def test_a_certificate_answers_only_its_own_question():
    path, presets = nx.path_graph("abc"), {"a": 0, "c": 1}
    certificate = bnp.solve(path, precolor=presets, certificate=True).certificate
    assert "--precolor alone" in bnp.verify(path, certificate).reason
    assert not bnp.verify(path, certificate, edges=True)
    assert "preset colour" in bnp.verify(path, certificate, precolor={"a": 1, "c": 0}).reason
    assert not bnp.verify(path, certificate, precolor={"a": 0})
    assert "neither" in bnp.verify(path, bnp.solve(path, certificate=True).certificate, precolor=presets).reason


def test_the_checker_refuses_false_claims_about_edges(tmp_path):
    graph = nx.complete_graph(5)
    certificate = bnp.solve(graph, edges=True, certificate=True).certificate
    changes = {
        "claims a bound of 3": lambda lines: lines[1]["vertices"].pop(),
        "same colour": lambda lines: lines[2]["coloring"].__setitem__(0, lines[2]["coloring"][1]),
        "a colour for each edge": lambda lines: lines[2]["coloring"].pop(),
        "out of range": lambda lines: lines[1]["vertices"].append(5),
    }
    for reason, change in changes.items():
        assert reason in bnp.verify(graph, edited(certificate, tmp_path / "proof", change), edges=True).reason

    def as_vertex_coloring(lines):
        lines[0]["problem"], lines[2]["coloring"] = "chromatic", list(range(5))

    assert "for edge colouring" in bnp.verify(graph, edited(certificate, tmp_path / "proof", as_vertex_coloring)).reason


def test_both_questions_from_the_command_line(tmp_path, capsys):
    graph, presets, proof = (str(tmp_path / name) for name in ("graph.col", "presets.txt", "proof"))
    (tmp_path / "graph.col").write_text(dimacs_text(nx.petersen_graph()))
    (tmp_path / "presets.txt").write_text("2 1 6\n")
    for flags in (["--edges"], ["--edges", "--precolor", presets]):
        assert main(["solve", graph, "--json", "--certificate", proof, *flags]) == 0
        answer = json.loads(capsys.readouterr().out)
        assert (answer["chromatic_number"], answer["vertices"], len(answer["coloring"])) == (4, 10, 15)
        assert main(["verify", graph, proof, *flags]) == 0
        assert "valid: chromatic index" in capsys.readouterr().out
    assert answer["coloring"]["1 2"] == 6
    assert main(["verify", graph, proof, "--edges"]) == 1


def test_a_tiny_limit_gives_unknown_and_never_no():
    graph = mycielski(7)
    result = bnp.solve(graph, k=6, time_limit=0)
    assert (result.colorable, result.status) == (None, "time_limit")


def test_other_problems_refuse_these_questions():
    with pytest.raises(bnp.InputError, match="'edges' does not apply"):
        bnp.fractional_chromatic_number(nx.path_graph(3), edges=True)
