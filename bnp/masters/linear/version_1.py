"""Migrates a master's checkpoint of version 1.

It has pickles and no fingerprints, its built-in pricers' identities leave out the keys, and its witnesses are
multipliers of the root's rows.
"""

import base64
import json
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any

from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.parts import COUNT, Column
from bnp.masters.linear.witnesses import MasterWitness
from bnp.storage.checkpointer import State
from bnp.storage.objects import table_of_pickle

NO_COLUMN = -(1 << 62)  # as the value of a subproblem that has none


def migrated(state: State, pricers: list[object]) -> State:
    """`pricers` has the last one of each subproblem."""
    old, now = state["master"]["identities"], [str(getattr(pricer, "identity", "")) for pricer in pricers]
    then = [getattr(pricer, "identity_by_position", identity) for pricer, identity in zip(pricers, now, strict=True)]
    # A pricer may have gained an identity, without which it could not have a fingerprint.
    is_same = len(old) == len(now) and all(was in ("", *same) for was, *same in zip(old, then, now, strict=True))
    known = now if is_same else old
    tables = {name: table_of_pickle(base64.b64decode(state[name])) for name in ("keys", "payloads")}
    # A key or a column's data may hold a `Column` or a `Pair`, which it names by their module of that time.
    tables = json.loads(json.dumps(tables).replace('"bnp.model.general.parts:', f'"{Column.__module__}:'))
    return state | tables | {"master": state["master"] | {"identities": known}}


def witnesses(stored: list[Any], formulation: LinearFormulation) -> list[MasterWitness]:
    found = (witness for fields in stored for witness in _at_point(formulation, *fields))
    return [witness for witness in found if formulation.sources[witness.subproblem].pricers]


def _at_point(
    formulation: LinearFormulation,
    multipliers: list[int],
    scale: int,
    _size: int,
    reached: list[int],
    limits: list[int],
) -> Iterator[MasterWitness]:
    for subproblem, (value, limit) in enumerate(zip(reached, limits, strict=True)):
        if limit == NO_COLUMN:
            continue
        prices = Counter[Hashable]()
        for row, multiplier in zip(formulation.all_rows, multipliers, strict=True):
            if row.subproblem in (None, subproblem):
                prices.update({key: coefficient * multiplier for key, coefficient in row.coefficients.items()})
        offset = prices.pop(COUNT, 0)
        best = None if value == NO_COLUMN else value - offset
        yield MasterWitness(
            subproblem, dict(prices), scale, limit - offset if best is None else best - 1, best, limit - offset
        )
