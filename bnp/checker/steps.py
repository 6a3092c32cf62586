"""Files the steps of a chromatic certificate by node. A new rule adds a reader to `_RULES`."""

from base64 import b64decode
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.checker import limits
from bnp.checker.limits import CertificateError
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
    """A split step branches a node on a pair of vertices."""

    line: int
    first: int
    second: int
    same: int
    differ: int


@dataclass(frozen=True, slots=True)
class Part:
    """A part is a root on some distinct vertices. As it stands, it is a subgraph step."""

    line: int
    vertices: NDArray[Any]


@dataclass(frozen=True, slots=True)
class Mycielski(Part):
    """A Mycielski step maps such a graph into the given one. `vertices` holds those of the image, ascending."""

    clique: int
    layers: NDArray[Any]
    image: NDArray[Any]


@dataclass(frozen=True, slots=True)
class Formula(Part):
    """A formula step or a direct step is a root whose SAT formula the lemmas refute."""

    rule: str
    clique: int
    colors: int


@dataclass(frozen=True, slots=True)
class Orbit(Part):
    """An orbit step hands a colouring on to one of two roots, each about a graph of its own."""

    first: int
    second: int
    generators: NDArray[Any]
    same: int
    differ: int


@dataclass(frozen=True, slots=True)
class Packing(Part):
    """A packing step is a root whose claim about the heaviest stable set comes with a tree of choices."""

    weighting: Weighting


@dataclass(frozen=True, slots=True)
class Choice:
    """A choice step says that a stable set holds a vertex, up to symmetry, or none of its orbit."""

    line: int
    vertex: int
    generators: NDArray[Any]
    taken: int
    left: int


@dataclass(frozen=True, slots=True)
class Join:
    """A join step adds up the bounds of parts that are completely adjacent to each other."""

    line: int
    parts: NDArray[Any]
    bounds: NDArray[Any]


@dataclass(frozen=True, slots=True)
class Overfull:
    """An overfull step names too many edges on few vertices: the given graph's, not the conflict graph's."""

    line: int
    vertices: NDArray[Any]


@dataclass(frozen=True, slots=True)
class Classes:
    """A classes step opens a tree about the cost of a colouring, on some distinct vertices."""

    line: int
    vertices: NDArray[Any]
    levels: list[list[int]]
    """Each has a cost, a number of classes and a root."""


@dataclass(frozen=True, slots=True)
class Budget(Classes):
    """A budget step is a root whose lemmas refute that a weighted colouring costs at most so much."""

    classes: int
    budget: int


@dataclass(frozen=True, slots=True)
class Count:
    """A count step branches on how many classes of some kinds hold some positions."""

    line: int
    kinds: NDArray[Any]
    holding: NDArray[Any]
    at_most: int
    few: int
    many: int


@dataclass(frozen=True, slots=True)
class Multipliers:
    """A bound step has multipliers, which only claim that no class is worth more than it costs."""

    line: int
    weights: NDArray[Any]
    rows: NDArray[Any]
    scale: int
    surplus: NDArray[Any]


@dataclass
class Steps:
    """These are a certificate's steps. No node is placed twice, so what a root reaches is a tree."""

    vertex_count: int
    """Of the conflict graph."""
    given_vertex_count: int
    version: int
    roots: dict[int, Part | Join | Overfull] = field(default_factory=dict)
    cost_roots: dict[int, Classes] = field(default_factory=dict)
    counts: dict[int, Count] = field(default_factory=dict)
    bounds: dict[int, Multipliers] = field(default_factory=dict)
    lemmas: dict[int, bytearray] = field(default_factory=lambda: defaultdict(bytearray))
    splits: dict[int, Split] = field(default_factory=dict)
    choices: dict[int, Choice] = field(default_factory=dict)
    strongest: dict[int, Weighting] = field(default_factory=dict)
    floors: dict[int, list[Weighting]] = field(default_factory=lambda: defaultdict(list))
    placed: set[int] = field(default_factory=set)
    bytes_held: int = 0

    def add(self, line: Line) -> None:
        rule = line.fields.get("rule")
        line.require(type(rule) is str and rule in _RULES, "unknown rule")
        since, read = _RULES[str(rule)]
        line.require(since <= self.version, f"unknown rule in version {self.version}")
        read(self, line, line.integer("node"))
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
    steps.roots[steps.place(line, node)] = Part(line.number, steps.pack(vertices))


