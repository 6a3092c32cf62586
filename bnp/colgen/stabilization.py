"""Chooses the duals that pricers see, since the restricted master's own jump about."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np

from bnp.colgen.guards import breach
from bnp.kernels.compiler import Floats
from bnp.model.contracts import DualState
from bnp.model.plugins import Instance
from bnp.runtime.stats import Stats

MOST_FAILURES = 20
RAY_STEPS = 4
RAY_GROWTH = 8


class Stabilization:
    """Keeps the centre of one visit, and gives each round its series of duals to price."""

    def __init__(self, stabilizer: Instance | None, stats: Stats, center: Floats, bound: float = -math.inf) -> None:
        self.center, self.bound = center, bound
        self._stabilizer, self._stats = stabilizer, stats
        self._slope: Floats | None = None
        self._was_rising: bool | None = None

    def series(self, duals: Floats, lp_value: float, depth: int = 0) -> Iterator[Floats]:
        """The points before the LP's own duals. The caller goes on to the next while no column improves the LP."""
        for failures in range(MOST_FAILURES if self._stabilizer and self.bound > -math.inf else 0):
            assert self._stabilizer is not None
            state = DualState(
                duals=duals.copy(),
                lp_value=lp_value,
                center=self.center.copy(),
                center_bound=self.bound,
                center_slope=None if self._slope is None else self._slope.copy(),
                was_rising=self._was_rising,
                failures=failures,
                depth=depth,
            )
            point = self._checked(self._stabilizer.call(state, self._stats), len(duals))
            if np.array_equal(point, duals):
                return
            yield point

    def series_along(self, ray: Floats, typical_cost: float) -> Iterator[Floats]:
        """The points before a Farkas ray itself. Their columns help towards feasibility, and are cheap too."""
        if self._stabilizer and ray.any():
            step = ray / abs(ray).max() * max(abs(self.center).mean() / RAY_GROWTH, typical_cost / RAY_GROWTH**2)
            start = self.center
            yield from (start + step * RAY_GROWTH**power for power in range(RAY_STEPS))

    def note(self, point: Floats, bound: float, slope: Floats, towards: Floats | None) -> None:
        """Take what pricing gave at a point. `towards` are the LP's duals, unless it has none."""
        if towards is not None:
            self._was_rising = bool(slope @ (towards - self.center) > 0)
        if bound > self.bound:
            self.center, self.bound, self._slope = point, bound, slope

    def distrust(self, proven: float) -> None:
        """The cheap pricers have run dry, and their estimate at the centre may have been too high."""
        self.bound = min(self.bound, proven)

    def add_rows(self, count: int) -> None:
        self.center, self._slope = np.append(self.center, np.zeros(count)), None

    def _checked(self, point: Any, size: int) -> Floats:
        assert self._stabilizer is not None
        is_list = isinstance(point, list | tuple) and all(isinstance(each, Real) for each in point)
        if is_list or (isinstance(point, np.ndarray) and point.dtype.kind in "fiu"):
            numbers = np.array(point, np.float64)
            if numbers.shape == (size,) and np.isfinite(numbers).all():
                return numbers
        raise breach(self._stabilizer.plugin, f"something other than {size} finite numbers", point)
