"""Checks the answers of a general master's pricer against a list of its columns."""

import random
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

from bnp import Column, MasterPricingProblem
from bnp.errors import InputError, PluginError
from bnp.testing.internals import Plugin, ask_master_pricer, load_chain, master_problem
from bnp.testing.trials import chunks, run_trials

GATHERING_ROUNDS = 3
GATHERING_CASES = 50
MOST_GATHERED = 2000
SCALES = (1, 720720, 0, 720720 << 7)  # 0 is that of Farkas pricing
LARGEST_PRICE = 1 << 40


@dataclass(frozen=True, kw_only=True)
class MasterCase:
    """One pricing problem, with the columns that a pricer's answer is compared with."""

    SHRINKING_ATTEMPTS: ClassVar[int] = 600

    columns: Sequence[Column]
    prices: dict[Hashable, int]
    cost_scale: int
    margin: int
    """The threshold minus the best value. Shrinking keeps it, because faults live where the two meet."""
    together: tuple[tuple[Any, Any], ...]
    apart: tuple[tuple[Any, Any], ...]
    subset_rows: tuple[tuple[tuple[Any, ...], int], ...]
    stopped: bool
    seed: int

    @cached_property
    def values(self) -> dict[Column, int]:
        """Of the columns that the pairs allow."""
        problem = self._problem(0)
        return {column: problem.value(column) for column in self.columns if problem.allows(column)}

    @property
    def threshold(self) -> int:
        return max(self.values.values(), default=0) + self.margin

    def problem(self) -> MasterPricingProblem:
        return self._problem(self.threshold)

    def simpler(self) -> Iterator[Self]:
        for name in ("together", "apart", "subset_rows"):
            for chunk in chunks(given := getattr(self, name)):
                rest: Any = {name: tuple(each for each in given if each not in chunk)}
                yield replace(self, **rest)
        for chunk in chunks(list(self.prices)):
            yield replace(self, prices={key: price for key, price in self.prices.items() if key not in chunk})
        if self.stopped:
            yield replace(self, stopped=False)
        if (scale := self.cost_scale) > 1:
            prices = {key: price // scale for key, price in self.prices.items()}
            rows = tuple((keys, max(penalty // scale, 1)) for keys, penalty in self.subset_rows)
            yield replace(self, prices=prices, subset_rows=rows, cost_scale=1, margin=self.margin // scale)

    def describe(self) -> str:
        extras = {name: list(getattr(self, name)) for name in ("together", "apart", "subset_rows")}
        lines = [f"prices = {self.prices}", *(f"{name} = {given}" for name, given in extras.items() if given)]
        lines.append(f"cost_scale = {self.cost_scale}, threshold = {self.threshold}, seed = {self.seed}")
        return "\n".join([*lines, *["the stop flag is up"] * self.stopped])

    def _problem(self, threshold: int) -> MasterPricingProblem:
        fields = {name: getattr(self, name) for name in ("cost_scale", "together", "apart", "subset_rows", "seed")}
        return master_problem(self.prices, self.stopped, threshold=threshold, **fields)


def _draw_case(
    keys: Sequence[Hashable],
    columns: Sequence[Column],
    capabilities: Sequence[str],
    number: int,
    generator: random.Random,
) -> MasterCase:
    """`keys` are those of the master's rows. Branching may give the columns' other keys a price too."""
    scale = SCALES[number % len(SCALES)]
    unit = min(max(scale, 1) * _cost_per_key(columns), LARGEST_PRICE)
    prices = {key: generator.randint(-unit, 3 * unit) for key in keys if generator.random() < 0.9}
    others = list(dict.fromkeys(key for column in columns for key in column.amounts if key not in keys))
    for key in generator.sample(others, min(len(others), generator.choice([0, 0, 1, 4]))):
        prices[key] = generator.randint(-2 * unit, 2 * unit)
    if generator.random() < 0.3:  # as for a forbidden key
        prices[generator.choice([*keys, *others])] = -min(1000 * unit * len(keys), 64 * LARGEST_PRICE)

    def groups(capability: str, size: int) -> list[Any]:
        count = generator.choice([0, 0, 1, 3]) if capability in capabilities and len(keys) >= size else 0
        return [tuple(generator.sample(keys, size)) for _ in range(count)]

    return MasterCase(
        columns=columns,
        prices=prices,
        cost_scale=scale,
        margin=generator.choice([-1, -1, 0, 1, -unit, -10 * unit]),
        together=tuple(groups("ryan_foster", 2)),
        apart=tuple(groups("ryan_foster", 2)),
        subset_rows=tuple((triple, generator.randint(1, 2 * unit)) for triple in groups("subset_rows", 3)),
        stopped=number % 11 == 10,
        seed=generator.getrandbits(31),
    )


def _cost_per_key(columns: Sequence[Column]) -> int:
    """Prices of about this size make columns compete."""
    costs = sum(abs(column.cost) for column in columns)
    return max(costs // max(sum(len(column.amounts) for column in columns), 1), 1)


def check_master_pricer(
    pricer: Any,
    keys: Iterable[Hashable],
    *,
    columns: Iterable[Column] | None = None,
    exact: bool = False,
    cases: int = 200,
    seed: int = 0,
) -> None:
    """Check that a subproblem's pricer returns only true bounds, and columns that respect the decisions.

    `keys` are those that the master's rows have. `columns` are all that the subproblem has, so keep it small. Without
    them, each answer is compared with the columns that the pricer gives for other prices, which finds fewer faults.
    With `exact`, the pricer (or the last of a list) must also find a column above the threshold or prove there is none.
    """
    chain, keys = load_chain("pricer", pricer, is_for_master=True), list(dict.fromkeys(keys))
    if not keys:
        raise InputError("the check takes at least one key")
    known = _gathered(chain, keys) if columns is None else list(columns)
    if not all(isinstance(column, Column) for column in known):
        raise InputError("columns must be a list of bnp.Column")
    listed = None if columns is None else set(map(_identity, known))
    for plugin in chain:
        draw = partial(_draw_case, keys, known, getattr(plugin.source, "capabilities", ()))
        run_trials(str(plugin), draw, partial(_attempt, plugin, listed, exact and plugin is chain[-1]), cases, seed)


def _gathered(chain: Sequence[Plugin], keys: list[Hashable]) -> list[Column]:
    """Each round's columns tell the next what size of price suits them."""
    found: dict[Column, Column] = {}
    generator = random.Random(0)
    for _ in range(GATHERING_ROUNDS):
        known = list(found.values())
        for number in range(GATHERING_CASES):
            case = replace(_draw_case(keys, known, (), number, generator), columns=(), stopped=False, margin=-(1 << 60))
            for plugin in chain:
                with suppress(Exception):  # the trials will meet it too, and report it with a case
                    found |= {_identity(column): column for column in ask_master_pricer(plugin, case.problem())[0]}
    return generator.sample(list(found.values()), min(len(found), MOST_GATHERED))


def _attempt(plugin: Plugin, listed: set[Column] | None, must_settle: bool, case: MasterCase) -> None:
    problem = case.problem()
    columns, bound = ask_master_pricer(plugin, problem)
    for column in columns:
        if listed is not None and _identity(column) not in listed:
            raise PluginError(f"{plugin} returned {column}, which is not among the subproblem's columns")
        if not problem.allows(column):
            raise PluginError(f"{plugin} returned {column}, which breaks a decision")
    if case.stopped:  # the solver then ignores any bound
        return
    values = case.values | {column: problem.value(column) for column in columns}
    if values and bound is not None and bound < max(values.values()):
        best = max(values, key=values.__getitem__)
        raise PluginError(f"{plugin} returned the bound {bound}, but {best} has the value {values[best]}")
    has_found = any(problem.value(column) > problem.threshold for column in columns)
    if must_settle and not has_found and (bound is None or bound > problem.threshold):
        raise PluginError(f"{plugin} is not exact: it found no column above the threshold, and its bound is {bound}")
    _check_useless_keys(plugin, case)


def _check_useless_keys(plugin: Plugin, case: MasterCase) -> None:
    if not hasattr(owner := plugin.build(), "useless_keys"):
        return
    useless = set(owner.useless_keys(case.problem()))
    for column, value in case.values.items():
        for key in [key for key in column.amounts if key in useless and column.amounts[key]]:
            if value > case.threshold:
                raise PluginError(f"{plugin} calls the key {key!r} useless, but {column} has the value {value}")


def _identity(column: Column) -> Column:
    return Column(column.cost, {key: amount for key, amount in column.amounts.items() if amount})
