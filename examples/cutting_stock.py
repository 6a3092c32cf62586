"""Cutting stock: cut an order of widths from as few rolls as possible.

python examples/cutting_stock.py 100 45x97 36x610 31x395 14x211
"""

import argparse
from collections import Counter

import bnp
from pricers.knapsack import Knapsack


def cutting_master(roll: int, demands: dict[int, int]) -> bnp.Master:
    """A column is a way to cut one roll. The keys are the widths."""
    master = bnp.Master()
    for width, demand in demands.items():
        master.add_row({width: 1}, ">=", demand)
    master.add_subproblem(Knapsack({width: width for width in demands}, roll, cost=1, limits=demands))
    return master


def order(text: str) -> Counter[int]:
    width, demand = map(int, text.split("x"))
    return Counter({width: demand})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("roll", type=int, help="its width")
    parser.add_argument("orders", type=order, nargs="+", metavar="WIDTHxDEMAND")
    arguments = parser.parse_args()
    result = cutting_master(arguments.roll, sum(arguments.orders, Counter())).solve()
    for column, count in result.solution or []:
        print(f"{count} rolls:", *Counter(column.amounts).elements())
    print(result)


if __name__ == "__main__":
    main()
