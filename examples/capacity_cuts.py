"""Vehicle routing with a cut of your own: a set of customers is entered at least as often as its demand needs trucks.

The cut is linear in the arcs, which are keys. So it only changes their prices, and the pricer needs no code for it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import bnp
from pricers.shortest_path import Resource, ShortestPath


@dataclass
class CapacityCuts:
    """This separator grows a set from each customer, along the arcs that the LP solution uses most."""

    demands: np.ndarray
    capacity: int

    def separate(self, node: bnp.MasterNode) -> Iterator[bnp.Row]:
        places = range(len(self.demands))
        flow = np.array([[node.totals[tail, head] for head in places] for tail in places])
        violated = {}
        for start in places[1:]:
            inside, outside = [start], [place for place in places if place != start]
            while len(outside) > 1:
                inside.append(max(outside[1:], key=lambda other: (flow[inside, other] + flow[other, inside]).sum()))
                outside.remove(inside[-1])
                trucks = math.ceil(self.demands[inside].sum() / self.capacity)
                if flow[np.ix_(outside, inside)].sum() < trucks - 0.05:
                    entering = {(tail, head): 1 for tail in outside for head in inside}
                    violated[frozenset(inside)] = bnp.Row(entering, ">=", trucks)
                    break
        yield from violated.values()


def delivery_master(distances: np.ndarray, demands: np.ndarray, capacity: int) -> bnp.Master:
    master = bnp.Master()
    for customer in range(1, len(demands)):
        master.add_row({customer: 1}, "==", 1)
    master.add_subproblem(ShortestPath(distances, [Resource(demands, 0, capacity)]))
    return master


def random_deliveries(customers: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The distances and the demands. The depot is place 0."""
    generator = np.random.default_rng(seed)
    points = generator.integers(0, 100, (customers + 1, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2).round().astype(int)
    return distances, np.append(0, generator.integers(5, 30, customers))


if __name__ == "__main__":
    distances, demands = random_deliveries(20, seed=1)
    master = delivery_master(distances, demands, 80)
    for name, separator in ("with cuts", CapacityCuts(demands, 80)), ("without", "none"):
        result = master.solve(separator=separator)
        print(result.status, result.upper_bound, f"{name}: the root's bound is {result.stats['root_bound']:.1f}")
