"""The open nodes of the current tree, kept in step with its proof, so that another thread can save both at any time."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from bnp.kernels.compiler import BitMatrix
from bnp.search.problem import Solution, Subproblem

if TYPE_CHECKING:
    from bnp.search.state import Search


class Tree(NamedTuple):
    root: int
    nodes: dict[int, Subproblem]
    """By number, the next to visit last."""
    unchecked: frozenset[str]


class Frontier:
    """This one keeps nothing."""

    @contextmanager
    def step(self) -> Iterator[None]:
        """Holds a split in the proof together with its `replace`."""
        yield

    def replace(self, search: "Search", done: Sequence[Subproblem], opened: Sequence[Subproblem]) -> None:
        """The proof now shows that only the `opened` nodes remain of those that are `done`."""

    def note_root_solution(self, solution: Solution) -> None:
        pass

    def resume(self, search: "Search") -> list[Subproblem] | None:
        """The open nodes of an earlier tree, if that asked what the search asks now."""
        return None


class KeptFrontier(Frontier):
    def __init__(self, lock: AbstractContextManager[Any], trees: dict[int, Tree], columns: BitMatrix | None) -> None:
        self.trees = trees
        """By the bound that each proves once no node is left. Runs with different `k` leave several."""
        self.columns = columns
        """Of the root LP's latest solution."""
        self.is_torn = False
        """Whether an exception has struck within a step."""
        self._lock = lock

    @contextmanager
    def step(self) -> Iterator[None]:
        with self._lock:
            was_torn, self.is_torn = self.is_torn, True
            yield
            self.is_torn = was_torn

    def replace(self, search: "Search", done: Sequence[Subproblem], opened: Sequence[Subproblem]) -> None:
        if search.solved:  # then the incumbent closes nodes, which proves nothing of the tree's question
            return
        with self._lock:
            if opened and not done[0].decisions:
                self.trees[search.cutoff] = Tree(done[0].number, {}, frozenset())
            if tree := self.trees.get(search.cutoff):
                for subproblem in done:
                    tree.nodes.pop(subproblem.number, None)
                # Copies, since a visit changes its subproblem.
                tree.nodes.update((each.number, each.portable()) for each in opened)
                self.trees[search.cutoff] = tree._replace(unchecked=tree.unchecked | search.unchecked)

    def note_root_solution(self, solution: Solution) -> None:
        self.columns = solution.support()

    def resume(self, search: "Search") -> list[Subproblem] | None:
        if self.columns is not None and not search.root_seen:
            search.add_root_columns(self.columns)
        if (tree := self.trees.get(search.lower + 1)) is None:
            return None
        search.tree, search.ceiling, search.root_seen = tree.root, search.lower + 1, True
        search.unchecked |= tree.unchecked
        return [each.portable() for each in tree.nodes.values()]
