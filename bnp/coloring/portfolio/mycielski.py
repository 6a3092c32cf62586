"""Seeks iterated Mycielski graphs, wherever they sit.

Each attempt guesses their structure from the outside in: a vertex of high degree is an apex, its
neighbours are the last layer, the vertices well connected to a layer are the next, and the first layer
with many edges of its own is the base, where the guess repeats. The guess only ranks the vertices. From
the innermost clique outwards, `embedding.lift` then builds a true map, and extra edges do it no harm.
"""

from collections.abc import Generator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.bounds.embedding import Embedding, lift
from bnp.coloring.parts import Part, Step, Steps
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.kernels.packing import pack_pairs
from bnp.runtime.pausing import SLICE

MOST_VERTICES = 10_000  # for the bit matrix
MOST_LAYERS = 30
UNGUESSED_LAYERS = 6
MOST_PATTERN_EDGES = 1_000_000
PATTERN_VERTICES_PER_VERTEX = 3  # a map need not be one to one
MOST_CONNECTION = 0.4  # in the pure graph, a vertex has half its neighbours in the layer before


def mycielski(part: Part) -> Steps:
    hunt = _Hunt(part)
    for attempt in count():
        embedding = yield from hunt.attempt(guided=attempt % 3 < 2)
        yield Step(hunt.take_work(), bound=_bound(part, embedding) if embedding.bound > part.lower else None)


class _Hunt:
    """A hunt makes one attempt after another to find a Mycielski graph in a part."""

    def __init__(self, part: Part) -> None:
        self.graph = graph = part.graph
        self.adjacency = pack_pairs(graph.tails(), graph.neighbors, len(graph), len(graph))
        self.random = np.random.default_rng(part.runtime.next_seed())
        self.is_generalized = part.context.options.mycielski != "ordinary"
        self._work = 0

    def take_work(self) -> int:
        work, self._work = self._work, 0
        return work

    def attempt(self, guided: bool) -> Generator[Step, None, Embedding]:
        depths, guesses = self._guess() if guided else (np.zeros(len(self.graph), np.int64), [])
        merits = np.argsort(np.lexsort((self._centralities(), depths)))
        embedding = Embedding.of_clique(self._clique(merits, depths))
        while True:
            choices = [(layers, np.arange(len(depths))) for layers in range(1, UNGUESSED_LAYERS + 1)]
            if guesses:  # within its own base first, or it might use up what the outer constructions need
                guess = guesses.pop()
                choices = [(guess, np.flatnonzero(depths >= len(guesses))), (guess, np.arange(len(depths))), *choices]
            lifted = yield from self._lift(embedding, choices, merits)
            if lifted is None:
                return embedding
            embedding = lifted

    def _lift(
        self, base: Embedding, choices: list[tuple[int, Integers]], merits: Integers
    ) -> Generator[Step, None, Embedding | None]:
        """By the first of these numbers of layers that fits among the vertices given with it."""
        most = min(
            MOST_LAYERS if self.is_generalized else 2,
            PATTERN_VERTICES_PER_VERTEX * len(self.graph) // len(base.image),
            MOST_PATTERN_EDGES // len(base.pattern.neighbors),
        )
        for layers, allowed in choices:
            if layers <= most:
                lifted, work = lift(self.adjacency, base, layers, allowed, merits)
                self._work += work
                if self._work >= SLICE:
                    yield Step(self.take_work())
                if lifted:
                    return lifted
        return None

    def _guess(self) -> tuple[Integers, list[int]]:
        """How many nested bases each vertex lies in, and the number of layers around each base."""
        graph, vertices = self.graph, np.arange(len(self.graph))
        depths = np.zeros(len(graph), np.int64)
        guesses: list[int] = []
        connection = MOST_CONNECTION * self.random.random()
        while True:
            ranked = np.argsort(-graph.degrees() - self.random.random(len(graph)))
            # Inside a base the apex nearly always has the highest degree. Outside, other hubs may come first.
            apex = ranked[int(len(graph) ** self.random.random() ** (20 if guesses else 3)) - 1]
            base, layers = _base_under(graph, apex, connection)
            self._work += layers * (50_000 + 20 * len(graph.neighbors))
            if not base.any():
                return depths, guesses
            graph, vertices = graph.subgraph(np.flatnonzero(base)), vertices[base]
            depths[vertices] += 1
            guesses.append(layers)

    def _centralities(self) -> NDArray[np.float64]:
        """The number of walks of one to three steps from each vertex, a little blurred."""
        graph = self.graph
        walks = graph.degrees().astype(np.float64)
        for _ in range(self.random.integers(3)):
            walks = np.bincount(graph.tails(), walks[graph.neighbors], len(graph)).astype(np.float64)
        self._work += 200_000 + 10 * len(graph.neighbors)
        return walks * (1 + self.random.random() ** 3 * self.random.random(len(graph)))

    def _clique(self, merits: Integers, depths: Integers) -> Integers:
        """Greedily, and beyond an edge only within the innermost base."""
        graph, candidates = self.graph, np.flatnonzero(self.graph.degrees())
        clique: list[int] = []
        while len(candidates):
            vertex = candidates[merits[candidates].argmax()]
            if len(clique) >= 2 and depths[vertex] < depths.max():
                break
            clique.append(vertex)
            candidates = np.intersect1d(candidates, graph.neighbors_of(vertex), assume_unique=True)
        return np.array(clique)


def _base_under(graph: Graph, apex: int, connection: float) -> tuple[NDArray[np.bool_], int]:
    """Which vertices seem to be the base, if any, and the number of layers."""
    tails, degrees, layer = graph.tails(), graph.degrees(), np.zeros(len(graph), bool)
    layer[graph.neighbors_of(apex)] = True
    seen = layer.copy()
    seen[apex] = True
    for layers in range(2, MOST_LAYERS + 1):
        links = np.bincount(tails[layer[graph.neighbors]], minlength=len(graph))
        layer = (links > connection * degrees) & ~seen
        seen |= layer
        if 2 * np.count_nonzero(layer[tails] & layer[graph.neighbors]) >= links[layer].sum():
            return layer, layers
    return np.zeros_like(layer), MOST_LAYERS


def _bound(part: Part, embedding: Embedding) -> Bound:
    clique, layers, pattern, image = embedding
    if not part.graph.has_edges(image[pattern.edges()]):
        raise RuntimeError("the check of a Mycielski graph's map failed; please report this")
    method = {1: "clique", 2: "mycielski"}.get(max(layers, default=1), "generalized-mycielski")
    return Bound.of(embedding.bound, method, lambda writer: writer.mycielski(clique, layers, part.vertices[image]))
