"""Asks every subproblem's pricers about one point, and checks and keeps what they find and prove."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from bnp.colgen.witnesses import Witnesses
from bnp.errors import InputError, PluginError
from bnp.kernels.compiler import Floats, Integers
from bnp.kernels.sparse import add_prices
from bnp.masters.cover.contracts import PricingResult
from bnp.masters.cover.guards import breach, checked_bound, checked_result
from bnp.masters.linear.contracts import MasterPricingProblem
from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.keys import ALL, COUNT_NUMBER, Entry, Keys, pack
from bnp.masters.linear.lagrangian import LARGEST_SIZE, Point
from bnp.masters.linear.parts import Column, JointRow, SubsetRow
from bnp.masters.linear.table import ColumnTable
from bnp.masters.linear.witnesses import MasterWitness
from bnp.model.plugins import Instance, Plugin
from bnp.runtime.services import Runtime

NO_COLUMN = -(1 << 62)  # the value of a subproblem that has none
WORTH_A_THREAD = 5e-4  # seconds a call
CAPABILITIES = ("ryan_foster", "subset_rows")


class Pricers:
    """The pricers are one search's chains, one for each subproblem, and the threads that call them."""

    def __init__(self, formulation: LinearFormulation, runtime: Runtime) -> None:
        self.formulation, self.runtime = formulation, runtime
        self.chains = [[plugin.instantiate() for plugin in source.pricers] for source in formulation.sources]
        self.witnesses: Witnesses[MasterWitness] | None = None
        """For a checkpoint."""
        self.stages = max(map(len, self.chains), default=0)
        self.fixed = formulation.keys.reenter(source.column for source in formulation.sources if source.column)
        declared = {name for name in CAPABILITIES if formulation.declares(name) and self.stages}
        self.capabilities = frozenset(() if formulation.keys.has_negative_amounts else declared)
        self.penalty_factor = 4
        """The price of a forbidden key is this many times below anything else."""
        self._threads = ThreadPoolExecutor(runtime.threads.threads, "bnp-pricer")  # which start when first needed

    def call(self, requests: Sequence[tuple[Instance, MasterPricingProblem]]) -> list[Any]:
        stats = self.runtime.stats
        if self.runtime.threads.threads > 1 and len(requests) > 1:
            usage = requests[0][0].usage(stats)
            if usage["seconds"] >= WORTH_A_THREAD * usage["calls"] > 0:
                return list(self._threads.map(self._call, requests))
        return list(map(self._call, requests))

    def checked(self, pricer: Instance, problem: MasterPricingProblem, result: Any) -> tuple[list[Entry], int | None]:
        """A pricer's columns and its bound. A search that a limit cut short proves nothing, whatever it says."""
        plugin, keys, subproblem = pricer.plugin, self.formulation.keys, problem.subproblem
        entries = checked_entries(plugin, checked_result(plugin, result, PricingResult).columns, subproblem, keys)
        if keys.has_negative_amounts and self.capabilities:
            raise PluginError(f"{plugin} returned a negative amount, which rules out pairs and subset rows")
        pricer.usage(self.runtime.stats)["columns"] += len(entries)
        is_empty = isinstance(result.bound, float) and result.bound == -math.inf
        bound = NO_COLUMN if is_empty else checked_bound(plugin, result.bound)
        return entries, None if self.runtime.stopped else bound

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _call(self, request: tuple[Instance, MasterPricingProblem]) -> Any:
        return PricingResult([]) if self.runtime.stopped else request[0].call(request[1], self.runtime.stats)


@dataclass(frozen=True)
class _Claim:
    """A claim is a pricer's word that no column of its subproblem has a greater value."""

    bound: int
    plugin: Plugin


