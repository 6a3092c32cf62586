"""What a run returns."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from bnp.outputs.certificate import Certificate
from bnp.outputs.text import as_html, describe_coloring


@dataclass(frozen=True, kw_only=True)
class RootLP:
    """The last restricted master of a root, with the user's labels."""

    bound: float
    """A proven lower bound on the LP's optimum. It meets `value` if column generation ran to its end."""
    value: float
    duals: dict[Hashable, float] = field(repr=False)
    columns: list[list[Any]] = field(repr=False)
    values: list[float] = field(repr=False)
    """Of each column."""


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Why the lower bound holds."""

    method: str
    vertices: list[Any]
    """Those of a subgraph that has the same lower bound on its own."""
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, kw_only=True)
class _Outcome:
    status: str
    """`optimal` if the bounds have met, `decided` if only `k` is settled, or `infeasible`. Otherwise `time_limit`,
    `node_limit`, `memory_limit`, `stopped` by an observer, `interrupted`, or `stalled` if the LP solver has failed."""
    seconds: float
    """Without starting Python and loading the kernels."""
    stats: dict[str, Any] = field(repr=False)
    unchecked_pricers: tuple[str, ...] = ()
    """The user's pricers whose claims the lower bound rests on, with nothing having checked them."""
    root: RootLP | None = field(default=None, repr=False)
    """If one was solved. Of several parts, the one with the best bound."""


@dataclass(frozen=True, kw_only=True)
class Result(_Outcome):
    """Bounds on the number of colours or on their cost, and a proper colouring that meets `upper_bound`.

    Side conditions may allow no colouring. Then the status is `infeasible`, and `lower_bound` is ∞. While no
    colouring is known, `upper_bound` is None and `coloring` is empty.
    """

    lower_bound: int
    upper_bound: int
    lower_bound_method: str
    """Such as `clique`, `sat` or `branch-and-price`. Where the sides of a join add up, several with `+` between."""
    upper_bound_method: str
    colorable: bool | None = None
    """Whether `k` colours suffice, if that was asked and is settled."""
    coloring: dict[Hashable, Any] = field(repr=False)
    """For each item a number, or a colour's name from the lists or presets. With demands, a list of those."""
    loads: dict[Hashable, int] | None = field(default=None, repr=False)
    """With `capacity`, the sum of the sizes in each class, by its colour."""
    vertices: int
    edges: int
    certificate: Certificate | None = None
    """A path-like object with `save(path)`."""
    explanation: Explanation | None = field(default=None, repr=False)
    reason: str | None = field(default=None, repr=False)
    """If the status is `infeasible`: a few vertices and conditions that cannot hold together."""
    class_sizes: list[int] | None = field(default=None, repr=False)
    """With `balance`, from the largest down."""
    is_perfectly_balanced: bool | None = field(default=None, repr=False)
    """With `balance`: whether the sizes differ by at most 1. If not, more even ones may exist."""
    _problem: str = field(default="chromatic", repr=False)
    _k: int | None = field(default=None, repr=False)
    _has_costs: bool = field(default=False, repr=False)
    _has_demands: bool = field(default=False, repr=False)
    _capacity: int | None = field(default=None, repr=False)

    @property
    def chromatic_number(self) -> int | None:
        """None unless the status is `optimal`."""
        return self.upper_bound if self.status == "optimal" else None

    @property
    def _are_edges(self) -> bool:
        return isinstance(self.coloring, EdgeColoring)

    @property
    def _classes(self) -> dict[Any, list[Any]]:
        """Each colour's members. Numbers ascend, and names come in the order of `loads`, or else as they appear."""
        classes: dict[Any, list[Any]] = {color: [] for color in self.loads or ()}
        for label, given in self.coloring.items():
            for color in given if self._has_demands else [given]:
                classes.setdefault(color, []).append(label)
        return dict(sorted(classes.items())) if all(type(color) is int for color in classes) else classes

    def __str__(self) -> str:
        return describe_coloring(self)

    def _repr_html_(self) -> str:
        return as_html(self)


@dataclass(frozen=True, kw_only=True)
class CriticalResult:
    """A subgraph that is proven to need `lower_bound` colours."""

    status: str
    """`optimal` if it is critical, else why the run ended."""
    critical: bool
    """Whether it is proven to need fewer colours without any one vertex, or if that was asked, edge."""
    lower_bound: int
    chromatic_number: int | None
    """Of the whole graph and of the subgraph, unless the run ended before it was known."""
    vertices: list[Any]
    edges: list[tuple[Any, Any]] = field(repr=False)
    certificate: Certificate | None = None
    """Of the subgraph's chromatic number. It does not show that the subgraph is critical."""
    seconds: float


class EdgeColoring(dict[Hashable, Any]):
    """Holds each edge once, and looks it up either way round."""

    def __missing__(self, edge: Hashable) -> Any:
        if type(edge) is tuple and (reverse := (*edge[1::-1], *edge[2:])) in self:
            return self[reverse]
        raise KeyError(edge)


@dataclass(frozen=True, kw_only=True)
class CoverResult(_Outcome):
    """Bounds on the fewest feasible subsets that cover the items, and the best such partition."""

    lower_bound: int
    upper_bound: int
    cover: list[list[Any]] = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        return _summary(self)


@dataclass(frozen=True, kw_only=True)
class MasterResult:
    """Bounds on a master's optimum, and the best solution."""

    status: str
    """`optimal`, `infeasible`, `stalled`, `gap_limit`, or the limit that ended the run."""
    lower_bound: Any
    upper_bound: Any
    """Either is None while there is none. The proven bound of an infeasible master is infinite."""
    solution: list[tuple[Any, Any]] | None = field(repr=False)
    """Each column that is used, and how often. A count in a blend is a float."""
    seconds: float
    reason: str | None = None
    """Why the search has stalled."""
    stats: dict[str, Any] = field(repr=False)
    unchecked_pricers: tuple[str, ...] = ()
    """The user's pricers whose claims the proven bound rests on."""
    is_exact: bool = True
    """False with real data, blends or a floating-point pricer. `optimal` then means a relative gap of 1e-6 at most."""

    def summary(self) -> dict[str, Any]:
        """Ready for JSON: an infinite bound is None."""
        return _summary(self)


@dataclass(frozen=True, kw_only=True)
class LPResult:
    """The optimum of a master's linear relaxation."""

    status: str
    """`optimal`, `infeasible`, `stalled`, or the limit that ended the run. Only the first has the next three."""
    value: float | None = None
    duals: list[float] | None = field(default=None, repr=False)
    """By the number of the row: how the value changes for one more unit of its right side."""
    solution: list[tuple[Any, float]] | None = field(default=None, repr=False)
    bound: float | None = None
    """What is proven of the value, also at a limit."""
    seconds: float
    reason: str | None = None
    """Why column generation has stalled."""
    stats: dict[str, Any] = field(repr=False)


def _summary(result: CoverResult | MasterResult) -> dict[str, Any]:
    return {
        "status": result.status,
        "lower_bound": None if result.lower_bound == math.inf else result.lower_bound,
        "upper_bound": None if result.upper_bound == -math.inf else result.upper_bound,
        "seconds": result.seconds,
        "unchecked_pricers": list(result.unchecked_pricers),
    }


@dataclass(frozen=True, kw_only=True)
class FractionalResult(_Outcome):
    """Bounds on the fractional chromatic number."""

    lower_bound: float
    upper_bound: float
    fractional_chromatic_number: Fraction | None
    certificate: Certificate | None = None
