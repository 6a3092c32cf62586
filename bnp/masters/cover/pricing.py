"""Asks a chain of pricers about one weight vector, and keeps what they find and prove."""

from collections.abc import Callable
from typing import Any

from bnp.colgen.witnesses import CoverWitness, Witnesses
from bnp.errors import PluginError
from bnp.kernels.compiler import Integers
from bnp.kernels.packing import PackedSets, unpack
from bnp.masters.cover.buffer import ColumnBuffer
from bnp.masters.cover.columns import Solution
from bnp.masters.cover.contracts import PricingProblem, PricingResult
from bnp.masters.cover.formulation import SCALE, TOLERANCE
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.guards import breach, checked_bound, checked_columns, checked_result
from bnp.masters.cover.setup import SearchConfig
from bnp.model.plugins import Instance, Plugins
from bnp.runtime.services import Runtime


def surroundings(groups: Groups, runtime: Runtime) -> dict[str, Any]:
    """The fields that every plugin's argument has."""
    return {"_groups": groups, "_token": runtime.token, "seed": runtime.next_seed(), "threads": 1}


class PricerChain:
    """A pricer chain holds one search's pricers, from cheap to exact, and the threshold that steers them."""

    def __init__(
        self, plugins: Plugins, runtime: Runtime, config: SearchConfig, record: Callable[[PricingProblem], None] | None
    ) -> None:
        self.runtime, self.config, self.record = runtime, config, record
        self.witnesses: Witnesses[CoverWitness] | None = None
        """For a checkpoint."""
        self.threshold = plugins.threshold.instantiate()
        self.pricers = [plugin.instantiate() for plugin in plugins.pricers]
        self.cheap_pricers = self.pricers[:-1]
        self.exact_pricer = plugins.exact_pricer.instantiate() if plugins.exact_pricer else None
        # After a pricer that settles every problem, this one is never asked.
        self.pricers += [self.exact_pricer] if self.exact_pricer else []

    def call(self, pricer: Instance, problem: PricingProblem) -> PricingResult:
        return checked_result(pricer.plugin, self._timed("pricer", pricer, pricer.answer, problem), PricingResult)

    def heavier_set(self, groups: Groups, weights: Integers, limit: int) -> list[int] | None:
        """By bnp's own exact search, under any weights. None proves that there is none, unless the run has stopped."""
        assert self.exact_pricer is not None
        problem = PricingProblem(
            weights=weights, threshold=limit, exact=False, scale=limit, **surroundings(groups, self.runtime)
        )
        return self._heaviest_above(problem, self.call(self.exact_pricer, problem))

    def must_audit(self, pricer: Instance) -> bool:
        return self.config.audit and not pricer.plugin.is_trusted

    def audit(self, pricer: Instance, claim: int, groups: Groups, weights: Integers, limit: int) -> None:
        """Prove that no set outweighs `limit`, which is at least the pricer's claim, unless the run stops first.

        It has its own statistics, draws no seed and keeps no column, so the search takes the same course without it.
        """
        assert self.exact_pricer is not None
        question: dict[str, Any] = {"weights": weights, "threshold": limit, "exact": False, "scale": limit}
        problem = PricingProblem(**question, _groups=groups, _token=self.runtime.token, seed=0, threads=1)
        result = self._timed("audit", pricer, self.exact_pricer.function, problem)
        if heavier := self._heaviest_above(problem, result):
            weight = int(weights[heavier].sum())
            raise breach(pricer.plugin, f"the bound {claim}, below the weight {weight} of the feasible set", heavier)

    def _timed(self, kind: str, pricer: Instance, function: Callable[[Any], Any], problem: PricingProblem) -> Any:
        """With as many threads as are free."""
        stats, usage = self.runtime.stats, self.runtime.stats.usage(kind, pricer.plugin.name)
        with self.runtime.threads.for_pricing(usage["seconds"] / max(usage["calls"], 1)) as problem.threads:
            return stats.timed(kind, pricer.plugin.name, function, problem)

    def _heaviest_above(self, problem: PricingProblem, result: PricingResult) -> list[int] | None:
        if self.runtime.stopped or (result.bound is not None and result.bound <= problem.threshold):
            return None
        return max(result.columns, key=lambda column: int(problem.weights[column].sum()))


