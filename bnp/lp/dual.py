"""The dual simplex method, with exact steepest edge pricing (Forrest and Goldfarb). `pivoting` has the notation.

Passes over the inverse take most of the time, since it fills the processor's cache. So pivots leave it as it is, and
keep their updates as *etas*: after k pivots B⁻¹ = B₀⁻¹ - Σ u_j ρ_j, with u_j = (α_j - e_r) / α_j[r]. They are applied
many at once, or for a probe never. The one full pass of each pivot is for B⁻¹ρ, which only steers the choice of
pivots, so it reads a copy in single precision.
"""

from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.arrays import copy, fill
from bnp.kernels.compiler import FloatMatrix, Floats, Integers, helper, kernel
from bnp.kernels.intrinsics import stopped
from bnp.lp.pivoting import (
    FEASIBILITY,
    LEAST_PIVOT,
    NEGLIGIBLE,
    OPTIMALITY,
    Tableau,
    dot,
    jitter,
    load_column,
    swap_basic,
    take_step,
    times_matrix,
)

RoughMatrix = Annotated[NDArray[np.float32], 2]
RoughFloats = Annotated[NDArray[np.float32], 1]

ETAS = 32
TOGETHER = 4  # rows are added in one pass


class Etas(NamedTuple):
    """The pivots that the inverse does not have yet, and scratch space to work with them."""

    columns: FloatMatrix  # u_j
    rows: FloatMatrix  # ρ_j
    rough_inverse: RoughMatrix
    rough_product: RoughFloats
    factors: Floats
    indices: Integers

    @classmethod
    def allocate(cls, size: int, capacity: int = ETAS) -> Self:
        columns, rows = np.empty((2, capacity, size))
        terms = max(size, capacity) + TOGETHER
        rough = np.empty((size, size), np.float32), np.empty(size, np.float32)
        return cls(columns, rows, *rough, np.empty(terms), np.empty(terms, np.int64))


@helper
def _note_term(etas: Etas, count: int, index: int, factor: float) -> int:
    etas.indices[count], etas.factors[count] = index, factor
    return count + (abs(factor) > NEGLIGIBLE)


@helper
def _add_terms(target: Floats | RoughFloats, matrix: FloatMatrix | RoughMatrix, etas: Etas, count: int) -> None:
    """Add the noted multiples of the matrix's rows."""
    indices, factors, number = etas.indices, etas.factors, target.dtype.type
    for term in range(count, count + TOGETHER):
        indices[term], factors[term] = indices[0], 0.0
    for term in range(0, count, TOGETHER):
        first, second = matrix[indices[term]], matrix[indices[term + 1]]
        third, fourth = matrix[indices[term + 2]], matrix[indices[term + 3]]
        times = number(factors[term]), number(factors[term + 1]), number(factors[term + 2]), number(factors[term + 3])
        for index in range(len(target)):
            early = times[0] * first[index] + times[1] * second[index]
            late = times[2] * third[index] + times[3] * fourth[index]
            target[index] += early + late


@helper
def _apply_etas(tableau: Tableau, etas: Etas, pending: int) -> None:
    for row in range(len(tableau.basic)):
        terms = 0
        for eta in range(pending):
            terms = _note_term(etas, terms, eta, -etas.rows[eta, row])
        _add_terms(tableau.inverse[row], etas.columns, etas, terms)


@helper
def _load_pivot_row(tableau: Tableau, etas: Etas, pending: int, position: int) -> None:
    rho, terms = tableau.rho[:-1], 0
    copy(rho, tableau.inverse[:, position])
    for eta in range(pending):
        terms = _note_term(etas, terms, eta, -etas.columns[eta, position])
    _add_terms(rho, etas.rows, etas, terms)
    times_matrix(tableau, tableau.rho, tableau.pivot_row)


@helper
def _times_column(tableau: Tableau, vector: Floats, variable: int) -> float:
    size, total = len(tableau.basic), 0.0
    if variable < size:
        return -vector[variable]
    starts, rows, coefficients, costs = tableau.general
    if len(costs):
        for place in range(starts[variable - size], starts[variable - size + 1]):
            total += coefficients[place] * vector[rows[place]]
        return total
    for row in tableau.entries[variable - size]:
        total += vector[row] if row < size else 0.0
    return total


@helper
def _load_column_and_product(tableau: Tableau, etas: Etas, pending: int, variable: int) -> None:
    """α, and B⁻¹ρ."""
    size, terms = len(tableau.basic), 0
    load_column(tableau, variable)
    for row in range(size):
        etas.rough_product[row], terms = 0, _note_term(etas, terms, row, tableau.rho[row])
    _add_terms(etas.rough_product, etas.rough_inverse, etas, terms)
    copy(tableau.product, etas.rough_product)
    for is_product in range(2):
        terms = 0
        for eta in range(pending):
            row = etas.rows[eta]
            factor = dot(row, tableau.rho) if is_product else _times_column(tableau, row, variable)
            terms = _note_term(etas, terms, eta, -factor)
        _add_terms(tableau.product[:size] if is_product else tableau.alpha, etas.columns, etas, terms)


