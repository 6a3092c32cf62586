"""Asks a chain of pricers about one weight vector, and keeps what they find and prove."""

from bnp.contracts import PricingProblem, PricingResult
from bnp.errors import PluginError
from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import PackedSets, unpack
from bnp.plugins import Instance
from bnp.run import Run
from bnp.search.groups import Groups
from bnp.search.guards import breach, checked_bound, checked_columns, checked_result
from bnp.search.problem import SCALE, Solution
from bnp.search.selection import Selection


class PricerChain:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.pricers = [plugin.instantiate() for plugin in run.toolkit.pricers]
        self.cheap_pricers = self.pricers[:-1]
        self.exact_pricer = run.toolkit.exact_pricer.instantiate() if run.toolkit.exact_pricer else None
        if self.exact_pricer and self.pricers[-1].plugin.built_in != "exact":
            self.pricers.append(self.exact_pricer)


class Inquiry:
    """One round's weights, with the best columns known for them and the best bound claimed."""

    def __init__(self, chain: PricerChain, groups: Groups, solution: Solution) -> None:
        self.chain = chain
        self.groups = groups
        self.item_weights, self.weights, self.total = groups.weights_of(solution.duals)
        self.selection = Selection(self.item_weights, solution.columns)
        self.improving = self.selection.improving
        self.bound: int | None = None
        self._bound_source: Instance | None = None
        self._solution = solution

    @property
    def found(self) -> BitMatrix:
        return self.selection.columns

    @property
    def heaviest(self) -> int:
        return self.selection.heaviest

    def proves(self, limit: int) -> bool:
        return self.bound is not None and self.bound <= limit

    def unchecked_source(self) -> list[str]:
        """The name behind the bound, unless the built-in exact search proved it."""
        source = self._bound_source
        return [] if source is None or source.plugin.built_in == "exact" else [source.plugin.name]

    def seek_columns(self, pricers: list[Instance], threshold: int) -> None:
        """The decision version: until there is a new improving column, or a bound within the threshold."""
        for pricer in pricers:
            self._ask(pricer, threshold, exact=False)
            if self.selection.count or self.proves(threshold):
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
        if not (self.proves(self.improving) or self.selection.count or self.chain.run.limits.stopped):
            raise PluginError(
                f"{self.chain.pricers[-1].plugin} must be exact: asked for the heaviest set, it returned "
                f"none above {self.improving} and the bound {self.bound}"
            )

    def _ask(self, pricer: Instance, threshold: int, exact: bool) -> None:
        run = self.chain.run
        if run.limits.stopped:
            return
        usage = run.usage(pricer.plugin)
        problem = PricingProblem(
            _groups=self.groups,
            weights=self.weights.copy(),
            threshold=threshold,
            exact=exact,
            scale=SCALE,
            columns=PackedSets(self.groups.to_groups(self._solution.support())),
            **run.surroundings(),
        )
        seed = problem.seed
        result = checked_result(pricer.plugin, run.call_pricer(pricer, problem), PricingResult)
        columns = checked_columns(pricer.plugin, result.columns, self.groups)
        bound = checked_bound(pricer.plugin, result.bound)
        if len(columns):
            before = self.selection.count
            self.groups.extend(columns, self.weights, seed)
            self.selection.add(self.groups.to_items(columns))
            usage["columns"] += self.selection.count - before
            self._check_bound()
        # A search that a limit cut short proves nothing, whatever it says.
        if bound is not None and not run.limits.stopped and not self.proves(bound):
            self._accept(pricer, bound)

    def _accept(self, pricer: Instance, bound: int) -> None:
        self.bound, self._bound_source = bound, pricer
        self._check_bound()
        if self.chain.run.options.audit and pricer.plugin.built_in != "exact":
            assert self.chain.exact_pricer is not None
            # A heavier set from the audit trips the guard; otherwise the claim becomes the auditor's own.
            self._ask(self.chain.exact_pricer, min(bound, self.total), exact=False)
            self._bound_source = self.chain.exact_pricer
            if self.chain.run.limits.stopped:
                self.bound = None

    def _check_bound(self) -> None:
        """Every group lies in some column of the LP, so the heaviest known set outweighs each group too."""
        if self._bound_source is not None and self.proves(self.heaviest - 1):
            witness = sorted(set(self.groups.group_of[unpack(self.selection.witness)].tolist()))
            what = f"the bound {self.bound}, below the weight {self.heaviest} of the feasible set"
            raise breach(self._bound_source.plugin, what, witness)
