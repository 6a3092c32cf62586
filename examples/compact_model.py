"""Bin packing as a compact PySCIPOpt model. bnp finds the bins, merges them, and prices them as one knapsack."""

import random

from pyscipopt import Model, quicksum

import bnp


def packing_model(sizes: list[int], capacity: int) -> Model:
    model, bins = Model(), range(len(sizes))
    used = [model.addVar(f"used_{place}", "B", obj=1) for place in bins]
    holds = [[model.addVar(f"holds_{place}_{item}", "B") for item in range(len(sizes))] for place in bins]
    for item in range(len(sizes)):
        model.addCons(quicksum(holds[place][item] for place in bins) == 1, f"pack_{item}")
    for place in bins:
        load = quicksum(size * held for size, held in zip(sizes, holds[place], strict=True))
        model.addCons(load <= capacity * used[place], f"room_{place}")
    return model


if __name__ == "__main__":
    draw = random.Random(0).randint
    decomposition = bnp.decompose(packing_model([draw(20, 70) for _ in range(40)], 100))
    result = decomposition.solve(time_limit=60)
    print(result.status, result.upper_bound, "by", result.method)
    print(decomposition)
