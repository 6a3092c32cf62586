"""Assembles a run of weighted colouring, list colouring or multicolouring."""

from dataclasses import replace
from functools import partial
from typing import Any

from bnp.api.linear_setup import master_host
from bnp.api.registry import MASTER_BUILT_IN, load_address, resolve
from bnp.coloring.context import Context
from bnp.coloring.costs.kinds import Kinds
from bnp.coloring.costs.question import CostQuestion
from bnp.coloring.costs.tree import Machinery
from bnp.coloring.proving import answer
from bnp.graph.items import Items
from bnp.graph.terms import Terms
from bnp.masters.linear.scip.sparse import SparseLP
from bnp.masters.linear.search import LinearSetup
from bnp.model.plugins import Plugin
from bnp.outputs.results import Result

RULE = load_address("branching.classes:ClassBranching")
SCREEN = load_address("pricers.screening:may_exceed")  # now, so that it is compiled before a clock starts
HEURISTICS = ("diving", "restricted-master")


def solve_with_terms(items: Items, terms: Terms, context: Context) -> Result:
    return answer(CostQuestion(items, terms, Machinery(partial(_setup, context), SCREEN)), context)


def _setup(context: Context, kinds: Kinds) -> LinearSetup:
    def plugin(kind: str, given: Any) -> Plugin:
        return resolve(kind, given, MASTER_BUILT_IN)

    # Where lists only count their colours, the local search is far ahead of the master's heuristics.
    dives = context.has_heuristics and (kinds.core.terms.lists is None or kinds.costs[0] < kinds.costs[-1])
    rule = plugin("branching", {"plugin": RULE, "vertices": kinds.size, "costs": kinds.costs})
    return LinearSetup(
        runtime=context.runtime,
        host=master_host(context.setup.config.host),
        rules=[replace(rule, name="classes")],
        separators=[],
        heuristics=[plugin("heuristic", name) for name in HEURISTICS if dives],
        stabilizer=plugin("stabilizer", "smoothing"),
        new_estimator=SparseLP,
    )
