"""The primal simplex method on an explicit basis inverse, with exact steepest edge pricing. `dual` has the dual one.

The LP is min cλ subject to Aλ - s = b and λ, s ≥ 0, with m rows. Variables 0 to m - 1 are the surpluses s, and
variable m + j is column j. A variable that is not *allowed* is fixed to zero. In a covering LP, A is a 0/1 matrix
and every cost is 1, which has a quicker form.

With basis B, the values are x = B⁻¹b, the duals π = c_B B⁻¹, and the reduced costs d = c - πA. A pivot
on position r and variable q needs the pivot column α = B⁻¹a_q and the pivot row ρA, where ρ is row r
of B⁻¹. It changes B⁻¹ by a rank-one update, and the same pass yields αᵀB⁻¹, which the steepest edge
weights need (Goldfarb and Reid). Ratio tests take two passes, as Harris proposed, to avoid small pivots.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.arrays import copy, fill
from bnp.kernels.compiler import BitMatrix, FloatMatrix, Floats, Integers, helper, kernel
from bnp.kernels.intrinsics import members, scalar_loop, stopped

Entries = Annotated[NDArray[np.uint16], 2]
Rows = Annotated[NDArray[np.uint16], 1]

FEASIBILITY = 1e-9
OPTIMALITY = 1e-9
LEAST_PIVOT = 1e-7
NEGLIGIBLE = 1e-13
PERTURBATION = 1e-7


class GeneralColumns(NamedTuple):
    """Columns with any costs and coefficients. Those of column j lie from `starts[j]` to `starts[j + 1]`."""

    starts: Integers
    rows: Rows
    coefficients: Floats
    costs: Floats


NO_COLUMNS = GeneralColumns(np.zeros(1, np.int64), np.empty(0, np.uint16), np.empty(0), np.empty(0))


class Tableau(NamedTuple):
    """The LP, its basis and all vectors of the simplex method."""

    entries: Entries  # each column's rows, padded with m so that every loop over one is equally long
    general: GeneralColumns  # an LP has either these or entries
    basic: Integers  # by position
    inverse: FloatMatrix  # transposed: inverse[i] is B⁻¹e_i
    demand: Floats
    duals: Floats  # these three have a zero at index m
    rho: Floats
    product: Floats
    values: Floats  # these three are by position
    alpha: Floats
    position_weights: Floats
    allowed: Floats  # the rest are by variable
    reduced: Floats
    enterable: Floats
    pivot_row: Floats
    product_row: Floats
    variable_weights: Floats


@kernel
def fill_entries(columns: BitMatrix, fixed: int, entries: Entries, allowed: Floats) -> None:
    """The first `fixed` columns are fixed."""
    size = len(allowed) - len(columns)
    for variable in range(len(allowed)):
        allowed[variable] = not size <= variable < size + fixed
    for column in range(len(columns)):
        fill(entries[column], size)
        for entry, row in enumerate(members(columns[column])):
            entries[column, entry] = row


@helper
def jitter(index: int) -> float:
    """A fixed, irregular amount that breaks ties."""
    return PERTURBATION * (1 + (index * 40503 & 1023) / 1024)


@helper
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for index in range(len(source)):
        target[index] += factor * source[index]


@helper
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@helper
def times_matrix(tableau: Tableau, vector: Floats, result: Floats) -> None:
    size, entries = len(tableau.basic), tableau.entries
    for row in range(size):
        result[row] = -vector[row]
    by_column = result[size:]
    for column in range(len(entries)):
        even = odd = 0.0
        for entry in range(0, entries.shape[1], 2):
            even += vector[entries[column, np.uint64(entry)]]
            odd += vector[entries[column, np.uint64(entry + 1)]]
        by_column[column] = even + odd
    starts, rows, coefficients, costs = tableau.general
    for column in range(len(costs)):
        total = 0.0
        for place in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            scalar_loop()
            total += vector[rows[place]] * coefficients[place]
        by_column[column] = total


@helper
def _cost(tableau: Tableau, variable: int) -> float:
    column = variable - len(tableau.basic)
    return 0.0 if column < 0 else tableau.general.costs[column] if len(tableau.general.costs) else 1.0


@helper
def load_column(tableau: Tableau, variable: int) -> None:
    size = len(tableau.basic)
    fill(tableau.alpha, 0.0)
    if variable < size:
        add_multiple(tableau.alpha, -1.0, tableau.inverse[variable])
        return
    starts, rows, coefficients, costs = tableau.general
    if len(costs):
        for place in range(starts[variable - size], starts[variable - size + 1]):
            add_multiple(tableau.alpha, coefficients[place], tableau.inverse[rows[place]])
        return
    for row in tableau.entries[variable - size]:
        if row < size:
            add_multiple(tableau.alpha, 1.0, tableau.inverse[row])


@helper
def swap_basic(tableau: Tableau, position: int, variable: int) -> None:
    leaving = tableau.basic[position]
    tableau.basic[position] = variable
    tableau.enterable[variable], tableau.enterable[leaving] = 0.0, tableau.allowed[leaving]


@helper
def _exchange(tableau: Tableau, position: int, variable: int, primal: bool) -> None:
    """Update the inverse. For the primal method, leave αᵀB⁻¹ in `product`."""
    alpha, pivot, product = tableau.alpha, tableau.alpha[position], tableau.product
    for row in range(len(alpha)):
        line = tableau.inverse[row]
        entry = line[position]
        factor = entry / pivot
        if primal:
            total = 0.0
            for index in range(len(alpha)):
                total += line[index] * alpha[index]
                line[index] -= factor * alpha[index]
            product[row] = total
        elif abs(entry) > NEGLIGIBLE:
            add_multiple(line, -factor, alpha)
        line[position] = factor
    swap_basic(tableau, position, variable)


@helper
def take_step(tableau: Tableau, position: int, variable: int, length: float) -> None:
    """Move the values and the reduced costs."""
    add_multiple(tableau.values, -length, tableau.alpha)
    tableau.values[position] = length
    add_multiple(tableau.reduced, -tableau.reduced[variable] / tableau.alpha[position], tableau.pivot_row)


@kernel
def refresh(tableau: Tableau, perturbed: bool) -> float:
    """Recompute values, duals and reduced costs from the inverse. Returns the inverse's error."""
    size = len(tableau.basic)
    fill(tableau.values, 0.0)
    for position in range(size):
        tableau.alpha[position] = _cost(tableau, tableau.basic[position])
    for row in range(size):
        add_multiple(tableau.values, tableau.demand[row] + perturbed * jitter(row), tableau.inverse[row])
        tableau.duals[row] = dot(tableau.alpha, tableau.inverse[row])
    times_matrix(tableau, tableau.duals, tableau.reduced)
    for variable in range(len(tableau.reduced)):
        tableau.reduced[variable] = _cost(tableau, variable) - tableau.reduced[variable]
        tableau.enterable[variable] = tableau.allowed[variable]
    error = 0.0
    for variable in tableau.basic:
        tableau.enterable[variable] = 0.0
        error += abs(tableau.reduced[variable])
    return error


