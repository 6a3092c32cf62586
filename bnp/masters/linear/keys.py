"""Numbers for the user's keys, and the columns and rows in those numbers.

Each process numbers keys as it meets them. So whatever travels, to a worker or a checkpoint, holds the keys themselves.
"""

import copy
import math
import threading
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from numbers import Integral
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bnp.errors import InputError
from bnp.kernels.compiler import Floats, Integers
from bnp.kernels.sparse import NO_STEP, Packed
from bnp.masters.linear.numbers import LARGEST, NotWhole, are_plain, checked_number
from bnp.masters.linear.parts import COUNT, BoundedCount, Column, Row

COUNT_NUMBER = 0
ALL = -1  # in place of a subproblem's number
PAIR_BYTES = 16
MOST_REMEMBERED = 10_000


class Entry(NamedTuple):
    """The framework's own copy of a column, with its form for kernels. That form is its identity too."""

    column: Column
    packed: bytes
    """Pairs of floats: the subproblem and the cost to minimise, and then each key's number and amount, by number.
    The keys of its sequence follow, with the amount 0."""


@dataclass(frozen=True, eq=False)
class Fixing:
    """Some keys of one subproblem, which every solution that still matters leaves out, or else has."""

    subproblem: int
    keys: tuple[Hashable, ...]


class Terms(NamedTuple):
    """A row's keys by number, with their coefficients and steps. `kernels.sparse` says what those mean."""

    numbers: Integers
    coefficients: Floats
    steps: Floats


