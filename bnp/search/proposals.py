"""Shows a heuristic the state of the search, and checks what it proposes."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bnp.contracts import HeuristicResult, HeuristicState
from bnp.errors import PluginError
from bnp.kernels.compiler import BitMatrix, Bitset
from bnp.kernels.packing import PackedSets, empty_rows, incidence, pack_pairs, unpack
from bnp.plugins import Instance
from bnp.search.guards import checked_columns, checked_cover, checked_result
from bnp.search.problem import Solution
from bnp.search.residual import Residual

if TYPE_CHECKING:
    from bnp.search.state import Search


class Proposal(NamedTuple):
    cover: BitMatrix | None
    """Disjoint classes."""
    columns: BitMatrix
    """Maximal sets."""


def propose(
    search: "Search",
    heuristic: Instance,
    incumbent: BitMatrix,
    solution: Solution | None = None,
    depth: int = 0,
    last_column: Bitset | None = None,
    in_background: bool = False,
) -> Proposal:
    """In the background it changes nothing in the search, so another thread may call it."""
    size, plugin = len(search.problem), heuristic.plugin
    solution = solution or Solution(0.0, np.zeros(size), empty_rows(0, size), np.zeros(0))

    def view(residual: Residual) -> HeuristicState:
        return HeuristicState(
            _groups=search.singles,
            _fix=partial(fix, residual),
            incumbent=PackedSets(incumbent.copy()),
            lower_bound=search.lower,
            columns=PackedSets(residual.solution.columns.copy()),
            values=residual.solution.values.copy(),
            duals=residual.solution.duals.copy(),
            last_column=None if last_column is None else unpack(last_column),
            depth=depth,
            **search.run.surroundings(),
        )

    def fix(residual: Residual, classes: object) -> HeuristicState | None:
        if in_background:
            raise PluginError(f"{plugin} called fix() in the background, where the pricers are not free")
        smaller = residual.without(checked_columns(plugin, classes, search.singles))
        return None if smaller is None else view(smaller)

    result = checked_result(plugin, search.run.call(heuristic, view(Residual(search, solution))), HeuristicResult)
    columns = checked_columns(plugin, result.columns, search.singles)
    search.run.usage(plugin)["columns"] += len(columns)
    if len(columns):
        search.singles.extend(columns, search.singles.weights_of(solution.duals)[1])
    if result.cover is None:
        return Proposal(None, columns)
    return Proposal(disjoint_classes(checked_cover(plugin, result.cover, search.singles), size), columns)


def disjoint_classes(sets: BitMatrix, size: int) -> BitMatrix | None:
    """Leave each item in the first set that holds it, and drop empty sets. None if an item is in no set."""
    membership = incidence(sets, size)
    if not membership.any(axis=0).all():
        return None
    used, classes = np.unique(membership.argmax(axis=0), return_inverse=True)
    return pack_pairs(classes, np.arange(size), len(used), size)
