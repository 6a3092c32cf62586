"""Raises the LP's value at a node, in rounds: cuts, stricter pricers, and narrowing by reduced costs."""

from collections.abc import Callable, Sequence

from bnp.colgen.guards import breach
from bnp.masters.linear.generation import LinearGeneration, LinearLP
from bnp.masters.linear.guards import as_collection, blaming, checked_decisions, known_solution
from bnp.masters.linear.narrowing import gap_of, narrow
from bnp.masters.linear.parts import Column, Pair, Row
from bnp.masters.linear.views import NodeView
from bnp.model.plugins import Instance

LEAST_VIOLATION = 1e-4
ROUNDS_COMPARED = 3
LEAST_GAIN = 0.02  # of the gap, over those rounds
LEAST_GAIN_IN_TREE = 0.1  # in one round
GOOD_GAIN = 0.05  # in one round, after which the later separators are spared
WORTH_NARROWING = 0.85  # of the gap at which keys were last fixed
HARD_ROUND = 4.0  # estimated seconds, beyond which branching is the cheaper way


class Tightening:
    def __init__(
        self, separators: Sequence[Instance], run_heuristics: Callable[[LinearGeneration, LinearLP], None]
    ) -> None:
        self._separators, self._run_heuristics = separators, run_heuristics

    def add_cuts(self, visit: LinearGeneration, master: LinearLP) -> bool:
        """The table keeps its positions, so the LP can go on. True if there were any."""
        if not self._may_go_on(visit, master) or not (cuts := self._cuts(NodeView(visit, master), visit, False)):
            return False
        self._begin_round(visit, master, cuts)
        visit.add_cuts(cuts)
        return True

    def tighten(self, visit: LinearGeneration, master: LinearLP) -> bool:
        """Also drops rows and columns, so the LP must be built again. True if anything has changed."""
        if not self._may_go_on(visit, master):
            return False
        node, view = visit.node, NodeView(visit, master)
        unwanted = _unwanted(view, visit)
        if not ((cuts := self._cuts(view, visit, bool(unwanted))) or unwanted):
            return False
        self._begin_round(visit, master, cuts)
        pool, was_listed = visit.pool(), visit.is_listed
        if not visit.is_closed and (was_listed or gap_of(visit) < WORTH_NARROWING * node.fixed_at):
            narrow(visit, node)
        node.cuts, node.unwanted = (*visit.active_cuts(view.duals), *cuts), node.unwanted + unwanted
        visit.load([entry for entry in pool if not (unwanted and visit.rows.repeats_a_unit_key(entry.column))])
        if visit.is_listed and not was_listed:
            del visit.cut_values[:-1]
        return True

    def _begin_round(self, visit: LinearGeneration, master: LinearLP, cuts: list[Row]) -> None:
        if visit.node.depth == 0:  # the rounds may take long, and a better solution narrows more
            self._run_heuristics(visit, master)
        visit.cut_values.append(master.solution().value)
        visit.effort_at_cuts = visit.effort.of_tree
        visit.runtime.stats.cuts += len(cuts)

    def _may_go_on(self, visit: LinearGeneration, master: LinearLP) -> bool:
        if visit.is_closed or visit.is_stuck or visit.is_exact:
            return False
        if visit.cut_values and visit.effort.of_tree - visit.effort_at_cuts > HARD_ROUND:
            return False
        if visit.node.depth == 0 or visit.node.is_newly_listed:
            return _gain(visit, master.solution().value, ROUNDS_COMPARED) > LEAST_GAIN
        return _gain(visit, master.solution().value, 1) > LEAST_GAIN_IN_TREE

    def _cuts(self, view: NodeView, visit: LinearGeneration, has_other_means: bool) -> list[Row]:
        """Those that the LP solution breaks."""
        cuts, known = list[Row](), known_solution(visit)
        has_costly_cuts = any(cut.divisor > 1 for cut in visit.node.cuts)
        is_going_well = not (visit.is_listed or has_costly_cuts) and _gain(visit, view.duals.value, 1) > GOOD_GAIN
        for separator in self._separators:
            if (cuts or has_other_means) and is_going_well and separator.plugin.declares("costly"):
                continue
            rows = separator.call(view.node(), visit.runtime.stats)
            with blaming(separator):
                rows = checked_decisions(as_collection(() if rows is None else rows, "cuts"), visit.generator.pricers)
            for row in rows:
                if isinstance(row, Pair) or (known is not None and not row.admits(known)):
                    raise breach(separator.plugin, "something other than a row that every solution satisfies", row)
                cuts += [row] if view.violation(row) > LEAST_VIOLATION else []
        return cuts


def _unwanted(view: NodeView, visit: LinearGeneration) -> tuple[Column, ...]:
    sources, rows = visit.rows.formulation.sources, visit.rows
    columns = (entry.column for entry in view.entries if sources[entry.column.subproblem or 0].declares("relaxed"))
    return tuple(column for column in columns if rows.repeats_a_unit_key(column) and column not in rows.unwanted)


def _gain(visit: LinearGeneration, value: float, rounds: int) -> float:
    """The share of the gap that the latest rounds have closed, or 1 if there have been fewer."""
    if len(visit.cut_values) < rounds:
        return 1
    earlier = visit.cut_values[-rounds]
    gap = min(visit.cutoff - earlier, 0.02 * abs(earlier) + visit.generator.bounds.unit)
    return (value - earlier) / gap if gap > 0 else 0
