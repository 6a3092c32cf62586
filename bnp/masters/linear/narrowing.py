"""Rules out what no solution below the cutoff can have, by reduced costs.

The bound at a point tells the value that a column must reach there, to be in such a solution. A pricer may name the
keys that no such column has, which are then *fixed*. Or it may *list* all such columns, and is not asked again below
that node (Baldacci, Christofides and Mingozzi, 2008). A listing shrinks in the same way at each later point.
"""

import math

import numpy as np

from bnp.colgen.chain import Question
from bnp.colgen.guards import breach
from bnp.masters.linear.chain import MOST_ENUMERATED, LinearChain
from bnp.masters.linear.contracts import MasterPricingProblem
from bnp.masters.linear.generation import LinearGeneration
from bnp.masters.linear.keys import Entry, Fixing
from bnp.masters.linear.lagrangian import Lagrangian
from bnp.masters.linear.listing import Listing
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.numbers import FEASIBILITY
from bnp.masters.linear.restrictions import Restrictions

WORTH_LISTING = 0.75  # of the gap that was too wide


def gap_of(visit: LinearGeneration) -> float:
    return visit.generator.bounds.highest_below(visit.cutoff) - visit.node.lp_bound


def narrow(visit: LinearGeneration, node: LinearNode) -> None:
    """Give the fixings and listings to `node`, which is the visit's own or stands for its children."""
    generator, rows, gap = visit.generator, visit.rows, gap_of(visit)
    if visit.cutoff == math.inf or not (rows.assumes_no_negative_amounts and rows.formulation.can_narrow):
        return
    evaluation = visit.best_evaluation()
    generator.bounds.unchecked |= evaluation.unchecked()
    (multipliers, scale, size), table = evaluation.point, evaluation.table
    lagrangian = Lagrangian(evaluation.point, table, generator.anchors)
    least_values = lagrangian.least_useful_values(evaluation.limits(), generator.bounds.highest_below(visit.cutoff))
    may_list, node.fixed_at, listings = gap < WORTH_LISTING * node.too_wide, gap, dict(node.listings)
    for subproblem, (source, least) in enumerate(zip(rows.formulation.sources, least_values, strict=True)):
        if not (math.isfinite(least) and rows.at_most[subproblem] > 0 and source.pricers) or source.is_blend:
            continue
        if inspection := table.inspections.get(subproblem):
            is_useful = inspection.values(multipliers, scale) >= least - rows.keys.is_real * FEASIBILITY * size
            listings[subproblem] = inspection.listing.only(np.flatnonzero(is_useful))
        elif question := evaluation.question_from(subproblem, least):
            if may_list and source.can_list:
                if listing := _listing(generator.pricers, question, rows):
                    listings[subproblem] = listing
                    continue
                may_list, node.too_wide = False, gap
            if source.offers("useless_keys"):
                node.fixings += _fixings(generator.pricers, question, rows, evaluation.known_columns(subproblem, least))
    node.listings = listings


def _listing(pricers: LinearChain, question: Question[MasterPricingProblem], rows: Restrictions) -> Listing | None:
    problem = question.problem
    problem.most_columns, problem.row_keys = max(MOST_ENUMERATED // pricers.priced, 1), rows.row_keys
    return pricers.listing(question)


def _fixings(
    pricers: LinearChain, question: Question[MasterPricingProblem], rows: Restrictions, known: list[Entry]
) -> tuple[Fixing, ...]:
    subproblem, pricer, problem, _ = question
    plugin, runtime = pricer.plugin, pricers.runtime
    named = runtime.stats.timed(plugin.kind, plugin.name, pricer.owner.useless_keys, problem)
    try:
        numbers = np.setdiff1d(rows.keys.numbers(named), rows.forbidden(subproblem))
    except TypeError:
        raise breach(plugin, "useless keys that are not a collection of keys", named) from None
    useless = dict.fromkeys(map(rows.keys.labels.__getitem__, numbers.tolist())).keys()
    for column, _ in known:
        if not useless.isdisjoint(column.amounts) and not rows.repeats_a_unit_key(column):
            raise breach(plugin, "a useless key of a column that exceeds the threshold", column)
    return (Fixing(subproblem, tuple(useless)),) if useless and not runtime.stopped else ()
