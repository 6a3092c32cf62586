"""Times the exact pricer against cliquer, on pricing problems recorded from root LP runs.

Both find the heaviest stable set from nothing, on one thread. bnp's time includes its set-up.
cliquer is given the complement without the weightless vertices, and is timed on its search alone:
with its default ordering, and with the best of three for each problem. The exit status is 1 if the optima ever differ.
"""

import argparse
import ctypes.util
import dataclasses
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import cliquer_search
import numpy as np
from cliquer_search import ORDERINGS, PATIENCE, REPEATS
from graphs import add_graph_arguments, chosen_instances
from report import figure, hardware, table

from bnp import PricingProblem, read_pricing_problems
from bnp.api.fractional import solve_fractional_with
from bnp.experiments.instances import Instance
from bnp.kernels.packing import incidence
from bnp.model.options import Options
from bnp.runtime.limits import Limits
from pricers.exact import ExactPricer

LARGEST_TOTAL = 2**31 - 1  # cliquer adds weights in an int


class Timing(NamedTuple):
    seconds: float
    optimum: int | None
    """None at the cap."""


def record(instance: Instance, samples: int) -> list[PricingProblem]:
    """The last problem of each of `samples` equal parts of the run."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording")
        solve_fractional_with(instance.graph, Options(record=path), exact=False)
        problems = list({problem.weights.tobytes(): problem for problem in read_pricing_problems(path)}.values())
    counts = {-(-part * len(problems) // samples) for part in range(1, samples + 1)}
    return [_from_nothing(problems[count - 1]) for count in sorted(counts - {0})]


def _from_nothing(problem: PricingProblem) -> PricingProblem:
    divisor = int(problem.weights.sum()) // LARGEST_TOTAL + 1
    weights, scale = problem.weights // divisor, problem.scale // divisor
    return dataclasses.replace(problem, weights=weights, scale=scale, threshold=0, exact=True, columns=(), threads=1)


def time_bnp(problem: PricingProblem, cap: float) -> Timing:
    times: list[float] = []
    limits = Limits(cap, None, None)
    with limits.watched():
        while len(times) < REPEATS and sum(times) < min(PATIENCE, cap / 2):
            fresh = dataclasses.replace(problem, _token=limits.token)
            started = time.perf_counter()
            result = ExactPricer().price(fresh)
            times.append(time.perf_counter() - started)
    if limits.token.reason == "interrupted":
        raise KeyboardInterrupt
    return Timing(min(*times, cap), result.bound)


def time_cliquer(problem: PricingProblem, cap: float) -> tuple[Timing, Timing]:
    """With its default ordering, and with the best one."""
    kept = np.flatnonzero(problem.weights)
    compatible = incidence(problem.adjacency, len(problem.weights))[np.ix_(kept, kept)] == 0
    complement = Instance("complement", range(len(kept)), np.argwhere(np.triu(compatible, 1)))
    weights = "".join(f"n {vertex} {weight}\n" for vertex, weight in enumerate(problem.weights[kept].tolist(), 1))
    default = best = Timing(cap, None)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "complement.clq")
        path.write_text(complement.dimacs() + weights)
        for ordering in ORDERINGS:
            # An ordering may stop once it has clearly lost.
            command = [sys.executable, cliquer_search.__file__, path, ordering, str(min(cap, best.seconds + PATIENCE))]
            search = subprocess.run(command, stdout=subprocess.PIPE, text=True)
            if search.returncode != -signal.SIGALRM:
                search.check_returncode()
                optimum, seconds = search.stdout.split()
                if float(seconds) < best.seconds:
                    best = Timing(float(seconds), int(optimum))
            default = best if ordering == ORDERINGS[0] else default
    return default, best


def summary(name: str, rows: list[tuple[Timing, Timing, Timing]]) -> dict[str, str]:
    line, means = {"graph": name, "problems": str(len(rows))}, []
    for solver, timings in zip(("bnp", "cliquer", "best ordering"), zip(*rows, strict=True), strict=True):
        means.append(geometric_mean(timing.seconds for timing in timings))
        line[f"{solver}, ms"] = figure(1000 * means[-1])
        line[f"{solver} capped"] = str(sum(timing.optimum is None for timing in timings) or "")
    return line | {"cliquer / bnp": figure(means[1] / means[0]), "best ordering / bnp": figure(means[2] / means[0])}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_graph_arguments(parser)
    parser.add_argument("--samples", type=int, default=5, metavar="N", help="problems from each run (default: 5)")
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="for each search (default: 10)")
    arguments = parser.parse_args()
    if arguments.samples < 1 or arguments.time_limit <= 0:
        parser.error("the number of samples and the time limit must be positive")
    if not ctypes.util.find_library("cliquer"):
        parser.error("cliquer's library is missing; on Debian, install the package cliquer")
    timings: dict[str, list[tuple[Timing, Timing, Timing]]] = {}
    failures = []
    for instance in chosen_instances(parser, arguments.graphs):
        problems = record(instance, arguments.samples)
        print(f"{instance.name}: {len(problems)} problems", file=sys.stderr)
        for problem in problems:
            ours = time_bnp(problem, arguments.time_limit)
            default, theirs = time_cliquer(problem, arguments.time_limit)
            timings.setdefault(instance.name, []).append((ours, default, theirs))
            if len({ours.optimum, theirs.optimum} - {None}) > 1:
                failures.append(f"FAILED {instance.name}: bnp finds {ours.optimum}, and cliquer {theirs.optimum}")
    if not timings:
        parser.error("none of these graphs needs any pricing")
    overall = summary("all", [pair for pairs in timings.values() for pair in pairs])
    note = f"Times and ratios are geometric means. A capped search counts as {arguments.time_limit:g} s."
    print(table([*map(summary, timings, timings.values()), overall]), note, hardware(), *failures, sep="\n\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
