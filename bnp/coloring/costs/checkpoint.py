"""Saves a run with weights, lists or demands, and resumes it. docs/long-proofs.md describes the format."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bnp.coloring.costs.levels import Level, Levels
from bnp.coloring.costs.reductions import Core
from bnp.coloring.costs.solver import CostSolver
from bnp.coloring.costs.standing import CostBound
from bnp.coloring.costs.tree import SavedTree
from bnp.errors import InputError
from bnp.graph.items import Items
from bnp.graph.terms import Terms
from bnp.model.general.nodes import GeneralNode
from bnp.model.general.parts import Decision, JointRow, Pair, Row
from bnp.runtime.files import naming, remove_drafts
from bnp.storage import container
from bnp.storage.checkpointer import believed_pricers, digest, read_checkpoint, spool_beside
from bnp.storage.general_encoding import as_number, from_number
from bnp.storage.saving import NO_EARLIER_RUN, announce_resuming, totals
from bnp.storage.writer import Writer

FORMAT_VERSION = 1


class CostCheckpoint:
    """A cost checkpoint is a file, with the writer that takes the proof for it."""

    def __init__(self, path: str | os.PathLike[str], items: Items, terms: Terms, spool: container.Spool) -> None:
        self._path, self.spool = path, spool
        lists = np.packbits(np.empty(0, bool) if terms.lists is None else terms.lists)
        arrays = items.graph.edges(), items.numbers, terms.costs, terms.weights, terms.demands, lists
        self._identity = f"{terms.problem} {digest([len(items), items.graph.edge_count, len(terms.costs)], *arrays)}"
        self._state = read_checkpoint(path, self._identity, spool) if Path(path).exists() else {}
        if (version := self._state.get("costs_format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(
                f"the checkpoint {os.fspath(path)} has the costs' version {version}, and needs a later bnp"
            )
        self.writer = Writer(spool, items, None, itertools.count(self._state.get("next_node", 0)))
        remove_drafts(path)

    def restore(self, solver: CostSolver) -> None:
        state, standing = self._state, solver.standing
        standing.runtime.stats.earlier = state.get("totals", NO_EARLIER_RUN)
        if not state:
            return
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
        if (tree := state["tree"]) and believed.issuperset(tree["unchecked"]):
            nodes = list(map(_node, tree["nodes"]))
            solver.saved_tree = SavedTree(tree["root"], tree["cutoff"], nodes, set(tree["unchecked"]))
        announce_resuming(os.fspath(self._path), state["totals"], len(tree["nodes"]) if tree else 0)

    def save(self, solver: CostSolver) -> None:
        standing, writer = solver.standing, self.writer
        with solver.lock, naming(self._path):
            if solver.processor and solver.processor.frontier.is_torn:
                return
            tree = solver.processor.saved() if solver.processor else solver.saved_tree
            core, bound, incumbent = standing.settled_core, standing.bound, standing.incumbent
            levels = [[*level[:3], level.write(writer)] for level in (core.levels if core else standing.levels)]
            root, proof, next_node = bound.write(writer), self.spool.seal(), next(writer.node_numbers)
        state = {
            "identity": self._identity,
            "costs_format_version": FORMAT_VERSION,
            "next_node": next_node,
            "totals": totals(standing.runtime),
            "colors": None if incumbent.colors is None else incumbent.colors.tolist(),
            "colored_by": incumbent.method,
            "bound": {"value": bound.value, "method": bound.method, "root": root, "unchecked": bound.unchecked},
            "levels": levels,
            "removed": core and core.removed.tolist(),
            "tree": tree and _tree_fields(tree),
        }
        container.save(self._path, state, proof)


@contextmanager
def opened_checkpoint(path: str | os.PathLike[str], items: Items, terms: Terms) -> Iterator[CostCheckpoint]:
    with spool_beside(path) as spool:
        yield CostCheckpoint(path, items, terms, spool)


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


def _node(fields: list[Any]) -> GeneralNode:
    number, bound, decisions = fields[0], from_number(fields[1]), tuple(_decision(*each) for each in fields[2])
    return GeneralNode(number=number, depth=len(decisions), decisions=decisions, bound=bound, lp_bound=bound - 1)


def _decision(kind: str, *fields: Any) -> Decision:
    if kind == "pair":
        return Pair(*fields)
    keys, sense, right_side = fields
    return JointRow(keys, sense, right_side) if kind == "joint" else Row(dict.fromkeys(keys, 1), sense, right_side)
