"""Times bnp from launch to exit: --help, a first run that compiles, and the same run with a warm cache."""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from statistics import median

from report import figure, hardware, table

from bnp.experiments.process import BNP, run_process

EXAMPLE = Path(__file__).parent.parent / "examples" / "queen8.col"


def measure(title: str, words: list[str], cache: str, repeats: int) -> dict[str, str]:
    times = []
    for _ in range(repeats):
        outcome = run_process([*BNP, *words], 600, 4096, os.environ | {"NUMBA_CACHE_DIR": cache})
        if outcome.has_failed:
            sys.exit(f"FAILED {title}: {outcome.complaint()}")
        times.append(outcome.seconds)
    return {
        "command": title,
        "runs": str(repeats),
        "median, s": figure(median(times)),
        "worst, s": figure(max(times)),
        "says that it compiles": "yes" if "compiling" in outcome.errors else "no",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", nargs="?", type=Path, default=EXAMPLE, help="a small one (default: the example)")
    parser.add_argument("--repeats", type=int, default=7, metavar="N", help="of all but the first run (default: 7)")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("the number of repeats must be positive")
    solve = ["solve", str(arguments.graph)]
    with tempfile.TemporaryDirectory() as cache:
        lines = [
            measure("bnp --help", ["--help"], cache, arguments.repeats),
            measure(f"bnp solve {arguments.graph.name}, empty cache", solve, cache, 1),
            measure(f"bnp solve {arguments.graph.name}, warm cache", solve, cache, arguments.repeats),
        ]
    print(table(lines), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
