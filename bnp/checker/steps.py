"""Reads the steps of a certificate, and files them by node.

Each rule is a class of its name, whose fields after `line` are its keys. A key has one type in all rules.
"""

from base64 import b64decode
from collections import defaultdict
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.checker import limits
from bnp.checker.limits import CertificateError, require
from bnp.checker.lines import Line

Array = NDArray[Any]  # of the narrowest type that holds its values, as the steps of a large tree fill the memory

_BYTES_PER_STEP = 600  # Python's objects, besides the arrays


@dataclass(slots=True)
class Step:
    line: int
    node: int

    def finish(self, line: Line) -> None:
        """Check what this rule asks beyond the types of its keys, and fill in any derived field."""

    def naming(self) -> AbstractContextManager[None]:
        return limits.naming(f"line {self.line}, {type(self).__name__.lower()} step at node {self.node}")


@dataclass(slots=True)
class Weights(Step):
    weights: Array
    heaviest: int  # only a claim
    total: int = field(init=False)

    def finish(self, line: Line) -> None:
        self.total = int(self.weights.sum())


class Floor(Weights):
    __slots__ = ()


@dataclass(slots=True)
class Exhaust(Step):
    weights: Array


@dataclass(slots=True)
class Split(Step):
    pair: tuple[int, int]
    same: int
    differ: int


@dataclass(slots=True)
class Subgraph(Step):
    """Opens a tree on some distinct vertices. The rules that derive from it can be parts of a join too."""

    vertices: Array


@dataclass(slots=True)
class Mycielski(Subgraph):
    vertices: Array = field(init=False)  # those of the image, ascending
    clique: int
    layers: Array
    image: Array

    def finish(self, line: Line) -> None:
        size = line.integer("clique", 2)
        for depth in self.layers.tolist():
            if size > len(self.image):  # it only grows, and could do so without bound
                break
            size = depth * size + 1
        line.require(size == len(self.image), "'image' must have a vertex for each vertex of the Mycielski graph")
        self.vertices = np.unique(self.image)


@dataclass(slots=True)
class Formula(Subgraph):
    clique: int
    colors: int

    def finish(self, line: Line) -> None:
        line.require(self.clique <= min(self.colors, len(self.vertices)), "'clique' has a value out of range")


class Direct(Formula):
    __slots__ = ()


@dataclass(slots=True)
class Lemmas(Step):
    drat: bytes


@dataclass(slots=True)
class Orbit(Subgraph):
    pair: tuple[int, int]
    generators: Array
    same: int
    differ: int

    def finish(self, line: Line) -> None:
        line.vertices(list(self.pair), "pair", len(self.vertices))


@dataclass(slots=True)
class Packing(Subgraph):
    weights: Array
    heaviest: int  # only a claim

    def finish(self, line: Line) -> None:
        line.require(len(self.weights) == len(self.vertices), "there must be a weight for each position")
        line.require(self.heaviest >= 1, "'heaviest' has a value out of range")


@dataclass(slots=True)
class Choice(Step):
    vertex: int
    generators: Array
    taken: int
    left: int


@dataclass(slots=True)
class Join(Step):
    parts: Array
    bounds: Array

    def finish(self, line: Line) -> None:
        line.require(len(self.parts) == len(self.bounds), "each part needs one bound")


@dataclass(slots=True)
class Modules(Subgraph):
    sizes: Array
    parts: Array
    bounds: Array
    rest: int

    def finish(self, line: Line) -> None:
        line.require(len(self.parts) == len(self.bounds) == len(self.sizes), "each part needs one size and one bound")
        fits = sum(self.sizes.tolist()) <= len(self.vertices) and bool((self.bounds <= self.sizes).all())
        line.require(fits, "a size or a bound is out of range")


@dataclass(slots=True)
class Palettes(Subgraph):
    sets: list[Array]


@dataclass(slots=True)
class Overfull(Step):
    vertices: Array  # the given graph's, not the conflict graph's


@dataclass(slots=True)
class Classes(Step):
    vertices: Array
    levels: list[list[int]]  # each has a cost, a number of classes and a root


@dataclass(slots=True)
class Budget(Classes):
    classes: int
    budget: int


@dataclass(slots=True)
class Count(Step):
    kinds: Array
    holding: Array
    at_most: int
    few: int
    many: int


@dataclass(slots=True)
class Bound(Step):
    weights: Array
    rows: Array
    scale: int
    surplus: Array


_NEW_IN_VERSION: dict[int, list[Any]] = {
    1: [Subgraph, Split, Weights, Floor],
    2: [Mycielski, Formula, Lemmas, Join, Overfull],
    3: [Direct, Orbit, Packing, Choice],
    4: [Classes, Count, Bound, Budget],
    5: [Exhaust, Modules, Palettes],
}
NEWEST_VERSION = max(_NEW_IN_VERSION)
_RULES = {kind.__name__.lower(): (version, kind) for version, kinds in _NEW_IN_VERSION.items() for kind in kinds}


