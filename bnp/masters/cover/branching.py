"""Ryan-Foster branching: two groups share a class in one child, and never do in the other."""

import numpy as np

from bnp.errors import PluginError
from bnp.kernels.columns import add_joint_values
from bnp.kernels.compiler import FloatMatrix, IntegerMatrix
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.contracts import BranchingNode
from bnp.masters.cover.decisions import Branch, Pair, RyanFoster
from bnp.masters.cover.dense import CoverLP
from bnp.masters.cover.generation import ColumnGeneration
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.guards import checked_pair
from bnp.masters.cover.nodes import CoverNode
from bnp.masters.cover.pricing import surroundings
from bnp.model.bounds import TOLERANCE
from bnp.model.plugins import Instance

PROBE_MARGIN = 0.05  # past the target, a probe has seen enough


def choose_branches(visit: ColumnGeneration, master: CoverLP, rule: Instance) -> list[Branch]:
    """The `same` branch and the `differ` branch of the pair that the rule chooses."""
    groups, solution, target, has_chosen = visit.groups, master.solution(), visit.bounds.cutoff - 1, False
    joint = np.zeros((len(groups), len(groups)))
    add_joint_values(groups.to_groups(solution.support().items), solution.values[solution.values > TOLERANCE], joint)
    joint[visit.redundant] = joint[:, visit.redundant] = 0
    pairs = _candidates(groups, joint)

    def probe(pair: Pair, pivots: int) -> tuple[float, float]:
        if has_chosen:  # the LP has moved on, or is freed
            raise PluginError(f"{rule.plugin} probed a node after choose() had returned")
        branches = _branches(groups, checked_pair(rule.plugin, pair, groups, joint))
        same, differ = (master.probe(branch, int(pivots), target + PROBE_MARGIN) for branch in branches)
        return same, differ

    view = BranchingNode(
        _probe=probe,
        pairs=pairs,
        joint_values=joint[pairs[:, 0], pairs[:, 1]],
        duals=np.bincount(groups.group_of, solution.duals).astype(np.float64),
        lp_value=solution.value,
        target=target,
        depth=visit.node.depth,
        **surroundings(groups, visit.runtime),
    )
    try:
        return _branches(groups, checked_pair(rule.plugin, rule.call(view, visit.runtime.stats), groups, joint))
    finally:
        has_chosen = True


def child_of(parent: CoverNode, pool: Columns, branch: Branch, number: int, master: CoverLP) -> CoverNode:
    kept, parts = branch.restrict(pool)
    return CoverNode(
        number=number,
        decisions=(*parent.decisions, branch.decision),
        pool=kept + parts.where(parent.thresholds.admit(parts)),
        is_enumerated=parent.is_enumerated,
        thresholds=parent.thresholds,
        bound=parent.bound,
        lp_bound=parent.lp_bound,
        parent_id=parent.id,
        warm_start=master.warm_start(branch),
    )


def _candidates(groups: Groups, joint: FloatMatrix) -> IntegerMatrix:
    pairs = np.argwhere((joint > TOLERANCE) & (joint < 1 - TOLERANCE))
    # There is none only by rounding, and then any undecided pair still makes progress.
    return pairs if len(pairs) else np.array([next(groups.mergeable_pairs())])


def _branches(groups: Groups, pair: Pair) -> list[Branch]:
    first, second = (int(groups.representatives[group]) for group in pair)
    items = groups.items[pair[0]], groups.items[pair[1]]
    return [Branch(RyanFoster(first, second, same), *items) for same in (True, False)]
