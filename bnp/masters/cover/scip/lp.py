"""The set-covering LP inside SCIP: min Σλ, with every item covered at least once."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT

from bnp.errors import InputError
from bnp.kernels.packing import unpack
from bnp.masters.cover.columns import Columns, Solution
from bnp.masters.cover.decisions import Branch, respecting
from bnp.masters.cover.dense import DenseMaster
from bnp.masters.cover.formulation import SCALE
from bnp.masters.cover.generation import ColumnGeneration
from bnp.masters.cover.nodes import CoverNode
from bnp.model.bounds import TOLERANCE
from bnp.scip import parameters
from bnp.scip.adapters import Callbacks
from bnp.scip.lp import ScipLP, hosting_model, values_of

BASIC_WEIGHT = SCALE - (SCALE >> 16)  # a lighter column has a positive reduced cost, and so the value 0


class CoverModel(ScipLP):
    """A SCIP model with the covering rows, some columns, and bnp's plugins."""

    def __init__(self, size: int, columns: Columns, seed: int, settings: Mapping[str, Any]) -> None:
        super().__init__(model := hosting_model(seed))
        for item in range(size):
            self.add_row(item, (1, math.inf), f"cover_{item}")
        self.columns = columns[:0]
        self.waivers: list[tuple[set[int], Any]] = []
        """Variables of cost 0, each for the items that were redundant at one node. SCIP cannot relax a row locally."""
        self._positions: dict[bytes, int] = {}
        self.add(columns, priced=False)
        self.callbacks = Callbacks(model)
        parameters.apply(model, settings)

    def add(self, columns: Columns, priced: bool) -> int:
        """Add the columns that are new, and count them."""
        is_new = np.zeros(len(columns), bool)
        for position, column in enumerate(columns.items):
            if self._positions.setdefault(column.tobytes(), len(self.variables)) == len(self.variables):
                self.variables.append(self.new_variable(1, self._ones(unpack(column)), priced))
                is_new[position] = True
        self.columns += columns.where(is_new)
        return int(is_new.sum())

    def waive(self, items: list[int]) -> None:
        self.waivers.append((set(items), self.new_variable(0, self._ones(items), priced=True, kind="C")))

    def variables_of(self, columns: Columns) -> list[Any]:
        return [self.variables[self._positions[column.tobytes()]] for column in columns.items]

    def best_cover(self) -> Columns | None:
        if not self.model.getNSols():
            return None
        best = self.model.getBestSol()
        return self.columns.where(np.array([self.model.getSolVal(best, each) > 0.5 for each in self.variables]))

    def outline(self) -> tuple[dict[str, Any], list[Any]]:
        """The settings, and all else that a user can change before the solve."""
        model, own = self.model, set(self.rows.values())
        variables = [(each.getObj(), each.getLbOriginal(), each.getUbOriginal()) for each in model.getVars()]
        rows = [row.name if row not in own else (model.getLhs(row), model.getRhs(row)) for row in model.getConss()]
        return model.getParams(), [model.getObjectiveSense(), model.getObjoffset(), variables, rows]

    def check(self, outline: tuple[dict[str, Any], list[Any]]) -> None:
        """Refuse what a user has done since the outline was taken, if it would break the search."""
        if self.model.getStageName() != "PROBLEM":
            raise InputError("SCIP has been started directly; call the session's optimize(), not the model's")
        parameters.check(self.model, outline[0])
        if self.outline()[1] != outline[1]:
            raise InputError("the SCIP model's objective, variables and constraints must stay as bnp made them")

    def _ones(self, items: list[int]) -> Iterator[tuple[Any, int]]:
        return zip(map(self.rows.__getitem__, items), itertools.repeat(1))


class CoverFocus:
    """The `CoverLP` of the node that SCIP has in focus."""

    def __init__(self, shared: CoverModel, visit: ColumnGeneration, estimates_densely: bool) -> None:
        self._shared, self._model, self._visit = shared, shared.model, visit
        self._estimates_densely = estimates_densely
        self._estimator: DenseMaster | None = None
        self._solution: Solution | None = None
        self._allowed = visit.node.allows(shared.columns)
        self._waived = set(np.flatnonzero(np.isin(visit.groups.group_of, visit.redundant)).tolist())
        self._has_waiver = not self._waived

    def add(self, columns: Columns) -> int:
        return self._shared.add(columns, priced=True)

    def add_waiver(self) -> bool:
        """Free the LP of the node's redundant items. False if there is nothing to do."""
        had_waiver, self._has_waiver = self._has_waiver, True
        if not had_waiver:
            self._shared.waive(sorted(self._waived))
        return not had_waiver

    def enforce(self) -> bool:
        shared = self._shared
        waivers = [variable for items, variable in shared.waivers if not items <= self._waived]
        return shared.fix_to_zero(shared.at(np.flatnonzero(~self._allowed_now())) + waivers)

    def restrict_to(self, node: CoverNode) -> None:
        """Only estimates heed this. SCIP's own LP is fixed when it enters a child."""
        self._estimator = None

    def uncovered(self) -> list[int]:
        return np.flatnonzero(self._shared.multipliers(self._shared.rows.values(), is_ray=True) > TOLERANCE).tolist()

    def read(self) -> Solution:
        shared, allowed = self._shared, np.flatnonzero(self._allowed_now())
        duals = shared.multipliers(shared.rows.values(), is_ray=False)
        columns, values = shared.columns.take(allowed), np.zeros(len(allowed))
        candidates = np.flatnonzero(columns.weigh((duals * SCALE).astype(np.int64)) >= BASIC_WEIGHT)
        values[candidates] = values_of(shared.at(allowed[candidates]))
        self._solution = Solution(float(values.sum()), duals, columns, values)
        return self._solution

    def solution(self) -> Solution:
        return self._solution or self.read()

    def probe(self, branch: Branch, pivots: int, target: float) -> float:
        if self._estimates_densely and self._estimator is None:
            self._estimator = DenseMaster.near(self.solution(), self._visit.demand(), self._visit.runtime)
            self._estimates_densely = self._estimator.solve()
            self._estimator.restrict_to(self._visit.node)
        if self._estimates_densely and self._estimator:
            return self._estimator.probe(branch, pivots, target)
        return self._probe_in_scip(branch, pivots, target)

    def warm_start(self, branch: Branch) -> None:
        """SCIP keeps the parent's basis itself."""

    def _probe_in_scip(self, branch: Branch, pivots: int, target: float) -> float:
        model, shared, value = self._model, self._shared, self.solution().value
        model.startProbing()
        try:
            for position in np.flatnonzero(self._allowed_now() & ~respecting(shared.columns, [branch.decision])):
                model.chgVarUbProbing(shared.variables[position], 0)
            failed, infeasible = model.solveProbingLP(pivots)
            if failed or infeasible or model.getLPSolstat() == SCIP_LPSOLSTAT.INFEASIBLE:
                return value if failed else max(value, target)
            return float(model.getLPObjVal())
        finally:
            model.endProbing()

    def _allowed_now(self) -> np.ndarray:
        if len(new := self._shared.columns[len(self._allowed) :]):
            self._allowed = np.concatenate([self._allowed, self._visit.node.allows(new)])
        return self._allowed
