"""Lower bounds by *levels*. If the vertices that weigh at least t need b colours, then b classes cost at least t.

So with the classes sorted from the dearest down, each has a *floor* under its cost. Without weights there is one
level, at t = 0, which is a bound on the chromatic number.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.kernels.compiler import Integers
from bnp.storage.writer import Writer


class Level(NamedTuple):
    """Says that every colouring has at least so many classes of at least this cost."""

    cost: int
    classes: int
    method: str
    write: Callable[[Writer], int]
    """Writes what is missing of the proof, once, and returns its root."""

    @classmethod
    def of(cls, cost: int, bound: Bound, vertices: Integers) -> Self:
        """The bound is on the subgraph that these vertices induce."""
        return cls(cost, bound.value, bound.method, cache(lambda writer: bound.write(writer.restricted(vertices))))


class Levels(tuple[Level, ...]):
    """The levels that no other implies, with the costs falling and the numbers of classes rising."""

    @classmethod
    def of(cls, levels: Iterable[Level]) -> Self:
        kept: list[Level] = []
        for level in sorted(levels, key=lambda level: (-level.cost, -level.classes)):
            if level.classes > (kept[-1].classes if kept else 0):
                kept.append(level)
        return cls(kept)

    @property
    def floors(self) -> Integers:
        counts = np.diff([0, *(level.classes for level in self)])
        return np.repeat(np.array([level.cost for level in self], np.int64), counts)

    @property
    def method(self) -> str:
        return "+".join(sorted({name for level in self for name in level.method.split("+")} - {"clique"})) or "clique"

    def classes_at(self, cost: int) -> int:
        return max((level.classes for level in self if level.cost >= cost), default=0)

    def written(self, writer: Writer) -> list[list[int]]:
        """As the root of a proof lists them."""
        return [[level.cost, level.classes, level.write(writer)] for level in self]