def _read_split(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "pair", "same", "differ")
    line.require(node not in steps.splits and node not in steps.counts, f"node {node} is already split")
    pair = line.integers("pair")
    line.require(len(pair) == 2, "'pair' must have two positions")
    same, differ = steps.place(line, line.integer("same")), steps.place(line, line.integer("differ"))
    steps.splits[node] = Split(line.number, pair[0], pair[1], same, differ)


def _read_weights(steps: Steps, line: Line, node: int) -> None:
    """Keep the step that claims the greatest Σw / W: if any suffices, this one does."""
    line.require_keys("rule", "node", "weights", "heaviest")
    step, rival = _weighting(steps, line), steps.strongest.get(node)
    if step.total and (rival is None or step.total * rival.heaviest > rival.total * step.heaviest):
        steps.strongest[node], dropped = step, rival
    else:
        dropped = step
    if dropped is not None:
        steps.bytes_held -= dropped.weights.nbytes


def _read_floor(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "weights", "heaviest")
    steps.floors[node].append(_weighting(steps, line))


def _weighting(steps: Steps, line: Line) -> Weighting:
    weights = line.integers("weights")
    total = sum(weights)
    line.require(total < limits.MACHINE_INTEGER, "the sum of the weights reaches the limit of 2^62")
    return Weighting(line.number, steps.pack(weights), total, line.integer("heaviest"))


def _read_mycielski(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "clique", "layers", "image")
    clique, layers = line.integer("clique", 2), line.integers("layers", 1)
    image = line.integers("image", 0, steps.vertex_count)
    size = clique
    for depth in layers:
        if size > len(image):  # it only grows, and could do so without bound
            break
        size = depth * size + 1
    line.require(size == len(image), "'image' must have a vertex for each vertex of the Mycielski graph")
    vertices = steps.pack(sorted(set(image)))
    steps.roots[steps.place(line, node)] = Mycielski(
        line.number, vertices, clique, steps.pack(layers), steps.pack(image)
    )


def _read_formula(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "vertices", "clique", "colors")
    vertices = line.vertices(line.fields["vertices"], "vertices", steps.vertex_count)
    colors = line.integer("colors", 1)
    clique = line.integer("clique", 0, min(colors, len(vertices)) + 1)
    steps.roots[steps.place(line, node)] = Formula(
        line.number, steps.pack(vertices), line.fields["rule"], clique, colors
    )


def _read_lemmas(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "drat")
    line.require(type(line.fields["drat"]) is str, "'drat' has the wrong type")
    try:
        chunk = b64decode(line.fields["drat"], validate=True)
    except ValueError:
        raise CertificateError(f"line {line.number}: 'drat' is not base64") from None
    steps.lemmas[node] += chunk
    steps.bytes_held += len(chunk)


def _read_join(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "parts", "bounds")
    parts, bounds = line.integers("parts"), line.integers("bounds", 1)
    line.require(len(parts) == len(bounds), "each part needs one bound")
    steps.roots[steps.place(line, node)] = Join(line.number, steps.pack(parts), steps.pack(bounds))


def _read_overfull(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "vertices")
    vertices = line.vertices(line.fields["vertices"], "vertices", steps.given_vertex_count)
    steps.roots[steps.place(line, node)] = Overfull(line.number, steps.pack(vertices))


def _read_orbit(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "vertices", "pair", "generators", "same", "differ")
    vertices = line.vertices(line.fields["vertices"], "vertices", steps.vertex_count)
    pair = line.vertices(line.fields["pair"], "pair", len(vertices))
    line.require(len(pair) == 2, "'pair' must have two positions")
    generators, children = _generators(steps, line), (line.integer("same"), line.integer("differ"))
    step = Orbit(line.number, steps.pack(vertices), pair[0], pair[1], generators, *children)
    steps.roots[steps.place(line, node)] = step