class Keys(dict[Hashable, int]):
    """Maps each key to its number, and gives a new key the next. It also knows what the columns so far have shown."""

    def __init__(self, must_travel: bool = False, sign: int = 1, real_keys: frozenset[Hashable] | None = None) -> None:
        """`sign` is -1 for a master that maximises. `real_keys` is None for one whose data are whole."""
        super().__init__({COUNT: COUNT_NUMBER})
        self._must_travel, self.sign = must_travel, sign
        self.is_real, self.first_real_keys = real_keys is not None, real_keys
        self.real_keys = set(real_keys or ())
        """Those with an amount that is not an integer, so that their totals need not be whole."""
        self.least_cost, self.largest_cost = math.inf, 0.0
        """In size, of the real costs so far that are not 0."""
        self._trusted: set[Hashable] = set()
        self.labels: list[Hashable] = [COUNT]
        self.has_negative_amounts = False
        """Once a column has one, a total of 0 no longer rules out the columns with that key."""
        self.has_repeated_amounts = False
        """Once a column has another positive amount than 1, a high price no longer asks for just one."""
        self._numbered: WeakKeyDictionary[Row | Fixing, Terms] = WeakKeyDictionary()
        self._entries: dict[tuple[Any, ...], Entry] = {}
        self._lock = threading.Lock()
        self._tuples: dict[int, tuple[tuple[Hashable, ...], Integers]] = {}

    @property
    def are_binary(self) -> bool:
        return not (self.has_negative_amounts or self.has_repeated_amounts)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process numbers them afresh."""
        Keys(must_travel=True).numbers(self.labels)
        return Keys, (True, self.sign, self.first_real_keys)

    def __missing__(self, key: Hashable) -> int:
        if self._must_travel and copy.deepcopy(key) != key:
            raise InputError(f"for a checkpoint or another process, a key must equal its own copy, unlike {key!r}")
        with self._lock:  # pricers may run side by side
            if key not in self:
                self.labels.append(key)
                self[key] = len(self.labels) - 1
        return self[key]

    def numbers(self, keys: Iterable[Hashable]) -> Integers:
        return np.fromiter(map(self.__getitem__, keys), np.int64)

    def remembered_numbers(self, keys: tuple[Hashable, ...]) -> Integers:
        """For a pricer that asks about one tuple in every round."""
        if (known := self._tuples.get(id(keys))) is None:
            if len(self._tuples) > MOST_REMEMBERED:  # it makes a new tuple each time
                self._tuples.clear()
            self._tuples[id(keys)] = known = keys, self.numbers(keys)
        return known[1]

    def terms(self, source: Row | Fixing) -> Terms:
        if (terms := self._numbered.get(source)) is None:
            if isinstance(source, BoundedCount):
                keys, coefficients, steps = zip(*_steps_of(source), strict=True)
            else:
                linear = source.coefficients if isinstance(source, Row) else dict.fromkeys(source.keys, 1)
                keys, coefficients, steps = tuple(linear), tuple(linear.values()), (NO_STEP,) * len(linear)
            terms = Terms(self.numbers(keys), np.array(coefficients, float), np.array(steps, float))
            self._numbered[source] = terms
        return terms

    def trust(self, keys: Iterable[Hashable]) -> None:
        """The search now relies on these keys' amounts being whole, unless it knows that they are not."""
        self._trusted.update(keys)

    def cost(self, given: Any) -> float:
        if not (isinstance(cost := checked_number(given, "its cost"), int) or self.is_real):
            raise NotWhole
        return cost

    def amount(self, key: Hashable, given: Any) -> float:
        """With real data, 2.0 is a sign that other columns have 2.5."""
        amount = checked_number(given, f"its amount of {key!r}")
        if isinstance(amount, int) and (isinstance(given, Integral) or amount in (0, 1) or not self.is_real):
            return amount
        if not self.is_real or (key in self._trusted and key not in self.real_keys):
            raise NotWhole([key])
        self.real_keys.add(key)
        return float(amount)

    def enter(self, column: Column, subproblem: int) -> Entry:
        """Check a column. It is copied, since a pricer may go on using its mapping."""
        if type(column.amounts) is not dict or column.data is not None or column.sequence:
            return self._new_entry(column, subproblem)
        # Most columns of a small subproblem come again and again.
        name = (subproblem, column.cost, *column.amounts, *column.amounts.values())
        try:
            entry = self._entries.get(name)
        except TypeError:  # which the check will name
            return self._new_entry(column, subproblem)
        if entry is None:
            if len(self._entries) > MOST_REMEMBERED:
                self._entries.clear()
            self._entries[name] = entry = self._new_entry(column, subproblem)
        return entry

    def _new_entry(self, column: Column, subproblem: int) -> Entry:
        amounts = column.amounts
        if type(amounts) is not dict and not isinstance(amounts, Mapping):
            raise InputError(f"a column's amounts must be a mapping from keys, not {amounts!r}")
        cost = column.cost
        if not (type(cost) is int and -LARGEST <= cost <= LARGEST):
            cost = self.cost(cost)
        if are_plain(amounts.values(), 1):
            amounts = dict(amounts)
            self.has_repeated_amounts |= max(amounts.values()) > 1
        else:
            amounts = {key: amount for key, each in amounts.items() if (amount := self.amount(key, each))}
            self.has_negative_amounts |= any(amount < 0 for amount in amounts.values())
            self.has_repeated_amounts |= any(0 < amount != 1 for amount in amounts.values())
        if self.is_real and cost:
            self.least_cost, self.largest_cost = min(self.least_cost, abs(cost)), max(self.largest_cost, abs(cost))
        if COUNT in amounts:
            raise InputError("it lists bnp.COUNT, which every column has by itself")
        pairs = sorted(zip(map(self.__getitem__, amounts), amounts.values(), strict=True))
        if sequence := tuple(column.sequence):
            if not amounts.keys() >= set(sequence):
                raise InputError(f"its sequence {sequence!r} has a key that is not among its amounts")
            pairs += zip(map(self.__getitem__, sequence), repeat(0))
        packed = array("d", [subproblem, self.sign * cost, COUNT_NUMBER, 1, *chain.from_iterable(pairs)]).tobytes()
        return Entry(Column(cost, amounts, column.data, subproblem=subproblem, sequence=sequence), packed)

    def reenter(self, columns: Iterable[Column]) -> list[Entry]:
        """Columns that were checked before, perhaps in another process."""
        return [self.enter(column, column.subproblem or 0) for column in columns]


def pack(entries: Sequence[Entry]) -> Packed:
    pieces = [entry.packed for entry in entries]
    starts = np.zeros(len(pieces) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, pieces), np.int64, len(pieces)) // PAIR_BYTES, out=starts[1:])
    return Packed(starts, np.frombuffer(bytearray().join(pieces)).reshape(-1, 2))


def _steps_of(row: BoundedCount) -> list[tuple[Hashable, float, float]]:
    """Terms whose sum is 2 for each bound that a column keeps, so that only one that keeps all reaches the divisor."""
    terms: list[tuple[Hashable, float, float]] = []
    kept_by_zero = 0
    for key, (least, most) in row.key_bounds.items():
        if least > -math.inf:
            terms.append((key, 2, least))
            kept_by_zero += least <= 0
        if most < math.inf:
            terms.append((key, -2, math.nextafter(most, math.inf)))
            kept_by_zero += most >= 0
    return [*terms, (COUNT, 2 * kept_by_zero, NO_STEP)]
