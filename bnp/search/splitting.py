"""Ryan-Foster branching: two groups share a class in one child, and never do in the other."""

import numpy as np

from bnp.contracts import BranchingNode, Pair
from bnp.kernels.compiler import BitMatrix, Floats, IntegerMatrix
from bnp.kernels.packing import distinct_rows
from bnp.search.columns import add_joint_values, heaviest_rows, restrict, weigh
from bnp.search.generation import ColumnGeneration
from bnp.search.groups import Groups
from bnp.search.guards import checked_pair
from bnp.search.problem import TOLERANCE, Decision, Relaxation, Solution, Subproblem, integer_weights

POOL_COLUMNS_PER_ITEM = 10


def split(node: ColumnGeneration, relaxation: Relaxation) -> list[Subproblem]:
    """The children of a node that generation left open, the more promising one first."""
    solution = relaxation.solution()
    pair = _choose(node, relaxation, solution)
    columns = useful_columns(node.subproblem, solution)
    if node.depth == 0:
        node.search.columns = columns
    return [_child(node, pair, same, columns) for same in (True, False)]


def useful_columns(subproblem: Subproblem, solution: Solution) -> BitMatrix:
    """The LP's support, and the other known columns with the least reduced cost."""
    known = distinct_rows(np.concatenate([solution.columns, subproblem.columns]))
    totals = weigh(known, integer_weights(solution.duals))
    best = known[heaviest_rows(totals, POOL_COLUMNS_PER_ITEM * len(solution.duals))]
    return distinct_rows(np.concatenate([solution.support(), best]))


def _choose(node: ColumnGeneration, relaxation: Relaxation, solution: Solution) -> Pair:
    groups, search = node.groups, node.search
    plugin = search.rule.plugin

    def probe(given: Pair) -> tuple[float, float]:
        pair = checked_pair(plugin, given, groups)
        return relaxation.probe(_decision(groups, pair, True)), relaxation.probe(_decision(groups, pair, False))

    pairs, joint_values = _candidates(groups, solution)
    view = BranchingNode(
        _groups=groups,
        _probe=probe,
        pairs=pairs,
        joint_values=joint_values,
        duals=np.bincount(groups.group_of, solution.duals).astype(np.float64),
        lp_value=solution.value,
        target=search.cutoff - 1,
        depth=node.depth,
        **search.run.surroundings(),
    )
    return checked_pair(plugin, search.run.call(search.rule, view), groups)


def _candidates(groups: Groups, solution: Solution) -> tuple[IntegerMatrix, Floats]:
    joint = np.zeros((len(groups), len(groups)))
    add_joint_values(groups.to_groups(solution.support()), solution.values[solution.values > TOLERANCE], joint)
    pairs = np.argwhere((joint > TOLERANCE) & (joint < 1 - TOLERANCE))
    if not len(pairs):  # only by rounding; any undecided pair still makes progress
        pairs = np.array([next(groups.mergeable_pairs())])
    return pairs, joint[pairs[:, 0], pairs[:, 1]]


def _decision(groups: Groups, pair: Pair, same: bool) -> Decision:
    return Decision(int(groups.representatives[pair[0]]), int(groups.representatives[pair[1]]), same)


def _child(node: ColumnGeneration, pair: Pair, same: bool, columns: BitMatrix) -> Subproblem:
    parent, items = node.subproblem, node.groups.items
    return Subproblem(
        decisions=(*parent.decisions, _decision(node.groups, pair, same)),
        columns=np.concatenate(restrict(columns, items[pair[0]], items[pair[1]], same)),
        bound=parent.bound,
        lp_bound=parent.lp_bound,
    )
