"""Runs the tree of a general master."""

import math

from bnp.model.general.nodes import GeneralNode
from bnp.tree.general.processor import GeneralProcessor


def close_gap(processor: GeneralProcessor) -> None:
    """Go on with the open nodes, or start at the root."""
    frontier, setup = processor.frontier, processor.setup
    if not len(frontier) and not processor.goal.is_reached:
        frontier.plant(root := GeneralNode(number=processor.proof.new_number()), processor.bounds.unchecked)
        setup.host(processor, root, 0 if setup.share else math.inf)
    if setup.share and not processor.is_finished:
        setup.share(processor)
    processor.explore(math.inf)
    processor.take_bound()
