"""What a user builds a master from: columns, rows and subproblems. Branching decides rows and pairs."""

import enum
import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, ClassVar, NamedTuple

from bnp.errors import InputError
from bnp.masters.linear.numbers import FEASIBILITY, LARGEST, are_plain, checked_number

SENSES = ("==", ">=", "<=")

KeyBounds = Mapping[Any, tuple[float, float]]
"""For some keys, the least and the most that a column has of each. Either may be infinite."""


class _Key(enum.Enum):
    """These keys belong to the framework."""

    COUNT = enum.auto()
    __hash__ = object.__hash__  # an enum's own is written in Python

    def __repr__(self) -> str:
        return "bnp.COUNT"


COUNT = _Key.COUNT
"""Every column has this key once, so a row on it counts columns."""


@dataclass(frozen=True, slots=True)
class Column:
    """A cost, amounts of some keys, and any data that its maker wants back."""

    cost: Any
    amounts: Mapping[Any, Any]
    data: Any = None
    subproblem: int | None = field(default=None, compare=False, kw_only=True)
    """The number of the subproblem that supplied it. The framework sets this on its own copy."""
    sequence: Sequence[Any] = field(default=(), compare=False, kw_only=True, repr=False)
    """Some of its keys, in the order in which it meets them. Only for pricers that declare "limited_memory"."""

    def __hash__(self) -> int:
        return hash((self.cost, frozenset(self.amounts.items())))


@dataclass(frozen=True, eq=False)
class Row:
    """Bounds a linear sum of the keys' amounts, over all chosen columns or over those of one subproblem."""

    coefficients: Mapping[Any, Any]
    sense: str
    """One of "==", ">=" and "<="."""
    right_side: Any
    subproblem: int | None = None
    divisor: ClassVar[int] = 1
    memory: ClassVar[frozenset[Hashable] | None] = None

    def __post_init__(self) -> None:
        if not isinstance(self.coefficients, Mapping):
            raise InputError(f"a row's coefficients must be a mapping from keys, not {self.coefficients!r}")
        if not (isinstance(self.sense, str) and self.sense in SENSES):
            raise InputError(f"a row's sense must be '==', '>=' or '<=', not {self.sense!r}")
        checked = self.coefficients
        if not are_plain(checked.values(), -LARGEST):
            checked = {key: checked_number(each, f"the coefficient of {key!r}") for key, each in checked.items()}
        vars(self)["coefficients"] = {key: coefficient for key, coefficient in checked.items() if coefficient}
        vars(self)["right_side"] = checked_number(self.right_side, "the right side")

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
    def is_whole(self) -> bool:
        return all(isinstance(number, int) for number in (*self.coefficients.values(), self.right_side))

    @property
    def single_key(self) -> Hashable | None:
        """The key, if the row is on its plain total."""
        if len(self.coefficients) != 1:
            return None
        ((key, coefficient),) = self.coefficients.items()
        return key if coefficient == 1 else None

    def coefficient(self, column: Column) -> float:
        """What one copy of the column adds to the sum."""
        if self.subproblem not in (None, column.subproblem):
            return 0
        total = sum(self.coefficients.get(key, 0) * amount for key, amount in column.amounts.items())
        total += self.coefficients.get(COUNT, 0)
        return total if self.divisor == 1 else total // self.divisor

    def admits(self, solution: Iterable[tuple[Column, float]]) -> bool:
        return self.holds_for([self.coefficient(column) * count for column, count in solution])

    def holds_for(self, terms: Sequence[float]) -> bool:
        """Whether their sum lies between the sides: exactly for integers, and otherwise within a tolerance."""
        total, slack = sum(terms), 0.0
        if isinstance(total + self.right_side, float):
            least_size = min([1, *map(abs, self.coefficients.values())]) * FEASIBILITY**0.5
            slack = FEASIBILITY * max(least_size, *map(abs, terms), abs(self.right_side))
        return self.lower - total <= slack and total - self.upper <= slack


class BoundedCount(Row):
    """Counts those columns of a subproblem whose amounts lie within `key_bounds`, such as `{"a": (2, math.inf)}`.

    The subproblem's last pricer must declare "key_bounds" or "enumeration".
    """

    key_bounds: KeyBounds

    def __init__(self, key_bounds: KeyBounds, sense: str, right_side: int, subproblem: int) -> None:
        super().__init__(dict.fromkeys(key_bounds, 1), sense, right_side, subproblem)
        sides = [side for pair in key_bounds.values() for side in pair if math.isfinite(side)]
        if not sides or COUNT in key_bounds or subproblem is None:
            raise InputError(f"a bounded count takes a subproblem, and a finite bound on a key, unlike {key_bounds!r}")
        vars(self).update(key_bounds=dict(key_bounds), divisor=2 * len(sides))

    def __repr__(self) -> str:
        return f"BoundedCount({self.key_bounds!r}, {self.sense!r}, {self.right_side}, {self.subproblem})"

    @property
    def single_key(self) -> None:
        return None

    def coefficient(self, column: Column) -> int:
        return int(column.subproblem == self.subproblem and is_within(column, self.key_bounds))


