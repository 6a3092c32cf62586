"""An LP with any costs and rows in the dense simplex, whose rows may be missed at a price.

Each row has two *artificial* columns, which add one unit to it and take one away. So there is always a feasible
basis. And if they cost u and −l, the row's dual value stays between l and u: the duals are in a *box*.
"""

import numpy as np

from bnp.kernels.compiler import FloatMatrix, Floats, Integers
from bnp.kernels.matrices import Sparse
from bnp.lp.dual import Etas, run_dual
from bnp.lp.pivoting import PERTURBATION, GeneralColumns, Tableau, invert, refresh, run_primal

LARGEST_COST = 100.0  # after scaling, since the simplex method's tolerances are absolute
LARGEST_ERROR = 1e-9  # per row, before the inverse is rebuilt
PIVOTS_PER_ROW = 10  # between looks at that error
ATTEMPTS = 20
NO_ENTRIES = np.empty((0, 0), np.uint16)


class ElasticLP:
    """The variables are numbered in this order: the surpluses, the artificials, the columns."""

    def __init__(self, lower: Floats, upper: Floats, stop: Integers) -> None:
        """Each row has one finite side, or two that are equal."""
        self.size = size = len(lower)
        self._signs, self._stop = np.where(lower == -np.inf, -1.0, 1.0), stop  # which turn every "≤" into "≥"
        self._demand = np.where(lower == -np.inf, -upper, lower)
        self._has_surplus = lower < upper
        rows, coefficients = np.tile(np.arange(size, dtype=np.uint16), 2), np.concatenate([self._signs, -self._signs])
        self._columns = GeneralColumns(np.arange(2 * size + 1), rows, coefficients, np.zeros(2 * size))
        needs_more = (self._demand >= 0) == (self._signs > 0)
        self._basic = np.arange(size) + np.where(needs_more, size, 2 * size)
        self._inverse = np.diag(np.where(self._demand >= 0, 1.0, -1.0))
        self._jitter = PERTURBATION * (1 + np.arange(size) * 0.618 % 1)
        self._unit = 1.0
        self._tableau: Tableau

    def append(self, matrix: Sparse, costs: Floats) -> None:
        starts, rows, coefficients, old_costs = self._columns
        self._columns = GeneralColumns(
            np.append(starts, matrix.starts[1:] + starts[-1]),
            np.append(rows, matrix.indices.astype(np.uint16)),
            np.append(coefficients, self._signs[matrix.indices] * matrix.values),
            np.append(old_costs, costs),
        )

    def purge(self, count: int) -> Integers:
        """After a solve: keep the basic columns, and so many in all with the least reduced costs. Returns those."""
        size, (starts, rows, coefficients, costs) = self.size, self._columns
        reduced = self._tableau.reduced.copy()
        reduced[self._basic], reduced[: 3 * size] = -np.inf, -np.inf
        stays = np.zeros(len(reduced), bool)
        stays[np.argsort(reduced, kind="stable")[: 3 * size + max(count, size)]] = True
        self._basic = np.cumsum(stays)[self._basic] - 1
        lengths, kept = np.diff(starts), stays[size:]
        entries, starts = np.repeat(kept, lengths), np.concatenate([[0], np.cumsum(lengths[kept])])
        self._columns = GeneralColumns(starts, rows[entries], coefficients[entries], costs[kept])
        return np.flatnonzero(stays[3 * size :])

    def start_from(self, columns: Integers) -> None:
        """Take a basis with these columns, as far as they fit."""
        wanted = np.zeros(self.size + len(self._columns.costs), np.int64)
        wanted[3 * self.size + columns] = 1
        invert(self._new_tableau(self._columns, self._basic, self._inverse, self._demand), wanted, self._stop)

    def solve(self, least: Floats, most: Floats, cost_weight: float = 1) -> bool:
        """With the duals in this box. False if the run was stopped, or the LP is unbounded, or by rounding errors."""
        costs = np.concatenate([most, -least, cost_weight * self._columns.costs[2 * self.size :]])
        self._unit = max(float(abs(costs).max()), 1e-9) / LARGEST_COST
        columns = self._columns._replace(costs=costs / self._unit)
        self._tableau = tableau = self._new_tableau(columns, self._basic, self._inverse, self._demand)
        limit = PIVOTS_PER_ROW * self.size
        for _ in range(ATTEMPTS):
            self._refresh()
            if not run_dual(tableau, Etas.allocate(self.size), limit, np.inf, False, self._stop)[0]:
                tableau.values[:] += self._jitter * tableau.allowed[self._basic]  # against degeneracy
                if not run_primal(tableau, limit, self._stop):
                    self._refresh()
                    return not self._stop[0]
        return False

    @property
    def duals(self) -> Floats:
        return self._tableau.duals[:-1] * self._signs * self._unit

    @property
    def value(self) -> float:
        return float(self._tableau.duals[:-1] @ self._demand) * self._unit

    @property
    def shortfall(self) -> float:
        """The sum of the artificials."""
        return float(self._tableau.values[(self._basic >= self.size) & (self._basic < 3 * self.size)].sum())

    def values(self) -> Floats:
        values = np.zeros(len(self._tableau.reduced))
        values[self._basic] = self._tableau.values
        return values[3 * self.size :]

    def rise(self, coefficients: FloatMatrix, lower: Floats, pivots: int, target: float) -> float:
        """How far the value rises, up to `target`, with more rows: each is at least its lower side, on the columns."""
        size, count, (starts, rows, values, costs) = self.size, len(lower), self._tableau.general
        lines = np.concatenate([np.zeros((count, 3 * size)), coefficients], axis=1)
        holders, new_rows = np.nonzero(lines[:, size:].T)
        columns = GeneralColumns(
            starts + np.searchsorted(holders, np.arange(len(starts))),
            np.insert(rows, starts[holders + 1], size + new_rows),
            np.insert(values, starts[holders + 1], lines[new_rows, size + holders]),
            costs,
        )
        inverse = -np.eye(size + count)
        inverse[:size, :size], inverse[:size, size:] = self._inverse, self._inverse @ lines[:, self._basic].T
        basic = np.concatenate([self._basic + count * (self._basic >= size), np.arange(size, size + count)])
        tableau = self._new_tableau(columns, basic, inverse, np.concatenate([self._demand, lower]))
        refresh(tableau, False)
        _, rise = run_dual(tableau, Etas.allocate(size + count), pivots, target / self._unit, False, self._stop)
        return rise * self._unit

    def _refresh(self) -> None:
        if not refresh(self._tableau, False) <= LARGEST_ERROR * self.size:
            wanted = np.zeros(len(self._tableau.reduced), np.int64)
            wanted[self._basic] = 1
            invert(self._tableau, wanted, self._stop)
            refresh(self._tableau, False)

    def _new_tableau(self, columns: GeneralColumns, basic: Integers, inverse: FloatMatrix, demand: Floats) -> Tableau:
        size = len(basic)
        allowed, *by_variable = np.ones((6, size + len(columns.costs)))
        allowed[: self.size] = self._has_surplus
        vectors = [*np.zeros((3, size + 1)), *np.zeros((3, size)), allowed, *by_variable]
        return Tableau(NO_ENTRIES, columns, basic, inverse, demand, *vectors)
