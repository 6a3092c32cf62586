"""The search of a linear master: bound a node, cut it, let the heuristics see it, and branch.

Reduced costs fix the more keys, the lower the cutoff is, and the first incumbents are often poor. So a tree seeks only
solutions below a guessed *limit*. If it has none, the limit is a lower bound, and the next tree gets twice the gap.
Trees grow so fast with the gap that the earlier ones cost little (Posta, Ferland and Michelon, 2012).
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from bnp.colgen.guards import breach
from bnp.errors import InputError
from bnp.masters.linear.anchors import find_anchors
from bnp.masters.linear.chain import LinearChain
from bnp.masters.linear.efforts import Share
from bnp.masters.linear.formulation import LinearFormulation, MasterBounds
from bnp.masters.linear.generation import Client, Generator, LinearGeneration, LinearLP
from bnp.masters.linear.guards import as_collection, blaming, checked_decisions, checked_plan, known_solution
from bnp.masters.linear.keys import Entry
from bnp.masters.linear.narrowing import narrow
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import Decision, Plan, Row
from bnp.masters.linear.restrictions import Restrictions
from bnp.masters.linear.stalls import LP_FAILED, no_rule
from bnp.masters.linear.tightening import Tightening
from bnp.masters.linear.views import NodeView, run_aside
from bnp.model.bounds import TOLERANCE
from bnp.model.plugins import Instance, Plugin
from bnp.tree.processor import NodeProcessor
from bnp.tree.search import Hosting, Search

FIRST_GAP = 2e-4  # of the root's bound, and one unit more
FIRST_SHARE = 0.35  # of the incumbent's gap
MOST_DOUBLINGS = 8  # without any solution, the gap would double for ever
WORTH_A_TREE = 1.5  # the incumbent's gap, in times the guessed one
MOST_STUCK_NODES = 10
PATIENCE = 300  # further nodes, in which a better solution might close the stuck ones
FINE_TOLERANCE = 1e-9


@dataclass(frozen=True, kw_only=True)
class LinearSetup(Hosting):
    """The plugins of one run, apart from the pricers."""

    in_scip: Callable[["LinearSearch", LinearNode, float], None]
    rules: Sequence[Plugin]
    """The next is asked if one returns None."""
    separators: Sequence[Plugin]
    heuristics: Sequence[Plugin]
    stabilizer: Plugin | None
    seeks_duals: bool = False


class LinearSearch(Search[LinearNode, LinearGeneration, LinearLP, Plan]):
    """Branches by the rules of its setup, in trees with ever higher limits."""

    setup: LinearSetup
    bounds: MasterBounds

    def __init__(self, formulation: LinearFormulation, setup: LinearSetup, client: Client | None = None) -> None:
        super().__init__(setup)
        self.formulation, self._client = formulation, client
        self.rebuild: Callable[..., Self] | None = None
        """In place of a copy of the formulation, if its pricers are bound to this process."""
        self.bounds = MasterBounds(formulation)
        self.pricers = LinearChain(formulation, self.runtime, setup.record)
        self.separators, self._heuristics, self._rules = (
            [plugin.instantiate() for plugin in plugins]
            for plugins in (setup.separators, setup.heuristics, setup.rules)
        )
        self.tightening = Tightening(self.separators, self.run_heuristics)
        self._shares = [Share(each.owner, self.pricers.effort, self.bounds) for each in self._heuristics]
        self._generator: Generator | None = None
        self.first_columns: list[Entry] = []
        """For the root."""
        self.root_bound: float | None = None
        self.root_visit: LinearGeneration | None = None
        self.root: LinearNode | None = None
        """As it was when it last branched, for the next tree to start from."""
        self.guesses = formulation.can_narrow and bool(formulation.cost_unit and formulation.unit_keys)
        """Whether a tree may still be given a limit."""
        self._has_begun = False
        self._gives_up_at = math.inf

    @property
    def generator(self) -> Generator:
        """Its first use calls the pricers."""
        if self._generator is None:
            anchors, cheapest, unchecked = find_anchors(self.pricers)
            self.first_columns += cheapest
            self.bounds.unchecked |= unchecked
            stabilizer = self.setup.stabilizer.instantiate() if self.setup.stabilizer else None
            self._generator = Generator(
                self.pricers,
                stabilizer,
                anchors,
                self.bounds,
                self._client,
                self._after_root_round,
                self.setup.seeks_duals,
            )
        return self._generator

    def resume_tree(self) -> bool:
        """Only one from a checkpoint."""
        if not self.pricers.stages and self.formulation.has_impossible_row():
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
        self._gives_up_at = math.inf
        return self.bounds.limit < self.bounds.upper - self.bounds.slack

    def replicator(self) -> Callable[..., Self]:
        return self.rebuild or partial(type(self), self.formulation)

    def host(self, node: LinearNode, until: float) -> None:
        if self.setup.host == "native" or node.needs_exact_lp:
            NodeProcessor(self).process(self.presolved(node))
        else:
            self.setup.in_scip(self, node, until)

    def waiting(self) -> Iterable[LinearNode]:
        """A stuck node caps the lower bound. So unless a solution soon closes it, none is worth a visit."""
        closed = [node for node in self.frontier if self.bounds.closes(node)]
        self.frontier.replace(closed, [])
        stuck, nodes = sum(bool(node.obstacle) for node in self.frontier), self.runtime.stats.counts["nodes"]
        self._gives_up_at = min(self._gives_up_at, 2 * nodes + PATIENCE) if stuck else math.inf
        is_futile = stuck >= MOST_STUCK_NODES or nodes > self._gives_up_at
        return () if is_futile and not self.bounds.is_partial else super().waiting()

    def presolved(self, node: LinearNode) -> LinearNode:
        """The same node, without the rows that its fixings have made needless."""
        if not node.fixings or self.bounds.closes(node):
            return node
        return replace(node, required=Restrictions(self.formulation, node).implied_requirements())

    def warm_up(self, root: LinearGeneration) -> None:
        """The root needs many rounds with poor columns and cuts, so it has them in an LP that can purge."""
        root.is_warming_up = True
        while (master := run_aside(root)) is not None:
            self.note_solution(root, master)
            if not self.separate(root, master):
                break
        root.end_warm_up()
        if master is not None and root.is_stuck:
            self.run_heuristics(root, master)

    def solve_lp(self, visit: LinearGeneration) -> LinearLP | None:
        if (master := run_aside(visit)) is not None:
            self.note_solution(visit, master)
        elif not (visit.is_closed or visit.is_stuck or self.runtime.stopped):
            visit.give_up(LP_FAILED, may_be_rounding=True)
        return master

    def note_solution(self, visit: LinearGeneration, master: LinearLP) -> None:
        self.bounds.offer(visit.plan(master.primal()))

    def separate(self, visit: LinearGeneration, master: LinearLP) -> bool:
        return self.tightening.tighten(visit, master)

    def run_heuristics(self, visit: LinearGeneration, master: LinearLP | None) -> None:
        """Without an LP, it is between two rounds of the root."""
        timing, view = "node" if master else "round", None
        for heuristic, share in zip(self._heuristics, self._shares, strict=True):
            is_due = (timing in heuristic.when or (master and "round" not in heuristic.when)) and (
                share.left > 0 or visit.node.obstacle
            )
            if is_due and not (visit.is_closed or visit.is_exact or self.runtime.stopped):
                view = view or NodeView(visit, master, for_heuristics=True)
                with share.running():
                    found = heuristic.call(view.node(), self.runtime.stats)
                    with blaming(heuristic):
                        entries = [] if found is None else self.offer_solution(found)
                visit.table.add(entries)

    def offer_solution(self, solution: Any) -> list[Entry]:
        """One that is not from an LP, and must be right. Returns its columns."""
        counted = checked_plan(solution, self.formulation)
        if flaw := self.formulation.flaw(plan := [(entry.column, count) for entry, count in counted]):
            raise InputError(f"the solution {flaw}")
        self.bounds.offer(plan)
        return [entry for entry, _ in counted]

    @contextmanager
    def concluding(self, visit: LinearGeneration) -> Iterator[None]:
        if visit.node.depth == 0 and math.isfinite(visit.node.lp_bound):
            self.root_bound = min(visit.node.lp_bound, self.bounds.upper)
        if not visit.is_closed:
            visit.node.pool = visit.pool()
        with self.frontier.step() if self._client else nullcontext():
            self._write_bound(visit)
            yield
        self.take_bound()

    def _write_bound(self, visit: LinearGeneration) -> None:
        reason, visit.reason = visit.reason, None
        if reason and self._client and self.proof.keeps_steps:
            self._client.write_bound(self.proof, visit.node, visit.rows.rows, reason)

    def _after_root_round(self, visit: LinearGeneration) -> None:
        """A visit to the root may take long, so each better bound counts at once."""
        self.root_visit = visit
        if self._client and visit.reason:
            with self.frontier.step():
                self._write_bound(visit)
                self.frontier.update(replace(visit.node))
        self.bounds.prove(min(visit.node.bound, self.bounds.cutoff))
        self.run_heuristics(visit, None)

    def copy(self, node: LinearNode) -> LinearNode:
        return node.unpacked(self.formulation.keys)

    def visit(self, node: LinearNode) -> LinearGeneration:
        generator = self.generator
        node.pool = node.pool or self.first_columns
        for row in node.decisions if self.formulation.keys.is_real else ():
            if isinstance(row, Row) and (
                row.subproblem is None or not self.formulation.sources[row.subproblem].is_blend
            ):
                self.formulation.keys.trust(row.coefficients)
        return LinearGeneration(node, generator)

    def branch(self, visit: LinearGeneration, master: LinearLP) -> list[LinearNode]:
        node, view = visit.node, NodeView(visit, master)
        if node.depth == 0 and self.formulation.has_impossible_row():  # only now have the pricers shown their amounts
            node.bound = math.inf
            self.frontier.replace([node], [])
            return []
        branches = self._ask_rules(view, visit)
        if not branches and self.formulation.keys.is_real:
            if self._is_solution_within_tolerance(visit, view):
                self.frontier.replace([node], [])
                return []
            branches = self._ask_rules(view := NodeView(visit, master, FINE_TOLERANCE), visit)
        if not branches:
            columns, values = [entry.column for entry in view.entries], view.primal.values.tolist()
            is_nearly_whole = all(abs(value - round(value)) < TOLERANCE**0.5 for value in values)
            visit.give_up(no_rule(self.formulation, columns, values), is_nearly_whole or visit.table.needs_scaling)
            if node.obstacle:
                self.run_heuristics(visit, master)
            self.frontier.update(node)
            return []
        if node.depth == 0 and not self.bounds.is_partial:
            self.root = node
            self.bounds.seek_below(_next_limit(self.bounds, node.bound, bool(node.cuts)) if self.guesses else math.inf)
        shared = replace(node, depth=node.depth + 1, id=None, parent_id=node.id, parent_value=view.duals.value)
        narrow(visit, shared)
        shared.cuts = visit.active_cuts(view.duals)
        shared.is_newly_listed = len(shared.listings) > len(node.listings) and bool(self.separators)
        branches = [[]] if shared.is_newly_listed else branches
        children = [
            replace(shared, number=self.proof.new_number(), decisions=(*node.decisions, *decisions))
            for decisions in reversed(branches)
        ]
        self.frontier.replace([node], children)
        if self._client and self.proof.keeps_steps:
            self._client.write_branching(self.proof, node, children)
        return children

    def _is_solution_within_tolerance(self, visit: LinearGeneration, view: NodeView) -> bool:
        """With real data, rounding the counts may have moved the incumbent's cost past the node's bound."""
        plan = visit.plan(view.primal)
        if plan is None or self.formulation.flaw(plan):
            return False
        cost = self.formulation.cost_of(plan)
        return cost - visit.node.bound <= TOLERANCE * abs(cost) + self.bounds.slack

    def _ask_rules(self, view: NodeView, visit: LinearGeneration) -> list[list[Decision]]:
        """Only the built-in rule, which is the last, sees the fractions of an exact LP."""
        rules = self._rules[-1:] if visit.is_exact else self._rules
        branches = next(filter(None, (self._ask_rule(rule, view, visit) for rule in rules)), [])
        # An LP solver takes a row as met within its tolerance, so it may need the same decision twice.
        taken = [vars(row) for row in visit.node.decisions if isinstance(row, Row)]
        is_repeated = any(all(isinstance(row, Row) and vars(row) in taken for row in child) for child in branches)
        return [] if is_repeated else branches

    def _ask_rule(self, rule: Instance, view: NodeView, visit: LinearGeneration) -> list[list[Decision]]:
        if (chosen := rule.call(view.node(), self.runtime.stats)) is None:
            return []
        with blaming(rule):
            branches = [checked_decisions(child, self.pricers) for child in as_collection(chosen, "children")]
        for decisions in [] if rule.plugin.is_trusted else branches:
            if not any(view.violation(decision) > view.tolerance / 10 for decision in decisions):
                raise breach(
                    rule.plugin, "a child that the LP solution is in, so the search would never end", decisions
                )
        known = known_solution(visit)
        if branches and known is not None and not any(all(each.admits(known) for each in child) for child in branches):
            raise breach(rule.plugin, "children that leave out a known solution", branches)
        return branches


def _next_limit(bounds: MasterBounds, root_bound: float, has_cuts: bool) -> float:
    """Each tree makes its own cuts, so with those a few wide trees are cheaper than many narrow ones."""
    lower = max(bounds.lower, root_bound)
    if not math.isfinite(root_bound):
        return math.inf
    least_gap = FIRST_SHARE * (bounds.upper - root_bound) if has_cuts and bounds.upper < math.inf else 0
    first_gap = math.ceil(max(FIRST_GAP * abs(root_bound) + bounds.unit, least_gap) / bounds.unit) * bounds.unit
    if lower - root_bound > first_gap * 2**MOST_DOUBLINGS:
        return math.inf
    limit = round((lower + max(lower - root_bound, first_gap)) / bounds.unit) * bounds.unit
    return limit if bounds.upper - root_bound > WORTH_A_TREE * (limit - root_bound) else math.inf
