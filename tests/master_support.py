"""Small general masters whose columns can all be listed, and an oracle for them that shares nothing with bnp."""

import math
import random
from dataclasses import dataclass
from itertools import combinations, product

from pyscipopt import Model, quicksum

import bnp
from pricers.knapsack import Knapsack


class Listed:
    """A listed pricer looks at every column of its subproblem."""

    def __init__(self, columns, capabilities=()):
        self.columns, self.capabilities = columns, capabilities

    def price(self, problem):
        best = max(filter(problem.allows, self.columns), key=problem.value, default=None)
        if best is None:
            return bnp.PricingResult([], bound=problem.threshold)
        return bnp.PricingResult([best], bound=problem.value(best))

    def enumerate(self, problem):
        return [column for column in self.columns if problem.value(column) > problem.threshold]


@dataclass
class Case:
    """A case has rows as (coefficients, sense, right side), and subproblems as (columns, at least, at most)."""

    rows: list
    subproblems: list
    capabilities: tuple = ()

    def master(self, wrap=lambda pricer: pricer, **sense):
        master = bnp.Master(**sense)
        for row in self.rows:
            master.add_row(*row)
        for columns, at_least, at_most in self.subproblems:
            master.add_subproblem(wrap(Listed(columns, self.capabilities)), at_least=at_least, at_most=at_most)
        return master

    def optimum(self):
        """By SCIP on the integer program with all columns. Infinite if there is no solution."""
        model, chosen = Model(), []
        model.hideOutput()
        for columns, at_least, at_most in self.subproblems:
            own = [(column, model.addVar(vtype="I", obj=column.cost)) for column in columns]
            model.addCons(quicksum(count for _, count in own) >= at_least)
            model.addCons(quicksum(count for _, count in own) <= (1000 if at_most is None else at_most))
            chosen += own
        for coefficients, sense, side in self.rows:
            model.addCons(
                compare(quicksum(total(coefficients, column) * count for column, count in chosen), sense, side)
            )
        model.optimize()
        return round(model.getObjVal()) if model.getStatus() == "optimal" else math.inf

    def check(self, result, optimum):
        """The bounds are true, and the solution is one."""
        assert are_true(result, optimum)
        assert (result.status == "infeasible") == (result.lower_bound == math.inf)
        assert (result.status == "optimal") == (result.lower_bound == result.upper_bound is not None)
        assert (result.solution is None) == (result.upper_bound is None)
        if result.solution is not None:
            assert self.cost_of(result.solution) == result.upper_bound

    def cost_of(self, solution):
        for coefficients, sense, side in self.rows:
            assert compare(sum(total(coefficients, column) * count for column, count in solution), sense, side)
        for number, (columns, at_least, at_most) in enumerate(self.subproblems):
            own = [(column, count) for column, count in solution if column.subproblem == number]
            assert all(column in columns and count > 0 for column, count in own)
            assert at_least <= sum(count for _, count in own) <= (math.inf if at_most is None else at_most)
        return sum(column.cost * count for column, count in solution)


TRIANGLE = Case(
    [({item: 1}, "==", 1) for item in "abc"],
    [([bnp.Column(2, dict.fromkeys(members, 1)) for members in ("ab", "bc", "ac", "a", "b", "c")], 0, None)],
)
"""The LP takes half of each pair, for 3. The optimum is 4."""


def assert_solved(case, **options):
    """With no solution and no limit on the columns, a tree may be infinite."""
    optimum = case.optimum()
    may_be_endless = optimum == math.inf and any(most is None for *_, most in case.subproblems)
    result = case.master().solve(node_limit=60 if may_be_endless else 5000, **options)
    case.check(result, optimum)
    assert result.status in ("infeasible", "optimal") or (may_be_endless and result.status == "node_limit")
    return result


def are_true(bounds, optimum):
    """Of a result or an event."""
    lower, upper = bounds.lower_bound, bounds.upper_bound
    return (lower is None or lower <= optimum) and (upper is None or optimum <= upper)


