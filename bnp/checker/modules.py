"""Checks that a graph needs as many colours as the one in which each of its modules is replaced by a clique.

The vertices of a module have the same neighbours outside it. If it needs b colours, then any colouring has b distinct
ones there, none of which is on a neighbour of the module. Those colour a clique of b vertices in its place.
"""

from collections.abc import Iterator

import numpy as np

from bnp.checker import limits
from bnp.checker.limits import require
from bnp.checker.steps import Modules
from bnp.graph.sparse import Graph, Indices


def module_edges(subgraph: Graph, step: Modules) -> Iterator[Indices]:
    """Between positions: those inside each module, and then those of the graph with the cliques."""
    sizes, bounds, edges = step.sizes.astype(np.int64), step.bounds.astype(np.int64), subgraph.edges()
    require(sum(bound**2 for bound in bounds.tolist()) <= limits.CONFLICTS, "the cliques pass the limit of 2^25 edges")
    singles = np.ones(len(subgraph) - sizes.sum(), np.int64)
    block_sizes, kept_sizes = np.append(sizes, singles), np.append(bounds, singles)
    blocks, starts = np.repeat(np.arange(len(block_sizes)), block_sizes), np.cumsum(block_sizes) - block_sizes
    tails, heads = blocks[edges].T
    pairs, counts = np.unique((tails * len(subgraph) + heads)[tails != heads], return_counts=True)
    first, second = np.divmod(pairs, max(len(subgraph), 1))
    require((counts == block_sizes[first] * block_sizes[second]).all(), "a vertex is adjacent to part of a module")
    inner = edges[tails == heads]  # in the order of their modules, since the edges ascend
    yield from np.split(inner, np.searchsorted(inner[:, 0], np.cumsum(sizes)))[: len(sizes)]
    is_kept = np.arange(len(subgraph)) < (starts + kept_sizes)[blocks]
    cliques = [starts[block] + np.transpose(np.triu_indices(bound, 1)) for block, bound in enumerate(bounds)]
    yield np.concatenate([edges[is_kept[edges].all(axis=1)], *cliques])
