"""Runs the trees that close a covering problem.

Each tree asks one question: do `lower` classes suffice? A cover that it finds is optimal, and an
exhausted tree raises the bound by one. So no time goes into nodes above the optimum, the bound
rises while the run goes on, and depth-first order keeps the open nodes few.
"""

import math
from typing import TYPE_CHECKING

from bnp.search.background import in_background
from bnp.search.node import Node, visit
from bnp.search.problem import Subproblem
from bnp.search.relaxation import RelaxationSearch
from bnp.search.state import Search
from bnp.simplex.program import CoveringLP

if TYPE_CHECKING:
    from bnp.scip.master import Master


def close_gap(search: Search) -> None:
    if search.run.options.scip_parameters and not search.finished:
        with _master(search, search.new_root(), sliced=False) as master:
            solve_in_one_model(master)
        return
    with in_background(search):
        run_trees(search)


def run_trees(search: Search) -> None:
    while not search.finished:
        search.ceiling = math.inf
        if _exhaust_tree(search):
            search.prove(search.cutoff)


def solve_relaxation(search: RelaxationSearch) -> CoveringLP | None:
    """Returns the side LP, if column generation ended there."""
    if search.has_side_lp:
        root = Node(search, search.new_root())
        root.warm_up()
        if root.side_lp:
            return root.side_lp.program
    _exhaust_tree(search)
    return None


def _exhaust_tree(search: Search) -> bool:
    waiting = search.frontier.resume(search)
    return not explore(search, [search.new_root()] if waiting is None else waiting)


def explore(search: Search, waiting: list[Subproblem]) -> list[Subproblem]:
    """Depth first, from the end of the list. Returns what stays open."""
    while waiting and not search.finished:
        if search.run.client and waiting[-1].decisions:
            from bnp.search.sharing import share

            waiting = share(search, waiting)
            continue
        subproblem = waiting.pop()
        if search.has_side_lp and (subproblem.listed or not subproblem.decisions):
            waiting += visit(search, subproblem)
        else:
            with _master(search, subproblem, sliced=True) as master:
                waiting += master.solve()
    return waiting


def _master(search: Search, subproblem: Subproblem, sliced: bool) -> "Master":
    from bnp.scip.master import Master  # many runs never need SCIP

    return Master(search, subproblem, sliced)


def solve_in_one_model(master: "Master") -> None:
    """Classic branch and bound below the incumbent, so that SCIP's settings mean what its users expect."""
    search = master.search
    search.stepwise = search.has_side_lp = False
    if search.run.options.k is not None:
        search.ceiling = search.run.options.k + 1
    with in_background(search):
        waiting = master.solve()
    search.prove(min([search.cutoff, *(subproblem.bound for subproblem in waiting)]))
    if not search.finished:
        search.run.limits.halt("stopped")
