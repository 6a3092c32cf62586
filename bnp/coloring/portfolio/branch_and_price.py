"""Branch-and-price and the evolutionary heuristic, as methods among others."""

from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial

from bnp.coloring.covering import covering_search, proven_bound, proving_search
from bnp.coloring.parts import Part, Step, Steps
from bnp.masters.cover.background import CALL_WORK
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.heuristics import Proposal
from bnp.masters.cover.search import CoverSearch
from bnp.runtime.pausing import in_slices, pause
from bnp.runtime.scheduler import Task
from bnp.tree.team import Team


class _Overtaken(Exception):
    """Another method has answered the question of the current tree."""


def branch_and_price_tasks(part: Part, share: float, helpers: int) -> Iterator[Task]:
    """The leader of a team, and its helpers."""
    team = Team(helpers, part.context.options.seconds_between_saves / 2)
    member = partial(Task, "branch-and-price", part, share=share, outlook=lambda: team.progress.outlook)
    yield member(_lead(part, team), exact=True, is_ready=team.leader_has_work)
    for helper in range(helpers):
        yield member(team.helping(helper, Step), is_ready=partial(team.has_work_for, helper))


def _lead(part: Part, team: Team) -> Steps:
    search = proving_search(part)
    bounds, search.has_seen_root = search.bounds, True  # the other methods do better than the root's heuristics
    bounds.publish = partial(pause, 0, at_once=True)
    with closing(in_slices(partial(_close_gap, search, part, team))) as slices:
        for work in slices:
            yield Step(work, bounds.classes if bounds.upper < part.upper else None, bound=proven_bound(bounds))


def evolution(part: Part) -> Steps:
    search = covering_search(part)
    bounds, heuristics = search.bounds, search.heuristics
    (heuristic,) = (each for each in heuristics.instances if each.plugin.name == "evolution")
    while True:
        _catch_up(search, part)
        bounds.offer(heuristics.propose(heuristic, bounds.cover, in_background=True).cover)
        yield Step(CALL_WORK, bounds.classes if bounds.upper < part.upper else None)


def _close_gap(search: CoverSearch, part: Part, team: Team) -> None:
    def between_rounds() -> None:
        _catch_up(search, part)
        if search.bounds.limit <= search.bounds.target:
            raise _Overtaken

    search.heuristics.between_rounds = between_rounds
    while not search.is_finished:
        with suppress(_Overtaken):
            team.search_tree(search)


def _catch_up(search: CoverSearch, part: Part) -> None:
    """Take over what other methods have found."""
    search.bounds.target = max(search.bounds.target, part.target)
    if part.upper < search.bounds.upper:
        cover = Columns.of_classes(part.colors)
        search.heuristics.take(Proposal(cover, cover))
