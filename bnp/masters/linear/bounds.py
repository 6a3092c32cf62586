"""The bounds of a general master."""

from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.parts import Plan
from bnp.model.bounds import Bounds


class MasterBounds(Bounds[Plan]):
    """A plan is a solution if it satisfies every row."""

    def __init__(self, formulation: LinearFormulation) -> None:
        super().__init__()
        self._formulation = formulation

    def _if_better(self, candidate: Plan) -> tuple[Plan, int] | None:
        cost = sum(column.cost * count for column, count in candidate)
        return None if cost >= self.upper or self._formulation.broken_row(candidate) else (candidate, cost)
