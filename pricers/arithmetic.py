"""Brings a master's numbers into the machine integers that the kernels take.

Prices are machine integers, wider integers or floats. Where they do not fit, they are divided by a power of two, the
*unit*, and rounded up. Amounts are never negative here, so a bound in units, times the unit, is a true bound.
"""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp import MasterPricingProblem
from bnp.provisional import Integers, checked_number, common_unit

HOPELESS = 1 << 61  # a loss that no price makes up for
FLOAT_BITS = 50
SIZE_BITS = 40  # for sizes that are no simple fractions

Numbers = NDArray[Any]


def checked_numbers(given: Iterable[Any], what: str) -> Numbers:
    """Machine integers if all are whole, and otherwise floats."""
    numbers = [checked_number(number, what) for number in given]
    return np.array(numbers, float if float in map(type, numbers) else np.int64)


def in_whole_units(numbers: Numbers) -> Integers:
    """Multiples of sizes or times, in the same proportions. Decimals stay exact."""
    if numbers.dtype == np.int64:
        return numbers
    largest = float(abs(numbers).max(initial=0))
    unit = max(common_unit(np.unique(numbers).tolist()), largest / 2**SIZE_BITS)
    return np.rint(numbers / unit).astype(np.int64)


def values_of(
    problem: MasterPricingProblem, keys: tuple[Hashable, ...], costs: Numbers, largest_cost: float
) -> Numbers:
    """What one of each key adds to a column's value."""
    prices = problem.price_array(keys)
    if prices.dtype == object or (prices.dtype == np.int64 and abs(problem.cost_scale) * largest_cost > HOPELESS):
        return prices.astype(object) - problem.cost_scale * costs.astype(object)
    return prices - problem.cost_scale * costs if largest_cost else prices


def in_units(values: Numbers, size: float, bits: int) -> tuple[Integers, Any]:
    """The values in units, and the unit. `size` is the largest sum that matters, which must fit into so many bits."""
    exponent = math.frexp(size)[1]
    if values.dtype == np.int64 and exponent <= bits:
        return values, 1
    unit = 2.0 ** (exponent - min(bits, FLOAT_BITS)) if values.dtype == float else 1 << max(exponent - bits, 0)
    return (-(-values // unit)).clip(-HOPELESS, HOPELESS).astype(np.int64), unit


def target_of(threshold: Any, unit: Any, least: int) -> int:
    """A sum of units that a column must exceed, to exceed the threshold."""
    return int(min(max(threshold, least * unit), 2 * HOPELESS * unit) // unit)
