"""Runs the trees that close a formulation's gap.

Each tree asks one question: does a cover meet the target? One that it finds is optimal, and an
exhausted tree raises the bound by one. So no time goes into nodes above the optimum, the bound
rises while the run goes on, and depth-first order keeps the open nodes few.
"""

import math

from bnp.tree.background import in_background
from bnp.tree.covering import CoveringProcessor
from bnp.tree.team import Team


def close_gap(processor: CoveringProcessor, loan_seconds: float = math.inf) -> None:
    has_background = any("background" in heuristic.when for heuristic in processor.heuristics.instances)
    team = Team(processor.setup.helpers, loan_seconds, has_background)
    with team.in_threads(), in_background(processor, lambda: team.is_fully_employed):
        while not processor.is_finished:
            search_tree(processor, team)


def search_tree(processor: CoveringProcessor, team: Team | None = None) -> None:
    """Resume the tree for the current target, or start one, and take the bound that it reaches."""
    goal, frontier, setup, team = processor.goal, processor.frontier, processor.setup, team or Team(0)
    if frontier.resume(goal.target + 1, goal.bounds.unchecked):
        goal.limit, processor.has_seen_root = goal.target + 1, True
    else:
        goal.limit = goal.limit if setup.config.one_model else math.inf
        frontier.plant(root := processor.new_root(), goal.bounds.unchecked)
        setup.host(processor, root, 0 if setup.share or team.helpers else math.inf)
    if setup.share and len(frontier) and not processor.is_finished:
        setup.share(processor)
    team.lead(processor)
    goal.prove(min([goal.cutoff, *(node.bound for node in frontier)]), frontier.tree.root)
