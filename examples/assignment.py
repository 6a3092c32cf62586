"""Generalised assignment: give each job to one machine, within the machines' capacities, at the least cost.

    python examples/assignment.py FILE --time-limit 30

The file is in OR-Library's format: m and n, the m × n costs, the m × n sizes, and the m capacities.
"""

import argparse
import json
from pathlib import Path

import numpy as np

import bnp
from pricers.knapsack import Knapsack


def assignment_master(costs: np.ndarray, sizes: np.ndarray, capacities: np.ndarray) -> bnp.Master:
    """A column is one machine's set of jobs. The keys are the jobs' numbers."""
    master = bnp.Master()
    for job in range(costs.shape[1]):
        master.add_row({job: 1}, "==", 1)
    for machine, capacity in enumerate(capacities):
        master.add_subproblem(Knapsack(sizes[machine], capacity, costs=costs[machine]), at_most=1)
    return master


def from_file(path: Path) -> bnp.Master:
    """The `model` for a plan of experiments."""
    return assignment_master(*read(path))


def read(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    machines, jobs, *numbers = map(int, path.read_text(encoding="utf-8-sig").split())
    if len(numbers) != (2 * jobs + 1) * machines:
        raise ValueError(f"{machines} machines and {jobs} jobs need {(2 * jobs + 1) * machines + 2} numbers")
    costs, sizes = np.reshape(numbers[:-machines], (2, machines, jobs))
    return costs, sizes, np.array(numbers[-machines:])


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
        print(f"machine {column.subproblem}: cost {column.cost}, jobs", *column.amounts)
    print(json.dumps(result.summary()))


if __name__ == "__main__":
    main()
