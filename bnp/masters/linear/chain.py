"""Calls a linear master's pricers, and checks their answers."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from bnp.colgen.chain import PricerChain, Question
from bnp.colgen.guards import breach, checked_bound, checked_result
from bnp.errors import InputError, PluginError
from bnp.masters.linear import efforts
from bnp.masters.linear.contracts import MasterPricingProblem, Offer
from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.keys import Entry, Keys
from bnp.masters.linear.lagrangian import LARGEST_SIZE, USUAL_SIZE
from bnp.masters.linear.listing import ColumnArrays, Listing
from bnp.masters.linear.numbers import FEASIBILITY, NotWhole
from bnp.masters.linear.parts import Column
from bnp.masters.linear.regions import price_by_regions, without_bounded_prices
from bnp.masters.linear.witnesses import MasterWitness
from bnp.model.contracts import PricingResult
from bnp.model.plugins import Instance, Plugin
from bnp.runtime.services import Runtime

CAPABILITIES = ("ryan_foster", "subset_rows", "limited_memory")
HEURISTIC_SCALE = 1 << 20
MOST_ENUMERATED = 100_000
MOST_LISTED = 50  # the best columns of an enumeration that go into the table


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
        self.effort = efforts.Effort()
        self.priced = sum(map(bool, self.by_subproblem))
        """How many subproblems have pricers."""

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
        self.effort.spend(efforts.CALL + efforts.COLUMN * len(entries))
        return entries

    def listing(self, question: Question[MasterPricingProblem]) -> Listing | None:
        """All columns above the threshold, unless they are too many."""
        plugin, keys = question.pricer.plugin, self.formulation.keys
        listed = self.runtime.stats.timed(plugin.kind, plugin.name, partial(_listed, question.pricer), question.problem)
        if listed is None or self.runtime.stopped:
            return None
        if not isinstance(listed, ColumnArrays):
            listed = [entry.column for entry in self.entries(question, PricingResult(listed))]
        try:
            return Listing.of(listed, question.subproblem, keys)
        except InputError as error:
            raise PluginError(f"{plugin} listed columns that cannot be used: {error}") from None

    def columns_for(self, subproblem: int, offer: Offer, largest_cost: float) -> list[Column]:
        """Those of its first pricer, for a heuristic."""
        keys, pricer = self.formulation.keys, self.by_subproblem[subproblem][0]
        numbers, is_spent = keys.remembered_numbers(offer.keys), offer.limits == 0
        size = float(abs(offer.prices) @ offer.limits) + largest_cost + 1
        if not size < LARGEST_SIZE:
            return []
        scale = 1.0 if keys.is_real else max(int(min(USUAL_SIZE / size, HEURISTIC_SCALE)), 1)
        prices = np.zeros(len(keys), type(scale))
        prices[numbers] = np.where(is_spent, -size, offer.prices) * scale
        problem = MasterPricingProblem(
            _keys=keys,
            _prices=prices,
            _forbidden=numbers[is_spent],
            _token=self.runtime.token,
            _effort=self.effort,
            seed=self.runtime.next_seed(),
            subproblem=subproblem,
            cost_scale=keys.sign * scale,
            threshold=type(scale)(max(offer.threshold, -size) * scale),
            limits={} if keys.are_binary else dict(zip(offer.keys, offer.limits.tolist(), strict=True)),
        )
        if self.record:
            self.record(problem)
        question = Question(subproblem, pricer, problem)
        return [entry.column for entry in self.entries(question, self._answer(question))]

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
        self.effort.spend(efforts.CALL + efforts.COLUMN * len(columns))
        for column in columns:
            if not problem.allows(column):
                raise breach(plugin, f"a column that breaks a decision, or the key_bounds {problem.key_bounds}", column)
        return PricingResult(columns, None if self.runtime.stopped else self._checked_bound(plugin, result.bound))

    def _enumerate(self, pricer: Instance, problem: MasterPricingProblem) -> PricingResult:
        plugin, plain = pricer.plugin, replace(without_bounded_prices(problem), most_columns=MOST_ENUMERATED)
        if not hasattr(pricer.owner, "enumerate"):
            raise PluginError(f'{plugin} declares "enumeration", and needs a method enumerate(problem)')
        listed = self.runtime.stats.timed(plugin.kind, plugin.name, partial(_listed, pricer), plain)
        columns = None if listed is None else self._columns(plugin, listed, plain)
        best = sorted(filter(problem.allows, columns or []), key=problem.value, reverse=True)[:MOST_LISTED]
        return PricingResult(best, None if columns is None else max([problem.threshold, *map(problem.value, best[:1])]))

    def _columns(self, plugin: Plugin, given: object, problem: MasterPricingProblem) -> list[Column]:
        return [entry.column for entry in checked_entries(plugin, given, problem.subproblem, self.formulation.keys)]

    def _checked_bound(self, plugin: Plugin, bound: object) -> float | None:
        return checked_value_bound(plugin, bound, self.formulation.keys)


def _listed(pricer: Instance, problem: MasterPricingProblem) -> Any:
    listed = pricer.owner.enumerate(problem)
    return list(listed) if isinstance(listed, Iterator) else listed


def checked_value_bound(plugin: Plugin, bound: Any, keys: Keys) -> float | None:
    """A float tells of real data."""
    if type(bound) is int or (type(bound) is float and keys.is_real and math.isfinite(bound)):
        return bound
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
