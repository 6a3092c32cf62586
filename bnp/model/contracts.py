"""What the plugins of both masters have in common.

Only the framework constructs their arguments, so those may gain attributes. Every array but `stop` is the plugin's own.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from bnp.runtime.cancellation import CancelToken


@dataclass(eq=False, kw_only=True)
class View:
    """The base of every plugin's argument."""

    _token: CancelToken = field(repr=False)
    seed: int
    """A fresh seed below 2^31 for each call, fixed by the run's seed."""
    depth: int = 0
    """Of the node in the tree. The root has 0."""

    @property
    def seconds_left(self) -> float:
        """Until the time limit; infinite without one."""
        return self._token.seconds_left

    @property
    def stop(self) -> NDArray[np.int64]:
        """One element, which turns non-zero when the run must end. Read it; never write it."""
        return self._token.flag


@dataclass(frozen=True)
class PricingResult:
    """What a pricer has found and what it has proven."""

    columns: Iterable[Any]
    """Stable sets of group numbers, which the framework extends to maximal ones. For a master, `Column`s."""
    bound: Any = None
    """A proven upper limit on the weight of every stable set, or on the value of every column."""


@dataclass(frozen=True, kw_only=True)
class DualState:
    """Where column generation stands, for a stabiliser. Each array has one number for each row.

    A master's own rows come first, then those that count each subproblem's columns, and then a node's own.
    """

    duals: NDArray[np.float64]
    """The restricted master's."""
    lp_value: float
    center: NDArray[np.float64]
    """The duals with the best Lagrangian bound so far."""
    center_bound: float
    center_slope: NDArray[np.float64] | None
    """A subgradient of that bound there, if one is known."""
    was_rising: bool | None
    """Whether the bound still rose towards the LP's duals at the point priced last. None at a node's first round."""
    failures: int
    """How many points of this round have given no column that improves the LP."""
    depth: int = 0
    """Of a master's node in the tree."""


class Stabilizer(Protocol):
    """A stabiliser chooses the duals to price. After some failures the framework prices the LP's own."""

    def stabilize(self, state: DualState) -> NDArray[np.float64]: ...
