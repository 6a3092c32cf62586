"""Converts between the two forms of a colouring: a colour for each vertex, and a list of classes."""

from collections.abc import Sequence

import numpy as np

from bnp.kernels.compiler import Integers
from bnp.kernels.packing import PackedSets
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.contracts import HeuristicResult


def as_result(colors: Integers) -> HeuristicResult:
    """The classes are both the cover and new columns."""
    classes = PackedSets(Columns.of_classes(colors).items)
    return HeuristicResult(classes, classes)


def as_colors(classes: Sequence[list[int]], size: int) -> Integers:
    colors = np.empty(size, np.int64)
    for color, vertices in enumerate(classes):
        colors[vertices] = color
    return colors


def largest_classes(colors: Integers, count: int) -> Integers:
    """Keep the `count` largest classes, numbered from 0, and mark the other vertices with -1."""
    _, classes, sizes = np.unique(colors, return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(-sizes, kind="stable"))
    ranks[ranks >= count] = -1
    return ranks[classes]
