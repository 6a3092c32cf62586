"""A question with terms, as `proving.answer` takes it, and its checkpoint."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bnp.coloring.context import Context
from bnp.coloring.costs.levels import Level, Levels
from bnp.coloring.costs.reductions import Core
from bnp.coloring.costs.solver import CostSolver
from bnp.coloring.costs.standing import CostBound
from bnp.coloring.costs.tree import Machinery, SavedTree
from bnp.graph.items import Items
from bnp.graph.posing import Posed
from bnp.graph.terms import Terms
from bnp.kernels.compiler import Integers
from bnp.masters.cover.parts_codec import believed_pricers
from bnp.masters.linear.encoding import as_number, from_number
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import Decision, JointRow, Pair, Row
from bnp.storage.checkpointer import Checkpointer, OtherProblem, State, digest

FORMAT_VERSION = 1


def cost_identity(items: Items, terms: Terms) -> str:
    lists = np.packbits(terms.lists.T[: terms.named])
    arrays = items.graph.edges(), items.numbers, terms.costs, terms.weights, terms.demands, lists
    problem = " ".join([terms.problem, *map(str, items.conditions.values())])
    return f"{problem} {digest([len(items), items.graph.edge_count, len(terms.costs)], *arrays)}"


class CostCodec:
    def __init__(self, solver: CostSolver) -> None:
        self.lock, self._solver = solver.lock, solver

    def restore(self, state: State) -> int:
        if (version := state["costs_format_version"]) != FORMAT_VERSION:
            raise OtherProblem(f"has the costs' version {version}, and needs a later bnp")
        standing = self._solver.standing
        believed = believed_pricers(standing.context.setup)
        if state["colors"] is not None:
            standing.offer_coloring(np.array(state["colors"], np.int64), state["colored_by"])
        if believed.issuperset((bound := state["bound"])["unchecked"]):
            value, method, unchecked = bound["value"], bound["method"], tuple(bound["unchecked"])
            standing.offer_bound(CostBound(value, method, lambda _writer: bound["root"], unchecked))
        standing.offer_levels(levels := Levels.of(_level(*fields) for fields in state["levels"]))
        if state["removed"] is not None:
            removed = np.array(state["removed"], np.int64)
            standing.core = standing.settled_core = Core.on(standing.graph, standing.terms, levels, removed)
        if not ((tree := state["tree"]) and believed.issuperset(tree["unchecked"])):
            return 0
        nodes = list(map(_node, tree["nodes"]))
        self._solver.saved_tree = SavedTree(tree["root"], tree["cutoff"], nodes, set(tree["unchecked"]))
        return len(nodes)

    def snapshot(self) -> Callable[[], State] | None:
        solver, standing, writer = self._solver, self._solver.standing, self._solver.standing.context.writer
        assert writer is not None
        if solver.tree and solver.tree.search.frontier.is_torn:
            return None
        tree = solver.tree.saved() if solver.tree else solver.saved_tree
        core, bound, incumbent = standing.settled_core, standing.bound, standing.incumbent
        levels = [[*level[:3], level.write(writer)] for level in (core.levels if core else standing.levels)]
        root = bound.write(writer)
        return lambda: {
            "costs_format_version": FORMAT_VERSION,
            "colors": None if incumbent.colors is None else incumbent.colors.tolist(),
            "colored_by": incumbent.method,
            "bound": {"value": bound.value, "method": bound.method, "root": root, "unchecked": bound.unchecked},
            "levels": levels,
            "removed": core and core.removed.tolist(),
            "tree": tree and _tree_fields(tree),
        }


def _level(cost: int, classes: int, method: str, root: int) -> Level:
    return Level(cost, classes, method, lambda _writer: root)


def _tree_fields(tree: SavedTree) -> dict[str, Any]:
    nodes = [[node.number, as_number(node.bound), list(map(_decision_fields, node.decisions))] for node in tree.nodes]
    return {"root": tree.root, "cutoff": tree.cutoff, "unchecked": sorted(tree.unchecked), "nodes": nodes}


def _decision_fields(decision: Decision) -> list[Any]:
    if isinstance(decision, Pair):
        return ["pair", *decision]
    kind = "joint" if isinstance(decision, JointRow) else "row"
    return [kind, list(decision.coefficients), decision.sense, decision.right_side]


def _node(fields: list[Any]) -> LinearNode:
    number, bound, decisions = fields[0], from_number(fields[1]), tuple(_decision(*each) for each in fields[2])
    return LinearNode(number=number, depth=len(decisions), decisions=decisions, bound=bound, lp_bound=bound - 1)


def _decision(kind: str, *fields: Any) -> Decision:
    if kind == "pair":
        return Pair(*fields)
    keys, sense, right_side = fields
    return JointRow(keys, sense, right_side) if kind == "joint" else Row(dict.fromkeys(keys, 1), sense, right_side)


class CostQuestion:
    def __init__(self, posed: Posed, machinery: Machinery) -> None:
        self.items, self.problem = posed.items, posed.problem
        self._posed, self._machinery = posed, machinery

    def numbers(self) -> Integers:
        return self.items.numbers

    def identity(self) -> str:
        assert self._posed.terms is not None
        return cost_identity(self.items, self._posed.terms)

    def solver(self, context: Context) -> CostSolver:
        return CostSolver(self._posed, context, self._machinery)

    def resumed(self, context: Context, checkpointer: Checkpointer) -> tuple[CostSolver, CostCodec]:
        checkpointer.resume(codec := CostCodec(solver := self.solver(context)))
        return solver, codec
