"""The contracts of a `Master`'s plugins, and the data that they exchange with the framework."""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from numbers import Integral
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp.masters.linear.efforts import Effort
from bnp.masters.linear.formulation import Source
from bnp.masters.linear.keys import COUNT_NUMBER, Keys
from bnp.masters.linear.parts import Column, Decision, KeyBounds, Plan, Row, is_within, pairs_held
from bnp.model.contracts import PricingResult, View


class _Prices(dict[Hashable, Any]):
    """Prices are 0 for every key that is not listed."""

    def __missing__(self, _key: Hashable) -> int:
        return 0


@dataclass(eq=False, kw_only=True)
class MasterView(View):
    _effort: Effort = field(repr=False, default_factory=Effort)

    def spend(self, seconds: float) -> None:
        """Report work, as an estimate of seconds that is the same in every run. It steers the shares of heuristics."""
        self._effort.spend(seconds)


@dataclass(eq=False, kw_only=True)
class MasterPricingProblem(MasterView):
    """Asks one subproblem for its columns of the greatest value.

    A column's value is Σ price·amount − cost_scale·cost, less the penalties of any subset rows. Prices are integers,
    perhaps above 2^53, unless the master has real data. Then they are floats.
    """

    _keys: Keys = field(repr=False)
    _prices: NDArray[Any] = field(repr=False)
    _joint_prices: Sequence[tuple[tuple[Any, ...], int]] = field(repr=False, default=())
    _bounded_prices: Sequence[tuple[KeyBounds, float]] = field(repr=False, default=())
    _forbidden: Sequence[int] | NDArray[np.int64] = field(repr=False, default=())
    _template: "MasterPricingProblem | None" = field(repr=False, default=None)
    subproblem: int
    """Its number, for a pricer that serves several."""
    cost_scale: Any
    """0 while feasibility is sought, and negative if the master maximises."""
    threshold: Any
    """Wanted: columns of a greater value. It may be negative. Other columns do no harm."""
    together: Sequence[tuple[Any, Any]] = ()
    """A column must have both keys of each pair, or neither. Only for pricers that declare "ryan_foster"."""
    apart: Sequence[tuple[Any, Any]] = ()
    """A column must not have both keys of any pair. Likewise."""
    subset_rows: Sequence[tuple[tuple[Any, ...], int]] = ()
    """Three keys, and what a column loses for every two of them that it has. For those that declare "subset_rows"."""
    memories: Sequence[frozenset[Any] | None] = ()
    """Empty, or each subset row's `SubsetRow.memory`. For those that declare "limited_memory"."""
    limits: Mapping[Any, int] = field(default_factory=dict)
    """In a dive, the most of some keys that is still of use. A pricer that keeps to it makes dives far better."""
    key_bounds: KeyBounds = field(default_factory=dict)
    """The least and the most that a column may have of some keys, or ±∞. For those that declare "key_bounds"."""
    most_columns: int = 1
    """How many columns are worth returning. `enumerate` should give up beyond this."""
    is_last: bool = True
    """False if a more exact pricer is asked next, should this one find nothing. A dive spares the last of a chain."""
    needs_bound: bool = True
    """False at prices that only steer the search. There an exact pricer may give up on a hard problem."""
    unit_keys: Collection[Any] = ()
    """No solution has more than one of these. So a pricer may pass over the columns that do, even in its bound."""
    unwanted: Sequence[Column] = ()
    """Such columns that were in LP solutions, for a pricer that declares "relaxed" to rule out."""
    row_keys: Collection[Any] | None = None
    """If given, `enumerate` needs only one cheapest of the columns that have the same amounts of these keys."""

    def _copy(self, **changes: Any) -> Self:
        """Far quicker than a new one, and its `prices` are a copy of these."""
        problem = object.__new__(type(self))
        vars(problem).update(vars(self), _template=self, **changes)
        vars(problem).pop("prices", None)
        return problem

    @cached_property
    def prices(self) -> Mapping[Any, Any]:
        """A number for each key, of either sign. It is 0 for any key that is not listed."""
        if self._template is not None:
            return _Prices(self._template.prices)
        numbers = np.flatnonzero(self._prices)
        numbers = numbers[numbers != COUNT_NUMBER]
        labels = map(self._keys.labels.__getitem__, numbers.tolist())
        return _Prices(zip(labels, self._prices[numbers].tolist(), strict=True))

    @cached_property
    def forbidden(self) -> frozenset[Any]:
        """Keys that no column of this node has. Their prices are prohibitive too, so a pricer may ignore this."""
        return frozenset(map(self._keys.labels.__getitem__, self._forbidden))

    def price_array(self, keys: Iterable[Hashable]) -> NDArray[Any]:
        """The prices of these keys. It is quickest with the same tuple in every call.

        They are `int64` or `float64`. At a node that 64 bits cannot settle, they are Python's integers.
        """
        numbers = self._keys.remembered_numbers(keys) if type(keys) is tuple else self._keys.numbers(keys)
        if (missing := len(self._keys) - len(self._prices)) > 0:
            self._prices = np.append(self._prices, np.zeros(missing, self._prices.dtype))
        return self._prices.take(numbers)

    def forbidden_array(self, keys: Iterable[Hashable]) -> NDArray[np.bool_]:
        """Whether each of these keys is `forbidden`."""
        numbers = self._keys.remembered_numbers(keys) if type(keys) is tuple else self._keys.numbers(keys)
        is_forbidden = np.zeros(len(self._keys), bool)
        is_forbidden[np.asarray(self._forbidden, np.int64)] = True
        return is_forbidden.take(numbers)

    def value(self, column: Column) -> Any:
        amounts, cost, prices, checked = column.amounts, column.cost, self.prices, self._keys.amount
        gain = sum(prices[key] * (each if type(each) is int else checked(key, each)) for key, each in amounts.items())
        if self.subset_rows or self._joint_prices or self._bounded_prices:
            rows = zip_longest(self.subset_rows, self.memories)
            gain -= sum(penalty * pairs_held(column, keys, memory) for (keys, penalty), memory in rows)
            gain += sum(price for keys, price in self._joint_prices if all(map(amounts.get, keys)))
            gain += sum(price for key_bounds, price in self._bounded_prices if is_within(column, key_bounds))
        if type(cost) is int:
            return gain - self.cost_scale * cost
        # A cost of 3.0 is a sign that another column has 2.5, which a float as the bound passes on.
        value = gain - self.cost_scale * self._keys.cost(cost)
        return value if isinstance(cost, Integral) else float(value)

    def allows(self, column: Column) -> bool:
        """Whether the column respects `together`, `apart` and `key_bounds`."""
        if not is_within(column, self.key_bounds):
            return False
        has = {key for key, amount in column.amounts.items() if amount}.__contains__
        is_split = any(has(first) != has(second) for first, second in self.together)
        return not is_split and not any(has(first) and has(second) for first, second in self.apart)


