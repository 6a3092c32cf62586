"""Vehicle routing: visit each customer once, over the least total distance.

    python examples/vehicle_routing.py FILE --time-limit 60

A file in Solomon's format has time windows. Its distances, which are travel times too, are cut to one decimal and given
in tenths. A CVRPLIB file (.vrp) has only a capacity, and its distances are rounded to whole numbers.
"""

import argparse
import json
import re
from pathlib import Path

import numpy as np

import bnp
from pricers.shortest_path import Resource, ShortestPath

CVRPLIB_FIELDS = {"NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "CAPACITY", "EOF"}
CVRPLIB_SECTIONS = {"NODE_COORD_SECTION": 3, "DEMAND_SECTION": 2, "DEPOT_SECTION": 1}  # the numbers on a line


def routing_master(routes: ShortestPath, customers: list[int], at_least: int, at_most: int | None) -> bnp.Master:
    """A column is a route. Its keys are its customers and its arcs, so bnp can branch on arcs."""
    master = bnp.Master()
    for customer in customers:
        master.add_row({customer: 1}, "==", 1)
    master.add_subproblem([routes.heuristic(), routes], at_least=at_least, at_most=at_most)
    return master


def from_file(path: Path, vehicles: int | None = None) -> bnp.Master:
    """The `model` for a plan of experiments. `vehicles` asks for exactly so many routes."""
    text = path.read_text(encoding="utf-8-sig")
    if "_SECTION" in text:
        (distances, demands, capacity, depot), fleet = read_cvrplib(text), None
        routes = ShortestPath(distances, [Resource(demands, 0, capacity)], depot=depot, undirected=True)
    else:
        (places, fleet, capacity), depot = read_solomon(text), 0
        x, y, demands, ready, due, service = places.T
        distances = np.sqrt(100 * ((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)).astype(int)
        time = Resource(distances + 10 * service[:, None], 10 * ready, 10 * due)
        routes = ShortestPath(distances, [time, Resource(demands, 0, capacity)])
    customers = [place for place in range(len(demands)) if place != depot]
    return routing_master(routes, customers, vehicles or 0, fleet if vehicles is None else vehicles)


def read_solomon(text: str) -> tuple[np.ndarray, int, int]:
    """After the name and some headings come the fleet and its capacity, and then the depot and the customers."""
    lines = [line.split() for line in text.strip().splitlines()[1:]]
    fleet, *places = [list(map(int, words)) for words in lines if words and not words[0][0].isalpha()] or [[]]
    if len(fleet) != 2 or not places or any(len(place) != 7 for place in places):
        raise ValueError("expected a line with the fleet and its capacity, and then lines of seven numbers")
    if [place[0] for place in places] != list(range(len(places))):
        raise ValueError("the depot and the customers must be numbered 0, 1, 2 and so on")
    return np.array(places)[:, 1:], fleet[0], fleet[1]


def read_cvrplib(text: str) -> tuple[np.ndarray, np.ndarray, int, int]:
    """The distances, the demands, the capacity and the depot. Place 0 is the file's node 1."""
    _, *parts = re.split(r"^\s*([A-Z_]+)[ \t]*:?", text, flags=re.MULTILINE)
    fields = {name: value.strip() for name, value in zip(parts[::2], parts[1::2], strict=True)}
    if 2 * len(fields) < len(parts):
        raise ValueError("a field or a section is given twice")
    for name in fields.keys() - CVRPLIB_FIELDS - CVRPLIB_SECTIONS.keys():
        raise ValueError(f"{name} is not supported")
    if (fields.get("TYPE"), fields.get("EDGE_WEIGHT_TYPE")) != ("CVRP", "EUC_2D") or "CAPACITY" not in fields:
        raise ValueError("expected TYPE : CVRP, EDGE_WEIGHT_TYPE : EUC_2D and a CAPACITY")
    points, demands, depots = (
        np.array(fields.get(name, "").split(), float).reshape(-1, width) for name, width in CVRPLIB_SECTIONS.items()
    )
    nodes = list(range(1, int(fields.get("DIMENSION", len(points))) + 1))
    if points[:, 0].tolist() != nodes or demands[:, 0].tolist() != nodes or depots[1:].tolist() != [[-1]]:
        raise ValueError(f"expected the coordinates and demands of the nodes 1 to {len(nodes)}, and one depot with -1")
    distances = (np.linalg.norm(points[:, None, 1:] - points[:, 1:], axis=2) + 0.5).astype(int)
    return distances, demands[:, 1], int(fields["CAPACITY"]), int(depots[0, 0]) - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--vehicles", type=int, metavar="K", help="use exactly K routes")
    parser.add_argument("--time-limit", type=float, metavar="S")
    arguments = parser.parse_args()
    try:
        result = from_file(arguments.file, arguments.vehicles).solve(time_limit=arguments.time_limit)
    except (OSError, ValueError) as error:
        parser.error(f"{arguments.file}: {error}")
    for column, _ in result.solution or []:
        print(f"distance {column.cost}:", *column.data)
    print(json.dumps(result.summary()))


if __name__ == "__main__":
    main()
