"""The search of a general master: bound a node, cut it, let the heuristics see it, and branch."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

from bnp.errors import InputError, PluginError
from bnp.masters.cover.formulation import TOLERANCE
from bnp.masters.cover.guards import breach
from bnp.masters.linear.anchors import find_anchors
from bnp.masters.linear.bounds import MasterBounds
from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.generation import Generator, LinearGeneration, LinearLP
from bnp.masters.linear.guards import as_collection, checked_decisions, checked_plan
from bnp.masters.linear.guessing import next_limit
from bnp.masters.linear.keys import Entry
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import Decision, Pair, Plan, Row
from bnp.masters.linear.pricing import Pricers
from bnp.masters.linear.restrictions import Restrictions
from bnp.masters.linear.views import NewEstimator, NodeView, run_aside
from bnp.model.plugins import Instance, Plugin
from bnp.runtime.services import Runtime
from bnp.tree.search import Hosting, Search

PLUNGE = 0.25  # of the gap; a plunge goes on while its node's bound is within this of the best
LEAST_VIOLATION = 1e-4
CUT_ROUNDS_COMPARED = 3
LEAST_CUT_GAIN = 0.02  # of the gap, over those rounds
MOST_SLACK_CUTS = 20
NO_RULE = (
    "a node's LP solution is fractional, but every key's total is whole, so no rule can cut it off; give the columns "
    'keys that tell them apart, declare "ryan_foster" in the pricers, or pass a branching rule'
)
TOO_COARSE = "a node's LP solution is whole, but rounded prices cannot prove its value; use smaller numbers"


@dataclass(frozen=True, kw_only=True)
class LinearSetup(Hosting):
    """A general setup has the plugins of one run, apart from the pricers."""

    host: Callable[["LinearSearch", LinearNode, float], None]
    rules: Sequence[Plugin]
    """The next is asked if one returns None."""
    separators: Sequence[Plugin]
    heuristics: Sequence[Plugin]
    stabilizer: Plugin | None
    new_estimator: NewEstimator


class LinearSearch(Search[LinearNode, LinearGeneration, LinearLP, Plan]):
    """Searches by best bound, and plunges while a child stays near that."""

    setup: LinearSetup
    bounds: MasterBounds
    is_depth_first = False

    def __init__(self, formulation: LinearFormulation, setup: LinearSetup) -> None:
        super().__init__(setup.runtime)
        self.formulation, self.setup = formulation, setup
        self.bounds = MasterBounds(formulation)
        self.pricers = Pricers(formulation, self.runtime)
        self.separators, self._heuristics, self._rules = (
            [plugin.instantiate() for plugin in plugins]
            for plugins in (setup.separators, setup.heuristics, setup.rules)
        )
        self._generator: Generator | None = None
        self._cheapest: list[Entry] = []
        self.root_bound: float | None = None
        self.root: LinearNode | None = None
        """As it was when it last branched, for the next tree to start from."""
        self.guesses = formulation.can_fix_keys
        """Whether a tree may still be given a limit."""
        self._has_begun = False

    @property
    def generator(self) -> Generator:
        """Its first use calls the pricers."""
        if self._generator is None:
            anchors, self._cheapest, unchecked = find_anchors(self.pricers)
            self.bounds.unchecked |= unchecked
            stabilizer = self.setup.stabilizer.instantiate() if self.setup.stabilizer else None
            self._generator = Generator(self.pricers, stabilizer, anchors, self.bounds)
        return self._generator

    def resume_tree(self) -> bool:
        """Only one from a checkpoint."""
        if self.formulation.has_impossible_row:
            self.bounds.prove(math.inf)
        had_begun, self._has_begun = self._has_begun, True
        return self.bounds.is_reached or (len(self.frontier) > 0 and not had_begun)

    def plant_tree(self) -> LinearNode:
        number = self.proof.new_number()
        root = replace(self.root, number=number, id=None) if self.root else LinearNode(number=number)
        with self.frontier.step():
            self.bounds.seek_below(math.inf)
            self.frontier.plant(root, self.bounds.unchecked)
        return root

    def has_next_tree(self) -> bool:
        # Where a node has stalled below the limit, no tree can prove more. One with no limit may find solutions.
        self.guesses &= self.bounds.lower >= self.bounds.limit
        return self.bounds.limit < self.bounds.upper

    def replica(self, runtime: Runtime) -> Self:
        return self.for_subtrees(self.formulation, self.bounds.limit, replace(self.setup, runtime=runtime))

    @classmethod
    def for_subtrees(cls, formulation: LinearFormulation, limit: float, setup: LinearSetup) -> Self:
        """A search for nodes of a tree that another one has begun."""
        search = cls(formulation, setup)
        search.bounds.seek_below(limit)
        search.bounds.is_partial = True
        return search

    def host(self, node: LinearNode, until: float) -> None:
        self.setup.host(self, node, until)

    def waiting(self) -> Iterable[LinearNode]:
        closed = [node for node in self.frontier if self.bounds.closes(node)]
        self.frontier.replace(closed, [])
        nodes = (node for node in self.frontier if not (node.obstacle or self.bounds.closes(node)))
        return sorted(nodes, key=lambda node: node.lp_bound)

    def may_plunge(self, child: LinearNode) -> bool:
        best = min(node.lp_bound for node in self.frontier if not node.obstacle)
        return child.lp_bound <= best or child.lp_bound <= best + PLUNGE * (self.bounds.cutoff - best)

    def presolved(self, node: LinearNode) -> LinearNode:
        """The same node, without the rows that its fixings have made needless."""
        if not node.fixings or self.bounds.closes(node):
            return node
        return replace(node, required=Restrictions(self.formulation, node).implied_requirements())

    def warm_up(self, root: LinearGeneration) -> None:
        """The root needs many rounds with poor columns, so it has them in an LP that can purge."""
        if (master := run_aside(root, self.setup.new_estimator)) is not None:
            self.note_solution(root, master)
            if root.node.obstacle or self.separators:  # rounds of cuts may take long, and a limit may come first
                self.run_heuristics(root, master)

    def solve_lp(self, visit: LinearGeneration) -> LinearLP | None:
        if (master := run_aside(visit, self.setup.new_estimator)) is not None:
            self.note_solution(visit, master)
        elif not (visit.is_closed or visit.rows.is_outdated or self.runtime.stopped):
            visit.node.obstacle = visit.node.obstacle or "the LP solver has failed on a node; use smaller numbers"
        return master

    def note_solution(self, visit: LinearGeneration, master: LinearLP) -> None:
        self.bounds.offer(visit.plan(master.primal()))

    def separate(self, visit: LinearGeneration, master: LinearLP) -> bool:
        """Add the cuts that the LP solution breaks, until they stop paying. True if there were any."""
        if visit.is_closed or visit.node.obstacle or self._has_tailed_off(visit, master.solution().value):
            return False
        view, cuts = self._view(visit, master), list[Row]()
        for separator in self.separators:
            rows = separator.call(view.node(), self.runtime.stats)
            with _blaming(separator):
                rows = checked_decisions(as_collection(() if rows is None else rows, "cuts"), self.pricers)
            known = self._known_solution(visit)
            for row in rows:
                if isinstance(row, Pair) or (known is not None and not row.admits(known)):
                    raise breach(separator.plugin, "something other than a row that every solution satisfies", row)
                cuts += [row] if view.violation(row) > LEAST_VIOLATION else []
        if cuts:
            visit.cut_values.append(master.solution().value)
            visit.add_cuts(cuts)
            self.runtime.stats.cuts += len(cuts)
        return bool(cuts)

    def run_heuristics(self, visit: LinearGeneration, master: LinearLP) -> None:
        view = self._view(visit, master)
        for heuristic in self._heuristics:
            if not (visit.is_closed or self.runtime.stopped):
                found = heuristic.call(view.node(), self.runtime.stats)
                if found is not None:
                    with _blaming(heuristic):
                        self.offer_solution(found)

    def offer_solution(self, solution: Any) -> None:
        """One that is not from an LP, and must be right."""
        plan = [(entry.column, count) for entry, count in checked_plan(solution, self.formulation)]
        if row := self.formulation.broken_row(plan):
            raise InputError(f"the solution breaks {row!r}")
        self.bounds.offer(plan)

    @contextmanager
    def concluding(self, visit: LinearGeneration) -> Iterator[None]:
        if visit.node.depth == 0 and math.isfinite(visit.node.lp_bound):
            self.root_bound = min(visit.node.lp_bound, self.bounds.upper)
        if not visit.is_closed:
            visit.node.pool = visit.pool()
        yield
        self.take_bound()

    def copy(self, node: LinearNode) -> LinearNode:
        return node.unpacked(self.formulation.keys)

    def visit(self, node: LinearNode) -> LinearGeneration:
        generator = self.generator
        node.pool = node.pool or self._cheapest
        return LinearGeneration(node, generator)

    def _view(self, visit: LinearGeneration, master: LinearLP) -> NodeView:
        return NodeView(visit, master, self.generator, self.setup.new_estimator)

    def branch(self, visit: LinearGeneration, master: LinearLP) -> list[LinearNode]:
        node, view = visit.node, self._view(visit, master)
        branches = next(filter(None, (self._ask_rule(rule, view, visit) for rule in self._rules)), [])
        if not branches:
            node.obstacle = NO_RULE if visit.plan(view.primal) is None else TOO_COARSE
            self.frontier.update(node)
            return []
        if node.depth == 0 and not self.bounds.is_partial:
            self.root = node
            self.bounds.seek_below(next_limit(self.bounds, node.bound) if self.guesses else math.inf)
        shared = replace(node, depth=node.depth + 1, id=None, parent_id=node.id, parent_value=view.duals.value)
        shared.fixings += tuple(visit.fixings())
        duals = view.duals.multipliers[len(view.duals.multipliers) - len(node.cuts) :]
        active = tuple(cut for cut, dual in zip(node.cuts, duals, strict=True) if abs(dual) > TOLERANCE)
        shared.cuts = active if len(node.cuts) - len(active) > MOST_SLACK_CUTS else node.cuts
        children = [
            replace(shared, number=self.proof.new_number(), decisions=(*node.decisions, *decisions))
            for decisions in reversed(branches)
        ]
        self.frontier.replace([node], children)
        return children

    def _ask_rule(self, rule: Instance, view: NodeView, visit: LinearGeneration) -> list[list[Decision]]:
        if (chosen := rule.call(view.node(), self.runtime.stats)) is None:
            return []
        with _blaming(rule):
            branches = [checked_decisions(child, self.pricers) for child in as_collection(chosen, "children")]
        for decisions in branches:
            if not any(view.violation(decision) > TOLERANCE for decision in decisions):
                raise breach(
                    rule.plugin, "a child that the LP solution is in, so the search would never end", decisions
                )
        known = self._known_solution(visit)
        if branches and known is not None and not any(_admit(decisions, known) for decisions in branches):
            raise breach(rule.plugin, "children that leave out a known solution", branches)
        return branches

    def _known_solution(self, visit: LinearGeneration) -> Plan | None:
        """The incumbent, if it is in this node."""
        incumbent = self.bounds.incumbent
        return incumbent if incumbent is not None and _admit(visit.node.decisions, incumbent) else None

    def _has_tailed_off(self, visit: LinearGeneration, value: float) -> bool:
        compared = CUT_ROUNDS_COMPARED if visit.node.depth == 0 else 1
        if len(visit.cut_values) < compared:
            return False
        earlier = visit.cut_values[-compared]
        gap = min(self.bounds.cutoff - earlier, 0.02 * abs(earlier) + 1)
        return value - earlier <= LEAST_CUT_GAIN * gap * (1 if visit.node.depth == 0 else 5)


def _admit(decisions: Sequence[Decision], solution: Plan) -> bool:
    return all(decision.admits(solution) for decision in decisions)


@contextmanager
def _blaming(plugin: Instance) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise PluginError(f"{plugin.plugin} returned what cannot be used: {error}") from None
