"""The contracts of the plugins for colouring and covering, and the data that they exchange with the framework."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bnp.graph.sparse import Attributes
from bnp.graph.weights import weighted_graph
from bnp.masters.cover.decisions import Pair
from bnp.masters.cover.formulation import Formulation
from bnp.masters.cover.groups import Groups
from bnp.model.contracts import PricingResult, View
from bnp.runtime.cancellation import CancelToken

if TYPE_CHECKING:
    import networkx as nx


@dataclass(eq=False, kw_only=True)
class _View(View):
    """Shows a conflict graph on numbers from 0."""

    _groups: Groups = field(repr=False)
    threads: int = 1
    """How many threads the call may use."""

    @cached_property
    def attributes(self) -> Attributes:
        """For each of the user's vertices, its attributes in the networkx graph."""
        formulation = self._groups.formulation
        return {label: dict(formulation.attributes.get(label, {})) for label in formulation.labels}

    @cached_property
    def adjacency(self) -> NDArray[np.uint64]:
        """One bitset row for each number: j conflicts with i if bit j % 64 of adjacency[i, j // 64] is set."""
        return self._groups.adjacency.copy()

    @cached_property
    def graph(self) -> "nx.Graph":
        """The conflicts as a networkx graph."""
        return self._groups.to_networkx()


@dataclass(eq=False, kw_only=True)
class PricingProblem(_View):
    """Asks for heavy independent (stable) sets among groups of vertices that branching has merged."""

    weights: NDArray[np.int64]
    """A non-negative weight for each group. They sum to less than 2^53."""
    threshold: int
    """Wanted: stable sets heavier than this."""
    exact: bool
    """Whether the heaviest set is wanted, with a bound."""
    scale: int
    """The weight that stands for a dual value of 1. Any heavier set improves the master."""
    columns: Sequence[list[int]] = ()
    """The sets in the LP solution. Each weighs about `scale`, so they are good starts for a local search."""
    values: Sequence[float] = ()
    """The LP value of each of those sets."""
    lp_value: float | None = None
    """z, the restricted master's value."""
    round: int = 0
    """How many pricing rounds the node has had before this one."""

    @classmethod
    def from_graph(
        cls, graph: "nx.Graph", weights: Sequence[int] | Mapping[Any, int], threshold: int = 0
    ) -> "PricingProblem":
        """Ask any pricer for the heaviest stable set, if one outweighs `threshold`.

        The weights are whole numbers of at least 0, in the order of the vertices or by vertex. Group i is vertex i.
        """
        compact, attributes, numbers = weighted_graph(graph, weights, threshold)
        return cls(
            _groups=Groups(Formulation.of_graph(compact, attributes)),
            _token=CancelToken(),
            seed=0,
            weights=numbers,
            threshold=int(threshold),
            exact=True,
            scale=max(int(threshold), 1),
        )

    def __getstate__(self) -> dict[str, Any]:
        # The feasibility test may be a lambda, and no pricer reads it from here.
        groups = Groups(replace(self._groups.formulation, test=None), self._groups.decisions)
        return vars(self) | {"_groups": groups}

    @property
    def groups(self) -> Sequence[tuple[Any, ...]]:
        """For each group, the user's vertices or items in it."""
        return self._groups.labels


class Pricer(Protocol):
    """A pricer finds columns, and may prove that no heavier one exists."""

    def price(self, problem: PricingProblem) -> PricingResult: ...


