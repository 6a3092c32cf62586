"""Questions to the pricers before the search. Two keep later bounds finite, and one gives the duals a start."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from bnp.colgen.guards import breach
from bnp.kernels.compiler import Floats
from bnp.masters.linear.chain import LinearChain
from bnp.masters.linear.keys import Entry
from bnp.masters.linear.lagrangian import MARGIN, Anchors, Lagrangian, Point
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.numbers import LARGEST
from bnp.masters.linear.pricing import Evaluation
from bnp.masters.linear.restrictions import Restrictions
from bnp.masters.linear.table import ColumnTable
from bnp.model.plugins import Plugin


def find_anchors(pricers: LinearChain) -> tuple[Anchors, list[Entry], set[str]]:
    """Also returns the columns that were met, and the pricers whose word was taken."""
    rows = Restrictions(pricers.formulation, LinearNode(number=0))
    count = len(rows.at_most)
    anchors = Anchors([-math.inf] * count, list(rows.at_most), np.zeros(count), _guessed_duals(pricers))
    table = ColumnTable(rows, anchors.margins)
    table.add(pricers.fixed)
    # Without prices, the most valuable column is the cheapest.
    number = float if rows.keys.is_real else int
    free = Evaluation(pricers, table, Point(np.zeros(len(rows.rows), number), number(1), 1), 0, -LARGEST - 1).run()
    anchors.least_costs = [-limit if most else 1 for limit, most in zip(free.limits(), rows.at_most, strict=True)]
    unchecked = free.unchecked()
    unit, has_ceiling = pricers.formulation.cost_unit, (rows.upper < np.inf) & ~rows.is_count
    if math.inf in anchors.at_most and has_ceiling.any() and unit and not rows.keys.is_real:
        # If every column uses up some of the rows' upper sides, those limit the number of columns.
        point = Point(-has_ceiling.astype(np.int64), 0, 1)
        packing = Evaluation(pricers, table, point, 0, -1).run()
        limits = packing.limits()
        surplus = Lagrangian(point, table, anchors).surplus(limits)
        for subproblem, limit in enumerate(limits):
            if limit < 0 and math.isfinite(surplus) and not pricers.formulation.sources[subproblem].is_blend:
                implied = rows.at_least[subproblem] + max(-surplus, 0) // -limit
                anchors.at_most[subproblem] = min(anchors.at_most[subproblem], implied)
        unchecked |= packing.unchecked()
    is_unlimited = np.isinf(np.array(anchors.at_most, np.float64))
    if (np.array(anchors.least_costs, np.float64)[is_unlimited] <= 0).any() and not rows.keys.is_real:
        anchors.margins[is_unlimited] = MARGIN * unit
    return anchors, table.entries, unchecked


def _guessed_duals(pricers: LinearChain) -> Floats:
    """A row on one key starts from the least share of a cost that any subproblem's pricer puts down to that key."""
    formulation = pricers.formulation
    keys = [row.single_key if row.subproblem is None else None for row in formulation.all_rows]
    duals = np.full(len(keys), np.inf)
    for source, chain in zip(formulation.sources, pricers.by_subproblem, strict=True):
        if source.offers("cost_shares"):
            shares = checked_shares(chain[-1].plugin, chain[-1].owner.cost_shares(), keys)
            duals = np.fmin(duals, formulation.keys.sign * shares)
    has_wrong_sign = np.array([row.sense for row in formulation.all_rows], str) == np.where(duals < 0, ">=", "<=")
    return np.where(np.isfinite(duals) & ~has_wrong_sign, duals, 0)


def checked_shares(plugin: Plugin, shares: Any, keys: Sequence[Hashable]) -> Floats:
    """Not a number for a key that has none."""
    try:
        return np.array(list(map(shares.get, keys)), float)
    except (AttributeError, TypeError, ValueError):
        raise breach(plugin, "cost shares that are not a mapping to numbers", shares) from None
