"""Checks a pricer's answers against brute force."""

import random
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations, product
from typing import Any, ClassVar, Self

import numpy as np

from bnp.errors import InputError, PluginError
from bnp.testing.brute_force import heaviest_set
from bnp.testing.internals import SCALE, Plugin, ask_pricer, checked_formulation, load_chain
from bnp.testing.trials import chunks, run_trials

MOST_WEIGHTED = 12  # brute force visits every feasible subset of the groups that have weight
WORD_BOUNDARIES = (65, 64, 129, 63, 128)

Group = tuple[Hashable, ...]


@dataclass(frozen=True)
class Rules:
    """What holds at every node of a covering problem. Colouring has no such rules."""

    is_feasible: Callable[[list[Any]], bool] | None = None
    conflicts: frozenset[frozenset[Hashable]] = frozenset()

    def separate(self, first: Group, second: Group) -> bool:
        return any(frozenset(pair) in self.conflicts for pair in product(first, second))

    def accept(self, groups: Sequence[Group]) -> bool:
        return self.is_feasible is None or self.is_feasible([item for group in groups for item in group])


@dataclass(frozen=True, kw_only=True)
class PricingCase:
    SHRINKING_ATTEMPTS: ClassVar[int] = 600

    rules: Rules
    groups: tuple[Group, ...]
    conflicts: frozenset[tuple[int, int]]
    weights: tuple[int, ...]
    scale: int
    margin: int
    """The threshold minus the optimum. Shrinking keeps it, because faults live where the two meet."""
    exact: bool
    stopped: bool
    seed: int

    @cached_property
    def optimum(self) -> tuple[int, list[int]]:
        def fits(chosen: list[int], group: int) -> bool:
            conflicted = any((other, group) in self.conflicts for other in chosen)
            return not conflicted and self.rules.accept([self.groups[each] for each in [*chosen, group]])

        return heaviest_set(self.weights, fits)

    @property
    def threshold(self) -> int:
        return max(self.scale, self.optimum[0] + self.margin)

    def simpler(self) -> Iterator[Self]:
        numbers = range(len(self.groups))
        yield from (self._without(dropped) for dropped in chunks(numbers) if len(dropped) < len(numbers))
        if self.stopped:
            yield replace(self, stopped=False)
        for chunk in chunks([number for number in numbers if len(self.groups[number]) > 1]):
            groups = (group[:1] if number in chunk else group for number, group in enumerate(self.groups))
            yield replace(self, groups=tuple(groups))
        for chunk in chunks([number for number in numbers if self.weights[number]]):
            yield replace(self, weights=tuple(self.weights[each] * (each not in chunk) for each in numbers))
        added = [pair for pair in self.conflicts if not self.rules.separate(*(self.groups[end] for end in pair))]
        yield from (replace(self, conflicts=self.conflicts - set(chunk)) for chunk in chunks(sorted(added)))
        for shift in (32, 8, 1):
            if self.scale >> shift:
                weights = tuple(weight >> shift for weight in self.weights)
                yield replace(self, weights=weights, scale=self.scale >> shift, margin=self.margin >> shift)

    def describe(self) -> str:
        weight, heaviest = self.optimum
        return (
            f"weights = {list(self.weights)}\n"
            f"graph.edges = {sorted(self.conflicts)}\n"
            f"groups = {list(self.groups)}\n"
            f"threshold = {self.threshold}, exact = {self.exact}, scale = {self.scale}, seed = {self.seed}\n"
            + ("stop = [1], seconds_left = 0\n" if self.stopped else "")
            + f"By brute force, the heaviest set is {heaviest}, of weight {weight}."
        )

    def _without(self, dropped: Sequence[int]) -> Self:
        kept = {old: new for new, old in enumerate(sorted(set(range(len(self.groups))) - set(dropped)))}
        pairs = ((kept[first], kept[second]) for first, second in self.conflicts if first in kept and second in kept)
        return replace(
            self,
            groups=tuple(self.groups[old] for old in kept),
            weights=tuple(self.weights[old] for old in kept),
            conflicts=frozenset(pairs),
        )


