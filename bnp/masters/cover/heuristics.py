"""Shows heuristics the state of the search, and checks what they propose."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from bnp.colgen.guards import checked_result
from bnp.colgen.loop import generate_columns
from bnp.errors import PluginError
from bnp.kernels.compiler import Bitset
from bnp.kernels.packing import PackedSets, unpack
from bnp.masters.cover.bounds import CoverBounds
from bnp.masters.cover.columns import Columns, Solution
from bnp.masters.cover.contracts import HeuristicResult, HeuristicState
from bnp.masters.cover.dense import MOST_ROWS, DenseMaster
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.guards import checked_columns, checked_cover
from bnp.masters.cover.pricing import CoverChain, PricingRound, surroundings
from bnp.model.plugins import Instance, Plugin

SPARE_COLUMNS = 1000
ROUNDS_AFTER_FIXING = 10


class Proposal(NamedTuple):
    """A heuristic's result once it has been checked: disjoint classes, and maximal columns."""

    cover: Columns | None
    columns: Columns


class Heuristics:
    """The heuristics of one search are called through this object, at the occasions that they ask for."""

    def __init__(self, plugins: list[Plugin], singles: Groups, bounds: CoverBounds, chain: CoverChain) -> None:
        self.instances = [plugin.instantiate() for plugin in plugins]
        self.between_rounds: Callable[[], None] = lambda: None
        """Gives whatever runs beside the search a turn."""
        self._singles, self._bounds, self._chain, self._runtime = singles, bounds, chain, chain.runtime
        self._spare = bounds.cover[:0]

    def run(
        self, occasions: set[str], solution: Solution | None = None, depth: int = 0, last_column: Bitset | None = None
    ) -> Columns:
        """Call those that are due, take their covers, and return their columns."""
        found, self._spare = self._spare, self._spare[:0]
        for heuristic in self.instances:
            if not (heuristic.when.isdisjoint(occasions) or self._bounds.is_reached or self._runtime.stopped):
                cover, columns = self.propose(heuristic, self._bounds.cover, solution, depth, last_column)
                self._bounds.offer(cover)
                found += columns
        return found

    def take(self, proposal: Proposal) -> None:
        """From outside a node. Its columns wait for the next node that can use them."""
        self._bounds.offer(proposal.cover)
        self._spare = (self._spare + proposal.columns)[-SPARE_COLUMNS:]

    def propose(
        self,
        heuristic: Instance,
        incumbent: Columns,
        solution: Solution | None = None,
        depth: int = 0,
        last_column: Bitset | None = None,
        in_background: bool = False,
    ) -> Proposal:
        """In the background it changes nothing in the search, so another thread may call it."""
        singles, plugin, size = self._singles, heuristic.plugin, len(self._singles)
        solution = solution or Solution(0.0, np.zeros(size), incumbent[:0], np.zeros(0))

        def view(shown: Solution, get_master: Callable[[], DenseMaster | None]) -> HeuristicState:
            return HeuristicState(
                _fix=partial(fix, get_master),
                incumbent=PackedSets(incumbent.items.copy()),
                lower_bound=self._bounds.target,
                columns=PackedSets(shown.columns.items.copy()),
                values=shown.values.copy(),
                duals=shown.duals.copy(),
                last_column=None if last_column is None else unpack(last_column),
                depth=depth,
                **surroundings(singles, self._runtime),
            )

        def fix(get_master: Callable[[], DenseMaster | None], classes: object) -> HeuristicState | None:
            if in_background:
                raise PluginError(f"{plugin} called fix() in the background, where the pricers are not free")
            fixed = unpack(np.bitwise_or.reduce(checked_columns(plugin, classes, singles)))
            smaller = self._repriced(master.without(fixed), depth) if (master := get_master()) else None
            return view(smaller.solution(), lambda: smaller) if smaller else None

        state = view(solution, cache(partial(self._master_for, solution)))
        result = checked_result(plugin, heuristic.call(state, self._runtime.stats), HeuristicResult)
        sets = checked_columns(plugin, result.columns, singles)
        heuristic.usage(self._runtime.stats)["columns"] += len(sets)
        if len(sets):
            singles.extend(sets, singles.weights_of(solution.duals)[1])
        classes = None if result.cover is None else Columns(checked_cover(plugin, result.cover, singles)).classes(size)
        return Proposal(None if classes is None else Columns.of_classes(classes), Columns(sets))

    def _master_for(self, solution: Solution) -> DenseMaster | None:
        if len(self._singles) > MOST_ROWS:
            return None
        master = DenseMaster.fresh(len(self._singles), solution.columns + self._bounds.cover, self._runtime)
        return master if master.solve() else None

    def _repriced(self, master: DenseMaster, depth: int) -> DenseMaster | None:
        chain, rounds = self._chain, iter(range(ROUNDS_AFTER_FIXING))

        def next_columns(solution: Solution) -> Columns:
            if (number := next(rounds, None)) is None:
                return solution.columns[:0]
            pricing = PricingRound(chain, self._singles, solution, depth, number)
            pricing.seek_columns(chain.cheap or chain.all, pricing.improving)
            return pricing.buffer.columns

        return master if generate_columns(master, next_columns, self._runtime.stats) else None
