"""Asks pricers, from cheap to exact, and keeps what they claim.

A master has a chain of pricers for each subproblem; a cover has one subproblem. A pricer's *claim* is its bound: that
no column of its subproblem has a greater value. Claims are checked against every column that is known.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Generic, NamedTuple, TypeVar

from bnp.colgen.guards import breach, checked_bound, checked_result
from bnp.colgen.witnesses import Witness, Witnesses
from bnp.model.contracts import PricingResult, View
from bnp.model.plugins import Instance, Plugin
from bnp.runtime.services import Runtime

Problem = TypeVar("Problem", bound=View)

WORTH_A_THREAD = 5e-4  # seconds a call


class Question(NamedTuple, Generic[Problem]):
    subproblem: int
    pricer: Instance
    problem: Problem
    offset: Any = 0
    """The part of every column's value that the pricer does not see."""


class Claim(NamedTuple):
    bound: Any
    """With the offset."""
    pricer: Instance
    offset: Any


class PricerChain(Generic[Problem, Witness]):
    """The pricers of one search."""

    def __init__(
        self, plugins: Sequence[Sequence[Plugin]], runtime: Runtime, record: Callable[[Problem], None] | None = None
    ) -> None:
        self.runtime, self.record = runtime, record
        self.by_subproblem = [[plugin.instantiate() for plugin in chain] for chain in plugins]
        self.stages = max(map(len, plugins), default=0)
        self.witnesses: Witnesses[Witness] | None = None
        """For a checkpoint."""
        self._threads = ThreadPoolExecutor(runtime.threads.threads, "bnp-pricer")  # which start when first needed

    def ask(self, questions: Sequence[Question[Problem]]) -> list[PricingResult]:
        """Side by side, where that pays. The bounds are checked, and the columns are not."""
        if len(questions) > 1 and self.runtime.threads.at_hand > 1:
            usage = questions[0].pricer.usage(self.runtime.stats)
            if usage["seconds"] >= WORTH_A_THREAD * usage["calls"] > 0:
                return list(self._threads.map(self._answer, questions))
        return list(map(self._answer, questions))

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _answer(self, question: Question[Problem]) -> PricingResult:
        if self.runtime.stopped:
            return PricingResult([])
        plugin = question.pricer.plugin
        result = checked_result(plugin, self._call(question.pricer, question.problem), PricingResult)
        bound = self._checked_bound(plugin, result.bound)
        # A search that a limit cut short proves nothing, whatever it says.
        bound = None if self.runtime.stopped else bound
        return result if bound is result.bound else PricingResult(result.columns, bound)

    def _call(self, pricer: Instance, problem: Problem) -> object:
        return pricer.call(problem, self.runtime.stats)

    def _checked_bound(self, plugin: Plugin, bound: object) -> Any:
        return checked_bound(plugin, bound)


class Pricing(ABC, Generic[Problem, Witness]):
    """Puts one set of prices to a chain. A subclass words the questions, and checks and keeps the columns."""

    def __init__(self, chain: PricerChain[Problem, Witness]) -> None:
        self.claims: dict[int, Claim] = {}
        """The least for each subproblem."""
        self._chain = chain

    def walk(self, stages: range, threshold: Callable[[int], Any], is_enough: Callable[[], bool] = bool) -> None:
        """Go down the chains of the subproblems whose claims are above their thresholds, until enough is known."""
        chain, recorded = self._chain, set[tuple[int, int]]()
        for stage in stages:
            questions = []
            for subproblem, pricers in enumerate(chain.by_subproblem):
                if stage < len(pricers) and self._is_open(subproblem, wanted := threshold(subproblem)):
                    questions.append(question := self._question(subproblem, pricers[stage], wanted))
                    if chain.record and (subproblem, wanted) not in recorded:  # once, however many pricers hear it
                        chain.record(question.problem)
                        recorded.add((subproblem, wanted))
            answers = list(zip(questions, chain.ask(questions), strict=True))
            for (subproblem, pricer, _, offset), answer in answers:
                if answer.bound is not None and not self.proves(answer.bound + offset, subproblem):
                    self.claims[subproblem] = Claim(answer.bound + offset, pricer, offset)
            self._take(answers)
            self._check_claims()
            if is_enough():
                return

    def proves(self, limit: float, subproblem: int = 0) -> bool:
        return subproblem in self.claims and self.claims[subproblem].bound <= limit

    def unchecked(self) -> set[str]:
        """The user's pricers whose claims would be taken on their word."""
        return {claim.pricer.plugin.name for claim in self.claims.values() if not claim.pricer.plugin.is_trusted}

    def _is_open(self, subproblem: int, threshold: float) -> bool:
        return not self.proves(threshold, subproblem)

    def _check_claims(self) -> None:
        for subproblem, (bound, pricer, offset) in self.claims.items():
            if bound < (value := self._best_value(subproblem)):
                words, column = self._best_column(subproblem, value - offset)
                raise breach(pricer.plugin, f"the bound {bound - offset}, below {words}", column)

    @abstractmethod
    def _question(self, subproblem: int, pricer: Instance, threshold: Any) -> Question[Problem]: ...

    @abstractmethod
    def _take(self, answers: list[tuple[Question[Problem], PricingResult]]) -> None: ...

    @abstractmethod
    def _best_value(self, subproblem: int) -> float:
        """Of the known columns that a claim must cover."""

    @abstractmethod
    def _best_column(self, subproblem: int, value: float) -> tuple[str, object]:
        """For a message: words for its value, and the column as its pricer would write it."""
