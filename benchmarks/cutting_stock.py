"""Times examples/cutting_stock.py on seeded orders. Fails if one is not proven within the time limit."""

import argparse
import random
import runpy
import statistics
import sys
from pathlib import Path

from report import figure, hardware, table

EXAMPLE = Path(__file__).parent.parent / "examples" / "cutting_stock.py"
FAMILIES = [(1000, 100, 500), (1000, 50, 800), (1000, 10, 200), (1000, 200, 400), (10000, 1000, 5000)]
"""The roll's width, and the least and the greatest width of a piece."""


def random_order(least: int, greatest: int, widths: int, most_demand: int, seed: int) -> dict[int, int]:
    generator = random.Random(seed)
    return {width: generator.randint(1, most_demand) for width in generator.sample(range(least, greatest + 1), widths)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--widths", type=int, default=50)
    parser.add_argument("--most-demand", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--time-limit", type=float, default=5.0)
    arguments = parser.parse_args()
    cutting_master, lines, unproven = runpy.run_path(str(EXAMPLE))["cutting_master"], [], 0
    for roll, least, greatest in FAMILIES:
        sizes = least, greatest, arguments.widths, arguments.most_demand
        masters = [cutting_master(roll, random_order(*sizes, seed)) for seed in range(arguments.seeds)]
        results = [master.solve(time_limit=arguments.time_limit) for master in masters]
        proven, seconds = sum(each.status == "optimal" for each in results), [each.seconds for each in results]
        unproven += len(results) - proven
        line = {"Roll": str(roll), "Widths": f"{least} to {greatest}", "Proven": str(proven)}
        lines.append(line | {"Median, s": figure(statistics.median(seconds)), "Longest, s": figure(max(seconds))})
    print(table(lines), hardware(), sep="\n\n")
    return 1 if unproven else 0


if __name__ == "__main__":
    sys.exit(main())
