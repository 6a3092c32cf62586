"""Branch-and-price and its background heuristics, as methods among others."""

from contextlib import closing, suppress
from functools import partial

import numpy as np

from bnp.coloring.covering import covering_search, proven_bound, proving_search
from bnp.coloring.parts import Part
from bnp.coloring.scheduler import Step, Steps
from bnp.heuristics.classes import as_classes
from bnp.pausing import in_slices, pause
from bnp.search.background import CALL_WORK
from bnp.search.chain import Inquiry
from bnp.search.driver import run_trees
from bnp.search.problem import Solution
from bnp.search.proposals import Proposal, propose
from bnp.search.state import Search


class _Overtaken(Exception):
    """Another method has answered the question of the current tree."""


def branch_and_price(part: Part) -> Steps:
    search = proving_search(part, lambda _search: pause(0, at_once=True))
    with closing(in_slices(partial(_close_gap, search, part))) as slices:
        for work in slices:
            colors = search.classes if search.upper < part.upper else None
            yield Step(work, colors, bound=proven_bound(search))


def background_heuristic(part: Part, name: str) -> Steps:
    """A built-in plugin that runs in the background."""
    search = covering_search(part, lambda _search: None)
    (heuristic,) = (each for each in search.heuristics if each.plugin.name == name)
    while True:
        _catch_up(search, part)
        search.offer(propose(search, heuristic, search.cover, in_background=True).cover)
        yield Step(CALL_WORK, search.classes if search.upper < part.upper else None)


def _close_gap(search: Search, part: Part) -> None:
    def between_rounds() -> None:
        if _catch_up(search, part):
            _try_class_weights(search)
        if search.ceiling <= search.lower:
            raise _Overtaken

    search.between_rounds = between_rounds
    _try_class_weights(search)
    while not search.finished:
        with suppress(_Overtaken):
            run_trees(search)


def _catch_up(search: Search, part: Part) -> bool:
    """Take over what other methods have found. True if that is a better colouring."""
    search.lower = max(search.lower, part.enough)
    if part.upper >= search.upper:
        return False
    cover = as_classes(part.colors).rows
    search.take(Proposal(cover, cover))
    return True


def _try_class_weights(search: Search) -> None:
    """Guess the duals: each vertex has an even share of its class.

    Where a colouring was planted, no stable set beats its classes by much, and one search replaces the LP.
    """
    if search.finished:
        return
    sizes = np.bitwise_count(search.cover).sum(axis=1)
    guess = Solution(search.upper, 1 / sizes[search.classes], search.cover, np.ones(search.upper))
    inquiry = Inquiry(search.chain, search.singles, guess)
    threshold = (inquiry.total - 1) // (search.upper - 1)
    inquiry.decide(threshold)
    if inquiry.bound and inquiry.proves(threshold):
        search.tree = search.proof.open_tree()
        search.proof.weights(search.tree, inquiry.item_weights, inquiry.bound)
        search.prove(search.upper)
