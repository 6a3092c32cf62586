"""Permutation groups: their orbits, and small random subgroups. A permutation is the array of its images."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bnp.graph.sparse import Graph
from bnp.kernels.arrays import find_root
from bnp.kernels.compiler import IntegerMatrix, Integers, kernel

MOST_ELEMENTS = 64
POOL = 8  # products at least, for product replacement
WARM_UP = 10  # replacements for each of those
SECOND_GENERATOR_TRIES = 5


def orbit_leaders(generators: IntegerMatrix) -> Integers:
    """For each point, the least one of its orbit."""
    leaders = np.arange(generators.shape[1])
    for images in generators:
        _unite(leaders, images)
    return leaders


def pair_orbits(graph: Graph, generators: IntegerMatrix) -> tuple[IntegerMatrix, Integers]:
    """The pairs of vertices that are not adjacent, and for each the position of the first in its orbit."""
    pairs = graph.complement().edges()
    positions, leaders = np.empty((len(graph), len(graph)), np.int64), np.arange(len(pairs))
    positions[pairs[:, 0], pairs[:, 1]] = positions[pairs[:, 1], pairs[:, 0]] = leaders
    for images in generators:
        _unite(leaders, positions[images[pairs[:, 0]], images[pairs[:, 1]]])
    return pairs, leaders


class SmallGroup:
    """A group with all its elements listed, the identity first."""

    def __init__(self, elements: IntegerMatrix) -> None:
        self.elements = elements

    def __len__(self) -> int:
        return len(self.elements)

    @cached_property
    def subgroups(self) -> list[NDArray[np.bool_]]:
        """The cyclic ones and the whole, each as a mask of the elements."""
        masks = np.zeros((len(self) + 1, len(self)), bool)
        masks[-1], elements, powers = True, np.arange(len(self)), np.zeros(len(self), np.int64)
        for _ in range(len(self)):
            masks[elements, powers], powers = True, self._products[elements, powers]
        return list(np.unique(masks, axis=0))

    def action_on_cosets(self, subgroup: NDArray[np.bool_]) -> IntegerMatrix:
        """How each element permutes the left cosets."""
        firsts, cosets = np.unique(self._products[:, subgroup].min(axis=1), return_inverse=True)
        return cosets[self._products[:, firsts]]

    def moves_to_neighbor(self, graph: Graph) -> NDArray[np.bool_]:
        """For each element and each vertex."""
        arcs, moves = graph.tails() * len(graph) + graph.neighbors, np.arange(len(graph)) * len(graph) + self.elements
        return np.asarray(arcs.take(np.searchsorted(arcs, moves), mode="clip") == moves)

    def shape(self, graph: Graph) -> tuple[tuple[int, ...], ...]:
        """What conjugate groups share: how many vertices each element takes to a neighbour, and how many it fixes."""
        to_neighbors = self.moves_to_neighbor(graph).sum(axis=1)
        fixed = (self.elements == np.arange(len(graph))).sum(axis=1)
        return tuple(sorted(zip(to_neighbors.tolist(), fixed.tolist(), strict=True)))

    @cached_property
    def _products(self) -> IntegerMatrix:
        """Entry (i, j) is the element that applies j and then i."""
        telling = np.unique((self.elements[:, None] != self.elements).argmax(axis=2))  # points that tell them apart
        images = self.elements[:, telling]
        return (self.elements[:, images][:, :, None] == images).all(axis=3).argmax(axis=2)


def small_subgroups(generators: IntegerMatrix, random: np.random.Generator) -> Iterator[SmallGroup]:
    """Random ones without end, each with one generator or two. Some may be trivial."""
    elements = (_small_power(element, random) for element in _random_elements(generators, random))
    for first in elements:
        tries = SECOND_GENERATOR_TRIES if random.random() < 0.5 else 0
        groups = (_closure([first, next(elements)]) for _ in range(tries))
        if group := next(filter(None, groups), None) or _closure([first]):
            yield group


def _random_elements(generators: IntegerMatrix, random: np.random.Generator) -> Iterator[Integers]:
    """By product replacement with an accumulator, after Leedham-Green and Murray."""
    pool = np.resize(generators, (max(POOL, len(generators) + 1), generators.shape[1]))
    product, steps = np.arange(generators.shape[1]), WARM_UP * len(pool)
    while True:
        for changed, offset in random.integers([0, 1], len(pool), (steps, 2)).tolist():
            pool[changed] = pool[changed][pool[(changed + offset) % len(pool)]]
            product = product[pool[changed]]
        yield product
        steps = 3


def _small_power(element: Integers, random: np.random.Generator) -> Integers:
    """A power whose order is a random small divisor of the element's."""
    order = math.lcm(*set(np.bincount(orbit_leaders(element[None])).tolist()) - {0})
    divisors = [divisor for divisor in range(2, MOST_ELEMENTS + 1) if order % divisor == 0] or [1]
    power, exponent = np.arange(len(element)), order // divisors[random.integers(len(divisors))]
    while exponent:
        power, element, exponent = element[power] if exponent & 1 else power, element[element], exponent >> 1
    return power


def _closure(generators: list[Integers]) -> SmallGroup | None:
    elements = [np.arange(len(generators[0]))]
    known = {elements[0].tobytes()}
    for element in elements:  # which grows
        for product in (generator[element] for generator in generators):
            if product.tobytes() not in known:
                known.add(product.tobytes())
                elements.append(product)
        if len(elements) > MOST_ELEMENTS:
            return None
    return SmallGroup(np.array(elements))


@kernel
def _unite(leaders: Integers, images: Integers) -> None:
    """Join each point's orbit with its image's."""
    for point in range(len(images)):
        first, second = find_root(leaders, point), find_root(leaders, images[point])
        leaders[max(first, second)] = min(first, second)
    for point in range(len(images)):
        leaders[point] = leaders[leaders[point]]
