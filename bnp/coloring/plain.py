"""A question about the number of colours, as `proving.answer` takes it."""

from collections.abc import Callable
from dataclasses import replace

from bnp.coloring.context import Context
from bnp.coloring.question import Question
from bnp.coloring.solver import Solver
from bnp.masters.cover.parts_codec import PartsCodec
from bnp.storage.checkpointer import Checkpointer, digest


class PlainQuestion:
    def __init__(self, question: Question, make_solver: Callable[[Question, Context], Solver]) -> None:
        self.items, self.problem, self.numbers = question.items, question.items.problem, question.numbers
        self._question, self._make_solver = question, make_solver

    def identity(self) -> str:
        """The proof is in canonical numbers and all else in the solver's, so the order of the vertices counts."""
        items, graph = self.items, self.items.graph
        return digest([len(graph), graph.edge_count, items.are_edges], graph.edges(), items.numbers, items.presets)

    def solver(self, context: Context) -> Solver:
        return self._make_solver(self._question, context)

    def resumed(self, context: Context, checkpointer: Checkpointer) -> tuple[Solver, PartsCodec]:
        checkpointer.resume(codec := PartsCodec(context.setup))
        return self.solver(replace(context, saved_parts=codec)), codec
