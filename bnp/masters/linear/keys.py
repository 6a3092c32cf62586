"""Numbers for the user's keys, and the columns and rows in those numbers.

Each process numbers keys as it meets them. So whatever travels, to a worker or a checkpoint, holds the keys themselves.
"""

import copy
import threading
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bnp.errors import InputError
from bnp.kernels.compiler import Integers
from bnp.kernels.sparse import Packed
from bnp.masters.linear.parts import COUNT, LARGEST, Column, Row, whole

COUNT_NUMBER = 0
ALL = -1  # in place of a subproblem's number
PAIR_BYTES = 16


class Entry(NamedTuple):
    """The framework's own copy of a column, with its form for kernels. That form is its identity too."""

    column: Column
    packed: bytes
    """Pairs of 64-bit integers: the subproblem and the cost, and then each key's number and amount, by number."""


@dataclass(frozen=True, eq=False)
class Fixing:
    """Some keys of one subproblem, which every solution that still matters leaves out, or else has."""

    subproblem: int
    keys: tuple[Hashable, ...]


class Keys(dict[Hashable, int]):
    """Maps each key to its number, and gives a new key the next."""

    def __init__(self, must_travel: bool = False) -> None:
        super().__init__({COUNT: COUNT_NUMBER})
        self._must_travel = must_travel
        self.labels: list[Hashable] = [COUNT]
        self.has_negative_amounts = False
        """Once a column has one, a total of 0 no longer rules out the columns with that key."""
        self.has_repeated_amounts = False
        """Once a column has a key twice, a high price no longer asks for just one."""
        self._numbered: WeakKeyDictionary[Row | Fixing, tuple[Integers, Integers]] = WeakKeyDictionary()
        self._lock = threading.Lock()
        self._tuples: dict[int, tuple[tuple[Hashable, ...], Integers]] = {}

    @property
    def are_binary(self) -> bool:
        return not (self.has_negative_amounts or self.has_repeated_amounts)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process numbers them afresh."""
        Keys(must_travel=True).numbers(self.labels)
        return Keys, (True,)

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
            if len(self._tuples) > 10_000:  # it makes a new tuple each time
                self._tuples.clear()
            self._tuples[id(keys)] = known = keys, self.numbers(keys)
        return known[1]

    def terms(self, source: Row | Fixing) -> tuple[Integers, Integers]:
        """The numbers of its keys, and their coefficients."""
        if source not in self._numbered:
            coefficients = source.coefficients if isinstance(source, Row) else dict.fromkeys(source.keys, 1)
            self._numbered[source] = self.numbers(coefficients), np.fromiter(coefficients.values(), np.int64)
        return self._numbered[source]

    def enter(self, column: Column, subproblem: int) -> Entry:
        """Check a column. It is copied, since a pricer may go on using its mapping."""
        amounts = column.amounts
        if type(amounts) is not dict and not isinstance(amounts, Mapping):
            raise InputError(f"a column's amounts must be a mapping from keys, not {amounts!r}")
        cost = column.cost if _are_plain([column.cost], -LARGEST) else whole(column.cost, "its cost", "every cost")
        if _are_plain(amounts.values(), 1):
            amounts = dict(amounts)
        else:
            checked = {
                key: whole(each, f"its amount of {key!r}", "that key's amounts") for key, each in amounts.items()
            }
            amounts = {key: amount for key, amount in checked.items() if amount}
            self.has_negative_amounts |= any(amount < 0 for amount in amounts.values())
        self.has_repeated_amounts |= max(amounts.values(), default=0) > 1
        if COUNT in amounts:
            raise InputError("it lists bnp.COUNT, which every column has by itself")
        pairs = sorted(zip(map(self.__getitem__, amounts), amounts.values(), strict=True))
        packed = array("q", chain((subproblem, cost, COUNT_NUMBER, 1), *pairs)).tobytes()
        return Entry(Column(cost, amounts, column.data, subproblem=subproblem), packed)

    def reenter(self, columns: Iterable[Column]) -> list[Entry]:
        """Columns that were checked before, perhaps in another process."""
        return [self.enter(column, column.subproblem or 0) for column in columns]


def pack(entries: Sequence[Entry]) -> Packed:
    pieces = [entry.packed for entry in entries]
    starts = np.zeros(len(pieces) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, pieces), np.int64, len(pieces)) // PAIR_BYTES, out=starts[1:])
    return Packed(starts, np.frombuffer(bytearray().join(pieces), np.int64).reshape(-1, 2))


def _are_plain(numbers: Any, least: int) -> bool:
    return set(map(type, numbers)) == {int} and least <= min(numbers) and max(numbers) <= LARGEST
