"""Splits a compact model into its master's constraints and classes of identical blocks."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bnp.decomposition.compact import Compact, Constraint, Variable

MasterColumn = tuple[tuple[int, float], ...]
"""A variable's coefficients, by the position of the master's constraint."""


class Member(NamedTuple):
    """A variable as a block sees it. For a linking variable that is a copy, which has no cost."""

    variable: Variable
    column: MasterColumn


@dataclass
class BlockClass:
    """Identical blocks. Its constraints are on the positions of its members."""

    members: list[Member]
    constraints: list[Constraint]
    copies: list[list[int]] = field(default_factory=list)
    """For each block, the compact model's variable behind each member."""

    @property
    def is_blend(self) -> bool:
        """Whether the master sees a continuous variable, so that a solution may lie between the block's vertices."""
        return any(member.column and not member.variable.is_integer for member in self.members)


class Structure:
    """A *linking* variable is in several blocks. The master keeps it, and a row makes each block's copy equal to it."""

    def __init__(self, compact: Compact, blocks: Sequence[Sequence[int]]) -> None:
        self.compact, self.blocks = compact, blocks
        inside = {place for block in blocks for place in block}
        self.master_constraints = [place for place in range(len(compact.constraints)) if place not in inside]
        self.sides = [compact.constraints[place][2:] for place in self.master_constraints]
        """Of the master's rows, with those for the copies last."""
        self.columns: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for row, place in enumerate(self.master_constraints):
            for variable, factor in compact.constraints[place].terms.items():
                self.columns[variable].append((row, factor))
        self.block_variables = [
            sorted({each for place in block for each in compact.constraints[place].terms}) for block in blocks
        ]
        self._homes = Counter(variable for variables in self.block_variables for variable in variables)
        self.master_variables = [place for place in range(len(compact.variables)) if self._homes[place] != 1]
        classes: dict[Hashable, BlockClass] = {}
        for number, (block, variables) in enumerate(zip(blocks, self.block_variables, strict=True)):
            found = self._block_class([compact.constraints[place] for place in block], variables)
            likeness = number if found.is_blend else _likeness(found)
            classes.setdefault(likeness, BlockClass(found.members, found.constraints)).copies += found.copies
        self.classes = list(classes.values())

    @property
    def linking_variables(self) -> list[int]:
        return [place for place in self.master_variables if self._homes[place]]

    def _block_class(self, constraints: list[Constraint], variables: list[int]) -> BlockClass:
        """With its members in an order that identical blocks share, unless some of them look alike."""
        members, roles = {place: self._member(place) for place in variables}, defaultdict(list)
        for constraint in constraints:
            for place, factor in constraint.terms.items():
                roles[place].append((factor, constraint.lower, constraint.upper, len(constraint.terms)))
        order = sorted(
            variables, key=lambda place: (members[place].column, members[place].variable[1:], sorted(roles[place]))
        )
        positions = {place: position for position, place in enumerate(order)}
        own = [
            each._replace(terms={positions[place]: factor for place, factor in each.terms.items()})
            for each in constraints
        ]
        return BlockClass([members[place] for place in order], own, [order])

    def _member(self, place: int) -> Member:
        variable = self.compact.variables[place]
        if self._homes[place] == 1:
            return Member(variable, tuple(self.columns[place]))
        self.columns[place].append((row := len(self.sides), -1))
        self.sides.append((0, 0))
        return Member(variable._replace(cost=0), ((row, 1),))


def _likeness(block: BlockClass) -> Hashable:
    constraints = frozenset((frozenset(each.terms.items()), each.lower, each.upper) for each in block.constraints)
    return tuple((member.variable[1:], member.column) for member in block.members), constraints
