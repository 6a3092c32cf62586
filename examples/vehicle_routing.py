"""Vehicle routing with time windows: visit each customer once, over the least total distance.

    python examples/vehicle_routing.py FILE --time-limit 60

The file is in Solomon's format. Distances, which are travel times too, are cut to one decimal and given in tenths.
"""

import argparse
import json
from pathlib import Path

import numpy as np

import bnp
from pricers.shortest_path import Resource, ShortestPath


def routing_master(places: np.ndarray, vehicles: int, capacity: int) -> bnp.Master:
    """A column is a route. Its keys are its customers and its arcs, so bnp can branch on arcs."""
    x, y, demands, ready, due, service = places.T
    distances = np.sqrt(100 * ((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)).astype(int)
    time = Resource(distances + 10 * service[:, None], 10 * ready, 10 * due)
    load = Resource(demands, 0, capacity)
    routes = ShortestPath(distances, [time, load])
    master = bnp.Master()
    for customer in range(1, len(places)):
        master.add_row({customer: 1}, "==", 1)
    master.add_subproblem([routes.heuristic(), routes], at_most=vehicles)
    return master


def from_file(path: Path) -> bnp.Master:
    """The `model` for a plan of experiments."""
    return routing_master(*read(path))


def read(path: Path) -> tuple[np.ndarray, int, int]:
    """After the name and some headings come the fleet and its capacity, and then the depot and the customers."""
    lines = [line.split() for line in path.read_text(encoding="utf-8-sig").strip().splitlines()[1:]]
    fleet, *places = [list(map(int, words)) for words in lines if words and not words[0][0].isalpha()] or [[]]
    if len(fleet) != 2 or not places or any(len(place) != 7 for place in places):
        raise ValueError("expected a line with the fleet and its capacity, and then lines of seven numbers")
    return np.array(places)[:, 1:], fleet[0], fleet[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--time-limit", type=float, metavar="S")
    arguments = parser.parse_args()
    try:
        result = from_file(arguments.file).solve(time_limit=arguments.time_limit)
    except (OSError, ValueError) as error:
        parser.error(f"{arguments.file}: {error}")
    for column, _ in result.solution or []:
        print(f"distance {column.cost / 10}:", *column.data)
    print(json.dumps(result.summary()))


if __name__ == "__main__":
    main()
