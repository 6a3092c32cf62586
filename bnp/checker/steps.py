"""Files the steps of a chromatic certificate by node. A new rule adds a reader to `_RULES`."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.checker import limits
from bnp.checker.lines import Line

_BYTES_PER_STEP = 600  # Python's objects, besides the array


@dataclass(frozen=True, slots=True)
class Weighting:
    """A weights step or a floor step. `heaviest` is only a claim."""

    line: int
    weights: NDArray[Any]
    total: int
    heaviest: int


@dataclass(frozen=True, slots=True)
class Split:
    line: int
    first: int
    second: int
    same: int
    differ: int


@dataclass
class Steps:
    """No node is placed twice, as a root or as a child. So what a root reaches is a tree."""

    vertex_count: int
    subgraphs: dict[int, NDArray[Any]] = field(default_factory=dict)
    splits: dict[int, Split] = field(default_factory=dict)
    strongest: dict[int, Weighting] = field(default_factory=dict)
    floors: dict[int, list[Weighting]] = field(default_factory=lambda: defaultdict(list))
    placed: set[int] = field(default_factory=set)
    bytes_held: int = 0

    def add(self, line: Line) -> None:
        rule = line.fields.get("rule")
        line.require(type(rule) is str and rule in _RULES, "unknown rule")
        _RULES[str(rule)](self, line, line.integer("node"))
        self.bytes_held += _BYTES_PER_STEP
        line.require(self.bytes_held <= limits.STEP_BYTES, f"past the limit of {limits.STEP_BYTES} bytes")

    def place(self, line: Line, node: int) -> int:
        line.require(node not in self.placed, f"node {node} is already a root or a child")
        self.placed.add(node)
        return node

    def pack(self, values: list[int]) -> NDArray[Any]:
        """In the narrowest type, as the steps of a large tree fill the memory."""
        array = np.array(values, np.min_scalar_type(max(values, default=0)))
        self.bytes_held += array.nbytes
        return array


def _read_subgraph(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "vertices")
    vertices = line.vertices(line.fields["vertices"], "vertices", steps.vertex_count)
    steps.subgraphs[steps.place(line, node)] = steps.pack(vertices)


def _read_split(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "pair", "same", "differ")
    line.require(node not in steps.splits, f"node {node} is already split")
    pair = line.integers("pair")
    line.require(len(pair) == 2, "'pair' must have two positions")
    same, differ = steps.place(line, line.integer("same")), steps.place(line, line.integer("differ"))
    steps.splits[node] = Split(line.number, pair[0], pair[1], same, differ)


def _read_weights(steps: Steps, line: Line, node: int) -> None:
    """Keep the step that claims the greatest Σw / W: if any suffices, this one does."""
    step, rival = _weighting(steps, line), steps.strongest.get(node)
    if step.total and (rival is None or step.total * rival.heaviest > rival.total * step.heaviest):
        steps.strongest[node], dropped = step, rival
    else:
        dropped = step
    if dropped is not None:
        steps.bytes_held -= dropped.weights.nbytes


def _read_floor(steps: Steps, line: Line, node: int) -> None:
    steps.floors[node].append(_weighting(steps, line))


def _weighting(steps: Steps, line: Line) -> Weighting:
    line.require_keys("rule", "node", "weights", "heaviest")
    weights = line.integers("weights")
    total = sum(weights)
    line.require(total < limits.MACHINE_INTEGER, "the sum of the weights reaches the limit of 2^62")
    return Weighting(line.number, steps.pack(weights), total, line.integer("heaviest"))


_RULES: dict[str, Callable[[Steps, Line, int], None]] = {
    "subgraph": _read_subgraph,
    "split": _read_split,
    "weights": _read_weights,
    "floor": _read_floor,
}
