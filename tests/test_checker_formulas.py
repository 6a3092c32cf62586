"""The formula rule: its clauses against brute force, and clausal proofs against a naive checker and CaDiCaL."""

import random
from collections import Counter
from itertools import product

import networkx as nx
import numpy as np
import pytest
from certificate_tools import assert_rejected, with_root, write
from oracles import brute_chromatic_number, is_colorable
from reference_prover import binary_drat, cadical_proof, coloring_formula, formula_steps

from bnp import verify
from bnp.checker import check, formula, limits, propagation
from bnp.checker.clausal import refute
from bnp.checker.limits import CertificateError
from bnp.graph.generators import mycielski, queen
from bnp.graph.inputs import as_graph

GO = np.zeros(1, np.int64)
GROTZSCH = mycielski(4)
SQUARE = [[1, 2], [1, -2], [-1, 2], [-1, -2]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.gz"


def clique_first(graph, generator):
    """The vertices in a random order that starts with a clique, perhaps empty, and its size."""
    clique = generator.choice(list(nx.find_cliques(graph)))
    clique = generator.sample(clique, generator.randint(0, len(clique)))
    others = sorted(set(graph) - set(clique))
    return clique + generator.sample(others, len(others)), len(clique)


def grotzsch_proof():
    vertices = list(GROTZSCH)
    data = binary_drat(cadical_proof(coloring_formula(GROTZSCH, vertices, 2, 3)))
    return with_root(GROTZSCH, 4, formula_steps(0, vertices, 2, 3, data))


def failure(clauses, variables, data, stop=GO):
    """Why the checker refuses a proof, or None."""
    records = [np.zeros(propagation.HEADER + len(clause), np.int32) for clause in clauses]
    for clause, record in zip(clauses, records, strict=True):
        propagation.pack(np.array([clause], np.int64), record)
    try:
        refute(np.concatenate(records), variables, bytearray(data), stop)
    except CertificateError as error:
        return str(error)
    return None


def propagate(clauses, true):
    """The literals that unit propagation makes true, or None on a conflict."""
    while not any(-literal in true for literal in true):
        rests = [{each for each in clause if -each not in true} for clause in clauses if not true & set(clause)]
        if not all(rests):
            return None
        units = set().union(*(rest for rest in rests if len(rest) == 1))
        if not units:
            return true
        true = true | units
    return None


def naive_check(clauses, proof):
    clauses = [sorted(clause) for clause in clauses]
    lasting = propagate(clauses, set())
    for kind, literals in proof:
        if lasting is None:
            break
        if kind == "a":
            if propagate(clauses, lasting | {-literal for literal in literals}) is not None:
                return False
            clauses.append(sorted(literals))
            lasting = propagate(clauses, lasting)
        elif sorted(literals) in clauses:
            clauses.remove(sorted(literals))
    return lasting is None


def test_the_formula_is_as_documented_and_satisfiable_exactly_when_colorable(path):
    generator, tally = random.Random(0), Counter()
    atlas = nx.graph_atlas_g()
    for graph in atlas[1:53] + atlas[53::25]:
        vertices, clique = clique_first(graph, generator)
        ordered = nx.empty_graph(len(graph))
        ordered.add_edges_from((vertices.index(tail), vertices.index(head)) for tail, head in graph.edges())
        for colors in range(max(1, clique), len(graph) + 1):
            clauses = coloring_formula(graph, vertices, clique, colors)
            built = [row for block in formula.clauses(as_graph(ordered), clique, colors) for row in block.tolist()]
            assert sorted(map(sorted, built)) == sorted(map(sorted, clauses))
            assert formula.count_variables(len(graph), clique, colors) == max(max(map(abs, each)) for each in clauses)
            proof = cadical_proof(clauses)
            assert (proof is None) == is_colorable(graph, colors)
            if colors < len(graph):
                steps = formula_steps(0, vertices, clique, colors, binary_drat(proof or [("a", [])]))
                verdict = verify(graph, write(path, with_root(graph, colors + 1, steps)))
                assert verdict.valid == (proof is not None)
                tally[verdict.valid] += 1
    assert tally[True] and tally[False]


@pytest.mark.parametrize("batch", [200, limits.BATCH_BYTES])
@pytest.mark.parametrize(("graph", "answer"), [(mycielski(5), 5), (queen(6), 7)], ids=["mycielski", "queen"])
def test_real_proofs_in_any_chunks(path, monkeypatch, graph, answer, batch):
    monkeypatch.setattr(limits, "BATCH_BYTES", batch)
    vertices, clique = clique_first(graph, random.Random(0))
    data = binary_drat(cadical_proof(coloring_formula(graph, vertices, clique, answer - 1)))
    first, *lemmas = formula_steps(0, vertices, clique, answer - 1, data, chunk=101)
    assert verify(graph, write(path, with_root(graph, answer, [*lemmas, first]))).lower_bound == answer
    assert verify(graph, write(path, with_root(graph, 2, [first, *lemmas]))).lower_bound == 2
    assert_rejected(graph, write(path, with_root(graph, answer + 1, [first, *lemmas])), "is needed")
    assert_rejected(graph, write(path, with_root(graph, answer, [first, *lemmas[:2]])), "formula step at node 0")


def test_a_proof_fails_once_the_graph_is_colorable(path):
    steps = grotzsch_proof()[1:-1]
    for edge in GROTZSCH.edges():
        graph = nx.restricted_view(GROTZSCH, [], [edge])
        assert brute_chromatic_number(graph) == 3
        assert_rejected(graph, write(path, with_root(graph, 4, steps)), "formula step")


@pytest.mark.parametrize("batch", [16, limits.BATCH_BYTES])
def test_random_proofs_agree_with_a_naive_checker(monkeypatch, batch):
    """With repeated literals, tautologies, repeated clauses, and deletions of reasons and of unknown clauses."""
    monkeypatch.setattr(limits, "BATCH_BYTES", batch)
    generator, tally = random.Random(batch), Counter()
    literals = [sign * variable for variable in range(1, 7) for sign in (1, -1)]
    for _ in range(200):
        clauses = [generator.choices(literals, k=generator.choice([2, 3, 3, 3, 4, 5])) for _ in range(36)]
        held, proof = list(clauses), []
        for _ in range(60):
            clause = generator.choices(literals, k=generator.randint(1, 4))
            if generator.random() < 0.1:
                clause = generator.choice([*held, clause])
                proof.append(("d", generator.sample(clause, len(clause))))
            elif propagate(held, {-literal for literal in clause}) is None or generator.random() < 0.02:
                proof.append(("a", clause))
                held.append(clause)
        reason = failure(clauses, 6, binary_drat(proof))
        assert (reason is None) == naive_check(clauses, proof)
        tally[reason and reason[:10]] += 1
        if reason is None:
            for true in product(*((variable, -variable) for variable in range(1, 7))):
                assert any(set(true).isdisjoint(clause) for clause in clauses)
    assert len(tally) == 3 and min(tally.values()) >= 5


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"a\2\0", None),
        (b"a\2\2\2\0", None),
        (b"a\2\0 what follows a conflict is ignored", None),
        (b"d\0d\2\0d\2\6\0a\2\0", None),
        (b"a\2\4\0d\4\2\0a\2\0", None),
        (b"a\2\4\0d\4\2\0d\2\4\0a\2\0", "lemma at byte 12 does not follow"),
        (b"a\0", "lemma at byte 0 does not follow"),
        (b"a\6\0a\2\0", "lemma at byte 0 does not follow"),  # a RAT step
        (b"", "without a conflict"),
        (b"a\2\3\0", "without a conflict"),
        (b"a\2\3\0a\2", "byte 4 is malformed"),
        *((bad, "byte 0 is malformed") for bad in [b"a", b"\0", b"b\2\0", b"a\1\0", b"a\x08\0", b"d\x08\0", b"a\x82"]),
        *((b"a" + bad + b"\0", "byte 0 is malformed") for bad in [b"\x82\0", b"\x82\x80\x80\x80\x10", b"\xff" * 99]),
        pytest.param(b"a" + b"\2" * limits.BATCH_BYTES + b"\0", "too long", id="long"),
    ],
)
def test_small_proofs(data, reason):
    found = failure(SQUARE, 3, data)
    assert found is None if reason is None else reason in found


