"""The kit's only use of bnp's internals: loading a plugin, and calling a pricer outside a run."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from bnp.api.covering import checked_formulation
from bnp.api.registry import MASTER_BUILT_IN, resolve
from bnp.colgen.guards import checked_bound, checked_result
from bnp.errors import PluginError
from bnp.kernels.packing import unpack
from bnp.masters.cover.contracts import PricingProblem
from bnp.masters.cover.decisions import RyanFoster
from bnp.masters.cover.formulation import SCALE
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.guards import checked_columns
from bnp.masters.linear.contracts import MasterPricingProblem
from bnp.masters.linear.keys import Keys
from bnp.masters.linear.parts import Column
from bnp.masters.linear.pricing import checked_entries
from bnp.model.contracts import PricingResult
from bnp.model.plugins import Plugin
from bnp.model.run_options import as_list
from bnp.runtime.cancellation import CancelToken

__all__ = [
    "MASTER_BUILT_IN",
    "SCALE",
    "Plugin",
    "as_list",
    "ask_master_pricer",
    "ask_pricer",
    "checked_formulation",
    "master_problem",
    "resolve",
]


def ask_pricer(
    plugin: Plugin,
    groups: Sequence[tuple[Hashable, ...]],
    conflicts: Iterable[tuple[int, int]],
    is_feasible: Callable[[list[Any]], bool] | None,
    weights: Sequence[int],
    stopped: bool,
    **fields: Any,
) -> tuple[list[list[int]], int | None]:
    """The columns and the bound of a fresh instance, once they have passed the solver's own guards."""
    items = [item for group in groups for item in group]
    pairs = [(groups[first][0], groups[second][0]) for first, second in conflicts]
    spans = pairwise(accumulate(map(len, groups), initial=0))
    merges = tuple(RyanFoster(start, other, True) for start, end in spans for other in range(start + 1, end))
    merged = Groups(checked_formulation(items, pairs, is_feasible), merges)
    token = _token(stopped)
    problem = PricingProblem(_groups=merged, _token=token, weights=np.array(weights, np.int64), threads=1, **fields)
    result = checked_result(plugin, plugin.instantiate().function(problem), PricingResult)
    columns = [unpack(row) for row in checked_columns(plugin, result.columns, merged)]
    if token.flag[0] != stopped:
        raise PluginError(f"{plugin} wrote to the stop flag")
    return columns, checked_bound(plugin, result.bound)


def master_problem(prices: Mapping[Hashable, int], stopped: bool, **fields: Any) -> MasterPricingProblem:
    keys = Keys()
    keys.numbers(prices)
    numbered = np.array([0, *prices.values()], np.int64)
    return MasterPricingProblem(_keys=keys, _prices=numbered, _token=_token(stopped), depth=0, subproblem=0, **fields)


def ask_master_pricer(plugin: Plugin, problem: MasterPricingProblem) -> tuple[list[Column], float | None]:
    """The columns and the bound, once they have passed the solver's own guards."""
    was_stopped = problem.stop[0]
    result = checked_result(plugin, plugin.instantiate().function(problem), PricingResult)
    columns = [entry.column for entry in checked_entries(plugin, result.columns, 0, Keys())]
    if problem.stop[0] != was_stopped:
        raise PluginError(f"{plugin} wrote to the stop flag")
    is_empty = isinstance(result.bound, float) and result.bound == -math.inf
    return columns, -math.inf if is_empty else checked_bound(plugin, result.bound)


def _token(stopped: bool) -> CancelToken:
    token = CancelToken()
    token.flag[0], token.deadline = stopped, 0 if stopped else token.deadline
    return token