@dataclass(eq=False, kw_only=True)
class BranchingNode(_View):
    """A node whose LP solution is fractional. Pairs are pairs of group numbers."""

    _probe: Callable[[Pair, int], tuple[float, float]] = field(repr=False)
    pairs: NDArray[np.int64]
    """The candidates as an array with two columns. There is at least one."""
    joint_values: NDArray[np.float64]
    """For each candidate, the total LP value of the columns that hold both groups."""
    duals: NDArray[np.float64]
    """The dual value of each group."""
    lp_value: float
    target: int
    """A child is pruned once its LP value is proven to exceed this."""

    @cached_property
    def candidates(self) -> dict[Pair, float]:
        """Each pair with a fractional joint value, and that value."""
        return dict(zip(map(tuple, self.pairs.tolist()), self.joint_values.tolist(), strict=True))

    @property
    def groups(self) -> Sequence[tuple[Any, ...]]:
        """For each group, the user's vertices or items in it."""
        return self._groups.labels

    def probe(self, pair: Pair, pivots: int = 200) -> tuple[float, float]:
        """Estimate the LP values of the `same` child and the `differ` child. These are not bounds.

        Each takes at most `pivots` simplex steps, and may end once it has passed `target`.
        """
        return self._probe(pair, pivots)


class BranchingRule(Protocol):
    """A branching rule chooses two groups, which share a class in one child and never do in the other."""

    def choose(self, node: BranchingNode) -> Pair: ...


@dataclass(eq=False, kw_only=True)
class HeuristicState(_View):
    """Shows a heuristic the whole problem, whatever the node: numbers stand for single items."""

    _fix: Callable[[Any], "HeuristicState | None"] = field(repr=False)
    incumbent: Sequence[list[int]]
    """The classes of the best cover so far. They are disjoint."""
    lower_bound: int
    """A cover of this size ends the search."""
    columns: Sequence[list[int]]
    """The columns of the node's LP; none at the start."""
    values: NDArray[np.float64]
    """The LP value of each column."""
    duals: NDArray[np.float64]
    """The dual value of each item."""
    last_column: list[int] | None
    """The heaviest column of the latest pricing round that found one at this node."""

    @cached_property
    def items(self) -> Sequence[Hashable]:
        """The user's vertex or item behind each number."""
        return tuple(self._groups.formulation.labels)

    def is_feasible(self, subset: Collection[int]) -> bool:
        """Whether these numbers may form one class."""
        numbers = sorted(set(subset))
        if numbers and not 0 <= numbers[0] <= numbers[-1] < len(self._groups):
            raise IndexError(f"{numbers} holds a number outside 0 to {len(self._groups) - 1}")
        return self._groups.is_feasible(numbers)

    def fix(self, classes: Iterable[Collection[int]]) -> "HeuristicState | None":
        """The state whose LP need not cover these feasible sets any more, after some rounds of pricing.

        None if the run has stopped, or the problem is too large for such an LP. A background
        heuristic cannot call this, since the pricers are busy with the search.
        """
        return self._fix(classes)


@dataclass(frozen=True)
class HeuristicResult:
    """A cover, columns, both or neither."""

    cover: Iterable[Collection[int]] | None = None
    """Feasible sets that together hold every number. They may overlap."""
    columns: Iterable[Collection[int]] = ()
    """Feasible sets for the master."""


class Heuristic(Protocol):
    """A heuristic seeks covers. Its optional `when` is "start", "round", "root", "node" (default) or "background"."""

    def run(self, state: HeuristicState) -> HeuristicResult: ...


class PastRound(NamedTuple):
    """The summary of a pricing round, for a threshold to look back on."""

    lp_value: float
    """z, the restricted master's value."""
    heaviest: float | None
    """W, a proven limit on the dual weight of every column."""
    bound: float | None
    """z / W."""
    exact: bool
    """Whether this was an optimisation round."""


@dataclass(frozen=True, kw_only=True)
class PricingHistory:
    """How column generation has gone so far at one node."""

    lp_value: float
    """z in the current round."""
    known_bound: float
    """κ, a lower bound on the node's LP optimum from before its first round. At least 1."""
    rounds: Sequence[PastRound]
    """The earlier ones, oldest first. Each has `lp_value`, `exact`, and if it proved one, `heaviest` and `bound`."""


class Threshold(Protocol):
    """A threshold chooses τ, the dual weight that the next round's columns should exceed."""

    def threshold(self, history: PricingHistory) -> float: ...
