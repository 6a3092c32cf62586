"""Asks CaDiCaL whether a part's target number of colours suffices, and after each refutation asks again."""

import logging
import math
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, nullcontext
from typing import IO, Protocol

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.context import Context
from bnp.coloring.parts import Part, Step, Steps
from bnp.coloring.presolve.reductions import Reduced
from bnp.coloring.sat.formula import Formula, as_dimacs
from bnp.coloring.sat.process import CadicalError, Command, solving
from bnp.errors import InputError
from bnp.kernels.compiler import IntegerMatrix, Integers

CELLS_PER_CLAUSE = 50  # of edges × colours; beyond, not even counting the clauses is worth it
START_WORK = 50_000_000
WORK_PER_CLAUSE = 2000
WORK_PER_BYTE = 300
SLICE_BYTES = 65_536
SLICE_SECONDS = 0.03
CHUNK_BYTES = 3 << 17


class Clauses(Protocol):
    """Clauses are any formula that comes in blocks."""

    variables: int

    def blocks(self) -> Iterator[IntegerMatrix]: ...


class SatCall:
    """One run of CaDiCaL, in steps."""

    def __init__(self, context: Context, command: Command, is_needless: Callable[[], bool]) -> None:
        self._context, self._command, self._is_needless = context, command, is_needless
        self.work = 0
        """Of the search so far."""
        self.is_refuted = False
        self.model: Integers | None = None

    def run(self, formula: Clauses, count: int, proof: IO[bytes] | None = None) -> Steps:
        """It ends early, without an answer, once it is needless. The formula has `count` clauses."""
        context = self._context
        seconds = math.inf if context.options.threads == 1 else SLICE_SECONDS
        with tempfile.TemporaryFile() as text:
            if not (yield from self._write(formula, count, text)):
                return
            with solving(self._command, text, context.runtime) as solver:
                while not solver.has_ended:
                    if self._is_needless():
                        return
                    lemmas = solver.read_proof(SLICE_BYTES, seconds)
                    if proof:
                        proof.write(lemmas)
                    self.work += WORK_PER_BYTE * len(lemmas)
                    yield Step(WORK_PER_BYTE * len(lemmas))
                self.model = solver.answer()
                self.is_refuted = self.model is None

    def _write(self, formula: Clauses, count: int, text: IO[bytes]) -> Generator[Step, None, bool]:
        """The solver's work of reading it is charged here, so that a large formula waits for its turn."""
        yield Step(START_WORK)
        text.write(b"p cnf %d %d\n" % (formula.variables, count))
        for clauses in formula.blocks():
            text.write(as_dimacs(clauses))
            yield Step(WORK_PER_CLAUSE * len(clauses))
            if self._is_needless():
                return False
        return True


def sat(part: Part, command: Command, encoding: type[Formula]) -> Steps:
    with surviving_failure(part.context):
        while (query := _Query(part, encoding)).fits():
            yield from query.ask(command)
            yield Step(0)


@contextmanager
def surviving_failure(context: Context) -> Iterator[None]:
    """If the SAT solver fails, the block ends and the other methods go on."""
    try:
        yield
    except (OSError, CadicalError) as error:
        if context.runtime.stopped:
            return
        if context.engine == "sat":
            raise InputError(f"the SAT solver failed: {error}") from None
        fallbacks = context.runtime.stats.fallbacks
        if not fallbacks["the SAT solver failed"]:
            logging.getLogger("bnp").warning("going on without the SAT solver, which failed: %s", error)
        fallbacks["the SAT solver failed"] += 1


def write_lemmas(context: Context, proof: IO[bytes] | None) -> int | None:
    """Their node, unless the run stops first. A bound counts only then. This takes no turns, so as to change no run."""
    if context.writer is None or proof is None:
        return 0
    root = next(context.writer.node_numbers)
    proof.seek(0)
    while chunk := proof.read(CHUNK_BYTES):
        if context.runtime.stopped:
            return None
        context.writer.lemmas(root, chunk)
    return root


class _Query:
    """One formula for one number of colours, and one run of CaDiCaL on it."""

    def __init__(self, part: Part, encoding: type[Formula]) -> None:
        self.part, self.encoding = part, encoding
        clique = part.clique
        self.colors = max(part.target, len(clique))
        self.reduced = Reduced(part.graph, self.colors, part.runtime.stop, passes=0)
        # The clique comes first, and then the vertices whose order breaks the most symmetry.
        others = np.setdiff1d(self.reduced.vertices, clique)
        self.vertices = np.concatenate([clique, others[np.argsort(-part.graph.degrees()[others], kind="stable")]])
        self.clique_size = len(clique)
        self.formula: Formula
        self.clauses = 0

    def fits(self) -> bool:
        ascending = np.sort(self.vertices)
        graph = self.part.graph.subgraph(ascending)
        most = self.encoding.most_clauses
        if graph.edge_count * self.colors > CELLS_PER_CLAUSE * most or len(graph) * self.colors > most:
            return False
        ordered = graph.renumbered(np.searchsorted(ascending, self.vertices))
        self.formula = self.encoding(ordered, self.clique_size, self.colors)
        self.clauses = self.formula.count_clauses()
        return self.clauses <= most

    def ask(self, command: Command) -> Steps:
        """Ends early if other methods make the question needless."""
        call = SatCall(self.part.context, command, self._is_needless)
        with tempfile.TemporaryFile() if self.part.context.writer else nullcontext() as proof:
            yield from call.run(self.formula, self.clauses, proof)
            if call.is_refuted:
                yield from self._refute(proof)
            elif call.model is not None:
                yield Step(0, colors=self._coloring(call.model))

    def _is_needless(self) -> bool:
        return self.part.target > self.colors or len(self.part.clique) > self.clique_size

    def _refute(self, proof: IO[bytes] | None) -> Steps:
        if (root := write_lemmas(self.part.context, proof)) is None:
            return
        step = root, self.formula.rule, self.part.vertices[self.vertices], self.clique_size, self.colors
        yield Step(0, bound=Bound.of(self.colors + 1, "sat", lambda writer: writer.formula(*step)))

    def _coloring(self, model: Integers) -> Integers:
        colors = np.empty(len(self.part.graph), np.int64)
        colors[self.vertices] = self.formula.coloring(model)
        colors = colors[self.reduced.vertices]
        if colors.max(initial=0) >= self.colors or not self.reduced.graph.is_proper(colors):
            raise CadicalError("its model is not a proper colouring")
        return self.reduced.extended(colors)
