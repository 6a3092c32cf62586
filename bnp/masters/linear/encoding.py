"""A general master's columns, rows and nodes as JSON. docs/stored-files.md describes the format.

Whatever several nodes share is written once, in a list, and is named by its place there.
"""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from bnp.masters.linear.keys import Entry, Fixing, Keys
from bnp.masters.linear.nodes import Center, LinearNode
from bnp.masters.linear.parts import COUNT, BoundedCount, Column, Decision, Pair, Row, SubsetRow
from bnp.masters.linear.witnesses import MasterWitness
from bnp.storage.objects import as_table, from_table

COLUMNS_PER_NODE = 500  # of its pool, which is in the order of merit
LISTS = ("keys", "payloads", "columns", "rows", "fixings", "pools")


class Encoder:
    """An encoder turns objects into their places in its lists."""

    def __init__(self) -> None:
        self._lists: dict[str, list[Any]] = {name: [] for name in LISTS}
        self._places: dict[tuple[str, Hashable], int] = {}

    def lists(self) -> dict[str, Any]:
        return self._lists | {name: as_table(self._lists[name]) for name in ("keys", "payloads")}

    def column(self, column: Column) -> int:
        def fields() -> list[Any]:
            payload = self._place("payloads", id(column.data), lambda: column.data)
            return [
                column.subproblem,
                column.cost,
                self._terms(column.amounts),
                payload,
                *map(self._key, column.sequence),
            ]

        return self._place("columns", id(column), fields)

    def decision(self, decision: Decision) -> Any:
        if isinstance(decision, Pair):
            return [self._key(decision.first), self._key(decision.second), decision.together]
        subproblem = None if decision.subproblem is None else int(decision.subproblem)
        rest = [decision.sense, decision.right_side, subproblem, decision.divisor]
        terms = decision.coefficients
        if isinstance(decision, BoundedCount):
            terms = {key: list(map(as_number, sides)) for key, sides in decision.key_bounds.items()}
        return self._place(
            "rows", decision, lambda: [self._terms(terms), *rest, *map(self._key, decision.memory or ())]
        )

    def keys(self, keys: Iterable[Hashable] | None) -> list[int | None] | None:
        return None if keys is None else list(map(self._key, keys))

    def node(self, node: LinearNode) -> dict[str, Any]:
        def pool() -> list[int]:
            columns = [*node.columns, *(entry.column for entry in node.pool[:COLUMNS_PER_NODE])]
            return list(map(self.column, columns[:COLUMNS_PER_NODE]))

        # Listings are not stored, and without them the subset rows that were made for them would be too costly.
        cuts = [cut for cut in node.cuts if not ((node.listings or node.listed) and cut.divisor > 1 and not cut.memory)]
        center = node.center
        others = [[self.decision(row), dual] for row, dual in center.others.items()] if center else []
        return {
            "depth": node.depth,
            "bound": as_number(node.bound),
            "lp_bound": as_number(node.lp_bound),
            "decisions": list(map(self.decision, node.decisions)),
            "cuts": list(map(self.decision, cuts)),
            "fixings": list(map(self._fixing, node.fixings)),
            "pool": self._place("pools", (id(node.pool), id(node.columns)), pool),
            "center": center and [center.duals.tolist(), others],
        }

    def witness(self, witness: MasterWitness) -> dict[str, Any]:
        return witness._asdict() | {
            "prices": self._terms(witness.prices),
            "together": [list(map(self._key, pair)) for pair in witness.together],
            "apart": [list(map(self._key, pair)) for pair in witness.apart],
            "subset_rows": [[list(map(self._key, keys)), penalty] for keys, penalty in witness.subset_rows],
        }

    def _fixing(self, fixing: Fixing) -> int:
        return self._place("fixings", fixing, lambda: [fixing.subproblem, list(map(self._key, fixing.keys))])

    def _terms(self, amounts: Any) -> list[list[Any]]:
        return [[self._key(key), amount] for key, amount in amounts.items()]

    def _key(self, key: Hashable) -> int | None:
        return None if key is COUNT else self._place("keys", key, lambda: key)

    def _place(self, kind: str, name: Hashable, fields: Callable[[], Any]) -> int:
        if (kind, name) not in self._places:
            self._lists[kind].append(fields())
            self._places[kind, name] = len(self._lists[kind]) - 1
        return self._places[kind, name]


