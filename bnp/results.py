"""What a run returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from bnp.outputs.notebook import as_html
from bnp.outputs.text import describe_coloring
from bnp.proof.certificate import Certificate


@dataclass(frozen=True, kw_only=True)
class _Outcome:
    status: str
    """`optimal` if the bounds have met, else why the run ended."""
    seconds: float
    stats: dict[str, Any] = field(repr=False)
    unchecked_pricers: tuple[str, ...] = ()
    """The user's pricers whose claims the lower bound rests on, with nothing having checked them."""


@dataclass(frozen=True, kw_only=True)
class Result(_Outcome):
    """Bounds on the chromatic number, and a proper colouring with `upper_bound` colours."""

    lower_bound: int
    upper_bound: int
    lower_bound_method: str
    upper_bound_method: str
    colorable: bool | None = None
    """Whether `k` colours suffice, if that was asked and is settled."""
    coloring: dict[Hashable, int] = field(repr=False)
    vertices: int
    edges: int
    certificate: Certificate | None = None
    _problem: str = field(default="chromatic", repr=False)
    _k: int | None = field(default=None, repr=False)

    @property
    def chromatic_number(self) -> int | None:
        return self.upper_bound if self.status == "optimal" else None

    def __str__(self) -> str:
        return describe_coloring(self)

    def _repr_html_(self) -> str:
        return as_html(self)


class EdgeColoring(dict[Hashable, int]):
    """Has each edge once, and looks it up either way round."""

    def __missing__(self, edge: Hashable) -> int:
        if type(edge) is tuple and edge[::-1] in self:
            return self[edge[::-1]]
        raise KeyError(edge)


@dataclass(frozen=True, kw_only=True)
class CoverResult(_Outcome):
    """Bounds on the fewest feasible subsets that cover the items, and `upper_bound` disjoint ones that do."""

    lower_bound: int
    upper_bound: int
    cover: list[list[Any]] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class FractionalResult(_Outcome):
    """Bounds on the fractional chromatic number."""

    lower_bound: float
    upper_bound: float
    fractional_chromatic_number: Fraction | None
    certificate: Certificate | None = None
