"""Asks every subproblem's pricers about one point, and checks and keeps what they find and prove."""

import math
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from functools import partial
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any

import numpy as np

from bnp.colgen.chain import PricerChain, Pricing, Question
from bnp.colgen.guards import breach, checked_bound, checked_result
from bnp.errors import InputError, PluginError
from bnp.kernels.compiler import Integers
from bnp.kernels.sparse import add_prices
from bnp.masters.linear.contracts import MasterPricingProblem
from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.keys import ALL, COUNT_NUMBER, Entry, Keys, pack
from bnp.masters.linear.lagrangian import LARGEST_SIZE, Point
from bnp.masters.linear.numbers import FEASIBILITY, NotWhole
from bnp.masters.linear.parts import BoundedCount, Column, JointRow, SubsetRow
from bnp.masters.linear.regions import price_by_regions, without_bounded_prices
from bnp.masters.linear.table import ColumnTable, Values, as_python_integers
from bnp.masters.linear.witnesses import MasterWitness
from bnp.model.contracts import PricingResult
from bnp.model.plugins import Instance, Plugin
from bnp.runtime.services import Runtime

CAPABILITIES = ("ryan_foster", "subset_rows")
NO_COLUMN = -math.inf  # the value of a subproblem that has none
MANY_COLUMNS = 1000
MOST_LISTED = 50  # the best columns of an enumeration that go into the table
LARGEST_PENALTY_FACTOR = 2**80
ROUNDING = 1e-9  # of the terms of a value in floats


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
        unit = self.formulation.cost_unit
        for column, _ in entries if unit not in (0, 1) or keys.is_real else ():
            if unit and abs(math.remainder(column.cost, unit)) > FEASIBILITY * (abs(column.cost) + unit) * keys.is_real:
                raise breach(plugin, "a column whose cost is no multiple of its cost_unit", column)
        question.pricer.usage(self.runtime.stats)["columns"] += len(entries)
        return entries

    def _call(self, pricer: Instance, problem: MasterPricingProblem) -> object:
        if not problem._bounded_prices:
            return self._call_plainly(pricer, problem)
        if pricer.plugin.declares("key_bounds"):
            return price_by_regions(partial(self._call_in_region, pricer), problem)
        if pricer.plugin.declares("enumeration"):
            return self._enumerate(pricer, problem)
        return PricingResult(self._call_in_region(pricer, without_bounded_prices(problem)).columns)

    def _call_plainly(self, pricer: Instance, problem: MasterPricingProblem) -> object:
        try:
            return pricer.call(problem, self.runtime.stats)
        except OverflowError:
            if problem._prices.dtype != object:
                raise
            self.runtime.stats.fallbacks[f"the {pricer.plugin} cannot take prices beyond 64 bits"] += 1
            return PricingResult([])

    def _call_in_region(self, pricer: Instance, problem: MasterPricingProblem) -> PricingResult:
        plugin = pricer.plugin
        result = checked_result(plugin, self._call_plainly(pricer, problem), PricingResult)
        columns = self._columns(plugin, result.columns, problem)
        for column in columns:
            if not problem.allows(column):
                raise breach(plugin, f"a column that breaks a decision, or the key_bounds {problem.key_bounds}", column)
        return PricingResult(columns, None if self.runtime.stopped else self._checked_bound(plugin, result.bound))

    def _enumerate(self, pricer: Instance, problem: MasterPricingProblem) -> PricingResult:
        plugin, method = pricer.plugin, getattr(pricer.owner, "enumerate", None)
        if method is None:
            raise PluginError(f'{plugin} declares "enumeration", and needs a method enumerate(problem)')

        def listed(plain: MasterPricingProblem) -> list[Column] | None:
            return None if (columns := method(plain)) is None else self._columns(plugin, columns, plain)

        columns = self.runtime.stats.timed(plugin.kind, plugin.name, listed, without_bounded_prices(problem))
        best = sorted(filter(problem.allows, columns or []), key=problem.value, reverse=True)[:MOST_LISTED]
        return PricingResult(best, None if columns is None else max([problem.threshold, *map(problem.value, best[:1])]))

    def _columns(self, plugin: Plugin, given: object, problem: MasterPricingProblem) -> list[Column]:
        return [entry.column for entry in checked_entries(plugin, given, problem.subproblem, self.formulation.keys)]

    def _checked_bound(self, plugin: Plugin, bound: object) -> float | None:
        return checked_value_bound(plugin, bound, self.formulation.keys)