def total(coefficients, column):
    return sum(coefficient * column.amounts.get(key, 0) for key, coefficient in coefficients.items())


def compare(left, sense, right):
    return left == right if sense == "==" else left >= right if sense == ">=" else left <= right


def any_rows(seed, named=True):
    """Any signs and senses. Where `named`, each column has a key of its own, so branching can always go on."""
    generator = random.Random(seed)
    keys, subproblems = "abcde"[: generator.randint(2, 5)], []
    least_amount = generator.choice([0, 0, -2])
    for number in range(generator.randint(1, 3)):
        at_most = generator.choice([1, 2, 5, None])
        columns = []
        for name in range(generator.randint(1, 9)):
            amounts = {key: generator.randint(least_amount, 3) for key in keys} | {(number, name): int(named)}
            cost = generator.randint(1 if at_most is None else -20, 30)
            columns.append(bnp.Column(cost, {key: amount for key, amount in amounts.items() if amount}, data=None))
        subproblems.append((columns, generator.choice([0, 0, 1]), at_most))
    planted = [generator.choice(columns) for columns, _, most in subproblems for _ in range(min(most or 4, 3))]
    rows = []
    for _ in range(generator.randint(1, 4)):
        coefficients = {key: generator.randint(-2, 4) for key in generator.sample(keys, generator.randint(1, 2))}
        side = sum(total(coefficients, column) for column in planted) + generator.choice([0, 0, 0, 1, -3])
        rows.append((coefficients, generator.choice(["==", ">=", "<="]), side))
    return Case(rows, subproblems)


def partitioning(seed, capabilities=("ryan_foster",)):
    """Identical subproblems whose columns are sets with costs that no key explains, so pairs are needed."""
    generator = random.Random(seed)
    items = range(generator.randint(5, 9))
    sets = [members for size in (1, 2, 3, 4) for members in combinations(items, size)]
    subproblems = []
    for _ in range(generator.randint(1, 2)):
        chosen = generator.sample(sets, min(len(sets), generator.randint(8, 45)))
        columns = [bnp.Column(generator.randint(5, 12) + len(each), dict.fromkeys(each, 1)) for each in chosen]
        subproblems.append((columns, 0, generator.choice([None, 2, 3, 4])))
    rows = [({item: 1}, "==" if seed % 3 or item else "<=", 1) for item in items]
    return Case(rows, subproblems, capabilities)


def assignment(machines, jobs, seed):
    """A master and its optimum."""
    costs, sizes, capacities = data = random_assignment(machines, jobs, seed)
    master = bnp.Master()
    for job in range(jobs):
        master.add_row({job: 1}, "==", 1)
    for machine in range(machines):
        master.add_subproblem(Knapsack(sizes[machine], capacities[machine], costs=costs[machine]), at_most=1)
    return master, assignment_optimum(*data)


def random_assignment(machines, jobs, seed):
    """Costs, sizes and capacities. Cheap jobs are large, which makes it hard."""
    generator = random.Random(seed)
    sizes = [[generator.randint(1, 40) for _ in range(jobs)] for _ in range(machines)]
    costs = [[50 - size + generator.randint(-8, 8) for size in line] for line in sizes]
    return costs, sizes, [int(0.8 * sum(line) / machines) for line in sizes]


def assignment_optimum(costs, sizes, capacities):
    """By the compact integer program."""
    model, machines, jobs = Model(), range(len(costs)), range(len(costs[0]))
    model.hideOutput()
    takes = {pair: model.addVar(vtype="B", obj=costs[pair[0]][pair[1]]) for pair in product(machines, jobs)}
    for job in jobs:
        model.addCons(quicksum(takes[machine, job] for machine in machines) == 1)
    for machine in machines:
        model.addCons(quicksum(sizes[machine][job] * takes[machine, job] for job in jobs) <= capacities[machine])
    model.optimize()
    return round(model.getObjVal()) if model.getStatus() == "optimal" else math.inf