class PricingRound:
    """A pricing round has one LP solution's weights, the best columns known for them and the best bound claimed."""

    def __init__(self, chain: PricerChain, groups: Groups, solution: Solution, depth: int = 0, number: int = 0) -> None:
        self.item_weights, self._weights, self.total = groups.weights_of(solution.duals)
        self.buffer = ColumnBuffer(self.item_weights, solution.columns)
        self.improving = self.buffer.improving
        self.bound: int | None = None
        self._chain, self._groups, self._solution, self._depth, self._number = chain, groups, solution, depth, number
        self._bound_source: Instance | None = None
        self._audited: int | None = None
        self._recorded: tuple[int, bool] | None = None

    def proves(self, limit: int) -> bool:
        return self.bound is not None and self.bound <= limit

    @property
    def needs_audit(self) -> bool:
        """Whether the bound is a user's claim that must not count yet."""
        source = self._bound_source
        return source is not None and self._chain.must_audit(source) and self._audited != self.bound

    def audit(self, limit: int) -> bool:
        """Prove the bound, or a weaker one. False if the run has stopped first."""
        assert self._bound_source is not None and self.bound is not None
        self._chain.audit(self._bound_source, self.bound, self._groups, self._weights, min(limit, self.total))
        self._audited = None if self._chain.runtime.stopped else limit
        return self._audited is not None

    def unchecked_source(self) -> list[str]:
        """The name behind the bound, if that is taken on trust."""
        source = self._bound_source
        return [] if source is None or source.plugin.is_trusted or self._chain.config.audit else [source.plugin.name]

    def seek_columns(self, pricers: list[Instance], threshold: int) -> None:
        """The decision version: until there is a new improving column, or a bound within the threshold."""
        for pricer in pricers:
            self._ask(pricer, threshold, exact=False)
            if self.buffer.count or self.proves(threshold):
                return

    def decide(self, threshold: int) -> None:
        """Until it is known whether any set outweighs the threshold."""
        for pricer in self._chain.pricers:
            if self.buffer.heaviest > threshold or self.proves(threshold):
                return
            self._ask(pricer, threshold, exact=False)

    def optimize(self) -> None:
        """The optimisation version: until the best column meets the bound, or nothing can improve."""
        for pricer in self._chain.pricers:
            if self.proves(best := max(self.buffer.heaviest, self.improving)):
                return
            self._ask(pricer, best, exact=True)
        if not (self.proves(self.improving) or self.buffer.count or self._chain.runtime.stopped):
            raise PluginError(
                f"{self._chain.pricers[-1].plugin} must be exact: asked for the heaviest set, it returned "
                f"none above {self.improving} and the bound {self.bound}"
            )

    def _ask(self, pricer: Instance, threshold: int, exact: bool) -> None:
        runtime, groups = self._chain.runtime, self._groups
        if runtime.stopped:
            return
        problem = self._problem(threshold, exact)
        seed = problem.seed
        result = self._chain.call(pricer, problem)
        sets, bound = checked_columns(pricer.plugin, result.columns, groups), checked_bound(pricer.plugin, result.bound)
        if len(sets):
            before = self.buffer.count
            groups.extend(sets, self._weights, seed)
            self.buffer.add(groups.to_columns(sets))
            pricer.usage(runtime.stats)["columns"] += self.buffer.count - before
            self._check_bound()
        # A search that a limit cut short proves nothing, whatever it says.
        if bound is not None and not runtime.stopped and not self.proves(bound):
            self._accept(pricer, bound)

    def _problem(self, threshold: int, exact: bool) -> PricingProblem:
        solution = self._solution
        in_support = solution.values > TOLERANCE
        problem = PricingProblem(
            weights=self._weights.copy(),
            threshold=threshold,
            exact=exact,
            scale=SCALE,
            columns=PackedSets(self._groups.to_groups(solution.columns.where(in_support).items)),
            values=solution.values[in_support].tolist(),
            lp_value=solution.value,
            depth=self._depth,
            round=self._number,
            **surroundings(self._groups, self._chain.runtime),
        )
        if self._chain.record and self._recorded != (threshold, exact):  # once, however many pricers hear it
            self._chain.record(problem)
            self._recorded = threshold, exact
        return problem

    def _accept(self, pricer: Instance, bound: int) -> None:
        self.bound, self._bound_source = bound, pricer
        self._check_bound()
        if (witnesses := self._chain.witnesses) and witnesses.wants_next():
            witnesses.kept.append(CoverWitness(self._groups.decisions, self._weights.tolist(), bound))
        if self._chain.config.audit_all and self.needs_audit:
            self.audit(bound)

    def _check_bound(self) -> None:
        """Every group lies in some column of the LP, so the heaviest known set outweighs each group too."""
        if self._bound_source is not None and self.proves(self.buffer.heaviest - 1):
            witness = sorted(set(self._groups.group_of[unpack(self.buffer.witness)].tolist()))
            what = f"the bound {self.bound}, below the weight {self.buffer.heaviest} of the feasible set"
            raise breach(self._bound_source.plugin, what, witness)
