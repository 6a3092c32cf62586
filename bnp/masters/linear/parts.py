"""What a user builds a general master from: columns, rows and subproblems. Branching decides rows and pairs."""

import enum
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple, SupportsInt, cast

from bnp.errors import InputError

LARGEST = 1 << 40  # for any cost, amount, coefficient or right side; prices need the other bits
SENSES = ("==", ">=", "<=")


class _Key(enum.Enum):
    """These keys belong to the framework."""

    COUNT = enum.auto()

    def __repr__(self) -> str:
        return "bnp.COUNT"


COUNT = _Key.COUNT
"""Every column has this key once, so a row on it counts columns."""


@dataclass(frozen=True, slots=True)
class Column:
    """A column has an integer cost, integer amounts of some keys, and any data that its maker wants back."""

    cost: int
    amounts: Mapping[Any, int]
    data: Any = None
    subproblem: int | None = field(default=None, compare=False, kw_only=True)
    """The number of the subproblem that supplied it. The framework sets this on its own copy."""

    def __hash__(self) -> int:
        return hash((self.cost, frozenset(self.amounts.items())))


@dataclass(frozen=True, eq=False)
class Row:
    """A row bounds a linear sum of the keys' amounts, over all chosen columns or over those of one subproblem."""

    coefficients: Mapping[Any, int]
    sense: str
    """One of "==", ">=" and "<="."""
    right_side: int
    subproblem: int | None = None
    divisor: ClassVar[int] = 1

    def __post_init__(self) -> None:
        if not isinstance(self.coefficients, Mapping):
            raise InputError(f"a row's coefficients must be a mapping from keys, not {self.coefficients!r}")
        if not (isinstance(self.sense, str) and self.sense in SENSES):
            raise InputError(f"a row's sense must be '==', '>=' or '<=', not {self.sense!r}")
        checked = {
            key: whole(coefficient, f"the coefficient of {key!r}", "the row")
            for key, coefficient in self.coefficients.items()
        }
        vars(self)["coefficients"] = {key: coefficient for key, coefficient in checked.items() if coefficient}
        vars(self)["right_side"] = whole(self.right_side, "the right side", "the row")

    @property
    def lower(self) -> float:
        return -math.inf if self.sense == "<=" else self.right_side

    @property
    def upper(self) -> float:
        return math.inf if self.sense == ">=" else self.right_side

    @property
    def sides(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def single_key(self) -> Hashable | None:
        """The key, if the row is on its plain total."""
        if len(self.coefficients) != 1:
            return None
        ((key, coefficient),) = self.coefficients.items()
        return key if coefficient == 1 else None

    def coefficient(self, column: Column) -> int:
        """What one copy of the column adds to the sum."""
        if self.subproblem not in (None, column.subproblem):
            return 0
        total = sum(self.coefficients.get(key, 0) * amount for key, amount in column.amounts.items())
        return (total + self.coefficients.get(COUNT, 0)) // self.divisor

    def admits(self, solution: Iterable[tuple[Column, int]]) -> bool:
        return self.lower <= sum(self.coefficient(column) * count for column, count in solution) <= self.upper


class SubsetRow(Row):
    """A subset row says that of three keys that occur once each, at most one column can hold two or more."""

    divisor = 2

    def __init__(self, keys: Iterable[Hashable]) -> None:
        super().__init__(dict.fromkeys(keys, 1), "<=", 1)
        if len(self.coefficients) != 3:
            raise InputError(f"a subset row is on three different keys, not {list(self.coefficients)!r}")


class JointRow(Row):
    """A joint row counts the columns that have all of some keys. Only bnp's own colouring pricer can price it."""

    def __init__(self, keys: Iterable[Hashable], sense: str, right_side: int) -> None:
        super().__init__(dict.fromkeys(keys, 1), sense, right_side)
        vars(self)["divisor"] = len(self.coefficients)


class Pair(NamedTuple):
    """A pair is a Ryan-Foster decision: every column has both keys or neither, or else no column has both."""

    first: Hashable
    second: Hashable
    together: bool

    def allows(self, column: Column) -> bool:
        has_first, has_second = bool(column.amounts.get(self.first)), bool(column.amounts.get(self.second))
        return has_first == has_second if self.together else not (has_first and has_second)

    def admits(self, solution: Iterable[tuple[Column, int]]) -> bool:
        return all(self.allows(column) for column, _ in solution)


Decision = Row | Pair
Plan = list[tuple[Column, int]]
"""A solution of the master: each column that it uses, and how often."""


@dataclass(frozen=True)
class Subproblem:
    """A subproblem is a pricer, or a list from cheap to exact, and how many of its columns a solution may use."""

    pricer: Any
    at_least: int = field(default=0, kw_only=True)
    at_most: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("at_least", "at_most") if self.at_most is not None else ("at_least",):
            given = getattr(self, name)
            if isinstance(given, bool) or not isinstance(given, Real) or given % 1 or not 0 <= float(given) <= LARGEST:
                raise InputError(f"{name} must be a whole number from 0 to 2^40, not {given!r}")
            vars(self)[name] = math.floor(given)
        if self.at_most is not None and self.at_least > self.at_most:
            raise InputError(f"at_least is {self.at_least}, which is more than at_most, {self.at_most}")


def merged(plan: Plan) -> Plan:
    """A copy for the user, by subproblem and with each column once. A dive may take one column in several steps."""
    found: dict[Hashable, tuple[Column, int]] = {}
    for column, count in sorted(plan, key=lambda pair: pair[0].subproblem or 0):
        name = column.subproblem, column.cost, frozenset(column.amounts.items())
        found[name] = replace(column, amounts=dict(column.amounts)), count + found.get(name, (None, 0))[1]
    return list(found.values())


def whole(number: Any, what: str, to_scale: str) -> int:
    """3.0 passes for 3, as it comes out of many an array."""
    if not isinstance(number, Real) or not (isinstance(number, Integral) or number % 1 == 0):
        remedy = f"; multiply {to_scale} by 10, 100 or so, and round" if isinstance(number, Real) else ""
        raise InputError(f"{what} is {number!r}, which is not an integer{remedy}")
    if abs(integer := int(cast(SupportsInt, number))) > LARGEST:
        raise InputError(f"{what} is {number!r}, and above 2^40 prices could overflow; use a coarser unit")
    return integer
