"""A question with weights, lists or demands, as `proving.answer` takes it."""

from bnp.coloring.context import Context
from bnp.coloring.costs.codec import CostCodec, cost_identity
from bnp.coloring.costs.solver import CostSolver
from bnp.coloring.costs.tree import Machinery
from bnp.graph.items import Items
from bnp.graph.terms import Terms
from bnp.kernels.compiler import Integers
from bnp.storage.checkpointer import Checkpointer


class CostQuestion:
    def __init__(self, items: Items, terms: Terms, machinery: Machinery) -> None:
        self.items, self.problem = items, terms.problem
        self._terms, self._machinery = terms, machinery

    def numbers(self) -> Integers:
        return self.items.numbers

    def identity(self) -> str:
        return cost_identity(self.items, self._terms)

    def solver(self, context: Context) -> CostSolver:
        return CostSolver(self.items, self._terms, context, self._machinery)

    def resumed(self, context: Context, checkpointer: Checkpointer) -> tuple[CostSolver, CostCodec]:
        checkpointer.resume(codec := CostCodec(solver := self.solver(context)))
        return solver, codec
