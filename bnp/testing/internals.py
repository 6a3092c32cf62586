"""The kit's only use of bnp's internals: loading a plugin, and calling a pricer outside a run."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from bnp.api.covering import checked_formulation
from bnp.api.registry import resolve
from bnp.colgen.guards import checked_bound, checked_columns, checked_result
from bnp.errors import PluginError
from bnp.kernels.packing import unpack
from bnp.model.contracts import PricingProblem, PricingResult
from bnp.model.decisions import RyanFoster
from bnp.model.formulation import SCALE
from bnp.model.groups import Groups
from bnp.model.options import as_list
from bnp.model.plugins import Plugin
from bnp.runtime.cancellation import CancelToken

__all__ = ["SCALE", "Plugin", "as_list", "ask_pricer", "checked_formulation", "resolve"]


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
    token = CancelToken()
    token.flag[0], token.deadline = stopped, 0 if stopped else token.deadline
    problem = PricingProblem(_groups=merged, _token=token, weights=np.array(weights, np.int64), threads=1, **fields)
    result = checked_result(plugin, plugin.instantiate().function(problem), PricingResult)
    columns = [unpack(row) for row in checked_columns(plugin, result.columns, merged)]
    if token.flag[0] != stopped:
        raise PluginError(f"{plugin} wrote to the stop flag")
    return columns, checked_bound(plugin, result.bound)
