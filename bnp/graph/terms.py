"""The terms of a colouring with side conditions, in arrays.

Every such question asks for the cheapest classes that hold each vertex as often as it demands. A class has a colour of
the *palette*, which must be on the list of each of its vertices. A *named* colour serves one class, and the *open*
colour, if there is one, any number. A class costs its colour's cost and its heaviest vertex's weight. Its sizes must
fit into the capacity.

The distinct weights are the *tiers*. A class's colour and tier are its *kind*, which has the number
colour × tiers + tier.
"""

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bnp.graph.sparse import Indices

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Terms:
    """What the classes of one graph may hold, and what they cost.

    A colouring is one array: the colours of the first vertex, then those of the second, and so on. The named colours
    have their places in the palette as numbers, and each class of the open colour has a higher number.
    """

    problem: str
    """"weighted", "lists" or "demands" for that condition alone, and otherwise "combined"."""
    color_names: Sequence[Hashable]
    color_costs: Indices
    """Of the named colours, and then of the open one."""
    lists: Mask
    """For each vertex, the colours that it may take."""
    tiers: Indices
    weights: Indices
    demands: Indices
    sizes: Indices
    capacity: int | None
    max_colors: int | None
    total_demand: int
    """Of the whole graph."""

    @property
    def named(self) -> int:
        return len(self.color_names)

    @property
    def is_open(self) -> bool:
        return len(self.color_costs) > self.named

    @property
    def has_weights(self) -> bool:
        return bool(self.tiers.any())

    @property
    def may_be_infeasible(self) -> bool:
        return self.problem in ("lists", "combined")

    @property
    def most_classes(self) -> int:
        """No colouring has more."""
        limits = self.total_demand, self.max_colors, None if self.is_open else self.named
        return min(limit for limit in limits if limit is not None)

    def cheapest_colors(self, count: int) -> Indices:
        """The costs of so many, in ascending order. The open colour may serve any number of times."""
        named, unnamed = np.split(self.color_costs, [self.named])
        return np.sort(np.append(named, np.repeat(unnamed, count)))[:count]

    @cached_property
    def ceiling(self) -> int:
        """No colouring costs more."""
        dearest = int(self.tiers.max(initial=0) + self.color_costs[self.named :].sum())
        return int(self.color_costs[: self.named].sum()) + self.most_classes * dearest

    @cached_property
    def costs(self) -> Indices:
        """Of each kind."""
        return (self.color_costs[:, None] + self.tiers).ravel()

    @cached_property
    def offsets(self) -> Indices:
        """Where each vertex's colours start in a colouring."""
        return np.append(0, np.cumsum(self.demands))

    @cached_property
    def owners(self) -> Indices:
        """The vertex at each place of a colouring."""
        return np.repeat(np.arange(len(self.demands)), self.demands)

    @property
    def list_cells(self) -> int:
        return len(self.lists) * self.named

    def in_palette(self, colors: Indices) -> Indices:
        """For each colour of a colouring, its place in the palette."""
        return np.minimum(colors, self.named)

    def of(self, vertices: Indices) -> Self:
        """For a subgraph, with the same kinds."""
        own = {name: getattr(self, name)[vertices] for name in ("lists", "weights", "demands", "sizes")}
        return replace(self, **own)

    def places(self, vertices: Indices) -> Indices:
        """The places of these vertices' colours in a colouring."""
        counts = self.demands[vertices]
        return np.repeat(self.offsets[vertices] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())

    def fingerprint(self) -> str:
        """docs/certificates.md defines it."""
        limits = [-1 if limit is None else limit for limit in (self.capacity, self.max_colors)]
        numbers = [self.named, len(self.color_costs), *limits], self.color_costs, self.weights, self.demands, self.sizes
        digest = hashlib.sha256(np.concatenate(numbers).astype("<i8").tobytes())
        digest.update(self.lists.ravel().view(np.uint8).data)
        return digest.hexdigest()
