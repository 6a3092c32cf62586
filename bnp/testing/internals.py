"""The kit's only use of bnp's internals: loading a plugin, and calling a pricer outside a run."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from bnp.contracts import PricingProblem, PricingResult
from bnp.covering import checked_problem
from bnp.errors import PluginError
from bnp.kernels.packing import unpack
from bnp.limits import Limits
from bnp.options import as_list
from bnp.plugins import Plugin, resolve
from bnp.search.groups import Groups
from bnp.search.guards import checked_bound, checked_columns, checked_result
from bnp.search.problem import SCALE, Decision

__all__ = ["SCALE", "Plugin", "as_list", "ask_pricer", "checked_problem", "resolve"]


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
    merges = tuple(Decision(start, other, True) for start, end in spans for other in range(start + 1, end))
    merged = Groups(checked_problem(items, pairs, is_feasible), merges)
    limits = Limits(0 if stopped else None)
    limits.flag[0] = stopped
    problem = PricingProblem(_groups=merged, _limits=limits, weights=np.array(weights, np.int64), threads=1, **fields)
    result = checked_result(plugin, plugin.instantiate().call(problem), PricingResult)
    columns = [unpack(row) for row in checked_columns(plugin, result.columns, merged)]
    if limits.flag[0] != stopped:
        raise PluginError(f"{plugin} wrote to the stop flag")
    return columns, checked_bound(plugin, result.bound)
