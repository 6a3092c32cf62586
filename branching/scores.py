"""Ryan-Foster rules that score each candidate pair from the LP solution alone."""

import numpy as np
from numpy.typing import NDArray

from bnp import BranchingNode


class MostFractional:
    """Chooses the pair whose joint LP value is nearest to one half."""

    capabilities = ("threads",)

    def choose(self, node: BranchingNode) -> tuple[int, int]:
        return _best(node, -np.abs(node.joint_values - 0.5))


class DualWeight:
    """Chooses a fractional pair with large duals, since deciding it moves the LP most."""

    capabilities = ("threads",)

    def choose(self, node: BranchingNode) -> tuple[int, int]:
        return _best(node, dual_weight_scores(node))


def dual_weight_scores(node: BranchingNode) -> NDArray[np.float64]:
    duals = node.duals[node.pairs] + 1e-6  # so that fractionality still ranks weightless pairs
    # The `differ` child is the weaker one, and gains in step with the joint value, so aim above one half.
    return node.joint_values**2 * (1 - node.joint_values) * duals[:, 0] * duals[:, 1]


def _best(node: BranchingNode, scores: NDArray[np.float64]) -> tuple[int, int]:
    first, second = node.pairs[scores.argmax()].tolist()
    return first, second
