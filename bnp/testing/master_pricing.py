"""Checks the answers of a general master's pricer against a list of its columns."""

import math
import random
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

from bnp import Column, MasterPricingProblem
from bnp.errors import InputError, PluginError
from bnp.testing.internals import (
    NotWhole,
    Plugin,
    ask_master_pricer,
    checked_shares,
    load_chain,
    master_columns,
    master_problem,
)
from bnp.testing.trials import chunks, run_trials

GATHERING_ROUNDS = 3
GATHERING_CASES = 50
MOST_GATHERED = 2000
SCALES = (1, 720720, 0, 720720 << 7)  # 0 is that of Farkas pricing
DECISIONS = ("together", "apart", "subset_rows", "key_bounds", "forbidden", "unit_keys", "unwanted")
LARGEST_PRICE = 1 << 40
LARGEST_TERM = 1 << 50  # of a scaled cost; the solver too lowers its scale for large costs
SPARE_COLUMNS = 100
REAL_TOLERANCE = 1e-6  # of the largest term of a value


@dataclass(frozen=True, kw_only=True)
class MasterCase:
    """One pricing problem, with the columns that a pricer's answer is compared with."""

    SHRINKING_ATTEMPTS: ClassVar[int] = 600

    columns: Sequence[Column]
    prices: dict[Hashable, float]
    cost_scale: float
    margin: float
    """The threshold minus the best value. Shrinking keeps it, because faults live where the two meet."""
    together: tuple[tuple[Any, Any], ...]
    apart: tuple[tuple[Any, Any], ...]
    subset_rows: tuple[tuple[tuple[Any, ...], float], ...]
    key_bounds: tuple[tuple[Hashable, tuple[float, float]], ...]
    forbidden: tuple[Hashable, ...]
    memories: dict[tuple[Any, ...], frozenset[Hashable]]
    """By the keys of some subset rows."""
    unit_keys: tuple[Hashable, ...]
    unwanted: tuple[Column, ...]
    row_keys: frozenset[Hashable] | None
    stopped: bool
    seed: int

    @cached_property
    def values(self) -> dict[Column, float]:
        """Of the columns that the decisions allow."""
        problem = self._problem(0)
        allowed = (
            each for each in self.columns if problem.allows(each) and not any(map(each.amounts.get, self.forbidden))
        )
        proper = (each for each in allowed if not _repeats(each, self.unit_keys))
        return {column: problem.value(column) for column in proper}

    @property
    def tolerance(self) -> float:
        if not isinstance(self.cost_scale, float):
            return 0
        return REAL_TOLERANCE * max(map(abs, [1, *self.prices.values(), *self.values.values()]))

    @property
    def threshold(self) -> float:
        return max(self.values.values(), default=0) + self.margin

    def problem(self) -> MasterPricingProblem:
        return self._problem(self.threshold)

    def simpler(self) -> Iterator[Self]:
        for name in DECISIONS:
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
        extras = {name: list(getattr(self, name)) for name in DECISIONS}
        extras |= {"memories": list(self.memories.items()), "row_keys": list(self.row_keys or ())}
        lines = [f"prices = {self.prices}", *(f"{name} = {given}" for name, given in extras.items() if given)]
        lines.append(f"cost_scale = {self.cost_scale}, threshold = {self.threshold}, seed = {self.seed}")
        return "\n".join([*lines, *["the stop flag is up"] * self.stopped])

    def _problem(self, threshold: float) -> MasterPricingProblem:
        fields = {name: getattr(self, name) for name in ("cost_scale", "together", "apart", "subset_rows", "seed")}
        fields |= {name: getattr(self, name) for name in ("unit_keys", "unwanted", "row_keys")}
        fields["memories"] = [self.memories.get(keys) for keys, _ in self.subset_rows] if self.memories else ()
        fields["most_columns"] = len(self.columns) + SPARE_COLUMNS if self.seed % 2 or self.row_keys else 1
        return master_problem(
            self.prices, self.stopped, self.forbidden, threshold=threshold, key_bounds=dict(self.key_bounds), **fields
        )


def _repeats(column: Column, keys: Iterable[Hashable]) -> bool:
    return any(column.amounts.get(key, 0) > 1 for key in keys)