class Steps:
    """No node is placed twice, so what a root reaches is a tree. `vertex_count` is the conflict graph's."""

    def __init__(self, vertex_count: int, given_vertex_count: int, version: int) -> None:
        self._vertex_count, self._given_vertex_count, self._version = vertex_count, given_vertex_count, version
        self.roots: dict[int, Subgraph | Join | Overfull] = {}
        self.cost_roots: dict[int, Classes] = {}
        self.counts: dict[int, Count] = {}
        self.bounds: dict[int, Bound] = {}
        self.lemmas: dict[int, bytearray] = defaultdict(bytearray)
        self.splits: dict[int, Split] = {}
        self.choices: dict[int, Choice] = {}
        self.floors: dict[int, list[Floor]] = defaultdict(list)
        self.strongest: dict[int, Weights] = {}
        self.exhausts: dict[int, Exhaust] = {}
        self._placed: set[int] = set()
        self._bytes_held = 0

    def add(self, line: Line) -> None:
        rule = line.fields.get("rule")
        line.require(type(rule) is str and rule in _RULES, "unknown rule")
        since, kind = _RULES[str(rule)]
        line.require(since <= self._version, f"unknown rule in version {self._version}")
        line.require_keys("rule", *(keys := kind.__match_args__[1:]))
        step = kind(line.number, *[self._read(line, key) for key in keys])
        step.finish(line)
        self._file(line, step)
        self._bytes_held += _BYTES_PER_STEP + (step.vertices.nbytes if kind is Mycielski else 0)
        line.require(self._bytes_held <= limits.STEP_BYTES, f"past the limit of {limits.STEP_BYTES} bytes")

    def closing_step(self, node: int, colors: int) -> Weights | Exhaust | None:
        """The node's weights step, if it claims enough to refute so many colours, and otherwise its exhaust step."""
        step = self.strongest.get(node)
        return step if step and step.total > colors * step.heaviest else self.exhausts.get(node)

    def count_nodes(self, root: int, colors: int) -> int:
        """Of the tree that refutes so many colours. Each must have a closing step or a split."""
        nodes = [root]
        for node in nodes:
            if self.closing_step(node, colors) is None:
                reason = f"node {node}: it has no split, and no weights step that refutes {colors} colours"
                require(node in self.splits, reason)
                nodes += self.splits[node].same, self.splits[node].differ
        return len(nodes)

    def _read(self, line: Line, key: str) -> Any:
        value = line.fields[key]
        match key:
            case "weights":
                weights = line.integers(key)
                line.require(sum(weights) < limits.MACHINE_INTEGER, "the sum of the weights reaches the limit of 2^62")
                return self._pack(weights)
            case "pair":
                line.require(len(line.integers(key)) == 2, "'pair' must have two positions")
                return tuple(value)
            case "vertices":
                size = self._given_vertex_count if line.fields["rule"] == "overfull" else self._vertex_count
                return self._pack(line.vertices(value, key, size))
            case "image":
                return self._pack(line.integers(key, 0, self._vertex_count))
            case "layers" | "bounds" | "sizes":
                return self._pack(line.integers(key, 1))
            case "parts" | "kinds" | "holding" | "rows" | "surplus":
                return self._pack(line.integers(key))
            case "generators":  # permutations of one length, a row for each
                line.require(type(value) is list and set(map(type, value)) <= {list}, "'generators' has the wrong type")
                size = len(value[0]) if value else 0
                line.require(all(len(row) == size for row in value), "the generators differ in length")
                images = [image for row in value for image in line.vertices(row, key, size)]
                return self._pack(images).reshape(len(value), size)
            case "sets":
                line.require(type(value) is list, "'sets' has the wrong type")
                self._bytes_held += _BYTES_PER_STEP * len(value)
                return [self._pack(line.vertices(each, key, len(line.fields["vertices"]))) for each in value]
            case "levels":
                line.require(type(value) is list, "'levels' has the wrong type")
                levels = [line.checked(level, key, 0, limits.MACHINE_INTEGER) for level in value]
                line.require(set(map(len, levels)) <= {3}, "each level has a cost, a number of classes and a root")
                self._bytes_held += _BYTES_PER_STEP * len(levels)
                return levels
            case "drat":
                line.require(type(value) is str, "'drat' has the wrong type")
                try:
                    return b64decode(value, validate=True)
                except ValueError:
                    raise CertificateError(f"line {line.number}: 'drat' is not base64") from None
            case "colors" | "classes":
                return line.integer(key, 1)
        return line.integer(key)

    def _file(self, line: Line, step: Step) -> None:
        node = step.node
        if isinstance(step, Split | Count):
            line.require(node not in self.splits and node not in self.counts, f"node {node} is already split")
        match step:
            case Floor():
                self.floors[node].append(step)
            case Weights():
                self._keep_strongest(step)
            case Exhaust():
                self.exhausts.setdefault(node, step)
            case Split():
                self._place(line, step.same, step.differ)
                self.splits[node] = step
            case Count():
                self._place(line, step.few, step.many)
                self.counts[node] = step
            case Choice():
                line.require(node not in self.choices, f"node {node} already has a choice")
                self._place(line, step.taken, step.left)
                self.choices[node] = step
            case Bound():  # a later one replaces an earlier one
                self.bounds[node] = step
            case Lemmas():
                self.lemmas[node] += step.drat
                self._bytes_held += len(step.drat)
            case Classes():
                self._place(line, node)
                self.cost_roots[node] = step
            case Subgraph() | Join() | Overfull():
                self._place(line, node)
                self.roots[node] = step

    def _keep_strongest(self, step: Weights) -> None:
        """That is the step that claims the greatest Σw / W: if any suffices, it does."""
        rival = self.strongest.get(step.node)
        if step.total and (rival is None or step.total * rival.heaviest > rival.total * step.heaviest):
            self.strongest[step.node], dropped = step, rival
        else:
            dropped = step
        if dropped is not None:
            self._bytes_held -= dropped.weights.nbytes

    def _place(self, line: Line, *nodes: int) -> None:
        for node in nodes:
            line.require(node not in self._placed, f"node {node} is already a root or a child")
            self._placed.add(node)

    def _pack(self, values: list[int]) -> Array:
        array = np.array(values, np.min_scalar_type(max(values, default=0)))
        self._bytes_held += array.nbytes
        return array
