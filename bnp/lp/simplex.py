"""The covering LP as an object: its columns come and go, and its basis stays."""

import copy
import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.arrays import fill
from bnp.kernels.bits import assign, count_common
from bnp.kernels.compiler import BitMatrix, FloatMatrix, Floats, Integers, helper, kernel
from bnp.kernels.packing import empty_rows
from bnp.lp.dual import Etas, run_dual
from bnp.lp.pivoting import NO_COLUMNS, Tableau, fill_entries, invert, refresh, run_primal

LARGEST_ERROR = 1e-9  # per row, before the inverse is rebuilt
PIVOTS_PER_ROW = 10  # between looks at that error
ATTEMPTS = 100


class CoveringLP:
    """The variables are numbered as in `pivoting`: the surpluses, and then the columns."""

    def __init__(self, size: int, stop: Integers) -> None:
        self.size = size
        self.stop = stop
        self.demand = np.ones(size)
        self.columns = empty_rows(0, size)
        self.allowed = np.ones(size)
        self.basic = np.arange(size)
        self.work = 0
        """A repeatable measure of effort, roughly in nanoseconds."""
        self.tableau: Tableau
        self._reduced = np.zeros(size)
        self._fixed = 0  # `load` puts these columns first
        self._inverse: FloatMatrix | None = None
        self._scratch: list[Floats] = []

    def copy(self) -> Self:
        """A copy that needs `load` before it is solved."""
        twin = copy.copy(self)
        twin.demand, twin.allowed, twin.basic = self.demand.copy(), self.allowed.copy(), self.basic.copy()
        twin._inverse = None if twin._inverse is None else twin._inverse.copy()  # another thread may drop ours
        twin.work, twin._scratch = 0, []
        return twin

    def drop_factorization(self) -> None:
        """Free the inverse, which takes nearly all the memory. Copies rebuild it."""
        self._inverse = None
        self.__dict__.pop("tableau", None)

    def start_from(self, columns: BitMatrix, are_basic: NDArray[np.bool_], are_tight: NDArray[np.bool_]) -> None:
        """Take the columns, and a basis with those that are marked and the surpluses of the rows that are not tight."""
        self._inverse = np.empty((self.size, self.size))
        self.load(columns)
        invert(self.tableau, np.concatenate([~are_tight, are_basic]).astype(np.int64), self.stop)

    def fix_to_zero(self, columns: NDArray[np.bool_]) -> None:
        self.allowed[self.size :][columns] = 0

    def allowed_columns(self) -> BitMatrix:
        return self.columns.compress(self.allowed[self.size :] > 0, axis=0)

    def load(self, incoming: BitMatrix, room: int | None = None) -> BitMatrix:
        """Add columns, and drop the fixed nonbasic ones. Returns the columns purged to leave about `room`."""
        size, known = self.size, len(self.columns)
        columns = np.empty((known + len(incoming), incoming.shape[1]), np.uint64)
        places = np.empty(size + known, np.int64)
        room = known if room is None else room
        self._fixed, count, purged, longest = _arrange(
            self.columns, self.allowed, self._reduced, room, self.basic, incoming, places, columns
        )
        self.columns = columns[:count]
        missing = self._inverse is None
        self._inverse = np.empty((size, size)) if self._inverse is None else self._inverse
        self._build_tableau(self._inverse, longest)
        if missing:
            self._invert()
        return columns[len(columns) - purged :]

    def solve(self) -> bool:
        """False if the run was stopped, or rounding errors kept the method from an optimum."""
        tableau, etas, limit = self.tableau, Etas.allocate(self.size), PIVOTS_PER_ROW * self.size
        for _ in range(ATTEMPTS):
            if not refresh(tableau, True) <= LARGEST_ERROR * self.size:
                self._invert()
                refresh(tableau, True)
            pivots, _ = run_dual(tableau, etas, limit, math.inf, False, self.stop)
            pivots = pivots or run_primal(tableau, limit, self.stop)
            self.work += self.work_of(pivots)
            if self.stop[0]:
                break
            if pivots == 0:
                refresh(tableau, False)
                return True
        return False

    def optimum(self) -> tuple[float, Floats, BitMatrix, Floats]:
        """The value, the duals, the columns that are not fixed, and their values."""
        columns = self.columns[self._fixed :]
        values = np.zeros(len(columns))
        value = _read_values(self.basic, self.tableau.values, self.size + self._fixed, values)
        return value, self.tableau.duals[:-1].copy(), columns, values

    def work_of(self, pivots: int) -> int:
        return (pivots + 5) * (self.size**2 // 4 + self.tableau.entries.size)

    def _invert(self) -> None:
        wanted = np.zeros(len(self.allowed), np.int64)
        wanted[self.basic] = 1
        self.work += self.work_of(int(wanted[self.size :].sum()) // 2)
        invert(self.tableau, wanted, self.stop)

    def _build_tableau(self, inverse: FloatMatrix, longest: int) -> None:
        size = self.size
        self._scratch = self._scratch or [*np.zeros((3, size + 1)), *np.zeros((3, size))]
        self.allowed, self._reduced, *by_variable = np.zeros((6, size + len(self.columns)))
        entries = np.empty((len(self.columns), longest + longest % 2), np.uint16)
        fill_entries(self.columns, self._fixed, entries, self.allowed)
        vectors = [self.demand, *self._scratch, self.allowed, self._reduced, *by_variable]
        self.tableau = Tableau(entries, NO_COLUMNS, self.basic, inverse, *vectors)


@helper
def _cost_that_admits(costs: Floats, room: int) -> float:
    """By bisection, the least reduced cost that at least `room` columns keep within."""
    low, high = 0.0, 1e3
    for _ in range(24 if room < len(costs) else 0):
        middle, admitted = (low + high) / 2, 0
        for column in range(len(costs)):
            admitted += costs[column] <= middle
        low, high = (low, middle) if admitted >= room else (middle, high)
    return high


@kernel
def _read_values(basic: Integers, by_position: Floats, first: int, values: Floats) -> float:
    """Fill in the values of the variables from `first` on, and return their sum."""
    total = 0.0
    for position in range(len(basic)):
        if basic[position] >= first:
            values[basic[position] - first] = by_position[position]
            total += by_position[position]
    return total


@kernel
def _arrange(
    old: BitMatrix,
    allowed: Floats,
    reduced: Floats,
    room: int,
    basic: Integers,
    incoming: BitMatrix,
    places: Integers,
    new: BitMatrix,
) -> tuple[int, int, int, int]:
    """Fill `new` with fixed basic, kept and incoming columns, and from its end with those purged.

    Returns how many are fixed, how many there are in all, how many are purged, and the longest's length.
    """
    size = len(basic)
    limit = _cost_that_admits(reduced[size:], room)
    fill(places, -1)
    count = purged = fixed = longest = 0
    for is_allowed in range(2):
        fixed = count
        for position in range(size):
            if basic[position] >= size and allowed[basic[position]] == is_allowed:
                places[basic[position]] = size + count
                assign(new[count], old[basic[position] - size])
                count += 1
    for position in range(size):
        if basic[position] >= size:
            basic[position] = places[basic[position]]
    for column in range(len(old)):
        if places[size + column] < 0 and allowed[size + column]:
            stays = reduced[size + column] <= limit
            assign(new[count if stays else len(new) - 1 - purged], old[column])
            count, purged = count + stays, purged + (not stays)
    for column in range(len(incoming)):
        assign(new[count], incoming[column])
        count += 1
    for column in range(count):
        longest = max(longest, count_common(new[column], new[column]))
    return fixed, count, purged, longest
