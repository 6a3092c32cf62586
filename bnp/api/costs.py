"""Assembles the run of a question with terms."""

from dataclasses import replace
from functools import partial
from typing import Any

from bnp.api.linear_setup import linear_setup
from bnp.api.registry import MASTER_BUILT_IN, load_address, resolve
from bnp.coloring.context import Context
from bnp.coloring.costs.kinds import Kinds
from bnp.coloring.costs.question import CostQuestion
from bnp.coloring.costs.tree import Machinery
from bnp.coloring.proving import answer
from bnp.graph.posing import Posed
from bnp.masters.cover.setup import Setup
from bnp.masters.linear.search import LinearSetup
from bnp.model.options import MasterOptions
from bnp.outputs.results import Result

RULE = load_address("branching.classes:ClassBranching")
PACK = load_address("pricers.knapsack:best_packing")
SCREEN = load_address("pricers.screening:may_exceed")  # now, so that it is compiled before a clock starts


def solve_with_terms(posed: Posed, context: Context) -> Result:
    options = context.options
    shared = MasterOptions(stabilizer=options.stabilizer, node_selection=options.node_selection, separator="none")
    screen = _screen if options.pricer is None and options.record is None else None
    machinery = Machinery(partial(_setup, shared), screen, PACK, has_users_pricers=options.pricer is not None)
    return answer(CostQuestion(posed, machinery), context)


def _setup(options: MasterOptions, coloring: Setup, kinds: Kinds) -> LinearSetup:
    # Where lists only count their colours, the local search is far ahead of the master's heuristics.
    dives = coloring.plugins.heuristics and (kinds.core.terms.problem != "lists" or kinds.costs[0] < kinds.costs[-1])
    rule = resolve("branching", {"plugin": RULE, "vertices": kinds.size, "costs": kinds.costs}, MASTER_BUILT_IN)
    options = replace(options, host=coloring.host, heuristic=["diving", "restricted-master"] if dives else "none")
    setup = linear_setup(options, replace(rule, name="classes"), coloring.runtime)
    return replace(setup, helpers=coloring.helpers, hire=coloring.hire)


def _screen(*arguments: Any) -> Any:
    """A worker finds this function by its name. The kernel itself would be sent whole, and compiled again."""
    return SCREEN(*arguments)