class Evaluation:
    """An evaluation is one point, each subproblem's best known column there, and the bounds that pricers claim."""

    def __init__(
        self, pricers: Pricers, table: ColumnTable, point: Point, depth: int, floor: int | None = None
    ) -> None:
        """Columns must exceed `floor`, if it is given, instead of what can help the bound."""
        self.point, self.table = point, table
        self.has_overflowed = False
        self.found: list[Entry] = []
        """By the pricers that were asked last."""
        self._largest_multiplier = float(abs(point.multipliers).max(initial=0))
        self._pricers, self._rows, self._depth, self._floor = pricers, table.restrictions, depth, floor
        self._claims: dict[int, _Claim] = {}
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

    @property
    def unchecked(self) -> set[str]:
        return {claim.plugin.name for claim in self._claims.values() if not claim.plugin.is_trusted}

    def run(self, is_enough: Callable[[], bool] = bool, stages: int | None = None) -> "Evaluation":
        """Go down the chains, for the subproblems that are not settled, until the columns so far are enough."""
        for stage in range(self._pricers.stages if stages is None else stages):
            if not self._ask(stage) and not self.has_overflowed:
                self._raise_penalty()
                return self.run(is_enough, stages)
            if self.has_overflowed or is_enough():
                break
        return self

    def limits(self) -> list[float]:
        """For each subproblem, a value that none of its columns exceeds."""
        limits: list[float] = [math.inf if most > 0 else NO_COLUMN for most in self._rows.at_most]
        for subproblem, claim in self._claims.items():
            limits[subproblem] = claim.bound
        for entry in [] if self.has_overflowed else self._pricers.fixed:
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
        chain = self._pricers.chains[subproblem]
        if not chain or not hasattr(chain[-1].owner, "useless_keys") or least_value < -self.penalty // 2:
            return []
        plugin, runtime = chain[-1].plugin, self._pricers.runtime
        problem, _ = self._problem(subproblem, plugin, least_value - 1)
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
        return self._pricers.penalty_factor * (self.point.size + 1)

    def _raise_penalty(self) -> None:
        """All claims must rest on one penalty."""
        self._pricers.penalty_factor *= 16
        self._claims.clear()
        if self.penalty > 4 * LARGEST_SIZE:
            raise InputError("no price keeps a pricer from a forbidden key without an overflow; use smaller amounts")

    def _ask(self, stage: int) -> bool:
        """False if a forbidden column has outweighed the penalty."""
        requests, offsets = [], []
        for subproblem, chain in enumerate(self._pricers.chains):
            claim, threshold = self._claims.get(subproblem), self.threshold(subproblem)
            if stage < len(chain) and self._rows.at_most[subproblem] > 0 and not (claim and claim.bound <= threshold):
                problem, offset = self._problem(subproblem, chain[stage].plugin, threshold)
                requests.append((chain[stage], problem))
                offsets.append(offset)
        found = [
            self._accept(pricer, problem, result, offset)
            for (pricer, problem), result, offset in zip(requests, self._pricers.call(requests), offsets, strict=True)
        ]
        self.found = [entry for entries in found for entry in entries]
        forbidden = self.table.add(self.found)
        self._find_best()
        if not self._rows.limits:  # a pricer that keeps to them knows fewer columns than the table
            self._check_claims()
        asked = {problem.subproblem: (pricer.plugin, problem) for pricer, problem in requests}
        return all(self._is_harmless(entry, *asked[entry.column.subproblem or 0]) for entry in forbidden)

    def _problem(self, subproblem: int, plugin: Plugin, threshold: int) -> tuple[MasterPricingProblem, int]:
        """Also returns the price of being a column, which pricers do not see."""
        rows, runtime, prices = self._rows, self._pricers.runtime, self._shared_prices.copy()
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
        if rows.pairs and plugin.declares("ryan_foster"):
            problem.together = [pair[:2] for pair in rows.pairs if pair.together]
            problem.apart = [pair[:2] for pair in rows.pairs if not pair.together]
        if self._subset_rows and plugin.declares("subset_rows"):
            problem.subset_rows = list(self._subset_rows)
        return problem, offset

    def _accept(self, pricer: Instance, problem: MasterPricingProblem, result: Any, offset: int) -> list[Entry]:
        entries, bound = self._pricers.checked(pricer, problem, result)
        if bound is None:
            return entries
        subproblem, witnesses = problem.subproblem, self._pricers.witnesses
        if subproblem not in self._claims or bound + offset < self._claims[subproblem].bound:
            self._claims[subproblem] = _Claim(bound + offset, pricer.plugin)
        if witnesses and not (pricer.plugin.is_trusted or problem.limits) and witnesses.wants_next(subproblem):
            witnesses.kept.append(MasterWitness.of(problem, (entry.column for entry in entries), bound))
        return entries

    def _find_best(self) -> None:
        table, point = self.table, self.point
        if table.largest_cost * point.scale + table.largest_column * self._largest_multiplier > 8 * LARGEST_SIZE:
            # A new column dwarfs those that the scale was chosen for. The next point is rounded to suit it.
            self.has_overflowed, self._claims = True, {}
        self._values = table.values(point.multipliers, point.scale)
        self.best: Integers = table.best(self._values)
        self.best_values: list[int] = np.append(self._values, NO_COLUMN)[self.best].tolist()

    def _check_claims(self) -> None:
        for subproblem, claim in self._claims.items():
            if self.best[subproblem] >= 0 and claim.bound < self.best_values[subproblem]:
                _, offset = self._problem(subproblem, claim.plugin, 0)
                bound, value = claim.bound - offset, self.best_values[subproblem] - offset
                column = self.table.entries[self.best[subproblem]].column
                raise breach(claim.plugin, f"the bound {bound}, below the value {value} of the known column", column)

    def _is_harmless(self, forbidden: Entry, plugin: Plugin, problem: MasterPricingProblem) -> bool:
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
    pricers: Pricers,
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
