"""Times the trees of a `Master` and of weighted colouring on one thread and on two, on seeded instances."""

import argparse
import runpy
import statistics
from pathlib import Path

import networkx as nx
import numpy as np
from report import figure, hardware, table

import bnp

EXAMPLE = Path(__file__).parent.parent / "examples" / "assignment.py"


def assignment(seed: int, **options) -> bnp.MasterResult:
    """Of Chu and Beasley's type D, in which a job costs less where it takes longer."""
    random, shape = np.random.default_rng(seed), (8, 60)
    sizes = random.integers(1, 101, shape)
    costs, capacities = 111 - sizes + random.integers(-10, 11, shape), (0.8 * sizes.sum(axis=1) / shape[0]).astype(int)
    return runpy.run_path(str(EXAMPLE))["assignment_master"](costs, sizes, capacities).solve(**options)


def weighted(seed: int, **options) -> bnp.Result:
    graph = nx.gnp_random_graph(62, 0.5, seed)
    weights = np.random.default_rng(seed).integers(1, 20, len(graph)).tolist()
    return bnp.solve(graph, weights=dict(enumerate(weights)), **options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", choices=["assignment", "weighted"])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(10))
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--least-seconds", type=float, default=10, help="leave out a tree that one thread ends sooner")
    arguments, lines = parser.parse_args(), []
    solve = {"assignment": assignment, "weighted": weighted}[arguments.problem]
    for seed in arguments.seeds:
        one = solve(seed, threads=1, time_limit=arguments.time_limit)
        print(seed, one.status, one.stats["nodes"], figure(one.seconds), flush=True)
        if one.status == "optimal" and one.seconds >= arguments.least_seconds:
            two = solve(seed, threads=2, time_limit=arguments.time_limit)
            print(seed, two.status, two.stats["nodes"], figure(two.seconds), two.stats.get("tasks"), flush=True)
            lines.append((seed, one.seconds, two.seconds))
    print(table([{"Seed": str(seed), "One, s": figure(one), "Two, s": figure(two)} for seed, one, two in lines]))
    print("Speed-up", figure(statistics.geometric_mean(one / two for _, one, two in lines)), hardware())


if __name__ == "__main__":
    main()
