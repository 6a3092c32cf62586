"""Checks a formula step: builds its clauses, and follows its lemmas a batch at a time until a conflict.

Importing this module compiles or loads the kernels of `propagation`, so it is imported only on demand.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bnp.checker import formula, limits, propagation
from bnp.checker.limits import CertificateError, require
from bnp.checker.propagation import HEADER, Records
from bnp.checker.steps import Direct, Formula
from bnp.checker.workers import Workers
from bnp.graph.sparse import Graph, Indices


def check_formula(graph: Graph, step: Formula, proof: bytearray, workers: Workers) -> None:
    """Return only if the proof shows that the graph, whose first vertices are a clique, needs more colours."""
    clique, colors, is_direct = step.clique, step.colors, isinstance(step, Direct)
    require(colors < len(graph), f"{colors} colours suffice for {len(graph)} vertices")
    inner_edges = np.count_nonzero((graph.edges() < clique).all(axis=1))
    require(inner_edges == clique * (clique - 1) // 2, f"the first {clique} vertices are not a clique")
    variables = len(graph) * colors if is_direct else formula.count_variables(len(graph), clique, colors)
    require(variables <= limits.VARIABLES, f"the formula passes the limit of {limits.VARIABLES} variables")
    blocks = partial(formula.direct_clauses if is_direct else formula.clauses, graph, clique, colors)
    check_clauses(step.line, variables, blocks, proof, workers)


def check_clauses(
    line: int, variables: int, blocks: Callable[[], Iterator[Indices]], proof: bytearray, workers: Workers
) -> None:
    refute(_build(blocks(), workers.stop), variables, proof, workers.stop)
    if workers.export:
        workers.export.write(line, variables, blocks(), proof)


def refute(known: Records, variables: int, proof: bytearray, stop: Indices) -> None:
    """Return only if the proof refutes the clauses."""
    values, text, offset = np.zeros(2 * variables + 2, np.int8), np.frombuffer(proof, np.uint8), 0
    while True:
        # A round copies every clause, so its batch grows with them.
        batch = text[offset : offset + max(limits.BATCH_BYTES, len(known) // 4)]
        steps = np.empty(2 * len(batch) + HEADER, np.int32)
        length, words = propagation.decode(batch, len(values), steps, stop)
        outcome, known = propagation.run_round(known, steps[:words], values, stop)
        _require_running(stop)
        if outcome == propagation.REFUTED:
            return
        if outcome == propagation.FAILED:
            start = offset + int(known[propagation.LINK])
            raise CertificateError(f"the lemma at byte {start} does not follow by unit propagation")
        offset += length
        require(offset < len(text), "the lemmas end without a conflict")
        require(length > 0, f"the clause at byte {offset} is malformed, too long or has an unknown variable")
        _require_room(len(known))


def _build(blocks: Iterator[Indices], stop: Indices) -> Records:
    records, used = np.empty(limits.CLAUSE_BYTES // 4, np.int32), 0  # pages cost nothing until written
    for block in blocks:
        _require_running(stop)
        start, used = used, used + block.size + HEADER * len(block)
        _require_room(used)
        propagation.pack(block, records[start:used])
    return records[:used]


def _require_room(words: int) -> None:
    require(4 * words <= limits.CLAUSE_BYTES, f"the clauses pass the limit of {limits.CLAUSE_BYTES} bytes")


def _require_running(stop: Indices) -> None:
    require(not stop[0], "the check was stopped")