@helper
def _keep_eta(tableau: Tableau, etas: Etas, eta: int, position: int) -> None:
    inverse_pivot = 1 / tableau.alpha[position]
    for index in range(len(tableau.basic)):
        etas.columns[eta, index], etas.rows[eta, index] = tableau.alpha[index] * inverse_pivot, tableau.rho[index]
    etas.columns[eta, position] -= inverse_pivot


@helper
def _least(positives: Floats) -> float:
    """Their bits are in the same order as integers, and only a minimum of those becomes vector code."""
    least = np.float64(1e30).view(np.int64)
    for bits in positives.view(np.int64):
        least = min(least, bits)
    return np.int64(least).view(np.float64)


@helper
def _worst_position(tableau: Tableau) -> int:
    best, best_slope = -1, 0.0
    for position in range(len(tableau.basic)):
        value = tableau.values[position]
        excess = max((-value if tableau.allowed[tableau.basic[position]] else abs(value)) - 10 * FEASIBILITY, 0.0)
        if excess * excess > best_slope * tableau.position_weights[position]:
            best, best_slope = position, excess * excess / tableau.position_weights[position]
    return best


@helper
def _blocking_variable(tableau: Tableau, direction: float) -> int:
    reduced, row, enterable = tableau.reduced, tableau.pivot_row, tableau.enterable
    ratios = tableau.product_row  # which only the primal method needs
    for variable in range(len(reduced)):
        rate, room = direction * row[variable] * enterable[variable], max(reduced[variable], 0.0) + OPTIMALITY
        ratios[variable] = room / rate if rate > LEAST_PIVOT else 1e30
    limit = _least(ratios)
    best, best_rate = -1, LEAST_PIVOT
    for variable in range(len(reduced)):
        rate = direction * row[variable] * enterable[variable]
        if max(reduced[variable], 0.0) < limit * rate and rate > best_rate:
            best, best_rate = variable, rate
    return best


@helper
def _update_position_weights(tableau: Tableau, position: int) -> None:
    weights, inverse_pivot = tableau.position_weights, 1 / tableau.alpha[position]
    leaving_weight = dot(tableau.rho, tableau.rho)
    for other in range(len(weights)):
        ratio = tableau.alpha[other] * inverse_pivot
        weights[other] = max(weights[other] + ratio * (ratio * leaving_weight - 2 * tableau.product[other]), 1e-4)
    weights[position] = leaving_weight * inverse_pivot * inverse_pivot


@helper
def _start(tableau: Tableau, etas: Etas) -> None:
    squares = etas.rough_product
    fill(squares, 0.0)
    for line in range(len(squares)):
        for position in range(len(squares)):
            squares[position] += etas.rough_inverse[line, position] * etas.rough_inverse[line, position]
    copy(tableau.position_weights, squares)
    for variable in range(len(tableau.reduced)):
        tableau.reduced[variable] = max(tableau.reduced[variable], jitter(variable)) * tableau.enterable[variable]


@kernel
def run_dual(
    tableau: Tableau, etas: Etas, pivots: int, target: float, is_probe: bool, stop: Integers
) -> tuple[int, float]:
    """Pivot towards feasible values until the objective has risen by `target`. Returns the pivots and the rise.

    Costs are shifted so that all reduced costs start positive. The primal method then undoes that.
    A probe needs the rough inverse filled in, and room for all its etas. It leaves the inverse as it was.
    """
    done, pending, rise = 0, 0, 0.0
    fill(tableau.position_weights, 1.0)
    while True:
        position = _worst_position(tableau)
        is_over = position < 0 or done >= pivots or rise >= target or stopped(stop)
        if not is_probe and pending > 0 and (is_over or pending == len(etas.rows)):
            _apply_etas(tableau, etas, pending)
            pending = 0
        if is_over:
            return done, rise
        if not is_probe and pending == 0:
            copy(etas.rough_inverse.reshape(-1), tableau.inverse.reshape(-1))
        if done == 0:
            _start(tableau, etas)
            position = _worst_position(tableau)
        _load_pivot_row(tableau, etas, pending, position)
        variable, done = _blocking_variable(tableau, 1.0 if tableau.values[position] > 0 else -1.0), done + 1
        if variable < 0:
            rise = target  # infeasible
            continue
        _load_column_and_product(tableau, etas, pending, variable)
        length = tableau.values[position] / tableau.alpha[position]
        tableau.reduced[variable] = max(tableau.reduced[variable], 0.0)
        rise += length * tableau.reduced[variable]
        take_step(tableau, position, variable, length)
        _keep_eta(tableau, etas, pending, position)
        swap_basic(tableau, position, variable)
        _update_position_weights(tableau, position)
        pending += 1
