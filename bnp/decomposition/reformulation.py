"""The Dantzig-Wolfe master of a structure, and its solutions in the original variables.

Variables of different blocks share a key if the master's rows cannot tell them apart. So "job 3 is done once" is a row
on one key, as if it had been stated by hand.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from pyscipopt import ExprCons, Model, quicksum

import bnp
from bnp.decomposition.blocks import BlockClass, MasterColumn, Structure
from bnp.decomposition.compact import Variable
from bnp.decomposition.recognition import compiled_pricer


class _Subproblem(NamedTuple):
    block: BlockClass
    keys: list[Hashable] | None
    """Of the members, for a compiled pricer. A `Mip` gives their values as its columns' data."""


class _Part(NamedTuple):
    """A fixed column adds its count, times the sign, to a variable of the master."""

    variable: int
    sign: int


class Reformulation:
    def __init__(self, structure: Structure, new_mip: Callable[[Any, Mapping[Hashable, Any]], Any]) -> None:
        """`new_mip` makes the pricer of a block from its model and its keys."""
        compact = structure.compact
        self.master = bnp.Master(maximize=compact.maximizes)
        self.pricer_names = Counter[str]()
        """How many blocks each kind of pricer serves."""
        self._rows: list[dict[Hashable, float]] = [{} for _ in structure.sides]
        self._shifts = [0.0] * len(compact.variables)
        self._keys: dict[tuple[MasterColumn, int, bool], int] = {}
        self._owners: list[_Subproblem | _Part] = []
        for block in structure.classes:
            self._add_block(block, new_mip)
        for place in structure.master_variables:
            self._add_variable(place, compact.variables[place], structure.columns[place])
        moved = [0.0] * len(self._rows)
        for place in structure.master_variables:
            for row, factor in structure.columns[place]:
                moved[row] += factor * self._shifts[place]
        for terms, (lower, upper), shift in zip(self._rows, structure.sides, moved, strict=True):
            for sense, side in [("==", lower)] if lower == upper else [(">=", lower), ("<=", upper)]:
                if math.isfinite(side):
                    self.master.add_row(terms, sense, side - shift)
        offset = compact.offset + sum(
            each.cost * shift for each, shift in zip(compact.variables, self._shifts, strict=True)
        )
        if offset:
            self.master.add_column(bnp.Column(offset, {}), at_least=1, at_most=1)

    def values(self, solution: Iterable[tuple[bnp.Column, float]]) -> list[float]:
        """By the position of the original variable."""
        values, used = self._shifts.copy(), Counter[int]()
        copied: dict[int, float] = {}
        for column, count in solution:
            number = column.subproblem or 0
            if number == len(self._owners):  # the offset
                continue
            if isinstance(owner := self._owners[number], _Part):
                values[owner.variable] += owner.sign * count
                continue
            block, keys = owner
            own = (
                [column.amounts.get(key, 0) for key in keys] if keys else _by_position(column.data, len(block.members))
            )
            first, used[number] = used[number], used[number] + (0 if block.is_blend else int(count))
            for places in block.copies if block.is_blend else block.copies[first : used[number]]:
                for place, value in zip(places, own, strict=True):
                    copied[place] = copied.get(place, 0) + value * (count if block.is_blend else 1)
        in_master = {owner.variable for owner in self._owners if isinstance(owner, _Part)}
        return [value if place in in_master else copied.get(place, 0) for place, value in enumerate(values)]

    def _add_block(self, block: BlockClass, new_mip: Callable[[Any, Mapping[Hashable, Any]], Any]) -> None:
        repeats, keys = Counter[MasterColumn](), list[Hashable]()
        for variable, column in block.members:
            keys.append(key := self._keys.setdefault((column, repeats[column], variable.is_integer), len(self._keys)))
            repeats[column] += 1
            for row, factor in column:
                self._rows[row][key] = factor
        count, integer_keys = len(block.copies), None
        pricer = compiled_pricer(block, keys)
        self._owners.append(_Subproblem(block, pricer and keys))
        self.pricer_names["Mip" if pricer is None else type(pricer).__name__] += count
        if pricer is None:
            model, variables = _model_of(block)
            members = list(zip(keys, variables, block.members, strict=True))
            if block.is_blend:
                integer_keys = [key for key, _, member in members if member.variable.is_integer]
            shown = {key: variable for key, variable, member in members if member.column or key in (integer_keys or ())}
            pricer = new_mip(model, shown)
        may_be_empty = all(each.lower <= 0 <= each.upper for each in block.constraints) and all(
            member.variable.lower <= 0 <= member.variable.upper for member in block.members
        )
        self.master.add_subproblem(
            pricer, at_least=0 if may_be_empty else count, at_most=count, integer_keys=integer_keys
        )

    def _add_variable(self, place: int, variable: Variable, column: Iterable[tuple[int, float]]) -> None:
        """A count starts at 0, so the variable is measured up and down from its value that is nearest to 0.

        From a far bound, large terms would cancel, and take the objective's precision with them.
        """
        _, lower, upper, cost, is_integer = variable
        self._shifts[place] = start = min(max(lower, 0), upper)
        rooms = {sign: room for sign, room in ((1, upper - start), (-1, start - lower)) if room} or {1: 0}
        for sign, room in rooms.items():
            amounts: dict[Hashable, int] = {(key := ("variable", place, sign)): 1}
            for row, factor in column:
                self._rows[row][key] = sign * factor
            if is_integer and len(rooms) > 1:  # branching on the two parts alone could take a step for each value
                amounts["variable", place] = sign
            self.master.add_column(bnp.Column(sign * cost, amounts), at_most=room, integer=is_integer)
            self._owners.append(_Part(place, sign))


def _model_of(block: BlockClass) -> tuple[Any, list[Any]]:
    """Its variables are named by their positions."""
    model = Model(f"the block of {block.constraints[0].name}")
    variables = [
        model.addVar(str(place), "I" if each.is_integer else "C", _finite(each.lower), _finite(each.upper), each.cost)
        for place, (each, _) in enumerate(block.members)
    ]
    for _, terms, lower, upper in block.constraints:
        if math.isfinite(lower) or math.isfinite(upper):
            total = quicksum(factor * variables[place] for place, factor in terms.items())
            model.addCons(ExprCons(total, _finite(lower), _finite(upper)))
    return model, variables


def _by_position(values: Mapping[str, float], count: int) -> list[float]:
    return [values.get(str(place), 0) for place in range(count)]


def _finite(side: float) -> float | None:
    return side if math.isfinite(side) else None
