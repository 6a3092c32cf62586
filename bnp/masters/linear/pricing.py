"""Asks every subproblem's pricers about one point, and checks and keeps what they find and prove."""

import math
from collections.abc import Callable, Hashable, Iterable
from types import MappingProxyType
from typing import Any

import numpy as np

from bnp.colgen.chain import NO_COLUMN, PricerChain, Pricing, Question
from bnp.colgen.guards import breach, checked_bound
from bnp.errors import InputError, PluginError
from bnp.kernels.compiler import Floats, Integers
from bnp.kernels.sparse import add_prices
from bnp.masters.linear.contracts import MasterPricingProblem
from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.keys import ALL, COUNT_NUMBER, Entry, Keys, pack
from bnp.masters.linear.lagrangian import LARGEST_SIZE, Point
from bnp.masters.linear.parts import Column, JointRow, SubsetRow
from bnp.masters.linear.table import ColumnTable
from bnp.masters.linear.witnesses import MasterWitness
from bnp.model.contracts import PricingResult
from bnp.model.plugins import Instance, Plugin
from bnp.runtime.services import Runtime

CAPABILITIES = ("ryan_foster", "subset_rows")


class LinearChain(PricerChain[MasterPricingProblem, MasterWitness]):
    """Fixed columns stand beside the pricers, as subproblems with an empty chain."""

    def __init__(
        self,
        formulation: LinearFormulation,
        runtime: Runtime,
        record: Callable[[MasterPricingProblem], None] | None = None,
    ) -> None:
        super().__init__([source.pricers for source in formulation.sources], runtime, record)
        self.formulation = formulation
        self.fixed = formulation.keys.reenter(source.column for source in formulation.sources if source.column)
        declared = {name for name in CAPABILITIES if formulation.declares(name) and self.stages}
        self.capabilities = frozenset(() if formulation.keys.has_negative_amounts else declared)
        self.penalty_factor = 4
        """The price of a forbidden key is this many times below anything else."""

    def entries(self, question: Question[MasterPricingProblem], answer: PricingResult) -> list[Entry]:
        """The answer's columns, once they are checked."""
        plugin, keys = question.pricer.plugin, self.formulation.keys
        entries = checked_entries(plugin, answer.columns, question.subproblem, keys)
        if keys.has_negative_amounts and self.capabilities:
            raise PluginError(f"{plugin} returned a negative amount, which rules out pairs and subset rows")
        question.pricer.usage(self.runtime.stats)["columns"] += len(entries)
        return entries

    def _checked_bound(self, plugin: Plugin, bound: object) -> int | None:
        return NO_COLUMN if isinstance(bound, float) and bound == -math.inf else checked_bound(plugin, bound)


