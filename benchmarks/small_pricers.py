"""Measures the framework's own share of a run with 50 small pricers in Python.

Its own time is all but that of the LP solvers and the pricers. It includes heuristics, branching and stabilisation.
"""

import argparse
import random
import runpy
from collections.abc import Callable
from pathlib import Path

from report import figure, hardware, table

import bnp

LOT_SIZING = Path(__file__).parent.parent / "examples" / "lot_sizing.py"
SUBPROBLEMS = 50
JOBS = 150
MACHINES_PER_JOB = 6


class Machine:
    """A knapsack by dynamic programming over the loads that can be reached."""

    def __init__(self, jobs: dict[int, tuple[int, int]], capacity: int) -> None:
        self.jobs, self.capacity = jobs, capacity

    def price(self, problem: bnp.MasterPricingProblem) -> bnp.PricingResult:
        best: dict[int, tuple[int, tuple[int, ...]]] = {0: (0, ())}
        for job, (cost, size) in self.jobs.items():
            if (profit := problem.prices[job] - problem.cost_scale * cost) > 0:
                for load, (value, chosen) in list(best.items()):
                    if load + size <= self.capacity and value + profit > best.get(load + size, (0,))[0]:
                        best[load + size] = value + profit, (*chosen, job)
        value, chosen = max(best.values())
        column = bnp.Column(sum(self.jobs[job][0] for job in chosen), dict.fromkeys(chosen, 1))
        return bnp.PricingResult([column], bound=value)


def assignment(seed: int) -> bnp.Master:
    generator, master = random.Random(seed), bnp.Master()
    offers: list[dict[int, tuple[int, int]]] = [{} for _ in range(SUBPROBLEMS)]
    for job in range(JOBS):
        master.add_row({job: 1}, "==", 1)
        for jobs in generator.sample(offers, MACHINES_PER_JOB):
            size = generator.randint(5, 25)
            jobs[job] = 60 - size + generator.randint(-10, 10), size
    for jobs in offers:
        master.add_subproblem(Machine(jobs, 40), at_most=1)
    return master


def lot_sizing(seed: int) -> bnp.Master:
    example = runpy.run_path(str(LOT_SIZING))
    return example["lot_sizing_master"](*example["random_instance"](SUBPROBLEMS, 12, seed))


def measure(build: Callable[[int], bnp.Master], seeds: int, time_limit: float) -> dict[str, str]:
    results = [build(seed).solve(time_limit=time_limit, threads=1) for seed in range(seeds)]
    seconds = sum(result.seconds for result in results)

    def total(section: str, name: str = "seconds") -> float:
        return sum(usage[name] for result in results for usage in result.stats[section].values())

    shares = {"LP": total("lp"), "Pricers": total("pricers"), "Framework": seconds - total("lp") - total("pricers")}
    line = {"Model": build.__name__, "Proved": str(sum(result.status == "optimal" for result in results))}
    line |= {"Seconds": figure(seconds), "A call, µs": figure(1e6 * total("pricers") / total("pricers", "calls"))}
    return line | {name: f"{part / seconds:.0%}" for name, part in shares.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=10.0)
    arguments = parser.parse_args()
    lines = [measure(build, arguments.seeds, arguments.time_limit) for build in (assignment, lot_sizing)]
    print(table(lines), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