def _read_packing(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "vertices", "weights", "heaviest")
    vertices = line.vertices(line.fields["vertices"], "vertices", steps.vertex_count)
    weighting = _weighting(steps, line)
    line.require(len(weighting.weights) == len(vertices), "there must be a weight for each position")
    line.require(weighting.heaviest >= 1, "'heaviest' has a value out of range")
    steps.roots[steps.place(line, node)] = Packing(line.number, steps.pack(vertices), weighting)


def _read_choice(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "vertex", "generators", "taken", "left")
    line.require(node not in steps.choices, f"node {node} already has a choice")
    taken, left = steps.place(line, line.integer("taken")), steps.place(line, line.integer("left"))
    steps.choices[node] = Choice(line.number, line.integer("vertex"), _generators(steps, line), taken, left)


def _read_classes(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "vertices", "levels")
    steps.cost_roots[steps.place(line, node)] = Classes(line.number, *_vertices_and_levels(steps, line))


def _read_budget(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "vertices", "levels", "classes", "budget")
    sizes = line.integer("classes", 1), line.integer("budget")
    steps.cost_roots[steps.place(line, node)] = Budget(line.number, *_vertices_and_levels(steps, line), *sizes)


def _vertices_and_levels(steps: Steps, line: Line) -> tuple[NDArray[Any], list[list[int]]]:
    vertices, levels = line.vertices(line.fields["vertices"], "vertices", steps.vertex_count), line.fields["levels"]
    line.require(type(levels) is list, "'levels' has the wrong type")
    levels = [line.checked(level, "levels", 0, limits.MACHINE_INTEGER) for level in levels]
    line.require(all(len(level) == 3 for level in levels), "each level has a cost, a number of classes and a root")
    steps.bytes_held += _BYTES_PER_STEP * len(levels)
    return steps.pack(vertices), levels


def _read_count(steps: Steps, line: Line, node: int) -> None:
    line.require_keys("rule", "node", "kinds", "holding", "at_most", "few", "many")
    line.require(node not in steps.splits and node not in steps.counts, f"node {node} is already split")
    counted = steps.pack(line.integers("kinds")), steps.pack(line.integers("holding"))
    few, many = steps.place(line, line.integer("few")), steps.place(line, line.integer("many"))
    steps.counts[node] = Count(line.number, *counted, line.integer("at_most"), few, many)


def _read_bound(steps: Steps, line: Line, node: int) -> None:
    """A later step replaces an earlier one."""
    line.require_keys("rule", "node", "weights", "rows", "scale", "surplus")
    weights, rows, surplus = (steps.pack(line.integers(key)) for key in ("weights", "rows", "surplus"))
    line.require(sum(weights.tolist()) < limits.MACHINE_INTEGER, "the sum of the weights reaches the limit of 2^62")
    steps.bounds[node] = Multipliers(line.number, weights, rows, line.integer("scale"), surplus)


def _generators(steps: Steps, line: Line) -> NDArray[Any]:
    """Permutations of one length, a row for each."""
    rows = line.fields["generators"]
    line.require(type(rows) is list and all(type(row) is list for row in rows), "'generators' has the wrong type")
    size = len(rows[0]) if rows else 0
    line.require(all(len(row) == size for row in rows), "the generators differ in length")
    images = [image for row in rows for image in line.vertices(row, "generators", size)]
    return steps.pack(images).reshape(len(rows), size)


# Each rule's first version, and its reader.
_RULES: dict[str, tuple[int, Callable[[Steps, Line, int], None]]] = {
    "subgraph": (1, _read_subgraph),
    "split": (1, _read_split),
    "weights": (1, _read_weights),
    "floor": (1, _read_floor),
    "mycielski": (2, _read_mycielski),
    "formula": (2, _read_formula),
    "lemmas": (2, _read_lemmas),
    "join": (2, _read_join),
    "overfull": (2, _read_overfull),
    "direct": (3, _read_formula),
    "orbit": (3, _read_orbit),
    "packing": (3, _read_packing),
    "choice": (3, _read_choice),
    "classes": (4, _read_classes),
    "count": (4, _read_count),
    "bound": (4, _read_bound),
    "budget": (4, _read_budget),
}
