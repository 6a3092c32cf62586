"""The bounds of a general master."""

from bnp.model.bounds import Bounds
from bnp.model.general.formulation import GeneralFormulation
from bnp.model.general.parts import Plan


class MasterBounds(Bounds[Plan]):
    """A plan is a solution if it satisfies every row."""

    def __init__(self, formulation: GeneralFormulation) -> None:
        super().__init__()
        self._formulation = formulation

    def _if_better(self, candidate: Plan) -> tuple[Plan, int] | None:
        cost = sum(column.cost * count for column, count in candidate)
        return None if cost >= self.upper or self._formulation.broken_row(candidate) else (candidate, cost)
