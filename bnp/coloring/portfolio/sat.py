"""Asks CaDiCaL whether a part's target number of colours suffices, and after each refutation asks again."""

import logging
import math
import tempfile
from collections.abc import Generator
from contextlib import ExitStack
from typing import IO

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.parts import Part, Step, Steps
from bnp.coloring.presolve.reductions import Reduced
from bnp.coloring.sat.formula import Formula, as_dimacs
from bnp.coloring.sat.process import CadicalError, Command, solving
from bnp.errors import InputError
from bnp.kernels.compiler import Integers

MOST_CLAUSES = 8_000_000  # CaDiCaL takes up to 250 bytes for each
MOST_CELLS = 50 * MOST_CLAUSES  # of edges × colours, beyond which not even counting the clauses is worth it
START_WORK = 50_000_000
WORK_PER_CLAUSE = 2000
WORK_PER_BYTE = 300
SLICE_BYTES = 65_536
SLICE_SECONDS = 0.03
CHUNK_BYTES = 3 << 17


def sat(part: Part, command: Command) -> Steps:
    try:
        while (query := _Query(part)).fits():
            yield from query.ask(command)
            yield Step(0)
    except (OSError, CadicalError) as error:
        if part.runtime.stopped:
            return
        if part.context.engine == "sat":
            raise InputError(f"the SAT solver failed: {error}") from None
        part.runtime.stats.fallbacks["the SAT solver failed"] += 1
        logging.getLogger("bnp").warning("going on without the SAT solver, which failed: %s", error)


class _Query:
    """A query is one formula for one number of colours, and one run of CaDiCaL on it."""

    def __init__(self, part: Part) -> None:
        self.part = part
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
        if graph.edge_count * self.colors > MOST_CELLS or len(graph) * self.colors > MOST_CLAUSES:
            return False
        ordered = graph.renumbered(np.searchsorted(ascending, self.vertices))
        self.formula = Formula(ordered, self.clique_size, self.colors)
        self.clauses = self.formula.count_clauses()
        return self.clauses <= MOST_CLAUSES

    def ask(self, command: Command) -> Steps:
        """Ends early if other methods make the question needless."""
        context = self.part.context
        seconds = math.inf if context.options.threads == 1 else SLICE_SECONDS
        with ExitStack() as cleanup:
            text = cleanup.enter_context(tempfile.TemporaryFile())
            proof = cleanup.enter_context(tempfile.TemporaryFile()) if context.writer else None
            if not (yield from self._write_formula(text)):
                return
            solver = cleanup.enter_context(solving(command, text, context.runtime))
            while not solver.has_ended:
                lemmas = solver.read_proof(SLICE_BYTES, seconds)
                if proof:
                    proof.write(lemmas)
                yield Step(WORK_PER_BYTE * len(lemmas))
                if self._is_needless():
                    return
            model = solver.answer()
            if model is None:
                yield from self._refute(proof)
            else:
                yield Step(0, colors=self._coloring(model))

    def _is_needless(self) -> bool:
        return self.part.target > self.colors or len(self.part.clique) > self.clique_size

    def _write_formula(self, text: IO[bytes]) -> Generator[Step, None, bool]:
        """The solver's work of reading it is charged here, so that a large formula waits for its turn."""
        yield Step(START_WORK)
        text.write(b"p cnf %d %d\n" % (self.formula.variables, self.clauses))
        for clauses in self.formula.blocks():
            text.write(as_dimacs(clauses))
            yield Step(WORK_PER_CLAUSE * len(clauses))
            if self._is_needless():
                return False
        return True

    def _refute(self, proof: IO[bytes] | None) -> Steps:
        """The bound counts once its proof is in the certificate. That takes no turns, so as to change no run."""
        writer, root = self.part.context.writer, 0
        if writer and proof:
            root = writer.formula(self.part.vertices[self.vertices], self.clique_size, self.colors)
            proof.seek(0)
            while chunk := proof.read(CHUNK_BYTES):
                if self.part.runtime.stopped:
                    return
                writer.lemmas(root, chunk)
        yield Step(0, bound=Bound.of(self.colors + 1, "sat", lambda _writer: root))

    def _coloring(self, model: Integers) -> Integers:
        colors = np.empty(len(self.part.graph), np.int64)
        colors[self.vertices] = self.formula.coloring(model)
        colors = colors[self.reduced.vertices]
        if colors.max(initial=0) >= self.colors or not self.reduced.graph.is_proper(colors):
            raise CadicalError("its model is not a proper colouring")
        return self.reduced.extended(colors)