def test_random_bytes_refute_nothing_satisfiable():
    generator = random.Random(0)
    for _ in range(1000):
        data = generator.choices(b"aaad\0\0\0\1\2\3\4\5\6\7\x08\x82\xff", k=generator.randrange(12))
        assert failure(SQUARE[:3], 3, b"a" + bytes(data))


def test_deleted_clauses_take_no_room(monkeypatch):
    monkeypatch.setattr(limits, "BATCH_BYTES", 64)
    monkeypatch.setattr(limits, "CLAUSE_BYTES", 1000)
    assert failure(SQUARE, 2, b"a\2\4\0d\2\4\0" * 1000 + b"a\2\0") is None
    assert "limit of 1000" in failure(SQUARE, 2, b"a\2\4\0" * 1000 + b"a\2\0")


def test_a_stopped_check_never_succeeds():
    assert "stopped" in failure([[1], [-1]], 1, b"", stop=np.ones(1, np.int64))


def test_interrupt_ends_a_long_proof(path):
    """Each lemma propagates along the whole path, so a complete check would take minutes."""
    graph = nx.path_graph(20_000)
    graph.remove_edge(0, 1)  # the symmetry clauses fix the first vertex's colour
    data = binary_drat([("a", [5, -59_999]), ("d", [5, -59_999])]) * 500_000
    write(path, with_root(graph, 3, formula_steps(0, list(graph), 0, 2, data)))
    calls = []

    def interrupt(done, total):
        calls.append(done)
        if len(calls) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        check(graph, path, progress=interrupt)
    assert calls == [0, 0, 0]