def _draw_case(
    keys: Sequence[Hashable],
    columns: Sequence[Column],
    capabilities: Sequence[str],
    cost_sign: float,
    has_all_columns: bool,
    number: int,
    generator: random.Random,
) -> MasterCase:
    """`keys` are those of the master's rows, and branching may price others too. A float sign is for real data."""
    largest_cost, only_forbids = max((abs(each.cost) for each in columns), default=0), "only_forbids" in capabilities
    scale = min(SCALES[number % len(SCALES)], max(int(LARGEST_TERM // (largest_cost or 1)), 1))
    unit = min(max(scale, 1) * _cost_per_key(columns), LARGEST_PRICE)
    least, most = (-3 * unit, 0) if only_forbids else (-unit, 3 * unit) if cost_sign > 0 else (-3 * unit, unit)
    prices = {key: generator.randint(least, most) for key in keys if generator.random() < 0.9}
    others = list(dict.fromkeys(key for column in columns for key in column.amounts if key not in keys))
    for key in generator.sample(others, min(len(others), generator.choice([0, 0, 1, 4]) * (not only_forbids))):
        prices[key] = generator.randint(-2 * unit, 2 * unit)
    forbidden = [generator.choice([*keys, *others])] * (generator.random() < 0.3)
    prices |= dict.fromkeys(forbidden, -min(1000 * unit * len(keys), 64 * LARGEST_PRICE))

    def groups(capability: str, size: int) -> list[Any]:
        count = generator.choice([0, 0, 1, 3]) if capability in capabilities and len(keys) >= size else 0
        return [tuple(generator.sample(keys, size)) for _ in range(count)]

    def sides(key: Hashable) -> tuple[float, float]:
        amount = math.floor(generator.choice(columns).amounts.get(key, 0)) if columns else 1
        return generator.choice([(amount, math.inf), (amount + 1, math.inf), (-math.inf, amount), (amount, amount)])

    def shown(price: int) -> float:
        return price / max(scale, 1) if isinstance(cost_sign, float) else price

    triples = groups("subset_rows", 3)
    remembered = triples * ("limited_memory" in capabilities and generator.random() < 0.7)
    has_unit_keys = not {"enumeration", "relaxed"}.isdisjoint(capabilities) and generator.random() < 0.6
    improper = [column for column in columns if has_unit_keys and "relaxed" in capabilities and _repeats(column, keys)]
    row_keys = [*keys, *generator.sample(others, min(len(others), 2))] if has_unit_keys and has_all_columns else None
    return MasterCase(
        columns=columns,
        memories={each: frozenset([*each, *generator.sample(keys, generator.randint(0, 3))]) for each in remembered},
        unit_keys=tuple(keys) * has_unit_keys,
        unwanted=tuple(generator.sample(improper, min(len(improper), 3))),
        row_keys=None if row_keys is None else frozenset(row_keys),
        prices={key: shown(price) for key, price in prices.items()},
        cost_scale=cost_sign * shown(scale),
        margin=shown(generator.choice([-1, -1, 0, 1, -unit, -10 * unit])),
        together=tuple(groups("ryan_foster", 2)),
        apart=tuple(groups("ryan_foster", 2)),
        subset_rows=tuple((triple, shown(generator.randint(1, 2 * unit))) for triple in triples),
        key_bounds=tuple({key: sides(key) for (key,) in groups("key_bounds", 1)}.items()),
        forbidden=tuple(forbidden) if only_forbids or has_unit_keys else (),
        stopped=number % 11 == 10,
        seed=generator.getrandbits(31),
    )


def _cost_per_key(columns: Sequence[Column]) -> int:
    """Prices of about this size make columns compete."""
    costs = sum(abs(column.cost) for column in columns)
    return max(int(costs // max(sum(len(column.amounts) for column in columns), 1)), 1)


def check_master_pricer(
    pricer: Any,
    keys: Iterable[Hashable],
    *,
    columns: Iterable[Column] | None = None,
    exact: bool = False,
    maximize: bool = False,
    cases: int = 200,
    seed: int = 0,
) -> None:
    """Check that a subproblem's pricer returns only true bounds, and columns that respect the decisions.

    `keys` are those that the master's rows have. `columns` are all that the subproblem has, so keep it small. Without
    them, each answer is compared with the columns that the pricer gives for other prices, which finds fewer faults.
    With `exact`, the pricer (or the last of a list) must also find a column above the threshold or prove there is none.
    Each capability that it declares is checked too.
    """
    chain, keys = load_chain("pricer", pricer, is_for_master=True), list(dict.fromkeys(keys))
    if not keys:
        raise InputError("the check takes at least one key")
    given = None if columns is None else list(columns)
    if not all(isinstance(column, Column) for column in given or ()):
        raise InputError("columns must be a list of bnp.Column")
    listed, sign = given and list(map(_identity, given)), -1 if maximize else 1
    is_real = chain[-1].declares("real_data") or any(
        number % 1 for column in listed or () for number in (column.cost, *column.amounts.values())
    )
    try:
        found = _gathered(chain, keys, cost_sign := float(sign) if is_real else sign)
    except NotWhole:
        found = _gathered(chain, keys, cost_sign := float(sign))
    for plugin in chain:
        if hasattr(plugin.source, "cost_shares"):
            checked_shares(plugin, plugin.build().cost_shares(), keys)
        capabilities = getattr(plugin.source, "capabilities", ())
        draw = partial(
            _draw_case, keys, found if listed is None else listed, capabilities, cost_sign, listed is not None
        )
        attempt = partial(_attempt, plugin, None if listed is None else set(listed), exact and plugin is chain[-1])
        run_trials(str(plugin), draw, attempt, cases, seed)


def _gathered(chain: Sequence[Plugin], keys: list[Hashable], cost_sign: float) -> list[Column]:
    """Each round's columns tell the next what size of price suits them."""
    found: dict[Column, Column] = {}
    generator = random.Random(0)
    for _ in range(GATHERING_ROUNDS):
        known = list(found.values())
        for number in range(GATHERING_CASES):
            for plugin in chain:
                case = _draw_case(
                    keys, known, ["only_forbids"] * plugin.declares("only_forbids"), cost_sign, False, number, generator
                )
                problem = replace(case, columns=(), stopped=False, margin=-(1 << 60)).problem()
                try:
                    found |= {_identity(column): column for column in ask_master_pricer(plugin, problem)[0]}
                except NotWhole:
                    raise
                except Exception:  # the trials will meet it too, and report it with a case
                    pass
    return generator.sample(list(found.values()), min(len(found), MOST_GATHERED))


def _attempt(plugin: Plugin, listed: set[Column] | None, must_settle: bool, case: MasterCase) -> None:
    problem = case.problem()
    columns, bound = ask_master_pricer(plugin, problem)
    for column in columns:
        if listed is not None and _identity(column) not in listed:
            raise PluginError(f"{plugin} returned {column}, which is not among the subproblem's columns")
        if not problem.allows(column) or (
            plugin.declares("only_forbids") and any(map(column.amounts.get, case.forbidden))
        ):
            raise PluginError(f"{plugin} returned {column}, which breaks a decision")
    if case.stopped:  # the solver then ignores any bound
        return
    values = case.values | {column: problem.value(column) for column in columns}
    if values and bound is not None and bound + case.tolerance < max(values.values()):
        best = max(values, key=values.__getitem__)
        raise PluginError(f"{plugin} returned the bound {bound}, but {best} has the value {values[best]}")
    has_found = any(problem.value(column) > problem.threshold for column in columns)
    if must_settle and not has_found and (bound is None or bound - case.tolerance > problem.threshold):
        raise PluginError(f"{plugin} is not exact: it found no column above the threshold, and its bound is {bound}")
    _check_useless_keys(plugin, case)
    _check_enumeration(plugin, listed, replace(case, key_bounds=()))


def _check_enumeration(plugin: Plugin, known: set[Column] | None, case: MasterCase) -> None:
    is_needed = hasattr(plugin.source, "enumerate") or not plugin.declares("key_bounds")
    problem = replace(case.problem(), most_columns=len(case.columns) + SPARE_COLUMNS)
    if not (plugin.declares("enumeration") and is_needed) or (given := plugin.build().enumerate(problem)) is None:
        return
    listed = set(map(_identity, master_columns(plugin, given, problem)))
    for column in () if known is None else listed - known:
        raise PluginError(f"{plugin} enumerates {column}, which is not among the subproblem's columns")
    for alike in _cheapest_alike(case):
        if min(map(case.values.__getitem__, alike)) - case.tolerance > case.threshold and listed.isdisjoint(alike):
            raise PluginError(f"{plugin} does not enumerate {alike[0]}, which has the value {case.values[alike[0]]}")


def _cheapest_alike(case: MasterCase) -> Iterator[list[Column]]:
    """Groups of columns, of each of which an enumeration needs one."""
    groups: dict[Hashable, list[Column]] = defaultdict(list)
    for column in case.values:
        groups[column if case.row_keys is None else tuple(column.amounts.get(key, 0) for key in case.row_keys)].append(
            column
        )
    for columns in groups.values():
        least = min(case.cost_scale * column.cost for column in columns)
        yield [column for column in columns if case.cost_scale * column.cost <= least + case.tolerance]


def _check_useless_keys(plugin: Plugin, case: MasterCase) -> None:
    if not hasattr(owner := plugin.build(), "useless_keys"):
        return
    useless = set(owner.useless_keys(case.problem()))
    for column, value in case.values.items():
        for key in [key for key in column.amounts if key in useless and column.amounts[key]]:
            if value - case.tolerance > case.threshold:
                raise PluginError(f"{plugin} calls the key {key!r} useless, but {column} has the value {value}")


def _identity(column: Column) -> Column:
    """Real numbers are cut to twelve digits, since their last ones depend on the order of a sum."""

    def plain(number: Any) -> float:
        return int(number) if number % 1 == 0 else float(f"{float(number):.12g}")

    amounts = {key: plain(amount) for key, amount in column.amounts.items() if amount}
    return Column(plain(column.cost), amounts, sequence=tuple(column.sequence))
