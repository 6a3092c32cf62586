"""Asks a chain of pricers about one weight vector, and keeps what they find and prove."""

import numpy as np

from bnp.contracts import PricingProblem, PricingResult
from bnp.errors import PluginError
from bnp.kernels.compiler import BitMatrix, Integers
from bnp.kernels.packing import PackedSets, distinct_rows, empty_rows, unpack
from bnp.plugins import Instance
from bnp.run import Run
from bnp.search.columns import heaviest_rows, weigh
from bnp.search.groups import Groups
from bnp.search.guards import breach, checked_bound, checked_columns, checked_result
from bnp.search.problem import SCALE, Solution, integer_weights

IMPROVING = SCALE + (SCALE >> 29)  # above the LP solver's dual tolerance


class PricerChain:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.pricers = [plugin.instantiate() for plugin in run.toolkit.pricers]
        self.cheap_pricers = self.pricers[:-1]
        self.exact_pricer = run.toolkit.exact_pricer.instantiate() if run.toolkit.exact_pricer else None
        if self.exact_pricer and self.pricers[-1].plugin.built_in != "exact":
            self.pricers.append(self.exact_pricer)


class Inquiry:
    """One round's weights, with the best column known for them and the best bound claimed."""

    def __init__(self, chain: PricerChain, groups: Groups, solution: Solution) -> None:
        self.chain = chain
        self.groups = groups
        self.item_weights = integer_weights(solution.duals)
        self.weights = groups.totals(self.item_weights)
        self._support = groups.to_groups(solution.support())
        self._has_enough = False
        self.total = int(self.weights.sum())
        self.bound: int | None = None
        self.bound_source: Instance | None = None
        self.found = empty_rows(0, len(groups.problem))
        self.heaviest = int(self.weights.max())
        self._witness = groups.items[self.weights.argmax()]
        totals = weigh(solution.columns, self.item_weights)
        self._note(solution.columns, totals)
        # A set that outweighs every column of the LP is new, so no pricer can repeat itself for ever.
        self.improving = max(IMPROVING, int(totals.max(initial=0)))

    @property
    def best_column(self) -> list[int]:
        return unpack(self._witness)

    def proves(self, limit: int) -> bool:
        return self.bound is not None and self.bound <= limit

    def unchecked_source(self) -> list[str]:
        """The name behind the bound, unless the built-in exact search proved it."""
        source = self.bound_source
        return [] if source is None or source.plugin.built_in == "exact" else [source.plugin.name]

    def add(self, columns: BitMatrix) -> int:
        """Take note of feasible sets of items, keep the improving ones, and count those that are new."""
        totals = weigh(columns, self.item_weights)
        self._note(columns, totals)
        before = len(self.found)
        if self.heaviest > self.improving:
            self.found = distinct_rows(np.concatenate([self.found, columns[totals > self.improving]]))
        return len(self.found) - before

    def recall(self, pool: BitMatrix, most: int, enough: int) -> None:
        """Take the best columns of a pool. With `enough` improving ones, no pricer need look for more."""
        self._has_enough = self.add(pool[heaviest_rows(weigh(pool, self.item_weights), most)]) >= enough

    def seek_columns(self, pricers: list[Instance], threshold: int) -> None:
        """The decision version: until there is a new improving column, or a bound within the threshold."""
        for pricer in () if self._has_enough else pricers:
            self._ask(pricer, threshold, exact=False)
            if len(self.found) or self.proves(threshold):
                return

    def decide(self, threshold: int) -> None:
        """Until it is known whether any set outweighs the threshold."""
        for pricer in self.chain.pricers:
            if self.heaviest > threshold or self.proves(threshold):
                return
            self._ask(pricer, threshold, exact=False)

    def optimize(self) -> None:
        """The optimisation version: until the best column meets the bound, or nothing can improve."""
        for pricer in self.chain.pricers:
            if self.proves(max(self.heaviest, self.improving)):
                return
            self._ask(pricer, max(self.heaviest, self.improving), exact=True)
        converged = self.proves(max(self.heaviest, self.improving))
        if not (converged or len(self.found) or self.chain.run.limits.stopped):
            raise PluginError(
                f"{self.chain.pricers[-1].plugin} must be exact: asked for the heaviest set, it returned "
                f"none above {self.improving} and the bound {self.bound}"
            )

    def _ask(self, pricer: Instance, threshold: int, exact: bool) -> None:
        run = self.chain.run
        if run.limits.stopped:
            return
        usage = run.usage(pricer.plugin)
        with run.cores.for_pricing(usage["seconds"] / max(usage["calls"], 1)) as threads:
            problem = PricingProblem(
                _groups=self.groups,
                weights=self.weights.copy(),
                threshold=threshold,
                exact=exact,
                scale=SCALE,
                columns=PackedSets(self._support.copy()),
                **run.surroundings(threads),
            )
            result = checked_result(pricer.plugin, run.call(pricer, problem), PricingResult)
        columns = checked_columns(pricer.plugin, result.columns, self.groups)
        bound = checked_bound(pricer.plugin, result.bound)
        if len(columns):
            self.groups.extend(columns, self._heaviest_first(problem.seed))
            usage["columns"] += self.add(self.groups.to_items(columns))
        # A search that a limit cut short proves nothing, whatever it says.
        if bound is not None and not run.limits.stopped and not self.proves(bound):
            self._accept(pricer, bound)

    def _accept(self, pricer: Instance, bound: int) -> None:
        self.bound, self.bound_source = bound, pricer
        self._check_bound()
        if self.chain.run.options.audit and pricer.plugin.built_in != "exact":
            assert self.chain.exact_pricer is not None
            # A heavier set from the audit trips the guard; otherwise the claim becomes the auditor's own.
            self._ask(self.chain.exact_pricer, min(bound, self.total), exact=False)
            self.bound_source = self.chain.exact_pricer
            if self.chain.run.limits.stopped:
                self.bound = None

    def _note(self, columns: BitMatrix, totals: Integers) -> None:
        if len(totals) and totals[best := totals.argmax()] > self.heaviest:
            self.heaviest, self._witness = int(totals[best]), columns[best]
            self._check_bound()

    def _check_bound(self) -> None:
        if self.proves(self.heaviest - 1):
            assert self.bound_source is not None
            witness = sorted(set(self.groups.group_of[self.best_column].tolist()))
            what = f"the bound {self.bound}, below the weight {self.heaviest} of the feasible set"
            raise breach(self.bound_source.plugin, what, witness)

    def _heaviest_first(self, seed: int) -> Integers:
        # The rotation varies which weightless groups fill the columns up.
        rotated = np.arange(seed, seed + len(self.weights)) % len(self.weights)
        return rotated[np.argsort(-self.weights[rotated], kind="stable")]
