"""How work on some of a tree's nodes, done elsewhere, comes back into its proof and its frontier."""

import itertools
from typing import Any

from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.model.proof import Recorder
from bnp.tree.search import LPType, Search, VisitType

Steps = list[tuple[str, int, dict[str, Any]]]


class Notebook(Recorder):
    """A notebook is a recorder that keeps its steps for later. The nodes that it numbers are negative."""

    def __init__(self, wants_proof: bool) -> None:
        super().__init__(itertools.count(-1, -1))
        self.steps: Steps = []
        self._wants_proof = wants_proof

    def note(self, rule: str, node: int, **fields: Any) -> None:
        if self._wants_proof or rule == "split":  # which numbers the nodes
            self.steps.append((rule, node, fields))


def wants_proof(search: Search[NodeType, VisitType, LPType, SolutionType]) -> bool:
    return type(search.proof) is not Recorder


def take_back(
    search: Search[NodeType, VisitType, LPType, SolutionType],
    given: list[NodeType],
    remaining: list[NodeType],
    steps: Steps,
) -> None:
    """A notebook's steps show that only these nodes remain of the given ones."""
    if search.bounds.is_reached:  # then the incumbent has closed nodes, which proves nothing
        return
    proof, numbers = search.proof, dict[int, int]()
    with search.frontier.step():
        for rule, node, fields in steps:
            if rule == "split":
                same, differ = proof.split(numbers.get(node, node), *fields["pair"])
                numbers |= {fields["same"]: same, fields["differ"]: differ}
            else:
                proof.note(rule, numbers.get(node, node), **fields)
        for each in remaining:
            if each.number < 0:
                each.number = numbers[each.number] if each.number in numbers else proof.new_number()
        # The cutoff may have closed some of them meanwhile.
        search.frontier.replace([node for node in given if node.number in search.frontier.tree.nodes], remaining)