class Evaluation(Pricing[MasterPricingProblem, MasterWitness]):
    """Prices one point: each subproblem's best known column there, and the bounds that its pricers claim."""

    _chain: LinearChain

    def __init__(
        self, pricers: LinearChain, table: ColumnTable, point: Point, depth: int, floor: float | None = None
    ) -> None:
        """Columns must exceed `floor`, if it is given, instead of what can help the bound."""
        super().__init__(pricers)
        self.point, self.table = point, table
        self.has_overflowed = False
        self.found: list[Entry] = []
        """By the pricers that were asked last."""
        self._rows, self._depth, self._floor = table.restrictions, depth, floor
        self._is_penalty_too_low = False
        self._shared_prices = np.zeros(len(self._rows.keys), point.multipliers.dtype)
        self._add_prices(ALL, self._shared_prices)
        has_own_price = (self._rows.index.subproblems != ALL) & (point.multipliers != 0)
        self._with_own_prices = set(self._rows.index.subproblems[has_own_price].tolist())
        nonlinear = [
            (self._rows.rows[row], point.multipliers.item(row))
            for row in np.flatnonzero((self._rows.index.divisors > 1) & (point.multipliers != 0)).tolist()
        ]
        self._subset_rows = [(tuple(row.coefficients), -y) for row, y in nonlinear if isinstance(row, SubsetRow)]
        self._joint_prices = [(tuple(row.coefficients), y) for row, y in nonlinear if isinstance(row, JointRow)]
        self._bounded_prices = [(row, y) for row, y in nonlinear if isinstance(row, BoundedCount)]
        self._find_best()

    def run(self, is_enough: Callable[[], bool] = bool, stages: int | None = None) -> "Evaluation":
        """Price the subproblems that are not settled, until the columns so far are enough."""
        wanted = range(self._chain.stages if stages is None else stages)
        self.walk(wanted, self.threshold, lambda: self.has_overflowed or self._is_penalty_too_low or is_enough())
        if self._is_penalty_too_low and self.table.largest_cost * self.point.scale > 2 * self.point.size:
            self.has_overflowed, self.claims = True, {}  # the penalty was chosen before so large a cost was known
        if self._is_penalty_too_low and not self.has_overflowed:
            self._raise_penalty()
            return self.run(is_enough, stages)
        return self

    def limits(self) -> list[float]:
        """For each subproblem, a value that none of its columns exceeds."""
        limits: list[float] = [math.inf if most > 0 else NO_COLUMN for most in self._rows.at_most]
        for subproblem, claim in self.claims.items():
            limits[subproblem] = max(claim.bound, self._best_value(subproblem))
        for entry in [] if self.has_overflowed else self._chain.fixed:
            assert entry.column.subproblem is not None
            number = entry.column.subproblem
            limits[number] = self.best_values[number] if self.best[number] >= 0 else self._penalized_value(entry)
        return self._without_noise(limits, ROUNDING, 0) if self._rows.keys.is_real else limits

    def limits_within_tolerance(self) -> list[float]:
        """For the LP's own duals. An error in a badly scaled LP is judged by each column's own terms alone."""
        least = 0 if self.table.needs_scaling else FEASIBILITY / 100 * self.point.size
        return self._without_noise(self.limits(), FEASIBILITY, least)

    def _without_noise(self, limits: list[float], share: float, least: float) -> list[float]:
        """A value just above 0 would ruin the bound of a subproblem with very many columns."""
        noisy = [
            number for number, limit in enumerate(limits) if limit > 0 and self._rows.at_most[number] > MANY_COLUMNS
        ]
        if not noisy:
            return limits
        gross = self.table.gross_values(self.point.multipliers.astype(float), float(self.point.scale))
        for number in noisy:
            if limits[number] <= max(least, share * gross[self.best[number]] if self.best[number] >= 0 else 0):
                limits[number] = 0
        return limits

    def threshold(self, subproblem: int) -> float:
        """A subproblem is settled once no column is claimed to exceed this."""
        least = 0 if self._rows.at_least[subproblem] <= 0 else -self.penalty // 2
        threshold = max(self.best_values[subproblem], least if self._floor is None else self._floor)
        return float(threshold) if self._rows.keys.is_real else threshold

    def useless_keys(self, subproblem: int, least_value: float) -> list[Hashable]:
        """The keys that no column of at least this value has, if its exact pricer can tell."""
        chain = self._chain.by_subproblem[subproblem]
        if not chain or not hasattr(chain[-1].owner, "useless_keys") or least_value < -self.penalty // 2:
            return []
        plugin, runtime = chain[-1].plugin, self._chain.runtime
        below = least_value - (FEASIBILITY * self.point.size if self._rows.keys.is_real else 1)
        problem = without_bounded_prices(self._question(subproblem, chain[-1], below).problem)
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
    def penalty(self) -> float:
        """What a forbidden key costs."""
        return self._chain.penalty_factor * (self.point.size + 1)

    def _raise_penalty(self) -> None:
        """All claims must rest on one penalty."""
        self._chain.penalty_factor *= 16
        self.claims.clear()
        is_narrow = self.point.multipliers.dtype == np.int64
        if self.penalty > 4 * LARGEST_SIZE if is_narrow else self._chain.penalty_factor > LARGEST_PENALTY_FACTOR:
            raise InputError("no price keeps a pricer from a forbidden key without an overflow; use smaller amounts")

    def _is_open(self, subproblem: int, threshold: float) -> bool:
        return self._rows.at_most[subproblem] > 0 and not self.proves(threshold, subproblem)

    def _take(self, answers: list[tuple[Question[MasterPricingProblem], PricingResult]]) -> None:
        self.found, witnesses = [], self._chain.witnesses
        for question, answer in answers:
            self.found += (entries := self._chain.entries(question, answer))
            subproblem, pricer, problem, _ = question
            is_plain = not (problem.limits or problem._bounded_prices or pricer.plugin.declares("only_forbids"))
            is_telling = is_plain and answer.bound not in (None, NO_COLUMN) and not pricer.plugin.is_trusted
            if witnesses and is_telling and witnesses.wants_next(subproblem):
                witnesses.kept.append(MasterWitness.of(problem, (entry.column for entry in entries), answer.bound))
        forbidden, asked = self.table.add(self.found), {question.subproblem: question for question, _ in answers}
        self._find_best()
        self._is_penalty_too_low = not all(
            self._is_harmless(entry, asked[entry.column.subproblem or 0]) for entry in forbidden
        )

    def _question(self, subproblem: int, pricer: Instance, threshold: float) -> Question[MasterPricingProblem]:
        """Its offset is the price of being a column."""
        rows, runtime, prices = self._rows, self._chain.runtime, self._shared_prices.copy()
        if subproblem in self._with_own_prices:
            self._add_prices(subproblem, prices)
        prices[rows.forbidden(subproblem)] -= self.penalty
        offset = prices.item(COUNT_NUMBER)
        if len(required := rows.required(subproblem)):  # the offset takes the bonus back from a column with all of them
            most_bonus = int(LARGEST_SIZE) // len(required) if prices.dtype == np.int64 else math.inf
            prices[required] += (bonus := min(self.penalty, most_bonus))
            offset -= bonus * len(required)
        problem = MasterPricingProblem(
            _keys=rows.keys,
            _prices=prices,
            _joint_prices=self._joint_prices,
            _bounded_prices=[(row.key_bounds, y) for row, y in self._bounded_prices if row.subproblem == subproblem],
            _forbidden=rows.forbidden(subproblem),
            _token=runtime.token,
            seed=runtime.next_seed(),
            depth=self._depth,
            subproblem=subproblem,
            cost_scale=rows.keys.sign * self.point.scale,
            threshold=threshold - offset,
            limits=MappingProxyType(rows.limits),
        )
        if rows.pairs and pricer.plugin.declares("ryan_foster"):
            problem.together = [pair[:2] for pair in rows.pairs if pair.together]
            problem.apart = [pair[:2] for pair in rows.pairs if not pair.together]
        if self._subset_rows and pricer.plugin.declares("subset_rows"):
            problem.subset_rows = list(self._subset_rows)
        return Question(subproblem, pricer, problem, offset)

    def _add_prices(self, subproblem: int, prices: Values) -> None:
        """Those of the linear rows on this subproblem, or with ALL of those on all."""
        index, multipliers = self._rows.index, self.point.multipliers
        if prices.dtype == np.int64:
            add_prices(index, multipliers, subproblem, prices)
            return
        starts, rows, coefficients = index.by_key
        terms = np.flatnonzero(((index.subproblems == subproblem) & (index.divisors == 1))[rows])
        factors = as_python_integers(coefficients[terms]) if prices.dtype == object else coefficients[terms]
        np.add.at(prices, np.searchsorted(starts, terms, "right") - 1, multipliers[rows[terms]] * factors)

    def _find_best(self) -> None:
        table, (multipliers, scale, _) = self.table, self.point
        is_narrow = multipliers.dtype == np.int64
        if is_narrow and table.largest_cost * scale + abs(multipliers) @ table.row_sizes > 8 * LARGEST_SIZE:
            # A new column dwarfs those that the scale was chosen for. The next point is rounded to suit it.
            self.has_overflowed, self.claims = True, {}
        self._values = table.values(multipliers, scale)
        self.best: Integers = table.best(self._values)
        self.best_values = [NO_COLUMN if best < 0 else self._values.item(best) for best in self.best.tolist()]

    def _check_claims(self) -> None:
        """With real data, a claim may fall short of a known value by a solver's tolerance."""
        for subproblem, claim in self.claims.items() if self._rows.keys.is_real else ():
            if 0 < (known := self._best_value(subproblem)) - claim.bound <= 10 * FEASIBILITY * self.point.size:
                self.claims[subproblem] = claim._replace(bound=known)
        super()._check_claims()

    def _best_value(self, subproblem: int) -> float:
        # In a dive, a pricer that keeps to the limits knows fewer columns than the table.
        return NO_COLUMN if self._rows.limits else self.best_values[subproblem]

    def _best_column(self, subproblem: int, value: float) -> tuple[str, object]:
        return f"the value {value} of the known column", self.table.entries[self.best[subproblem]].column

    def _is_harmless(self, forbidden: Entry, question: Question[MasterPricingProblem]) -> bool:
        plugin, problem = question.pricer.plugin, question.problem
        if not problem.allows(forbidden.column):
            decisions = f"together {problem.together} and apart {problem.apart}"
            raise breach(plugin, f"a column that breaks a decision, of {decisions}", forbidden.column)
        if self._rows.is_outdated or not self._rows.forbidden_amounts(pack([forbidden]))[0]:
            return True
        if plugin.declares("only_forbids"):
            raise breach(plugin, "a column with a forbidden key", forbidden.column)
        return problem.value(forbidden.column) <= problem.threshold

    def _penalized_value(self, fixed: Entry) -> float:
        rows, packed = self._rows, pack([fixed])
        if not rows.respects_pairs(packed)[0]:
            return NO_COLUMN
        multipliers = zip(rows.rows, self.point.multipliers.tolist(), strict=True)
        gain = sum(row.coefficient(fixed.column) * multiplier for row, multiplier in multipliers if multiplier)
        amount = (float if rows.keys.is_real else int)(rows.forbidden_amounts(packed)[0])
        return gain - self.point.scale * rows.keys.sign * fixed.column.cost - self.penalty * amount


def evaluate(
    pricers: LinearChain,
    table: ColumnTable,
    duals: Values,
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


def checked_value_bound(plugin: Plugin, bound: Any, keys: Keys) -> float | None:
    """A float tells of real data."""
    if isinstance(bound, Integral) or not isinstance(bound, Real | Decimal):
        return checked_bound(plugin, bound)
    if math.isnan(number := float(bound)):
        raise breach(plugin, "a bound that is not a number", bound)
    if math.isfinite(number) and not keys.is_real:
        raise NotWhole
    return None if number == math.inf else number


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
