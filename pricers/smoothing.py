"""Dual smoothing for the general master.

Wentges's rule prices α·centre + (1 − α)·duals. Following Pessoa, Sadykov, Uchoa and Vanderbeck (2018), α falls while
the bound still rises towards the LP's duals, and grows otherwise; and the step is turned towards the centre's
subgradient, the more so the better the two directions agree. After a point that gives no column, the next lies further
from the centre. Below the root the LP starts near its optimum, so there such a point also halves α.
"""

import numpy as np
from numpy.typing import NDArray

from bnp import DualState, InputError

STEP = 0.1
MOST_WEIGHT = 0.99
LAST_SHARE_IN_TREE = 0.7  # a point nearer to the LP's duals is not worth a call of its own


class Smoothing:
    """Prices a mix of the best duals so far and the LP's. The weight α adapts, unless one is given."""

    capabilities = ("threads",)

    def __init__(self, weight: float | None = None, directional: bool = True) -> None:
        if weight is not None and not 0 <= weight < 1:
            raise InputError(f"the weight of smoothing must be at least 0 and below 1, not {weight!r}")
        self._adapts, self._weight, self._directional = weight is None, 0.5 if weight is None else weight, directional

    def stabilize(self, state: DualState) -> NDArray[np.float64]:
        if self._adapts and state.failures == 0 and state.was_rising is not None:
            lower, higher = max(self._weight - STEP, 0), min(self._weight + STEP * (1 - self._weight), MOST_WEIGHT)
            self._weight = lower if state.was_rising else higher
        if self._adapts and state.failures and state.depth:
            self._weight /= 2
        share = (state.failures + 1) * (1 - self._weight)
        if share >= (LAST_SHARE_IN_TREE if self._adapts and state.depth else 1):
            return state.duals
        step = state.duals - state.center
        if self._directional and state.failures == 0 and state.center_slope is not None:
            step = _turned(step, state.center_slope)
        return state.center + share * step


def _turned(step: NDArray[np.float64], slope: NDArray[np.float64]) -> NDArray[np.float64]:
    length, steepness = np.sqrt(step @ step), np.sqrt(slope @ slope)
    if not (length and steepness) or (cosine := step @ slope / (length * steepness)) <= 0:
        return step
    direction = cosine * slope / steepness + (1 - cosine) * step / length
    return direction * (length / np.sqrt(direction @ direction))
