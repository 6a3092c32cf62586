"""Asks every subproblem's pricers about one point, and checks and keeps what they find and prove."""

import math
from collections.abc import Callable
from functools import cached_property
from types import MappingProxyType

import numpy as np

from bnp.colgen.chain import Claim, Pricing, Question
from bnp.colgen.guards import breach
from bnp.errors import InputError
from bnp.kernels.compiler import Integers
from bnp.kernels.sparse import add_prices
from bnp.masters.linear import efforts
from bnp.masters.linear.chain import LinearChain
from bnp.masters.linear.contracts import MasterPricingProblem
from bnp.masters.linear.keys import ALL, COUNT_NUMBER, Entry, pack
from bnp.masters.linear.lagrangian import LARGEST_SIZE, Point
from bnp.masters.linear.numbers import FEASIBILITY
from bnp.masters.linear.parts import BoundedCount, JointRow, SubsetRow
from bnp.masters.linear.regions import without_bounded_prices
from bnp.masters.linear.table import ColumnTable
from bnp.masters.linear.values import Values, as_python_integers
from bnp.masters.linear.witnesses import MasterWitness
from bnp.model.contracts import PricingResult
from bnp.model.plugins import Instance

NO_COLUMN = -math.inf  # the value of a subproblem that has none
MANY_COLUMNS = 1000
COLUMNS_PER_POINT = 40  # over all subproblems
LARGEST_PENALTY_FACTOR = 2**80
ROUNDING = 1e-9  # of the terms of a value in floats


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
        self._is_penalty_too_low, self._stages, self._needs_bound = False, pricers.stages, True
        self._shared_prices = np.zeros(len(self._rows.keys), point.multipliers.dtype)
        self._add_prices(ALL, self._shared_prices)
        has_own_price = (self._rows.index.subproblems != ALL) & (point.multipliers != 0)
        self._with_own_prices = set(self._rows.index.subproblems[has_own_price].tolist())
        nonlinear = [
            (self._rows.rows[row], point.multipliers.item(row))
            for row in np.flatnonzero((self._rows.index.divisors > 1) & (point.multipliers != 0)).tolist()
        ]
        self._subset_rows = [(tuple(row.coefficients), -y) for row, y in nonlinear if isinstance(row, SubsetRow)]
        self._memories = [row.memory for row, _ in nonlinear if isinstance(row, SubsetRow)]
        self._joint_prices = [(tuple(row.coefficients), y) for row, y in nonlinear if isinstance(row, JointRow)]
        self._bounded_prices = [(row, y) for row, y in nonlinear if isinstance(row, BoundedCount)]
        self._find_best()

    def run(
        self, is_enough: Callable[[], bool] = bool, stages: int | None = None, needs_bound: bool = True
    ) -> "Evaluation":
        """Price the subproblems that are not settled, until the columns so far are enough."""
        self._inspect()
        wanted = range(self._chain.stages if stages is None else stages)
        self._stages, self._needs_bound = len(wanted), needs_bound
        self.walk(wanted, self.threshold, lambda: self.has_overflowed or self._is_penalty_too_low or is_enough())
        if self._is_penalty_too_low and self.table.largest_cost * self.point.scale > 2 * self.point.size:
            self.has_overflowed, self.claims = True, {}  # the penalty was chosen before so large a cost was known
        if self._is_penalty_too_low and not self.has_overflowed:
            self._raise_penalty()
            return self.run(is_enough, stages, needs_bound)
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

    def question_from(self, subproblem: int, least_value: float) -> Question[MasterPricingProblem] | None:
        """Asks its exact pricer about the columns of at least this value. None if the penalty is too low for that."""
        if least_value < -self.penalty // 2:
            return None
        below = least_value - (FEASIBILITY * self.point.size if self._rows.keys.is_real else 1)
        self._stages, self._needs_bound = self._chain.stages, True
        question = self._question(subproblem, self._chain.by_subproblem[subproblem][-1], below)
        return question._replace(problem=without_bounded_prices(question.problem))

    def known_columns(self, subproblem: int, least_value: float) -> list[Entry]:
        is_own = self.table.subproblems[: len(self._values)] == subproblem  # the table may have grown since
        return [self.table.entries[each] for each in np.flatnonzero(is_own & (self._values >= least_value)).tolist()]

    @property
    def penalty(self) -> float:
        """What a forbidden key costs."""
        return self._chain.penalty_factor * (self.point.size + 1)

    def _raise_penalty(self) -> None:
        """All claims must rest on one penalty."""
        self._chain.penalty_factor *= 16
        self.claims.clear()
        vars(self).pop("_shared_problem", None)
        is_narrow = self.point.multipliers.dtype == np.int64
        if self.penalty > 4 * LARGEST_SIZE if is_narrow else self._chain.penalty_factor > LARGEST_PENALTY_FACTOR:
            raise InputError("no price keeps a pricer from a forbidden key without an overflow; use smaller amounts")

    def _inspect(self) -> None:
        """Listed columns need no pricer. The best of them join the table, where they set the claim."""
        if not (inspections := self.table.inspections):
            return
        chain, (multipliers, scale, _), found = self._chain, self.point, []
        for subproblem, inspection in inspections.items():
            values, most = inspection.values(multipliers, scale), self._most_columns(subproblem)
            best = np.argpartition(-values, most)[:most] if len(values) > most else np.arange(len(values))
            best = best[values[best] > min(self.best_values[subproblem], 0)]
            found += [self._rows.keys.enter(inspection.listing.column(place), subproblem) for place in best.tolist()]
            bound = values.item(values.argmax()) if len(values) else NO_COLUMN
            self.claims[subproblem] = Claim(bound, chain.by_subproblem[subproblem][-1], 0)
            chain.effort.spend(efforts.LISTED_TERM * inspection.terms + efforts.COLUMN * len(best))
        self.table.add(found)
        self._find_best()

    def _most_columns(self, subproblem: int) -> int:
        """Several are of use only if a solution may have several."""
        at_most = self._rows.at_most[subproblem]
        return 1 if at_most <= 1 else max(COLUMNS_PER_POINT // self._chain.priced, 1)

    def _is_open(self, subproblem: int, threshold: float) -> bool:
        is_priced = self._rows.at_most[subproblem] > 0 and subproblem not in self._rows.listings
        return is_priced and not self.proves(threshold, subproblem)

    def _take(self, answers: list[tuple[Question[MasterPricingProblem], PricingResult]]) -> None:
        self.found, witnesses = [], self._chain.witnesses
        for question, answer in answers:
            self.found += (entries := self._chain.entries(question, answer))
            if not witnesses:
                continue
            subproblem, pricer, problem, _ = question
            is_plain = not (problem.limits or problem._bounded_prices or problem.unwanted or problem.memories)
            is_plain &= not pricer.plugin.declares("only_forbids")
            is_telling = is_plain and answer.bound not in (None, NO_COLUMN) and not pricer.plugin.is_trusted
            if is_telling and witnesses.wants_next(subproblem):
                witnesses.kept.append(MasterWitness.of(problem, (entry.column for entry in entries), answer.bound))
        forbidden, asked = self.table.add(self.found), {question.subproblem: question for question, _ in answers}
        self._find_best()
        self._is_penalty_too_low = not all(
            self._is_harmless(entry, asked[entry.column.subproblem or 0]) for entry in forbidden
        )

    def _question(self, subproblem: int, pricer: Instance, threshold: float) -> Question[MasterPricingProblem]:
        """Its offset is the price of being a column."""
        rows, chain = self._rows, self._chain.by_subproblem[subproblem]
        problem = self._shared_problem._copy(
            seed=self._chain.runtime.next_seed(),
            subproblem=subproblem,
            most_columns=self._most_columns(subproblem),
            is_last=pricer is chain[min(self._stages, len(chain)) - 1],
            needs_bound=self._needs_bound,
        )
        offset = problem._prices.item(COUNT_NUMBER)
        if subproblem in self._with_own_prices or rows.has_own_keys(subproblem):
            offset = self._set_own_prices(problem)
        problem.threshold = threshold - offset
        if self._bounded_prices:
            problem._bounded_prices = [
                (row.key_bounds, y) for row, y in self._bounded_prices if row.subproblem == subproblem
            ]
        if rows.pairs and pricer.plugin.declares("ryan_foster"):
            problem.together = [pair[:2] for pair in rows.pairs if pair.together]
            problem.apart = [pair[:2] for pair in rows.pairs if not pair.together]
        if self._subset_rows and pricer.plugin.declares("subset_rows"):
            problem.subset_rows = list(self._subset_rows)
            problem.memories = list(self._memories) if any(self._memories) else ()
        return Question(subproblem, pricer, problem, offset)

    @cached_property
    def _shared_problem(self) -> MasterPricingProblem:
        """As it is for a subproblem with no rows and no forbidden keys of its own."""
        rows, prices = self._rows, self._shared_prices.copy()
        prices[forbidden := rows.forbidden(ALL)] -= self.penalty
        return MasterPricingProblem(
            _keys=rows.keys,
            _prices=prices,
            _joint_prices=self._joint_prices,
            _forbidden=forbidden,
            _token=self._chain.runtime.token,
            _effort=self._chain.effort,
            seed=0,
            depth=self._depth,
            subproblem=ALL,
            cost_scale=rows.keys.sign * self.point.scale,
            threshold=0,
            limits=MappingProxyType(rows.limits),
            unit_keys=rows.unit_keys,
            unwanted=rows.unwanted,
        )

    def _set_own_prices(self, problem: MasterPricingProblem) -> float:
        """Returns the offset."""
        rows, subproblem, prices = self._rows, problem.subproblem, self._shared_prices.copy()
        if subproblem in self._with_own_prices:
            self._add_prices(subproblem, prices)
        problem._prices, problem._forbidden, problem._template = prices, rows.forbidden(subproblem), None
        prices[problem._forbidden] -= self.penalty
        offset = prices.item(COUNT_NUMBER)
        if len(required := rows.required(subproblem)):  # the offset takes the bonus back from a column with all of them
            most_bonus = int(LARGEST_SIZE) // len(required) if prices.dtype == np.int64 else math.inf
            prices[required] += (bonus := min(self.penalty, most_bonus))
            offset -= bonus * len(required)
        return offset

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
        """A pricer may pass over columns beyond a dive's limits, and those that no solution has."""
        rows, best = self._rows, self.best.item(subproblem)
        if rows.limits or subproblem in rows.listings:
            return NO_COLUMN
        if rows.keys.has_repeated_amounts and best >= 0 and rows.repeats_a_unit_key(self.table.entries[best].column):
            return NO_COLUMN
        return self.best_values[subproblem]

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
    needs_bound: bool = True,
) -> Evaluation:
    """Round the duals and price them. If a new column outgrows their scale, round them afresh."""
    while True:
        evaluation = Evaluation(pricers, table, Point.near(duals, table, is_ray), depth).run(
            is_enough, stages, needs_bound
        )
        if not evaluation.has_overflowed:
            return evaluation