@kernel
def invert(tableau: Tableau, wanted: Integers, stop: Integers) -> None:
    """Start from the basis of surpluses, and pivot in the variables that `wanted` marks, as far as they fit."""
    size = len(tableau.basic)
    for row in range(size):
        fill(tableau.inverse[row], 0.0)
        tableau.inverse[row, row], tableau.basic[row] = -1.0, row
    for variable in range(size, len(wanted)):
        if wanted[variable] and not stopped(stop):
            load_column(tableau, variable)
            best, largest = -1, LEAST_PIVOT
            for position in range(size):
                if not wanted[tableau.basic[position]] and abs(tableau.alpha[position]) > largest:
                    best, largest = position, abs(tableau.alpha[position])
            if best >= 0:
                _exchange(tableau, best, variable, False)


@helper
def _steepest_variable(tableau: Tableau) -> int:
    best, best_slope = -1, 0.0
    for variable in range(len(tableau.reduced)):
        cost = min(tableau.reduced[variable] * tableau.enterable[variable] + OPTIMALITY, 0.0)
        if cost * cost > best_slope * tableau.variable_weights[variable]:
            best, best_slope = variable, cost * cost / tableau.variable_weights[variable]
    return best


@helper
def _blocking_position(tableau: Tableau) -> int:
    alpha, values = tableau.alpha, tableau.values
    limit = 1e30
    for position in range(len(alpha)):
        rate = alpha[position] if tableau.allowed[tableau.basic[position]] else abs(alpha[position])
        room = max(values[position], 0.0) + FEASIBILITY
        if room < limit * rate and rate > LEAST_PIVOT:
            limit = room / rate
    best, best_rate = -1, LEAST_PIVOT
    for position in range(len(alpha)):
        rate = alpha[position] if tableau.allowed[tableau.basic[position]] else abs(alpha[position])
        if values[position] <= limit * rate and rate > best_rate:
            best, best_rate = position, rate
    return best


@helper
def _update_variable_weights(tableau: Tableau, pivot: float, entering_weight: float) -> None:
    times_matrix(tableau, tableau.product, tableau.product_row)
    weights, inverse_pivot = tableau.variable_weights, 1 / pivot
    for variable in range(len(weights)):
        ratio = tableau.pivot_row[variable] * inverse_pivot
        updated = weights[variable] + ratio * (ratio * entering_weight - 2 * tableau.product_row[variable])
        weights[variable] = max(updated, 1 + ratio * ratio)


@kernel
def run_primal(tableau: Tableau, pivots: int, stop: Integers) -> int:
    """Pivot towards non-negative reduced costs, from feasible values. Returns the number of pivots."""
    if _steepest_variable(tableau) < 0:
        return 0
    for variable in range(len(tableau.reduced)):
        if tableau.enterable[variable]:
            load_column(tableau, variable)
            tableau.variable_weights[variable] = 1 + dot(tableau.alpha, tableau.alpha)
    for done in range(pivots):
        variable = _steepest_variable(tableau)
        if variable < 0 or stopped(stop):
            return done
        load_column(tableau, variable)
        position = _blocking_position(tableau)
        if position < 0:
            return done + 1  # by rounding, or else the LP is unbounded
        pivot, leaving = tableau.alpha[position], tableau.basic[position]
        weight = 1 + dot(tableau.alpha, tableau.alpha)
        copy(tableau.rho, tableau.inverse[:, position])
        times_matrix(tableau, tableau.rho, tableau.pivot_row)
        take_step(tableau, position, variable, max(tableau.values[position] / pivot, 0.0))
        _exchange(tableau, position, variable, True)
        _update_variable_weights(tableau, pivot, weight)
        tableau.variable_weights[leaving] = weight / (pivot * pivot)
    return pivots
