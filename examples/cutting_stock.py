"""Cutting stock and bin packing: cut an order of widths from as few rolls as possible.

    python examples/cutting_stock.py 100 45x97 36x610 31x395 14x211
    python examples/cutting_stock.py --file FILE --time-limit 10

The file is in one of BPPLIB's formats: the number of lines to come, the roll's width, and then on each line a width,
or a width and its demand.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

import bnp
from pricers.knapsack import Knapsack


def cutting_master(roll: int, demands: dict[int, int]) -> bnp.Master:
    """A column is a way to cut one roll. The keys are the widths."""
    master = bnp.Master()
    for width, demand in demands.items():
        master.add_row({width: 1}, ">=", demand)
    master.add_subproblem(Knapsack({width: width for width in demands}, roll, cost=1, limits=demands))
    return master


def from_file(path: Path) -> bnp.Master:
    """The `model` for a plan of experiments."""
    return cutting_master(*read(path))


def read(path: Path) -> tuple[int, Counter[int]]:
    """Equal widths are merged."""
    lines = [list(map(int, line.split())) for line in path.read_text(encoding="utf-8-sig").splitlines() if line.strip()]
    if list(map(len, lines[:2])) != [1, 1] or lines[0] != [len(lines) - 2] or {*map(len, lines[2:])} not in ({1}, {2}):
        raise ValueError("expected a count, the roll's width, and so many lines with a width, or with its demand too")
    demands = Counter[int]()
    for width, *demand in lines[2:]:
        if min([width, *demand]) < 0:
            raise ValueError(f"the width {width} or its demand is negative")
        demands[width] += demand[0] if demand else 1
    return lines[1][0], demands


def order(text: str) -> Counter[int]:
    width, demand = map(int, text.split("x"))
    return Counter({width: demand})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("roll", type=int, nargs="?", help="its width")
    parser.add_argument("orders", type=order, nargs="*", metavar="WIDTHxDEMAND")
    parser.add_argument("--file", type=Path)
    parser.add_argument("--time-limit", type=float, metavar="S")
    arguments = parser.parse_args()
    if not (arguments.roll is None if arguments.file else arguments.orders):
        parser.error("give either a roll and orders, or --file")
    try:
        roll, demands = read(arguments.file) if arguments.file else (arguments.roll, sum(arguments.orders, Counter()))
        result = cutting_master(roll, demands).solve(time_limit=arguments.time_limit)
    except (OSError, ValueError) as error:
        parser.error(f"{arguments.file or 'the order'}: {error}")
    for column, count in result.solution or []:
        print(f"{count} rolls:", *Counter(column.amounts).elements())
    print(json.dumps(result.summary()))


if __name__ == "__main__":
    main()
