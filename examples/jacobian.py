"""A sparse Jacobian from a few differences: columns that share no row can be perturbed together."""

from collections.abc import Callable

import numpy as np

import bnp

SIDE = 20
STEP = 1e-7


def bratu(unknowns: np.ndarray) -> np.ndarray:
    """The residual of Δu + e^u = 0 on a square grid, with a 5-point stencil."""
    grid = np.pad(unknowns.reshape(SIDE, SIDE), 1)
    neighbors = grid[2:, 1:-1] + grid[:-2, 1:-1] + grid[1:-1, 2:] + grid[1:-1, :-2]
    return neighbors.ravel() - 4 * unknowns + np.exp(unknowns) / (SIDE + 1) ** 2


def stencil() -> np.ndarray:
    """Where the Jacobian can have entries."""
    line = np.eye(SIDE, k=-1) + np.eye(SIDE) + np.eye(SIDE, k=1)
    return np.kron(line, np.eye(SIDE)) + np.kron(np.eye(SIDE), line) > 0


def jacobian(
    function: Callable[[np.ndarray], np.ndarray], point: np.ndarray, pattern: np.ndarray, colors: np.ndarray
) -> np.ndarray:
    """One more call of the function for each colour. In a row, only one column of a colour has an entry."""
    value = function(point)
    differences = [(function(point + STEP * (colors == color)) - value) / STEP for color in range(colors.max() + 1)]
    return pattern * np.array(differences)[colors].T


if __name__ == "__main__":
    pattern, point = stencil(), np.random.default_rng(0).random(SIDE**2)
    result = bnp.solve(pattern, conflicts="columns")
    quick = jacobian(bratu, point, pattern, np.array([result.coloring[column] for column in range(SIDE**2)]))
    slow = jacobian(bratu, point, pattern, np.arange(SIDE**2))
    print(
        result.status, result.upper_bound, f"differences instead of {SIDE**2}; largest error", abs(quick - slow).max()
    )
