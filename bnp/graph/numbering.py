"""Gives labels their numbers."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

Numbered = tuple[Sequence[Hashable], NDArray[np.int64]]
"""The labels, and the edges as pairs of positions among them."""


def number_ends(edges: Iterable[Iterable[Hashable]], vertices: Iterable[Hashable] = ()) -> Numbered:
    """Number the labels in the order in which they first appear."""
    number = {label: vertex for vertex, label in enumerate(vertices)}
    ends = np.fromiter((number.setdefault(end, len(number)) for edge in edges for end in edge), np.int64)
    return list(number), ends.reshape(-1, 2)


def number_integers(edges: NDArray[np.int64]) -> Numbered:
    """Number integer labels in ascending order."""
    if not len(edges) or int(edges.max()) - (least := int(edges.min())) > 4 * edges.size:
        labels, ends = np.unique(edges, return_inverse=True)
        return labels.tolist(), ends.reshape(-1, 2)
    edges = edges - least
    used = np.zeros(edges.max() + 1, bool)
    used[edges] = True
    if used.all():
        return range(least, least + len(used)), edges
    return (np.flatnonzero(used) + least).tolist(), (used.cumsum() - 1)[edges]
