"""Ryan-Foster branching: two groups share a class in one child, and never do in the other."""

from functools import partial

import numpy as np

from bnp.contracts import BranchingNode, Pair
from bnp.errors import PluginError
from bnp.kernels.compiler import BitMatrix, FloatMatrix, IntegerMatrix
from bnp.kernels.packing import distinct_rows
from bnp.search.columns import add_joint_values, restrict, weigh
from bnp.search.generation import ColumnGeneration
from bnp.search.groups import Groups
from bnp.search.guards import checked_pair
from bnp.search.problem import TOLERANCE, Decision, GroupDecision, Relaxation, Solution, Subproblem
from bnp.search.side_lp import SideLP

POOL_COLUMNS_PER_ITEM = 10
PROBE_MARGIN = 0.05  # past the target, a probe has seen enough


def split(node: ColumnGeneration, relaxation: Relaxation) -> list[Subproblem]:
    """The children of a node that generation left open, the more promising one first."""
    solution = relaxation.solution()
    pair = _choose(node, relaxation, solution)
    parent = node.subproblem
    columns = parent.columns if parent.listed else useful_columns(node, solution)
    steps = [_step(node.groups, pair, same) for same in (True, False)]
    with node.search.frontier.step():
        numbers = node.search.proof.split(parent.number, *steps[0].decision[:2])
        children = [_child(parent, columns, step, number) for step, number in zip(steps, numbers, strict=True)]
        node.search.frontier.replace(node.search, [parent], children[::-1])
    if isinstance(relaxation, SideLP):
        for child, step in zip(children, steps, strict=True):
            child.start_lp = partial(relaxation.hand_down, step, parent.floors)
    return children


def useful_columns(node: ColumnGeneration, solution: Solution) -> BitMatrix:
    """The LP's support, and the other known columns with the least reduced cost."""
    known = distinct_rows(np.concatenate([solution.columns, node.subproblem.columns]))
    order = np.argsort(-weigh(known, node.groups.weights_of(solution.duals)[0]), kind="stable")
    best = known.take(order[: POOL_COLUMNS_PER_ITEM * len(solution.duals)], axis=0)
    return distinct_rows(np.concatenate([solution.support(), best]))


def _choose(node: ColumnGeneration, relaxation: Relaxation, solution: Solution) -> Pair:
    groups, search = node.groups, node.search
    plugin, chosen = search.rule.plugin, False
    joint = np.zeros((len(groups), len(groups)))
    add_joint_values(groups.to_groups(solution.support()), solution.values[solution.values > TOLERANCE], joint)
    joint[node.idle] = joint[:, node.idle] = 0
    pairs = _candidates(groups, joint)

    def probe(given: Pair, pivots: int) -> tuple[float, float]:
        if chosen:  # the LP has moved on, or is freed
            raise PluginError(f"{plugin} probed a node after choose() had returned")
        pair = checked_pair(plugin, given, groups, joint)
        enough = search.cutoff - 1 + PROBE_MARGIN
        same, differ = (relaxation.probe(_step(groups, pair, same), int(pivots), enough) for same in (True, False))
        return same, differ

    view = BranchingNode(
        _groups=groups,
        _probe=probe,
        pairs=pairs,
        joint_values=joint[pairs[:, 0], pairs[:, 1]],
        duals=np.bincount(groups.group_of, solution.duals).astype(np.float64),
        lp_value=solution.value,
        target=search.cutoff - 1,
        depth=node.depth,
        **search.run.surroundings(),
    )
    try:
        return checked_pair(plugin, search.run.call(search.rule, view), groups, joint)
    finally:
        chosen = True


def _candidates(groups: Groups, joint: FloatMatrix) -> IntegerMatrix:
    pairs = np.argwhere((joint > TOLERANCE) & (joint < 1 - TOLERANCE))
    # There is none only by rounding, and then any undecided pair still makes progress.
    return pairs if len(pairs) else np.array([next(groups.mergeable_pairs())])


def _step(groups: Groups, pair: Pair, same: bool) -> GroupDecision:
    first, second = (int(groups.representatives[group]) for group in pair)
    return GroupDecision(Decision(first, second, same), groups.items[pair[0]], groups.items[pair[1]])


def _child(parent: Subproblem, columns: BitMatrix, step: GroupDecision, number: int) -> Subproblem:
    kept, parts = restrict(columns, step.first, step.second, step.decision.same)
    return Subproblem(
        decisions=(*parent.decisions, step.decision),
        columns=np.concatenate([kept, parent.floors.passing(parts)]),
        floors=parent.floors,
        listed=parent.listed,
        number=number,
        bound=parent.bound,
        lp_bound=parent.lp_bound,
    )