def _draw_case(items: Sequence[Hashable] | None, rules: Rules, number: int, generator: random.Random) -> PricingCase:
    """Cases grow with their number. Every tenth ends near the boundary of a 64-bit word."""
    is_wide = number % 10 == 9
    size = WORD_BOUNDARIES[number // 10 % 5] if is_wide else min(1 + number // 2, generator.randint(4, 12))
    groups = _draw_groups(items or [f"v{vertex}" for vertex in range(3 * size)], size, rules, generator)
    size = len(groups)
    edges_of_words = [group for group in (0, 31, 32, 62, 63, 64, 127, 128) if group < size]
    weighted = list(dict.fromkeys([*edges_of_words, *generator.sample(range(size), size)]))[:MOST_WEIGHTED]
    scale, weights = _draw_weights(size, weighted, generator)
    density = generator.choice([0, 0.15, 0.3, 0.5, 0.8])
    conflicts = frozenset(
        (first, second)
        for first, second in combinations(range(size), 2)
        # Dense padding keeps a wide case easy for a pricer that searches the weightless groups too.
        if generator.random() < (density if first in weighted and second in weighted else 0.9)
        or rules.separate(groups[first], groups[second])
    )
    return PricingCase(
        rules=rules,
        groups=groups,
        conflicts=conflicts,
        weights=weights,
        scale=scale,
        margin=generator.choice([-1, -1, 0, scale, -scale // 2, -sum(weights)]),
        exact=generator.random() < 0.5,
        stopped=number % 7 == 6,
        seed=generator.getrandbits(31),
    )


def _draw_groups(items: Sequence[Hashable], size: int, rules: Rules, generator: random.Random) -> tuple[Group, ...]:
    drawn = generator.sample(items, min(len(items), size + generator.choice([0, size // 2 + 1])))
    size = min(size, len(drawn) - generator.randint(0, len(drawn) // 3)) if len(drawn) == len(items) else size
    groups: list[Group] = [(item,) for item in drawn[:size]]
    for item in drawn[size:]:
        host = generator.randrange(size)
        if not rules.separate(groups[host], (item,)) and rules.accept([groups[host], (item,)]):
            groups[host] += (item,)
    return tuple(groups)


def _draw_weights(size: int, weighted: list[int], generator: random.Random) -> tuple[int, tuple[int, ...]]:
    """The scale and the weights: small, as in a run, or with a sum close to the limit of 2^53."""
    scale = generator.choice([4, SCALE, SCALE, (1 << 53) // (MOST_WEIGHTED + 1)])
    zero_share = generator.choice([0, 0, 0, 0, 0.3, 0.3, 0.6, 1])
    # Duals tie often, and rounding then leaves differences of a few units that floating point loses.
    nearly_tied = scale > 4 and generator.random() < 0.5
    weights = [0] * size
    for group in weighted:
        if generator.random() >= zero_share:
            tied = generator.randint(1, 3) * scale // 3 - generator.randrange(3)
            weights[group] = tied if nearly_tied else generator.randint(1, scale)
    return scale, tuple(weights)


def check_pricer(
    pricer: Any,
    *,
    exact: bool = False,
    items: Iterable[Hashable] | None = None,
    is_feasible: Callable[[list[Any]], bool] | None = None,
    conflicts: Iterable[tuple[Hashable, Hashable]] = (),
    cases: int = 200,
    seed: int = 0,
) -> None:
    """Check that every column is feasible and every bound is true.

    With `exact`, the pricer (or the last of a list) must also settle each problem: find a set above
    the threshold, the heaviest with its weight as the bound if `problem.exact`, or prove that there
    is none. For the pricer of a `minimum_cover` problem, pass that problem's `items`, `is_feasible`
    and `conflicts`; the cases are then drawn from its items.
    """
    chain = load_chain("pricer", pricer)
    conflicts = [tuple(pair) if isinstance(pair, Iterable) else pair for pair in conflicts]  # type: ignore[misc]
    labels = None if items is None else checked_formulation(items, conflicts, is_feasible).labels
    if not labels and (items is not None or is_feasible is not None or conflicts):
        raise InputError("to check the pricer of a covering problem, pass at least one item in `items`")
    draw = partial(_draw_case, labels, Rules(is_feasible, frozenset(map(frozenset, conflicts))))
    for plugin in chain:
        run_trials(str(plugin), draw, partial(_attempt, plugin, exact and plugin is chain[-1]), cases, seed)


def _attempt(plugin: Plugin, must_settle: bool, case: PricingCase) -> None:
    optimum, threshold = case.optimum[0], case.threshold
    posed = {"weights": np.array(case.weights, np.int64), "threshold": threshold}
    posed |= {"exact": case.exact, "scale": case.scale, "seed": case.seed}
    columns, bound = ask_pricer(plugin, case.groups, case.conflicts, case.rules.is_feasible, case.stopped, **posed)
    if bound is not None and bound < optimum:
        raise PluginError(f"{plugin} returned the bound {bound}, but a set weighs {optimum}")
    if not must_settle or case.stopped:
        return
    found = max((sum(case.weights[group] for group in column) for column in columns), default=0)
    if optimum <= threshold:
        settled, wanted = bound is not None and bound <= threshold, f"a bound of at most {threshold}"
    elif case.exact:
        settled, wanted = found == bound, f"a set of weight {optimum}, and that bound"
    else:
        settled, wanted = found > threshold, f"a set heavier than {threshold}"
    if not settled:
        raise PluginError(f"{plugin} is not exact: it returned {columns} and the bound {bound}; wanted {wanted}")
