"""Shares one core between branch-and-price and SCIP on the compact model, so that a poor decomposition costs little.

Branch-and-price runs, and at its events SCIP gets slices of time. Whichever has the better bound gets most of the
time, but SCIP only while its bound rises. Once the master's root is solved and its bound is not clearly the better,
SCIP goes on alone.
"""

import math
import threading
import time
from collections.abc import Hashable, Mapping
from typing import Any

import bnp
from bnp.decomposition.direct import DirectSolve

FIRST_SLICE = 1.0  # seconds
COMPILED_HEAD_START = 3  # times that, where no block needs SCIP
LEAST_SHARE = 0.15  # of a slice, for SCIP while branch-and-price is ahead
MOST_SLICES = 8  # for SCIP in one turn, while it is ahead and its bound keeps rising
LEAST_LEAD = 0.2  # of the gap that SCIP has left


class HandOver(Exception):
    """SCIP has finished, or goes on alone."""


class Race:
    """Its bounds are in the minimising sense."""

    def __init__(self, direct: DirectSolve, deadline: float, maximizes: bool) -> None:
        self._direct, self._deadline, self._maximizes = direct, deadline, maximizes
        self.latest: bnp.Event | None = None
        self._slice, self._due = FIRST_SLICE, math.inf
        self._has_solved_root = False
        self._thread = threading.current_thread()

    @property
    def bound(self) -> float:
        """Branch-and-price's."""
        return self._bounds()[0]

    def start(self, is_compiled: bool) -> None:
        """SCIP's cuts often do what solving the blocks with SCIP would, so then its root comes first."""
        if not is_compiled:
            self._direct.run((self._deadline - time.perf_counter()) / 2, is_root_only=True)
        self._slice = max(FIRST_SLICE * (COMPILED_HEAD_START if is_compiled else 1), self._direct.seconds)
        self._due = time.perf_counter() + self._slice

    def observe(self, event: bnp.Event) -> None:
        self.latest = event
        self._has_solved_root |= event.kind == "node"
        self.take_turn()

    def take_turn(self) -> None:
        if time.perf_counter() < self._due or threading.current_thread() is not self._thread:
            return
        if not self._direct.seconds:
            self._direct.run(min(self._slice, self._deadline - time.perf_counter()), is_root_only=True)
        is_ahead = self._is_ahead()
        if self._direct.is_over or (self._has_solved_root and not is_ahead):
            raise HandOver
        for share in [LEAST_SHARE] if is_ahead else [1] * MOST_SLICES:
            before = self._direct.bound
            self._direct.run(min(self._slice * share, self._deadline - time.perf_counter()))
            if self._direct.is_over:
                raise HandOver
            if self._direct.bound <= before + 1e-9 * abs(before):
                break
        self._slice *= 1.5
        self._due = time.perf_counter() + self._slice

    def new_mip(self, model: Any, keys: Mapping[Hashable, Any]) -> Any:
        """A round of many hard blocks has no event for long, so SCIP may have its turn before each."""
        return _Yielding(bnp.get_plugin("pricer", "master/mip", model=model, keys=keys), self)

    def seconds_for_a_block(self) -> float:
        return self._slice

    def _is_ahead(self) -> bool:
        (bound, value), direct = self._bounds(), self._direct
        best = min(value, direct.value)
        gap = best - direct.bound if best < math.inf else 0.01 * abs(direct.bound)
        return bound > direct.bound and not bound - direct.bound < LEAST_LEAD * gap < math.inf

    def _bounds(self) -> tuple[float, float]:
        lower, upper = (None, None) if self.latest is None else (self.latest.lower_bound, self.latest.upper_bound)
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        return (-upper, -lower) if self._maximizes else (lower, upper)


class _Yielding:
    def __init__(self, mip: Any, race: Race) -> None:
        self._mip, self._race = mip, race
        self.capabilities, self.cost_unit = mip.capabilities, mip.cost_unit

    def price(self, problem: bnp.MasterPricingProblem) -> bnp.PricingResult:
        self._race.take_turn()
        self._mip.time_limit = self._race.seconds_for_a_block()
        return self._mip.price(problem)
