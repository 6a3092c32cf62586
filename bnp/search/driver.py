"""Runs the trees that close a covering problem.

Each tree asks one question: do `lower` classes suffice? A cover that it finds is optimal, and an
exhausted tree raises the bound by one. So no time goes into nodes above the optimum, the bound
rises while the run goes on, and depth-first order keeps the open nodes few.
"""

import math

from bnp.scip.master import Master
from bnp.search.background import in_background
from bnp.search.node import Node, visit
from bnp.search.relaxation import RelaxationSearch
from bnp.search.state import Search
from bnp.simplex.program import CoveringLP


def close_gap(search: Search) -> None:
    if search.run.options.scip_parameters and not search.finished:
        with Master(search, search.new_root()) as master:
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
    waiting = [search.new_root()]
    while waiting and not search.finished:
        subproblem = waiting.pop()
        if search.has_side_lp and (subproblem.listed or not subproblem.decisions):
            waiting += visit(search, subproblem)
        else:
            with Master(search, subproblem, sliced=True) as master:
                waiting += master.solve()
    return not waiting


def solve_in_one_model(master: Master) -> None:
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
