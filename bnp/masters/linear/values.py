"""The values of columns at one point, in the arithmetic of its multipliers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.compiler import Floats
from bnp.kernels.matrices import Sparse
from bnp.kernels.sparse import integer_values, reduced_costs

LARGEST_COLUMN = 2.0**53  # for the sum of the sizes of its coefficients

Values = NDArray[Any]
"""Machine integers, or else Python's integers where those are too narrow, or floats for real data."""


def values_of(matrix: Sparse, costs: Floats, multipliers: Values, scale: float) -> Values:
    if multipliers.dtype == np.float64:
        reduced_costs(matrix, costs, multipliers, scale, values := np.empty(len(costs)))
        return -values
    if multipliers.dtype == np.int64:
        integer_values(matrix, costs, multipliers, int(scale), values := np.empty(len(costs), np.int64))
        return values
    starts, rows, coefficients = matrix
    values = -scale * as_python_integers(costs)
    terms = multipliers[rows] * as_python_integers(coefficients)
    np.add.at(values, np.repeat(np.arange(len(costs)), np.diff(starts)), terms)
    return values


def as_python_integers(numbers: Floats) -> Values:
    return numbers.astype(np.int64).astype(object)
