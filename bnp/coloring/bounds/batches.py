"""Questions about a whole batch of tiny graphs, at a few microseconds each.

Each answer is UNDECIDED where DSATUR's few moves have run out.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from bnp.coloring.bounds.dsatur import are_proper, color_batch
from bnp.graph.batch import MOST_TINY_VERTICES, Batch
from bnp.kernels.compiler import Integers

UNDECIDED = -1
MOST_CELLS = 1 << 22  # of the line graphs' matrices at a time

Matrices = NDArray[np.bool_]


def color_counts(batch: Batch, limit: int | None = None, target: int = 0) -> Integers:
    """The chromatic numbers. The limit stands for any from there up, and any colouring within the target will do."""
    limit = batch.size + 1 if limit is None else limit
    counts, colorings = color_batch(batch, limit, target)
    if not are_proper(batch.starts, batch.neighbors, np.where(counts < limit, counts, UNDECIDED), colorings):
        raise RuntimeError("the final check of the colouring failed; please report this")
    return counts


def chromatic_indices(matrices: Matrices) -> Integers:
    """By Vizing's theorem, each is the largest degree or one more. An overfull graph needs one more."""
    degrees = matrices.sum(axis=2)
    largest, edge_counts = degrees.max(axis=1), degrees.sum(axis=1) // 2
    is_overfull = edge_counts > largest * (np.count_nonzero(degrees, axis=1) // 2)
    indices = np.where(is_overfull, largest + 1, np.where(edge_counts, UNDECIDED, 0))
    is_open = (indices == UNDECIDED) & (edge_counts <= MOST_TINY_VERTICES)
    for edges, degree in np.unique(np.column_stack([edge_counts, largest])[is_open], axis=0).tolist():
        alike = np.flatnonzero(is_open & (edge_counts == edges) & (largest == degree))
        for some in np.array_split(alike, 1 + len(alike) * edges**2 // MOST_CELLS):
            indices[some] = color_counts(Batch.of_matrices(_line_graphs(matrices[some], edges)), degree + 1, degree)
    return indices


def are_critical(matrices: Matrices, numbers: Integers, edges: bool) -> Integers:
    """1 where the chromatic number falls without any one vertex, or with `edges` the index without any edge; else 0."""
    size, verdicts = matrices.shape[1], np.where(numbers == UNDECIDED, UNDECIDED, 1)
    if edges:
        for tail, head in combinations(range(size), 2):
            some = np.flatnonzero((verdicts == 1) & matrices[:, tail, head])
            rest = matrices[some]
            rest[:, tail, head] = rest[:, head, tail] = False
            verdicts[some] = _have_fallen(chromatic_indices(rest), numbers[some])
    else:
        verdicts[matrices.sum(axis=2).min(axis=1) < numbers - 1] = 0
        for vertex in range(size) if size > 1 else ():
            some = np.flatnonzero(verdicts == 1)
            rest = np.delete(np.delete(matrices[some], vertex, 1), vertex, 2)
            verdicts[some] = _have_fallen(color_counts(Batch.of_matrices(rest)), numbers[some])
    return verdicts


def _have_fallen(after: Integers, before: Integers) -> Integers:
    return np.where(after == UNDECIDED, UNDECIDED, after < before)


def _line_graphs(matrices: Matrices, edges: int) -> Matrices:
    """Of graphs with so many edges each."""
    _, tails, heads = np.triu(matrices).nonzero()
    ends = (1 << tails | 1 << heads).reshape(-1, edges)
    return (ends[:, :, None] & ends[:, None] != 0) & ~np.eye(edges, dtype=bool)