class Evaluation(Pricing[MasterPricingProblem, MasterWitness]):
    """Prices one point: each subproblem's best known column there, and the bounds that its pricers claim."""

    _chain: LinearChain

    def __init__(
        self, pricers: LinearChain, table: ColumnTable, point: Point, depth: int, floor: int | None = None
    ) -> None:
        """Columns must exceed `floor`, if it is given, instead of what can help the bound."""
        super().__init__(pricers)
        self.point, self.table = point, table
        self.has_overflowed = False
        self.found: list[Entry] = []
        """By the pricers that were asked last."""
        self._largest_multiplier = float(abs(point.multipliers).max(initial=0))
        self._rows, self._depth, self._floor = table.restrictions, depth, floor
        self._is_penalty_too_low = False
        self._shared_prices = np.zeros(len(self._rows.keys), np.int64)
        add_prices(self._rows.index, point.multipliers, ALL, self._shared_prices)
        has_own_price = (self._rows.index.subproblems != ALL) & (point.multipliers != 0)
        self._with_own_prices = set(self._rows.index.subproblems[has_own_price].tolist())
        nonlinear = [
            (self._rows.rows[row], int(point.multipliers[row]))
            for row in np.flatnonzero((self._rows.index.divisors > 1) & (point.multipliers != 0)).tolist()
        ]
        self._subset_rows = [(tuple(row.coefficients), -y) for row, y in nonlinear if isinstance(row, SubsetRow)]
        self._joint_prices = [(tuple(row.coefficients), y) for row, y in nonlinear if isinstance(row, JointRow)]
        self._find_best()

    def run(self, is_enough: Callable[[], bool] = bool, stages: int | None = None) -> "Evaluation":
        """Price the subproblems that are not settled, until the columns so far are enough."""
        wanted = range(self._chain.stages if stages is None else stages)
        self.walk(wanted, self.threshold, lambda: self.has_overflowed or self._is_penalty_too_low or is_enough())
        if self._is_penalty_too_low and not self.has_overflowed:
            self._raise_penalty()
            return self.run(is_enough, stages)
        return self

    def limits(self) -> list[float]:
        """For each subproblem, a value that none of its columns exceeds."""
        limits: list[float] = [math.inf if most > 0 else NO_COLUMN for most in self._rows.at_most]
        for subproblem, claim in self.claims.items():
            limits[subproblem] = claim.bound
        for entry in [] if self.has_overflowed else self._chain.fixed:
            assert entry.column.subproblem is not None
            number = entry.column.subproblem
            limits[number] = self.best_values[number] if self.best[number] >= 0 else self._penalized_value(entry)
        return limits

    def threshold(self, subproblem: int) -> int:
        """A subproblem is settled once no column is claimed to exceed this."""
        least = 0 if self._rows.at_least[subproblem] <= 0 else -self.penalty // 2
        return max(self.best_values[subproblem], least if self._floor is None else self._floor)

    def useless_keys(self, subproblem: int, least_value: int) -> list[Hashable]:
        """The keys that no column of at least this value has, if its exact pricer can tell."""
        chain = self._chain.by_subproblem[subproblem]
        if not chain or not hasattr(chain[-1].owner, "useless_keys") or least_value < -self.penalty // 2:
            return []
        plugin, runtime = chain[-1].plugin, self._chain.runtime
        problem = self._question(subproblem, chain[-1], least_value - 1).problem
        named = runtime.stats.timed(plugin.kind, plugin.name, chain[-1].owner.useless_keys, problem)
        try:
            numbers = np.setdiff1d(self._rows.keys.numbers(named), self._rows.forbidden(subproblem))
        except TypeError:
            raise breach(plugin, "useless keys that are not a collection of keys", named) from None
        useless = [self._rows.keys.labels[number] for number in numbers.tolist()]
        named = set(useless)
        is_own = self.table.subproblems[: len(self._values)] == subproblem  # the table may have grown since
        for position in np.flatnonzero(is_own & (self._values >= least_value)).tolist():
            if not named.isdisjoint((column := self.table.entries[position].column).amounts):
                raise breach(plugin, "a useless key of a column that exceeds the threshold", column)
        return [] if runtime.stopped else useless

    @property
    def penalty(self) -> int:
        """What a forbidden key costs."""
        return self._chain.penalty_factor * (self.point.size + 1)

    def _raise_penalty(self) -> None:
        """All claims must rest on one penalty."""
        self._chain.penalty_factor *= 16
        self.claims.clear()
        if self.penalty > 4 * LARGEST_SIZE:
            raise InputError("no price keeps a pricer from a forbidden key without an overflow; use smaller amounts")

    def _is_open(self, subproblem: int, threshold: int) -> bool:
        return self._rows.at_most[subproblem] > 0 and not self.proves(threshold, subproblem)

    def _take(self, answers: list[tuple[Question[MasterPricingProblem], PricingResult]]) -> None:
        self.found, witnesses = [], self._chain.witnesses
        for question, answer in answers:
            self.found += (entries := self._chain.entries(question, answer))
            subproblem, pricer, problem, _ = question
            is_telling = answer.bound is not None and not (pricer.plugin.is_trusted or problem.limits)
            if witnesses and is_telling and witnesses.wants_next(subproblem):
                witnesses.kept.append(MasterWitness.of(problem, (entry.column for entry in entries), answer.bound))
        forbidden, asked = self.table.add(self.found), {question.subproblem: question for question, _ in answers}
        self._find_best()
        self._is_penalty_too_low = not all(
            self._is_harmless(entry, asked[entry.column.subproblem or 0]) for entry in forbidden
        )

    def _question(self, subproblem: int, pricer: Instance, threshold: int) -> Question[MasterPricingProblem]:
        """Its offset is the price of being a column."""
        rows, runtime, prices = self._rows, self._chain.runtime, self._shared_prices.copy()
        if subproblem in self._with_own_prices:
            add_prices(rows.index, self.point.multipliers, subproblem, prices)
        prices[rows.forbidden(subproblem)] -= self.penalty
        offset = int(prices[COUNT_NUMBER])
        if len(required := rows.required(subproblem)):  # the offset takes the bonus back from a column with all of them
            prices[required] += (bonus := min(self.penalty, int(LARGEST_SIZE) // len(required)))
            offset -= bonus * len(required)
        problem = MasterPricingProblem(
            _keys=rows.keys,
            _prices=prices,
            _joint_prices=self._joint_prices,
            _token=runtime.token,
            seed=runtime.next_seed(),
            depth=self._depth,
            subproblem=subproblem,
            cost_scale=self.point.scale,
            threshold=threshold - offset,
            limits=MappingProxyType(rows.limits),
        )
        if rows.pairs and pricer.plugin.declares("ryan_foster"):
            problem.together = [pair[:2] for pair in rows.pairs if pair.together]
            problem.apart = [pair[:2] for pair in rows.pairs if not pair.together]
        if self._subset_rows and pricer.plugin.declares("subset_rows"):
            problem.subset_rows = list(self._subset_rows)
        return Question(subproblem, pricer, problem, offset)

    def _find_best(self) -> None:
        table, point = self.table, self.point
        if table.largest_cost * point.scale + table.largest_column * self._largest_multiplier > 8 * LARGEST_SIZE:
            # A new column dwarfs those that the scale was chosen for. The next point is rounded to suit it.
            self.has_overflowed, self.claims = True, {}
        self._values = table.values(point.multipliers, point.scale)
        self.best: Integers = table.best(self._values)
        self.best_values: list[int] = np.append(self._values, NO_COLUMN)[self.best].tolist()

    def _best_value(self, subproblem: int) -> float:
        # In a dive, a pricer that keeps to the limits knows fewer columns than the table.
        return -math.inf if self._rows.limits or self.best[subproblem] < 0 else self.best_values[subproblem]

    def _best_column(self, subproblem: int, value: float) -> tuple[str, object]:
        return f"the value {value} of the known column", self.table.entries[self.best[subproblem]].column

    def _is_harmless(self, forbidden: Entry, question: Question[MasterPricingProblem]) -> bool:
        plugin, problem = question.pricer.plugin, question.problem
        if not problem.allows(forbidden.column):
            decisions = f"together {problem.together} and apart {problem.apart}"
            raise breach(plugin, f"a column that breaks a decision, of {decisions}", forbidden.column)
        if self._rows.is_outdated or not self._rows.forbidden_amounts(pack([forbidden]))[0]:
            return True
        return problem.value(forbidden.column) <= problem.threshold

    def _penalized_value(self, fixed: Entry) -> int:
        rows, packed = self._rows, pack([fixed])
        if not rows.respects_pairs(packed)[0]:
            return NO_COLUMN
        multipliers = zip(rows.rows, self.point.multipliers.tolist(), strict=True)
        gain = sum(row.coefficient(fixed.column) * multiplier for row, multiplier in multipliers if multiplier)
        return gain - self.point.scale * fixed.column.cost - self.penalty * int(rows.forbidden_amounts(packed)[0])


def evaluate(
    pricers: LinearChain,
    table: ColumnTable,
    duals: Floats,
    is_ray: bool,
    depth: int,
    is_enough: Callable[[], bool],
    stages: int | None = None,
) -> Evaluation:
    """Round the duals and price them. If a new column outgrows their scale, round them afresh."""
    while True:
        evaluation = Evaluation(pricers, table, Point.near(duals, table, is_ray), depth).run(is_enough, stages)
        if not evaluation.has_overflowed:
            return evaluation


def checked_entries(plugin: Plugin, columns: Any, subproblem: int, keys: Keys) -> list[Entry]:
    if type(columns) is not list and not isinstance(columns, Iterable):
        raise breach(plugin, "columns that are not in a list", columns)
    entries = []
    for column in columns:
        if not isinstance(column, Column):
            raise breach(plugin, "something other than a bnp.Column", column)
        try:
            entries.append(keys.enter(column, subproblem))
        except InputError as error:
            raise PluginError(f"{plugin} returned a column that cannot be used: {error}") from None
    return entries