@pytest.mark.parametrize(
    ("index", "change", "reason"),
    [
        (0, {"version": 1}, "line 2: unknown rule in version 1"),
        (1, {"vertices": [0, 1, 1]}, "repeats"),
        (1, {"vertices": [0, 1, 11]}, "out of range"),
        (1, {"vertices": [0]}, "'clique' has a value out of range"),
        (1, {"vertices": [], "clique": 0}, "suffice"),
        (1, {"clique": 3}, "not a clique"),
        (1, {"clique": 4}, "'clique' has a value out of range"),
        (1, {"colors": 0, "clique": 0}, "'colors' has a value out of range"),
        (1, {"colors": 2}, "claims a bound of 3, and 4 is needed"),
        (1, {"colors": 2**62 - 1}, "suffice"),
        (1, {"note": 1}, "keys"),
        (2, {"node": 1}, "without a conflict"),
        (2, {"drat": []}, "wrong type"),
        (2, {"drat": "YQA"}, "not base64"),
        (2, {"drat": "YQ A="}, "not base64"),
        (2, {"drat": "YQA="}, "does not follow"),
    ],
)
def test_edited_line(path, index, change, reason):
    lines = grotzsch_proof()
    lines[index].update(change)
    assert_rejected(GROTZSCH, write(path, lines), reason)


@pytest.mark.parametrize("name", ["VARIABLES", "CLAUSE_BYTES"])
def test_limits(path, monkeypatch, name):
    monkeypatch.setattr(limits, name, 40)
    assert_rejected(GROTZSCH, write(path, grotzsch_proof()), "limit of 40")


def test_lemmas_count_as_steps_in_memory(path, monkeypatch):
    monkeypatch.setattr(limits, "STEP_BYTES", 5000)
    lines = grotzsch_proof()
    assert verify(GROTZSCH, write(path, lines))
    lines.insert(1, formula_steps(9, [], 0, 1, bytes(5000))[1])
    assert_rejected(GROTZSCH, write(path, lines), "limit of 5000")
