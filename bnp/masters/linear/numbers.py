"""A master's numbers. It holds each as an int or a float, and its arithmetic is exact while all are whole."""

import math
from collections.abc import Collection, Hashable, Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, SupportsFloat

from bnp.errors import InputError, PluginError

LARGEST = 1 << 52  # the LP solvers' floats hold every integer up to here
LARGEST_DENOMINATOR = 10**6
FEASIBILITY = 1e-6  # with real data, a row may be missed by this share of its largest term

Number = SupportsFloat
"""An int, a float, a Decimal or a Fraction."""


class NotWhole(PluginError):
    """A pricer has shown a real number where the search has relied on whole ones. `Master` then starts again."""

    def __init__(self, keys: Iterable[Hashable] = ()) -> None:
        self.keys = frozenset(keys)
        """Those whose amounts are real, if that is the news."""
        super().__init__(self.keys)

    def __str__(self) -> str:
        if self.keys:
            return (
                f"a pricer has returned a real amount of {next(iter(self.keys))!r}, whose total was taken to be whole"
            )
        return 'a pricer has returned a real number; list "real_data" in its capabilities'


def checked_number(given: Any, what: str) -> float:
    """An int if it is whole, as 3.0 is."""
    if type(given) is int and -LARGEST <= given <= LARGEST:
        return given
    if not isinstance(given, Real | Decimal) or given != given or abs(given) == math.inf:
        raise InputError(f"{what} is {given!r}, which is not a finite number")
    if not -LARGEST <= given <= LARGEST:  # type: ignore[operator]
        raise InputError(f"{what} is {given!r}, which is above 2^52 in size; use a coarser unit")
    number: Any = given
    return int(number) if number % 1 == 0 else float(number)


def whole(given: Any, what: str, to_scale: str) -> int:
    if not isinstance(number := checked_number(given, what), int):
        raise InputError(
            f"{what} is {given!r}, which is not an integer; multiply {to_scale} by 10, 100 or so, and round"
        )
    return number


def common_unit(numbers: Iterable[float]) -> float:
    """The largest number of which all are multiples, or 0 if they are not simple fractions. Infinite if all are 0."""
    numerator, denominator = 0, 1
    for number in set(numbers):
        if isinstance(number, int):
            numerator = math.gcd(numerator, number)
            continue
        fraction = Fraction(number).limit_denominator(LARGEST_DENOMINATOR)
        numerator, denominator = math.gcd(numerator, fraction.numerator), math.lcm(denominator, fraction.denominator)
        if denominator > LARGEST_DENOMINATOR or abs(fraction - number) > 1e-15 * abs(number):
            return 0
    return (numerator if denominator == 1 else numerator / denominator) or math.inf


def are_plain(numbers: Collection[Any], least: int) -> bool:
    """Whether all are Python's integers from `least` up to 2^52, which need no further check."""
    return set(map(type, numbers)) == {int} and least <= min(numbers) and max(numbers) <= LARGEST
