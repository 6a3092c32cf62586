"""The adaptive thresholds of Gualandi and Malucelli.

Each guesses a lower bound L on the LP optimum and sets τ = z / L, with z the restricted master's
value. If no stable set outweighs τ, the guess is proven; otherwise the set found is a good column.
"""

from bnp import PricingHistory


class Tau1:
    """τ = z / κ, for a known lower bound κ such as a clique's size."""

    capabilities = ("threads",)

    def threshold(self, history: PricingHistory) -> float:
        return max(1.0, history.lp_value / history.known_bound)


class Tau2(Tau1):
    """τ = z / L, for the bound L of the last optimisation round."""

    def threshold(self, history: PricingHistory) -> float:
        bounds = _last_bounds(history, 1)
        return max(1.0, history.lp_value / bounds[0]) if bounds else super().threshold(history)


class Tau3(Tau2):
    """τ = z / L, for L extrapolated from the last two optimisation rounds."""

    # The paper leaves φ1 and φ2 open. With 2 and 0.5, φ1 (newer - φ2 older) is linear extrapolation.
    def __init__(self, phi1: float = 2.0, phi2: float = 0.5) -> None:
        self.phi1, self.phi2 = phi1, phi2

    def threshold(self, history: PricingHistory) -> float:
        bounds = _last_bounds(history, 2)
        predicted = self.phi1 * (bounds[0] - self.phi2 * bounds[1]) if len(bounds) == 2 else 0.0
        return max(1.0, history.lp_value / predicted) if predicted > 0 else super().threshold(history)


def _last_bounds(history: PricingHistory, count: int) -> list[float]:
    """The bounds of the last optimisation rounds, newest first."""
    return [past.bound for past in reversed(history.rounds) if past.exact and past.bound][:count]