def is_within(column: Column, key_bounds: KeyBounds) -> bool:
    return all(least <= column.amounts.get(key, 0) <= most for key, (least, most) in key_bounds.items())


class SubsetRow(Row):
    """Says that of three keys that occur once each, at most one column can hold two or more.

    With a `memory`, two of them count only if the column's `sequence` has no key between them but those of the memory.
    That is weaker, and far easier to price (Pecin, Pessoa, Poggi and Uchoa, 2017).
    """

    divisor = 2

    def __init__(self, keys: Iterable[Hashable], memory: Iterable[Hashable] | None = None) -> None:
        super().__init__(dict.fromkeys(keys, 1), "<=", 1)
        if len(self.coefficients) != 3:
            raise InputError(f"a subset row is on three different keys, not {list(self.coefficients)!r}")
        if memory is not None:
            vars(self)["memory"] = frozenset([*self.coefficients, *memory])

    def coefficient(self, column: Column) -> int:
        return pairs_held(column, self.coefficients, self.memory)


def pairs_held(column: Column, keys: Collection[Hashable], memory: Collection[Hashable] | None) -> int:
    """A column's coefficient in the subset row on these keys."""
    pairs = sum(column.amounts.get(key, 0) for key in keys) // 2
    if memory is None or not (pairs and column.sequence):
        return int(pairs)
    runs = (run for is_remembered, run in groupby(column.sequence, memory.__contains__) if is_remembered)
    return min(sum(sum(key in keys for key in run) // 2 for run in runs), int(pairs))


class JointRow(Row):
    """Counts the columns that have all of some keys. Only bnp's own colouring pricer can price it."""

    def __init__(self, keys: Iterable[Hashable], sense: str, right_side: int) -> None:
        super().__init__(dict.fromkeys(keys, 1), sense, right_side)
        vars(self)["divisor"] = len(self.coefficients)


class Pair(NamedTuple):
    """A Ryan-Foster decision: every column has both keys or neither, or else no column has both."""

    first: Hashable
    second: Hashable
    together: bool

    def allows(self, column: Column) -> bool:
        has_first, has_second = bool(column.amounts.get(self.first)), bool(column.amounts.get(self.second))
        return has_first == has_second if self.together else not (has_first and has_second)

    def admits(self, solution: Iterable[tuple[Column, float]]) -> bool:
        return all(self.allows(column) for column, _ in solution)


Decision = Row | Pair
Plan = list[tuple[Column, Any]]
"""A solution of the master: each column that it uses, and how often. A count in a blend is a float."""


@dataclass(frozen=True)
class Subproblem:
    """A pricer, or a list from cheap to exact, and how many of its columns a solution may use."""

    pricer: Any
    at_least: float = field(default=0, kw_only=True)
    at_most: float | None = field(default=None, kw_only=True)
    integer_keys: Collection[Hashable] | None = field(default=None, kw_only=True)
    """If given, a solution may blend the columns in any proportions, as long as these keys' totals are whole."""

    def __post_init__(self) -> None:
        if (keys := self.integer_keys) is not None:
            if isinstance(keys, str) or not isinstance(keys, Iterable):
                raise InputError(f"integer_keys must be a collection of keys, not {keys!r}")
            vars(self)["integer_keys"] = frozenset(keys)
        vars(self)["at_most"] = None if self.at_most == math.inf else self.at_most
        for name in ("at_least", "at_most") if self.at_most is not None else ("at_least",):
            number = checked_number(given := getattr(self, name), name)
            if isinstance(given, bool) or number < 0 or (keys is None and number % 1):
                raise InputError(f"{name} must be a {'whole ' * (keys is None)}number of at least 0, not {given!r}")
            vars(self)[name] = number
        if self.at_most is not None and self.at_least > self.at_most:
            raise InputError(f"at_least is {self.at_least}, which is more than at_most, {self.at_most}")


def merged(plan: Plan) -> Plan:
    """A copy for the user, by subproblem and with each column once. A dive may take one column in several steps."""
    found: dict[Hashable, tuple[Column, float]] = {}
    for column, count in sorted(plan, key=lambda pair: pair[0].subproblem or 0):
        name = column.subproblem, column.cost, frozenset(column.amounts.items())
        found[name] = replace(column, amounts=dict(column.amounts)), count + found.get(name, (None, 0))[1]
    return list(found.values())
