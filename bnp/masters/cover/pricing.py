"""Asks a cover's pricers for heavy feasible sets, and audits what they claim."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bnp.colgen.chain import Claim, PricerChain, Pricing, Question
from bnp.colgen.guards import breach
from bnp.errors import PluginError
from bnp.kernels.compiler import BitMatrix, Integers
from bnp.kernels.packing import PackedSets, unpack
from bnp.masters.cover.buffer import ColumnBuffer
from bnp.masters.cover.columns import Columns, Solution
from bnp.masters.cover.contracts import PricingProblem
from bnp.masters.cover.decisions import Decision
from bnp.masters.cover.formulation import SCALE
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.guards import checked_columns
from bnp.masters.cover.setup import Setup
from bnp.model.bounds import TOLERANCE
from bnp.model.contracts import PricingResult
from bnp.model.plugins import Instance
from bnp.runtime.pausing import reported
from bnp.runtime.services import Runtime

MANY_COLUMNS = 30


class CoverWitness(NamedTuple):
    """A pricer's claim that under these decisions, no set of groups outweighs the bound."""

    decisions: tuple[Decision, ...]
    weights: list[int]
    bound: int


def surroundings(groups: Groups, runtime: Runtime) -> dict[str, Any]:
    """The fields that every plugin's argument has."""
    return {"_groups": groups, "_token": runtime.token, "seed": runtime.next_seed()}


class CoverChain(PricerChain[PricingProblem, CoverWitness]):
    """In a colouring, bnp's exact pricer ends the chain. After one that settles every problem, it is never asked."""

    def __init__(self, setup: Setup, runtime: Runtime) -> None:
        plugins = setup.plugins
        super().__init__([[*plugins.pricers, *filter(None, [plugins.exact_pricer])]], runtime, setup.record)
        self.config, self.pricers = setup.config, self.by_subproblem[0]
        self.threshold = plugins.threshold.instantiate()
        self.stabilizer = plugins.stabilizer.instantiate() if plugins.stabilizer else None
        self.all, self.cheap = range(self.stages), range(len(plugins.pricers) - 1)
        self.longest_work = 0
        """Of any one call so far, if the pricer reports its work."""

    def heavier_sets(self, groups: Groups, weights: Integers, limit: int, scale: int = 0) -> BitMatrix:
        """By the last pricer, under any weights. If there is none, that is proven, unless the run has stopped."""
        problem = _decision_problem(weights.copy(), limit, scale or limit, **surroundings(groups, self.runtime))
        (answer,) = self.ask([Question(0, self.pricers[-1], problem)])
        sets = Columns(checked_columns(self.pricers[-1].plugin, answer.columns, groups))
        heavier = sets.where(sets.weigh(weights) > limit)
        is_settled = len(heavier) or self.runtime.stopped or (answer.bound is not None and answer.bound <= limit)
        if self.pricers[-1].plugin.is_trusted and not is_settled:
            raise RuntimeError("the exact search has found no set and no bound; please report this")
        return heavier.items

    def heavier_set(self, groups: Groups, weights: Integers, limit: int) -> list[int] | None:
        return _heaviest(self.heavier_sets(groups, weights, limit), weights)

    def audit(self, claim: Claim, groups: Groups, weights: Integers, limit: int) -> None:
        """Prove that no set outweighs `limit`, which is at least the claim, unless the run stops first.

        It has its own statistics, draws no seed and keeps no column, so the search takes the same course without it.
        """
        problem = _decision_problem(weights, limit, limit, _groups=groups, _token=self.runtime.token, seed=0)
        result = self._timed("audit", claim.pricer, self.pricers[-1].function, problem)
        if not (self.runtime.stopped or (result.bound is not None and result.bound <= limit)):
            heavier = max(result.columns, key=lambda column: int(weights[column].sum()))
            what = f"the bound {claim.bound}, below the weight {weights[heavier].sum()} of the feasible set"
            raise breach(claim.pricer.plugin, what, heavier)

    def _call(self, pricer: Instance, problem: PricingProblem) -> object:
        before, answer = reported.work, self._timed("pricer", pricer, pricer.answer, problem)
        self.longest_work = max(self.longest_work, reported.work - before)
        return answer

    def _timed(self, kind: str, pricer: Instance, function: Callable[[Any], Any], problem: PricingProblem) -> Any:
        """With as many threads as are free."""
        stats, usage = self.runtime.stats, self.runtime.stats.usage(kind, pricer.plugin.name)
        with self.runtime.threads.for_pricing(usage["seconds"] / max(usage["calls"], 1)) as problem.threads:
            return stats.timed(kind, pricer.plugin.name, function, problem)


