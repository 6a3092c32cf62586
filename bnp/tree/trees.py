"""Runs the trees that close a search's gap.

Each tree seeks only solutions below a limit. One that is exhausted raises the lower bound to that limit, and the next
gets a higher one. So little time goes into nodes above the optimum, and the bound rises while the run goes on.
"""

import math

from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.tree.search import LPType, Search, VisitType
from bnp.tree.team import Team


def close_gap(search: Search[NodeType, VisitType, LPType, SolutionType], team: Team) -> None:
    while not search.is_finished:
        search_tree(search, team)
        if not search.has_next_tree():
            return


def search_tree(search: Search[NodeType, VisitType, LPType, SolutionType], team: Team | None = None) -> None:
    """Resume a tree or start one, and take the bound that it reaches."""
    share, team = search.setup.share, team or Team(0)
    if not search.resume_tree():
        search.host(search.plant_tree(), 0 if share or team.helpers else math.inf)
    if share and len(search.frontier) and not search.is_finished:
        share(search)
    team.lead(search)
    search.take_bound()
