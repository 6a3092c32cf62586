"""Times `bnp.decompose` on compact models. Without --detect, a `.dec` file beside a model gives its blocks."""

import argparse
import time
from pathlib import Path

from report import figure, hardware, table

import bnp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--detect", action="store_true")
    arguments, lines = parser.parse_args(), []
    bnp.Master(), bnp.get_plugin("pricer", "master/knapsack", sizes=[1], capacity=1)  # which loads the kernels
    for path in arguments.models:
        name, started = path.name.partition(".")[0], time.perf_counter()
        blocks = dec if (dec := path.with_name(f"{name}.dec")).exists() and not arguments.detect else None
        result = bnp.decompose(path, blocks).solve(time_limit=arguments.time_limit, method=arguments.method)
        line = {"Model": name, "Blocks": str(result.blocks), "Method": result.method, "Status": result.status}
        line |= {"Bounds": f"{result.lower_bound} to {result.upper_bound}", "Seconds": figure(result.seconds)}
        lines.append(line | {"With reading": figure(time.perf_counter() - started)})
        print(*lines[-1].values(), result.reason, flush=True)
    print(table(lines), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
