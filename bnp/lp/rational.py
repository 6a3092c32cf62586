"""The primal simplex method in exact arithmetic, for min cx subject to Ax = b and x ≥ 0, with whole data.

From a basis that floating point found, two linear solves nearly always show that it is optimal. *Artificial* variables
must end at 0 and never enter. While one is positive the method minimises their sum, so that its duals are a Farkas ray
if it cannot go on. If a basis has negative values, one more artificial variable restores its feasibility.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.compiler import Integers
from bnp.lp.linear_system import solve_exactly

Vector = NDArray[Any]

STALLED_PIVOTS = 20  # after these, Bland's rule takes over, which is slow but cannot cycle


class Scaled(NamedTuple):
    """Rationals with one positive denominator."""

    numerators: list[int]
    denominator: int

    def total(self) -> Fraction:
        return Fraction(sum(self.numerators), self.denominator)


class Unbounded(Exception):
    """The LP has no optimum, although it is feasible."""


class RationalLP:
    """Variables are numbered as they are added. Any method may raise `Stopped`."""

    def __init__(self, right_side: Vector, stop: Integers) -> None:
        self.vectors: list[Vector] = []
        self._right_side, self._stop = right_side, stop
        self._costs: list[int] = []
        self._basic: list[int] = []
        self._artificial: set[int] = set()
        self._stalled = 0
        self._values: Scaled

    def add(self, vectors: Iterable[Vector], costs: Iterable[int]) -> None:
        self.vectors.extend(vectors)
        self._costs += costs

    def start_from(self, basic: Sequence[int], artificial: Iterable[int] = ()) -> None:
        self._basic, self._artificial = list(basic), set(artificial)
        self._values = self._solve(self._right_side)
        values = self._values.numerators
        if negative := [self.vectors[variable] for variable, value in zip(basic, values, strict=True) if value < 0]:
            self._artificial.add(len(self.vectors))
            self.add([-np.sum(np.array(negative, object), axis=0)], [0])
            self._exchange(values.index(min(values)), len(self.vectors) - 1)

    @property
    def is_feasible(self) -> bool:
        return self._artificial.isdisjoint(self.support()[0])

    def support(self) -> tuple[list[int], Scaled]:
        """The positive variables, and their values."""
        used = {variable: value for variable, value in zip(self._basic, self._values.numerators, strict=True) if value}
        return list(used), Scaled(list(used.values()), self._values.denominator)

    def duals(self) -> Scaled:
        costs = self._current_costs()
        return self._solve(np.array([costs[variable] for variable in self._basic], object), transposed=True)

    def improve(self, duals: Scaled) -> bool:
        """Pivot once. False if no variable improves."""
        if (entering := self._entering(duals)) is None:
            return False
        rates, values = self._solve(self.vectors[entering]).numerators, self._values.numerators
        blocking = [
            position
            for position, (variable, rate, value) in enumerate(zip(self._basic, rates, values, strict=True))
            if rate > 0 or (rate and not value and variable in self._artificial)
        ]
        if not blocking:
            raise Unbounded
        leaving = min(blocking, key=lambda at: (Fraction(values[at], rates[at]), self._basic[at]))
        self._stalled = 0 if values[leaving] else self._stalled + 1
        self._exchange(leaving, entering)
        return True

    def _current_costs(self) -> list[int]:
        return self._costs if self.is_feasible else [int(each in self._artificial) for each in range(len(self._costs))]

    def _entering(self, duals: Scaled) -> int | None:
        weights, excesses = np.array(duals.numerators, object), {}
        for variable, (vector, cost) in enumerate(zip(self.vectors, self._current_costs(), strict=True)):
            rows = vector.nonzero()[0]
            excess = weights[rows].dot(vector[rows].astype(object)) - cost * duals.denominator
            if excess > 0 and variable not in self._artificial:
                excesses[variable] = excess
        if self._stalled > STALLED_PIVOTS:
            return min(excesses, default=None)
        return max(excesses, key=excesses.__getitem__, default=None)

    def _exchange(self, position: int, variable: int) -> None:
        self._basic[position] = variable
        self._values = self._solve(self._right_side)

    def _solve(self, right_side: Vector, transposed: bool = False) -> Scaled:
        by_variable = np.array([self.vectors[variable] for variable in self._basic])
        return Scaled(*solve_exactly(by_variable if transposed else by_variable.T, right_side, self._stop))
