"""Runs the trees of a general master."""

import math
from dataclasses import replace

from bnp.model.general.nodes import GeneralNode
from bnp.tree.general.processor import GeneralProcessor


def close_gap(processor: GeneralProcessor) -> None:
    """Go on with the open nodes, or start at the root. A tree that ends at its limit is followed by another."""
    bounds = processor.bounds
    if processor.formulation.has_impossible_row:
        bounds.prove(math.inf)
    if not len(processor.frontier) and not bounds.is_reached:
        _start_tree(processor)
    while True:
        if processor.setup.share and not processor.is_finished:
            processor.setup.share(processor)
        processor.explore(math.inf)
        processor.take_bound()
        if processor.is_finished or bounds.limit >= bounds.upper:
            return
        # Where a node has stalled below the limit, no tree can prove more. One with no limit may find solutions.
        processor.guesses &= bounds.lower >= bounds.limit
        _start_tree(processor)


def _start_tree(processor: GeneralProcessor) -> None:
    number, setup = processor.proof.new_number(), processor.setup
    root = replace(processor.root, number=number, id=None) if processor.root else GeneralNode(number=number)
    with processor.frontier.step():
        processor.bounds.limit = math.inf
        processor.frontier.plant(root, processor.bounds.unchecked)
    setup.host(processor, root, 0 if setup.share else math.inf)
