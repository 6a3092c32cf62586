"""Finishes a covering LP in exact arithmetic, from the basis that floating point found.

That basis is nearly always optimal, and then two linear solves show it. Otherwise the primal simplex
method goes on. If rounding hid a negative value, one artificial variable restores feasibility. Its
cost exceeds the sum of its entries' sizes, and optimal duals lie in [0, 1], so it cannot stay basic.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import incidence
from bnp.lp.linear_system import solve_exactly
from bnp.lp.simplex import CoveringLP

Vector = NDArray[Any]

STALLED_PIVOTS = 20  # after these, Bland's rule takes over, which is slow but cannot cycle


class Scaled(NamedTuple):
    """Rationals with one positive denominator."""

    numerators: list[int]
    denominator: int

    def total(self) -> Fraction:
        return Fraction(sum(self.numerators), self.denominator)


FractionalCover = tuple[NDArray[np.uint8], Scaled]
"""A row of zeros and ones for each set, and the sets' values."""


class RationalLP:
    """The variables are the surpluses, the columns, and perhaps an artificial one.

    Any method may raise `Stopped`.
    """

    def __init__(self, program: CoveringLP) -> None:
        self.size = program.size
        self._vectors: list[Vector] = list(-np.eye(self.size, dtype=np.int16))
        self._stop = program.stop
        self._costs = [0] * self.size
        self._add(program.columns)
        self._basic: list[int] = program.basic.tolist()
        self._artificial: int | None = None
        self._stalled = 0
        self._values = self._solve(np.ones(self.size, np.int64))
        if min(self._values.numerators) < 0:
            self._restore_feasibility()

    def cover(self) -> FractionalCover | None:
        """The sets in use and their values, unless the artificial variable is among them."""
        pairs = zip(self._basic, self._values.numerators, strict=True)
        used = {variable: value for variable, value in pairs if value > 0 and variable >= self.size}
        if self._artificial in used:
            return None
        sets = np.array([self._vectors[variable] for variable in used], np.uint8)
        return sets, Scaled(list(used.values()), self._values.denominator)

    def duals(self) -> Scaled:
        return self._solve(np.array([self._costs[variable] for variable in self._basic]), transposed=True)

    def improve(self, duals: Scaled, heavier_sets: Callable[[Scaled], BitMatrix]) -> bool:
        """Pivot once. False if no known variable improves, and `heavier_sets` finds no set above weight 1."""
        entering = self._entering(duals)
        if entering is None:
            self._add(heavier_sets(duals))
            entering = self._entering(duals)
        if entering is None:
            return False
        rates, values = self._solve(self._vectors[entering]).numerators, self._values.numerators
        blocking = (position for position in range(self.size) if rates[position] > 0)
        leaving = min(blocking, key=lambda at: (Fraction(values[at], rates[at]), self._basic[at]))
        self._stalled = 0 if values[leaving] else self._stalled + 1
        self._exchange(leaving, entering)
        return True

    def _entering(self, duals: Scaled) -> int | None:
        weights, excesses = np.array(duals.numerators, object), {}
        for variable, (vector, cost) in enumerate(zip(self._vectors, self._costs, strict=True)):
            rows = vector.nonzero()[0]
            if (excess := weights[rows].dot(vector[rows].astype(object)) - cost * duals.denominator) > 0:
                excesses[variable] = excess
        if self._stalled > STALLED_PIVOTS:
            return min(excesses, default=None)
        return max(excesses, key=excesses.__getitem__, default=None)

    def _restore_feasibility(self) -> None:
        values = self._values.numerators
        negative = [self._vectors[variable] for variable, value in zip(self._basic, values, strict=True) if value < 0]
        self._artificial = len(self._vectors)
        self._vectors.append(-np.sum(negative, axis=0))
        self._costs.append(int(np.abs(self._vectors[-1]).sum()) + 1)
        self._exchange(values.index(min(values)), self._artificial)

    def _exchange(self, position: int, variable: int) -> None:
        self._basic[position] = variable
        self._values = self._solve(np.ones(self.size, np.int64))

    def _add(self, columns: BitMatrix) -> None:
        self._vectors += list(incidence(columns, self.size).astype(np.int16))
        self._costs += [1] * len(columns)

    def _solve(self, right_side: Vector, transposed: bool = False) -> Scaled:
        by_variable = np.array([self._vectors[variable] for variable in self._basic])
        return Scaled(*solve_exactly(by_variable if transposed else by_variable.T, right_side, self._stop))
