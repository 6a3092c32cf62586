"""Bin packing with conflicts. A column is the content of one bin, so pricing is a knapsack problem."""

import random
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

import bnp


class KnapsackPricer:
    """Depth-first search, pruned by the knapsack optimum that ignores the conflicts."""

    def __init__(self, sizes: Mapping[Any, int], capacity: int) -> None:
        self.sizes, self.capacity = sizes, capacity

    def price(self, problem: bnp.PricingProblem) -> bnp.PricingResult:
        # Branching merges items into groups and adds conflicts, so both come from the problem.
        sizes = [sum(self.sizes[item] for item in group) for group in problem.groups]
        conflicts = [int.from_bytes(row.tobytes(), "little") for row in problem.adjacency]
        weights = problem.weights.tolist()
        order = sorted(np.flatnonzero(weights).tolist(), key=lambda group: sizes[group] / weights[group])

        # most[i][room]: the most weight that order[i:] can put into that room.
        table = np.zeros((len(order) + 1, self.capacity + 1), np.int64)
        for position, group in reversed(list(enumerate(order))):
            without, size = table[position + 1], sizes[group]
            table[position] = without
            table[position, size:] = np.maximum(without[size:], without[: len(without) - size] + weights[group])
        most = table.tolist()
        best, columns = problem.threshold, []

        def fill(column: list[int], start: int, room: int, weight: int, blocked: int) -> None:
            nonlocal best
            if weight > best:
                best = weight
                columns.append(column)
            for position in range(start, len(order)):
                if weight + most[position][room] <= best:
                    return
                group = order[position]
                if sizes[group] <= room and not blocked >> group & 1:
                    left, heavier = room - sizes[group], weight + weights[group]
                    fill([*column, group], position + 1, left, heavier, blocked | conflicts[group])

        fill([], 0, self.capacity, 0, 0)
        return bnp.PricingResult(columns, bound=best)


def pack(sizes: Mapping[Any, int], capacity: int, conflicts: Any = (), **options: Any) -> bnp.CoverResult:
    return bnp.minimum_cover(
        sizes,
        conflicts=conflicts,
        is_feasible=lambda items: sum(map(sizes.__getitem__, items)) <= capacity,
        pricer=KnapsackPricer(sizes, capacity),
        **options,
    )


def random_instance(count: int, density: float, seed: int) -> tuple[dict[int, int], int, list[Any]]:
    """Sizes uniform in 20..100, largest first for a good first fit; capacity 150; random conflicts."""
    generator = random.Random(seed)
    sizes = dict(enumerate(sorted((generator.randint(20, 100) for _ in range(count)), reverse=True)))
    return sizes, 150, [pair for pair in combinations(sizes, 2) if generator.random() < density]


if __name__ == "__main__":
    result = pack(*random_instance(60, density=0.1, seed=0))
    print(result.status, result.upper_bound, "bins:", result.cover)