class Decoder:
    """Holds the objects of an encoder's lists."""

    def __init__(self, lists: dict[str, Any], keys: Keys) -> None:
        labels, payloads = from_table(lists["keys"]), from_table(lists["payloads"])
        self._labels: dict[int | None, Hashable] = {None: COUNT, **dict(enumerate(labels))}
        self.entries: list[Entry] = [
            keys.enter(Column(cost, self._terms(terms), payloads[payload], sequence=self._keys(sequence)), subproblem)
            for subproblem, cost, terms, payload, *sequence in lists["columns"]
        ]
        self.rows = [self._row(*fields) for fields in lists["rows"]]
        self._fixings = [Fixing(owner, self._keys(keys)) for owner, keys in lists["fixings"]]
        self._pools = [[self.entries[place] for place in pool] for pool in lists["pools"]]

    def node(self, fields: dict[str, Any], number: int) -> LinearNode:
        duals, others = fields["center"] or (None, [])
        center = Center(np.array(duals, np.float64), {self.rows[place]: dual for place, dual in others})
        return LinearNode(
            number=number,
            depth=fields["depth"],
            bound=from_number(fields["bound"]),
            lp_bound=from_number(fields["lp_bound"]),
            decisions=tuple(map(self._decision, fields["decisions"])),
            cuts=tuple(self.rows[place] for place in fields["cuts"]),
            fixings=tuple(self._fixings[place] for place in fields["fixings"]),
            pool=self._pools[fields["pool"]],
            center=None if duals is None else center,
        )

    def witness(self, fields: dict[str, Any]) -> MasterWitness:
        return MasterWitness(**fields)._replace(
            prices=self._terms(fields["prices"]),
            together=list(map(self._keys, fields["together"])),
            apart=list(map(self._keys, fields["apart"])),
            subset_rows=[(self._keys(keys), penalty) for keys, penalty in fields["subset_rows"]],
        )

    def _row(
        self, terms: list[list[Any]], sense: str, right_side: float, subproblem: Any, divisor: int, *memory: int
    ) -> Row:
        if terms and isinstance(terms[0][1], list):
            key_bounds: Any = {key: tuple(map(from_number, sides)) for key, sides in self._terms(terms).items()}
            return BoundedCount(key_bounds, sense, int(right_side), subproblem)
        if divisor == 1:
            return Row(self._terms(terms), sense, right_side, subproblem)
        return SubsetRow(self._terms(terms), self._keys(memory) or None)

    def _keys(self, places: Iterable[int]) -> Any:
        return tuple(map(self._labels.get, places))

    def _decision(self, fields: Any) -> Decision:
        if isinstance(fields, int):
            return self.rows[fields]
        return Pair(self._labels[fields[0]], self._labels[fields[1]], fields[2])

    def _terms(self, terms: list[list[Any]]) -> dict[Hashable, Any]:
        return {self._labels[key]: amount for key, amount in terms}


def stored_keys(lists: dict[str, Any], places: list[int | None] | None) -> frozenset[Hashable] | None:
    """What `Encoder.keys` has written."""
    labels = from_table(lists["keys"]) if places else []
    return None if places is None else frozenset(COUNT if place is None else labels[place] for place in places)


def as_number(value: float) -> float | str:
    """JSON has no infinity."""
    return value if math.isfinite(value) else str(value)


def from_number(value: float | str) -> float:
    return float(value) if isinstance(value, str) else value