class SetPricing(Pricing[PricingProblem, CoverWitness]):
    """Seeks the heaviest feasible set under one weight for each group."""

    _chain: CoverChain

    def __init__(self, chain: CoverChain, groups: Groups, weights: Integers, scale: int, depth: int) -> None:
        super().__init__(chain)
        self.best: list[int] | None = None
        self.best_weight = 0
        self._groups, self._weights, self._scale, self._depth = groups, weights, scale, depth
        self._is_exact, self._seed = True, 0
        self._audited: int | None = None

    @property
    def bound(self) -> int | None:
        return self.claims[0].bound if self.claims else None

    @property
    def needs_audit(self) -> bool:
        """Whether the bound is a user's claim that must not count yet."""
        return self._chain.config.audit and bool(super().unchecked()) and self._audited != self.bound

    def audit(self, limit: int) -> bool:
        """Prove the bound, or a weaker one. False if the run has stopped first."""
        self._chain.audit(self.claims[0], self._groups, self._weights, min(limit, int(self._weights.sum())))
        self._audited = None if self._chain.runtime.stopped else limit
        return self._audited is not None

    def unchecked(self) -> set[str]:
        return set() if self._chain.config.audit else super().unchecked()

    def _question(self, subproblem: int, pricer: Instance, threshold: int) -> Question[PricingProblem]:
        problem = PricingProblem(
            weights=self._weights.copy(),
            threshold=threshold,
            exact=self._is_exact,
            depth=self._depth,
            **self._context(threshold),
            **surroundings(self._groups, self._chain.runtime),
        )
        self._seed = problem.seed  # which the pricer could overwrite
        return Question(subproblem, pricer, problem)

    def _context(self, threshold: int) -> dict[str, Any]:
        return {"scale": max(self._scale, threshold, 1)}

    def _take(self, answers: list[tuple[Question[PricingProblem], PricingResult]]) -> None:
        chain = self._chain
        for (_, pricer, _, _), answer in answers:
            if len(sets := checked_columns(pricer.plugin, answer.columns, self._groups)):
                pricer.usage(chain.runtime.stats)["columns"] += self._keep(sets)
            if answer.bound is not None and chain.witnesses and chain.witnesses.wants_next():
                chain.witnesses.kept.append(CoverWitness(self._groups.decisions, self._weights.tolist(), answer.bound))

    def _keep(self, sets: BitMatrix) -> int:
        """Returns how many count as the pricer's columns."""
        best = _heaviest(sets, self._weights)
        if (weight := int(self._weights[best].sum())) > self.best_weight:
            self.best, self.best_weight = best, weight
        return len(sets)

    def _check_claims(self) -> None:
        super()._check_claims()
        if self._chain.config.audit_all and self.needs_audit:
            self.audit(self.claims[0].bound)

    def _best_value(self, subproblem: int) -> int:
        return max(self.best_weight, int(self._weights.max()))

    def _best_column(self, subproblem: int, value: float) -> tuple[str, object]:
        return f"the weight {value} of the feasible set", self._best_set(value)

    def _best_set(self, weight: float) -> list[int] | None:
        return self.best if weight == self.best_weight else [int(self._weights.argmax())]


class PricingRound(SetPricing):
    """Prices the duals of an LP solution, and gathers the columns that improve it."""

    def __init__(self, chain: CoverChain, groups: Groups, solution: Solution, depth: int = 0, number: int = 0) -> None:
        self.item_weights, weights, self.total = groups.weights_of(solution.duals)
        super().__init__(chain, groups, weights, SCALE, depth)
        self.buffer = ColumnBuffer(self.item_weights, solution.columns)
        self.improving = self.buffer.improving
        self._solution, self._number, self._is_exact = solution, number, False

    def seek_columns(self, stages: range, threshold: int) -> None:
        """The decision version: until there is a new improving column, or a bound within the threshold."""
        self.walk(stages, lambda _: threshold, lambda: self.buffer.count > 0 or self.proves(threshold))

    def insist(self, work: int) -> None:
        """Ask the cheap pricers again and again, until they have given many columns or reported so much work."""
        before, end = -1, reported.work + work
        while before < reported.work < end and self.buffer.count < MANY_COLUMNS:
            before = reported.work
            self.walk(self._chain.cheap, lambda _: self.improving)

    def decide(self, threshold: int) -> None:
        """Until it is known whether any set outweighs the threshold."""
        if self.buffer.heaviest <= threshold:
            self.walk(self._chain.all, lambda _: threshold, lambda: self.buffer.heaviest > threshold)

    def optimize(self) -> None:
        """The optimisation version: until the best column meets the bound, or nothing can improve."""
        self._is_exact = True
        self.walk(self._chain.all, lambda _: max(self.buffer.heaviest, self.improving))
        if not (self.proves(self.improving) or self.buffer.count or self._chain.runtime.stopped):
            raise PluginError(
                f"{self._chain.pricers[-1].plugin} must be exact: asked for the heaviest set, it returned "
                f"none above {self.improving} and the bound {self.bound}"
            )

    def _context(self, threshold: int) -> dict[str, Any]:
        solution = self._solution
        in_support = solution.values > TOLERANCE
        return {
            "scale": SCALE,
            "columns": PackedSets(self._groups.to_groups(solution.columns.where(in_support).items)),
            "values": solution.values[in_support].tolist(),
            "lp_value": solution.value,
            "round": self._number,
        }

    def _keep(self, sets: BitMatrix) -> int:
        before = self.buffer.count
        self._groups.extend(sets, self._weights, self._seed)
        self.buffer.add(self._groups.to_columns(sets))
        return self.buffer.count - before

    def _best_value(self, subproblem: int) -> int:
        """Every group lies in some column of the LP, so the heaviest known set outweighs each group too."""
        return self.buffer.heaviest

    def _best_set(self, weight: float) -> list[int]:
        return sorted(set(self._groups.group_of[unpack(self.buffer.witness)].tolist()))


def _decision_problem(weights: Integers, limit: int, scale: int, **others: Any) -> PricingProblem:
    return PricingProblem(weights=weights, threshold=limit, exact=False, scale=scale, **others)


def _heaviest(sets: BitMatrix, weights: Integers) -> list[int] | None:
    return unpack(sets[Columns(sets).weigh(weights).argmax()]) if len(sets) else None
