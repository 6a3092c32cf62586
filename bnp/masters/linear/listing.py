"""All columns of one subproblem that a node still needs. Once they are listed, pricing only looks through them."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError
from bnp.kernels.compiler import Integers
from bnp.kernels.sparse import Packed, copy_columns, pack_members
from bnp.masters.linear.keys import Keys, pack
from bnp.masters.linear.parts import COUNT, Column


@dataclass(frozen=True)
class ColumnArrays:
    """Many columns at once, for `enumerate`. bnp makes a `Column` only of those that enter the LP."""

    keys: tuple[Hashable, ...]
    starts: NDArray[np.integer]
    """Column j has the members from `starts[j]` up to `starts[j + 1]`."""
    members: NDArray[np.integer]
    """Positions in `keys`. A column has a key as often as it is listed."""
    costs: NDArray[Any]
    sequenced: int = 0
    """The members among the first so many `keys` are a column's `sequence`, and as a list its `data`."""

    def __len__(self) -> int:
        return len(self.costs)

    def __iter__(self) -> Iterator[Column]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, position: int) -> Column:
        cost, members = self.costs.item(position), self.members[self.starts[position] : self.starts[position + 1]]
        sequence = [self.keys[member] for member in members.tolist() if member < self.sequenced]
        return Column(cost, Counter(map(self.keys.__getitem__, members.tolist())), sequence, sequence=sequence)


class Listing(NamedTuple):
    """Some of the columns that a pricer has listed, with their form for kernels."""

    listed: ColumnArrays | Sequence[Column]
    positions: Integers
    packed: Packed

    @classmethod
    def of(cls, listed: ColumnArrays | Sequence[Column], subproblem: int, keys: Keys) -> Self:
        if isinstance(listed, ColumnArrays):
            return cls(listed, np.arange(len(listed)), _packed(listed, subproblem, keys))
        return cls(listed, np.arange(len(listed)), pack([keys.enter(column, subproblem) for column in listed]))

    def column(self, place: int) -> Column:
        return self.listed[self.positions.item(place)]

    def only(self, places: Integers) -> "Listing":
        if len(places) == len(self.positions):
            return self
        starts = np.append(0, np.cumsum(np.diff(self.packed.starts)[places]))
        copy_columns(self.packed, places, packed := Packed(starts, np.empty((starts[-1], 2))))
        return Listing(self.listed, self.positions[places], packed)

    def portable(self) -> ColumnArrays | Sequence[Column]:
        """Its columns, without this process's numbers for the keys."""
        if not isinstance(listed := self.listed, ColumnArrays):
            return [listed[position] for position in self.positions.tolist()]
        lengths = np.diff(listed.starts)
        members = listed.members[np.repeat(np.isin(np.arange(len(listed)), self.positions), lengths)]
        starts = np.append(0, np.cumsum(lengths[self.positions]))
        return replace(listed, starts=starts, members=members, costs=listed.costs[self.positions])


def _packed(arrays: ColumnArrays, subproblem: int, keys: Keys) -> Packed:
    _check(arrays)
    for cost in np.unique(arrays.costs).tolist():
        keys.cost(cost)
    numbers = keys.remembered_numbers(arrays.keys)
    is_sequenced = np.bincount(numbers[: arrays.sequenced], minlength=len(keys))
    members = numbers[arrays.members]
    room = 2 * len(arrays) + len(members) + int(is_sequenced[members].sum())
    starts, pairs = np.empty(len(arrays) + 1, np.int64), np.empty((room, 2))
    pack_members(arrays.starts.astype(np.int64), members, is_sequenced, np.full(len(keys), -1), Packed(starts, pairs))
    pairs, heads = pairs[: starts[-1]], starts[:-1]
    pairs[heads] = 0
    keys.has_repeated_amounts |= bool(pairs[:, 1].max(initial=0) > 1)
    pairs[heads, 0], pairs[heads, 1] = subproblem, keys.sign * arrays.costs
    return Packed(starts, pairs)


def _check(arrays: ColumnArrays) -> None:
    """The kernels check no index."""
    starts, members, costs = arrays.starts, arrays.members, arrays.costs
    if not all(isinstance(each, np.ndarray) and each.ndim == 1 for each in (starts, members, costs)):
        raise InputError("the starts, members and costs must be NumPy arrays of one dimension")
    if type(arrays.keys) is not tuple or COUNT in arrays.keys or len(set(arrays.keys)) < len(arrays.keys):
        raise InputError("the keys must be a tuple of different keys, without bnp.COUNT")
    is_whole = starts.dtype.kind == members.dtype.kind == "i" and len(starts) == len(costs) + 1
    if not is_whole or starts[0] != 0 or starts[-1] != len(members) or (np.diff(starts) < 0).any():
        raise InputError("the starts must be integers that rise from 0 to the number of members, one more than costs")
    if len(members) and not 0 <= members.min() <= members.max() < len(arrays.keys):
        raise InputError("each member must be a position in the keys")
