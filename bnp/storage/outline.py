"""Reads back the outline of a certificate that bnp has just written: which steps carry its lower bound."""

import gzip
import json
import os
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

Step = dict[str, Any]

_CHILDREN = {"split": ("same", "differ"), "count": ("few", "many")}
_LEMMAS = b'{"rule":"lemmas"'


class Leaves(NamedTuple):
    """The leaves of a tree are so many, and need these of its vertices."""

    number: int
    vertices: list[int]


class Outline:
    """Has a proof's roots and branchings, and for the other nodes just what they claim."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.roots: dict[int, Step] = {}
        self.conclusion: Step = {}
        self.root_weights: dict[int, Step] = {}
        """The strongest step of each root that has one."""
        self._branchings: dict[int, Step] = {}
        self._claims: dict[int, tuple[int, int]] = {}
        """The total and the heaviest set of each node's strongest weights."""
        self._positions: dict[int, int] = defaultdict(int)
        """As bits: those that a node's steps mention."""
        self._exhausted: dict[int, int] = {}
        """Likewise all positions, for each node that a search has closed."""
        with gzip.open(path) as file:
            next(file)
            for line in file:
                if not line.startswith(_LEMMAS):
                    self._add(json.loads(line))

    def is_closed_by_weights(self, node: int, colors: int) -> bool:
        total, heaviest = self._claims.get(node, (0, 0))
        return total > colors * heaviest

    def leaves(self, root: int, colors: int | None = None) -> Leaves:
        """With `colors`, a node whose weights refute so many is a leaf, whatever lies below it."""
        nodes, count, positions = [root], 0, 0
        for node in nodes:
            is_closed = colors is not None and self.is_closed_by_weights(node, colors)
            positions |= self._positions[node] if is_closed else self._positions[node] | self._exhausted.get(node, 0)
            if node in self._branchings and not is_closed:
                step = self._branchings[node]
                nodes += [step[key] for key in _CHILDREN[step["rule"]]]
            else:
                count += 1
        return Leaves(count, [vertex for at, vertex in enumerate(self.roots[root]["vertices"]) if positions >> at & 1])

    def _add(self, step: Step) -> None:
        rule, node = step["rule"], step.get("node", 0)
        if rule == "conclusion":
            self.conclusion = step
        elif rule in _CHILDREN:
            self._branchings[node] = step
            self._positions[node] |= sum(1 << position for position in step.get("pair") or step["holding"])
        elif rule in ("weights", "floor", "bound"):
            marks = np.packbits(np.array(step["weights"], bool), bitorder="little")
            self._positions[node] |= int.from_bytes(marks.tobytes(), "little")
            if rule != "floor" and self._is_strongest(step) and node in self.roots:
                self.root_weights[node] = step
        elif rule == "exhaust":
            self._exhausted[node] = (1 << len(step["weights"])) - 1
        elif rule != "choice":
            self.roots[node] = step

    def _is_strongest(self, step: Step) -> bool:
        if step["rule"] == "bound":  # a later one always is
            return True
        total, (rival_total, rival_heaviest) = sum(step["weights"]), self._claims.get(step["node"], (0, 1))
        if is_stronger := total * rival_heaviest > rival_total * step["heaviest"]:
            self._claims[step["node"]] = total, step["heaviest"]
        return is_stronger
