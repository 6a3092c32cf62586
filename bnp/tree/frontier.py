"""The open nodes, kept in step with the proof, so that another thread can save both at any time."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Generic, NamedTuple, cast

from bnp.model.nodes import Node, NodeType


class Tree(NamedTuple, Generic[NodeType]):
    """A root's number in the proof, its open nodes, and the user's pricers that its closed ones rest on."""

    root: int
    nodes: dict[int, NodeType]
    """By number, the next to visit last."""
    unchecked: set[str]


class Frontier(Generic[NodeType]):
    """The only owner of a search's open nodes. A visit works on a copy of its node."""

    def __init__(
        self, trees: dict[int, Tree[NodeType]] | None = None, lock: AbstractContextManager[object] | None = None
    ) -> None:
        self.tree: Tree[NodeType] = Tree(0, {}, set())
        self.is_torn = False
        """Whether an exception has struck within a step."""
        self.lock = lock or threading.RLock()
        self._kept = trees or {}
        """By the bound that each proves once no node is left. Runs with different `k` leave several."""

    def __len__(self) -> int:
        return len(self.tree.nodes)

    def __iter__(self) -> Iterator[NodeType]:
        """The next to visit first."""
        return reversed(self.tree.nodes.values())

    def plant(self, root: NodeType, unchecked: set[str]) -> None:
        self.tree = Tree(root.number, {root.number: root}, unchecked)

    def keep(self, cutoff: int) -> None:
        """The current tree is worth resuming, for the question whether a cover is smaller than `cutoff`."""
        with self.lock:
            self._kept[cutoff] = self.tree

    def resume(self, cutoff: int, unchecked: set[str]) -> bool:
        """Go on with the tree that asks this question, if there is one."""
        if tree := self._kept.get(cutoff):
            unchecked |= tree.unchecked
            self.tree = tree._replace(unchecked=unchecked)
            self.keep(cutoff)
        return tree is not None

    @contextmanager
    def step(self) -> Iterator[None]:
        """Holds steps of the proof together with their `replace`."""
        with self.lock:
            was_torn, self.is_torn = self.is_torn, True
            yield
            self.is_torn = was_torn

    def replace(self, done: Sequence[Node], opened: Sequence[NodeType]) -> None:
        """The proof now shows that only the `opened` nodes remain of those that are `done`."""
        with self.step():
            for node in done:
                del self.tree.nodes[node.number]
            self.tree.nodes.update((node.number, node) for node in opened)

    def update(self, copy: Node) -> None:
        """Put a visit's copy of a node in its place, as the next to visit."""
        self.replace([copy], [cast(NodeType, copy)])

    def snapshot(self) -> dict[int, Tree[NodeType]]:
        with self.lock:
            return {key: Tree(root, nodes.copy(), set(names)) for key, (root, nodes, names) in self._kept.items()}
