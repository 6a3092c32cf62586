"""The kit's only use of bnp's internals: loading a plugin, and calling a pricer outside a run."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

from bnp import Column, MasterPricingProblem, PricingProblem, PricingResult
from bnp.api.covering import checked_formulation as checked_formulation
from bnp.api.registry import BUILT_IN, MASTER_BUILT_IN, resolve
from bnp.colgen.guards import checked_bound, checked_result
from bnp.errors import InputError, PluginError
from bnp.kernels.packing import unpack
from bnp.masters.cover.decisions import RyanFoster
from bnp.masters.cover.formulation import SCALE as SCALE
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.guards import checked_columns
from bnp.masters.linear.anchors import checked_shares as checked_shares
from bnp.masters.linear.chain import checked_entries, checked_value_bound
from bnp.masters.linear.contracts import master_pricing_problem
from bnp.masters.linear.keys import Keys
from bnp.masters.linear.numbers import NotWhole as NotWhole
from bnp.model.plugins import Plugin as Plugin
from bnp.model.run_options import as_list
from bnp.runtime.cancellation import CancelToken


def load_chain(kind: str, given: Any, is_for_master: bool = False) -> list[Plugin]:
    plugins = [resolve(kind, each, MASTER_BUILT_IN if is_for_master else BUILT_IN) for each in as_list(given)]
    if not plugins:
        raise InputError(f"there is no plugin to check in {given!r}")
    return plugins


def ask_pricer(
    plugin: Plugin,
    groups: Sequence[tuple[Hashable, ...]],
    conflicts: Iterable[tuple[int, int]],
    is_feasible: Callable[[list[Any]], bool] | None,
    stopped: bool,
    **fields: Any,
) -> tuple[list[list[int]], int | None]:
    """The columns and the bound of a fresh instance, once they have passed the solver's own guards."""
    items = [item for group in groups for item in group]
    pairs = [(groups[first][0], groups[second][0]) for first, second in conflicts]
    spans = pairwise(accumulate(map(len, groups), initial=0))
    merges = tuple(RyanFoster(start, other, True) for start, end in spans for other in range(start + 1, end))
    merged = Groups(checked_formulation(items, pairs, is_feasible), merges)
    result = _answer(plugin, PricingProblem(_groups=merged, _token=_token(stopped), threads=1, **fields))
    columns = [unpack(row) for row in checked_columns(plugin, result.columns, merged)]
    return columns, checked_bound(plugin, result.bound)


def master_problem(
    prices: Mapping[Hashable, float], stopped: bool, forbidden: Iterable[Hashable], **fields: Any
) -> MasterPricingProblem:
    keys = Keys(real_keys=frozenset() if isinstance(fields["cost_scale"], float) else None)
    numbers = keys.numbers(forbidden)
    return master_pricing_problem(keys, prices, _forbidden=numbers, _token=_token(stopped), subproblem=0, **fields)


def ask_master_pricer(plugin: Plugin, problem: MasterPricingProblem) -> tuple[list[Column], float | None]:
    """The columns and the bound, once they have passed the solver's own guards."""
    result = _answer(plugin, problem)
    return master_columns(plugin, result.columns, problem), checked_value_bound(plugin, result.bound, problem._keys)


def master_columns(plugin: Plugin, given: object, problem: MasterPricingProblem) -> list[Column]:
    return [entry.column for entry in checked_entries(plugin, given, 0, problem._keys)]


def _answer(plugin: Plugin, problem: PricingProblem | MasterPricingProblem) -> PricingResult:
    was_stopped = problem.stop[0]
    result = checked_result(plugin, plugin.instantiate().function(problem), PricingResult)
    if isinstance(result.columns, Iterator):  # a generator's code runs only now
        result = replace(result, columns=list(result.columns))
    if problem.stop[0] != was_stopped:
        raise PluginError(f"{plugin} wrote to the stop flag")
    return result


def _token(stopped: bool) -> CancelToken:
    token = CancelToken()
    token.flag[0], token.deadline = stopped, 0 if stopped else token.deadline
    return token
