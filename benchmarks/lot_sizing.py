"""Times examples/lot_sizing.py on seeded models of 10 items and 12 periods, with each of its two pricers."""

import argparse
import runpy
import statistics
from pathlib import Path

from report import figure, hardware, table

EXAMPLE = Path(__file__).parent.parent / "examples" / "lot_sizing.py"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--load", type=float, default=0.75)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--pricers", nargs="+", default=["by_dynamic_programming", "as_mip"])
    arguments, example, lines = parser.parse_args(), runpy.run_path(str(EXAMPLE)), []
    for name in arguments.pricers:
        results = []
        for seed in range(arguments.seeds):
            master = example["lot_sizing_master"](
                *example["random_instance"](10, 12, seed, arguments.load), example[name]
            )
            results.append(result := master.solve(time_limit=arguments.time_limit))
            print(
                name,
                seed,
                result.status,
                result.lower_bound,
                result.upper_bound,
                result.stats["nodes"],
                figure(result.seconds),
                flush=True,
            )
        seconds, proven = [each.seconds for each in results], sum(each.status == "optimal" for each in results)
        line = {"Pricer": name, "Proven": str(proven), "Median, s": figure(statistics.median(seconds))}
        lines.append(line | {"Longest, s": figure(max(seconds))})
    print(table(lines), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