class MasterPricer(Protocol):
    """A master's pricer finds columns, and may prove that none has a greater value.

    docs/master.md lists what else it may offer.
    """

    def price(self, problem: MasterPricingProblem) -> PricingResult: ...


class Total(NamedTuple):
    """How much of a key the LP solution has, from one subproblem or (with None) from all."""

    key: Hashable
    subproblem: int | None
    value: float


class Offer(NamedTuple):
    """Prices of a heuristic's own choice, in units of cost."""

    keys: tuple[Hashable, ...]
    prices: NDArray[np.float64]
    limits: NDArray[np.int64]
    threshold: float


class NodeServices(Protocol):
    """Does what a plugin asks of its node."""

    def cutoff(self) -> float: ...

    def probe(self, decisions: Sequence[Decision], pivots: int) -> float: ...

    def take(self, plan: Plan, afresh: bool) -> "MasterNode | None": ...

    def ask(self, subproblem: int, offer: "Offer") -> list[Column]: ...

    def best_duals(self) -> NDArray[np.float64]: ...

    def incumbent(self) -> Plan | None: ...

    def known_columns(self, most: int) -> list[Column]: ...

    def fractional_totals(self) -> list[Total]: ...

    def rows(self) -> list[Row]: ...


@dataclass(eq=False, kw_only=True)
class MasterNode(MasterView):
    """Shows a node's LP solution to branching rules, separators and heuristics.

    LP values and the cutoff are costs to minimise. They are the columns' costs times `cost_sign`.
    """

    _services: NodeServices = field(repr=False)
    columns: Sequence[Column]
    """Those with a positive LP value. There are none between the root's rounds."""
    values: Sequence[float]
    lp_value: float
    """With the cost of `taken`."""
    parent_lp_value: float | None
    decisions: Sequence[Decision]
    """From the root down."""
    taken: Plan
    """The columns that `take` has put into the solution."""
    unit_keys: Sequence[Hashable]
    """The keys that no solution has more than once. Pairs and subset rows are on these."""
    capabilities: frozenset[str]
    """Which of "ryan_foster", "subset_rows" and "limited_memory" every subproblem has declared."""
    visits: int
    """How many nodes the search has had before this one."""
    subproblems: Sequence[Source] = ()
    """Each has `at_least`, `at_most`, `integer_keys`, `alternatives`, `can_bound_keys` and `declares(capability)`."""
    cost_sign: int = 1
    """-1 if the master maximises."""
    cost_unit: float = 1
    """Every solution costs a multiple of this, unless it is 0."""
    is_stuck: bool = False
    """Whether every rule has failed to split it, so that the heuristics get a second call."""
    is_solved: bool = True
    """False between the root's rounds, where there is no LP solution yet, and `lp_value` is only a lower bound."""
    is_listed: bool = False
    """Whether all columns that are still needed are listed, so that no cut makes pricing harder."""
    tolerance: float = 1e-5
    """A value this close to a whole number counts as whole."""

    @property
    def effort(self) -> float:
        """The tree's estimated seconds so far, without the heuristics'."""
        return self._effort.of_tree

    @property
    def effort_left(self) -> float:
        """Of the `share` of the heuristic that is running. `take`, `ask` and `spend` use it up."""
        return self._effort.share.left if self._effort.share else math.inf

    @property
    def incumbent(self) -> Plan | None:
        """The best solution so far."""
        return self._services.incumbent()

    @cached_property
    def duals(self) -> NDArray[np.float64]:
        """For each of `rows`: the duals with the best bound so far."""
        return self._services.best_duals()

    @property
    def cutoff(self) -> float:
        """Only solutions that are cheaper than this are wanted. It falls as they are found, and may be infinite."""
        return self._services.cutoff()

    @cached_property
    def totals(self) -> Mapping[Any, float]:
        """For each key, its amount in the LP solution. It is 0 for any key that is not listed."""
        totals: Any = _Prices()
        for column, value in zip(self.columns, self.values, strict=True):
            for key, amount in column.amounts.items():
                totals[key] += amount * value
        return totals

    @cached_property
    def fractional_totals(self) -> Sequence[Total]:
        """Those that must be whole and are not, as (key, subproblem or None, value). `bnp.COUNT` is among the keys."""
        return self._services.fractional_totals()

    @cached_property
    def rows(self) -> Sequence[Row]:
        """The master's own rows, with those on the counts of columns."""
        return self._services.rows()

    def known_columns(self, most: int) -> list[Column]:
        """Columns that this node allows, from the least reduced cost up."""
        return self._services.known_columns(most)

    def probe(self, *decisions: Decision, pivots: int = 200) -> float:
        """Estimate the LP value of a child with these decisions, on the columns so far. This is not a bound."""
        return self._services.probe(decisions, pivots)

    def take(self, plan: Iterable[tuple[Column, int]], *, afresh: bool = False) -> "MasterNode | None":
        """One step of a dive: the node that remains once these columns are in the solution, after pricing.

        None if it can lead to nothing below the cutoff, or if the run has stopped. With `afresh`, the dive starts from
        the whole master, without this node's decisions and cuts.
        """
        return self._services.take(list(plan), afresh)

    def ask(
        self, subproblem: int, keys: tuple[Hashable, ...], prices: ArrayLike, limits: ArrayLike, threshold: float = 0
    ) -> list[Column]:
        """The columns that a subproblem's first pricer finds, if these keys have these prices, in units of cost.

        It is asked to keep to the `limits`, and for a Σ price·amount − cost_sign·cost above the `threshold`.
        """
        offer = Offer(keys, np.asarray(prices, np.float64), np.asarray(limits, np.int64), threshold)
        return self._services.ask(subproblem, offer)


class MasterBranchingRule(Protocol):
    """A master's branching rule returns the children, the most promising first, or None to leave it to the default.

    A child is one decision or a list. Every solution must be in some child, and the LP solution in none.
    """

    def choose(self, node: MasterNode) -> Sequence[Decision | Sequence[Decision]] | None: ...


class Separator(Protocol):
    """A separator returns rows that every solution satisfies. Those that the LP solution breaks become cuts."""

    def separate(self, node: MasterNode) -> Iterable[Row]: ...


class MasterHeuristic(Protocol):
    """A master's heuristic returns a whole solution, or None."""

    def run(self, node: MasterNode) -> Iterable[tuple[Column, int]] | None: ...


def master_pricing_problem(keys: Keys, prices: Mapping[Any, Any], **fields: Any) -> MasterPricingProblem:
    """One that does not come from an LP. The type of its `cost_scale` tells whether the data are real."""
    numbers, scale = keys.numbers(prices), fields["cost_scale"]
    is_wide = max(map(abs, [scale, *prices.values()])) >= 1 << 63
    array = np.zeros(len(keys), float if isinstance(scale, float) else object if is_wide else np.int64)
    array[numbers] = list(prices.values())
    return MasterPricingProblem(_keys=keys, _prices=array, **fields)
