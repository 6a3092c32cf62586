"""Masters beyond 0/1 partitioning: every way out of a stall, large and real numbers, and the relaxation."""

import math
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from master_support import TRIANGLE, Case, Listed, any_rows, are_true, assignment, compare, total
from random_masters import BuiltInCase
from scipy.optimize import linprog

import bnp
from bnp import Column
from pricers.knapsack import Knapsack


@pytest.mark.parametrize("first", range(0, 240, 20))
def test_masters_with_built_in_pricers(first):
    for seed in range(first, first + 20):
        BuiltInCase(seed).check(host="native" if seed % 5 == 4 else "scip")


@pytest.mark.parametrize("seed", [463, 558, 875, 894])
def test_masters_with_a_parity_or_a_rounding_trap(seed):
    BuiltInCase(seed).check(host="native" if seed % 5 == 4 else "scip")


def with_limited_counts(case):
    return replace(case, subproblems=[(columns, least, most or 6) for columns, least, most in case.subproblems])


@pytest.mark.parametrize("capability", ["key_bounds", "enumeration"])
@pytest.mark.parametrize("seed", range(40))
def test_columns_that_no_key_tells_apart(seed, capability):
    case = replace(with_limited_counts(any_rows(seed, named=False)), capabilities=(capability,))
    result = case.master().solve()
    case.check(result, case.optimum())
    assert result.status in ("optimal", "infeasible")


HALVES = Case([({"a": 1}, "==", 1)], [([Column(0, {}), Column(0, {"a": 2}), Column(5, {"a": 1})], 1, 1)])
"""The LP takes half of each of the first two."""


@pytest.mark.parametrize(
    ("capability", "integer_keys", "optimum"), [("key_bounds", None, 5), ("enumeration", None, 5), ("", ["a"], 0)]
)
def test_each_way_out(capability, integer_keys, optimum):
    master = bnp.Master()
    master.add_row(*HALVES.rows[0])
    master.add_subproblem(
        Listed(HALVES.subproblems[0][0], (capability,)), at_least=1, at_most=1, integer_keys=integer_keys
    )
    result = master.solve()
    assert (result.status, result.upper_bound, result.is_exact) == ("optimal", optimum, integer_keys is None)
    assert [count for _, count in result.solution] == ([0.5, 0.5] if integer_keys else [1])


def test_with_no_way_out_the_run_ends_with_a_solution_and_a_reason():
    result = HALVES.master().solve(initial_columns=HALVES.subproblems[0][0])
    assert (result.status, result.lower_bound, result.upper_bound) == ("stalled", 0, 5)
    assert all(words in result.reason for words in ("subproblem 0", "key 'a'", "key_bounds", "integer_keys"))


def test_one_piece_of_a_bounded_knapsack():
    master = bnp.Master()
    master.add_row({0: 1}, "==", 1)
    master.add_subproblem(Knapsack([1], 11, cost=1, limits=9))
    assert (master.solve().status, master.solve().upper_bound) == ("optimal", 1)


def test_bounds_on_amounts_outlive_a_checkpoint(tmp_path):
    for seed in range(8):
        case = replace(with_limited_counts(any_rows(seed, named=False)), capabilities=("key_bounds",))
        options = {"checkpoint": tmp_path / str(seed), "node_limit": 2, "heuristic": "none"}
        while (result := case.master().solve(**options)).status == "node_limit":
            case.check(result, case.optimum())
        assert result.status in ("optimal", "infeasible")
        case.check(result, case.optimum())


def test_rows_whose_amounts_share_a_divisor():
    master = bnp.Master()
    master.add_row({"a": 1}, "==", 1)
    for amount in (2, -2):
        master.add_column(Column(1, {"a": amount}))
    result = master.solve()
    assert (result.status, result.stats["nodes"]) == ("infeasible", 0)
    master = bnp.Master()
    master.add_row({"a": 1}, ">=", 1)
    master.add_column(Column(10, {"a": 10}))
    assert master.solve(node_limit=1).stats["root_bound"] == pytest.approx(10)


def brute_force(case):
    """In Python's integers, since near ties among large numbers are beyond SCIP too."""
    choices = [
        [counts for counts in product(range(most + 1), repeat=len(columns)) if least <= sum(counts) <= most]
        for columns, least, most in case.subproblems
    ]
    columns, best = [column for own, *_ in case.subproblems for column in own], math.inf
    coefficients = [[total(terms, column) for column in columns] for terms, *_ in case.rows]
    for choice in product(*choices):
        counts = sum(choice, ())
        sums = (sum(map(int.__mul__, line, counts)) for line in coefficients)
        if all(compare(each, sense, side) for each, (_, sense, side) in zip(sums, case.rows, strict=True)):
            best = min(best, sum(column.cost * count for column, count in zip(columns, counts, strict=True)))
    return best


def large_case(seed):
    """Its sides lie within 1 of a solution's sums, and its costs differ in their last digits."""
    draw = random.Random(seed)
    cost_unit, row_unit = draw.choice([1, 10**7, 2**36]), draw.choice([1, 10**7, 2**38])

    def column():
        return Column(
            draw.randint(-4, 15) * cost_unit + draw.randint(0, 3),
            {key: draw.randint(1, 3) for key in draw.sample("abc", 2)},
        )

    subproblems = [
        ([column() for _ in range(draw.randint(1, 4))], draw.randint(0, 1), draw.randint(1, 2)) for _ in range(3)
    ]
    planted, rows = [draw.choice(columns) for columns, *_ in subproblems], []
    for _ in range(draw.randint(1, 3)):
        terms = {key: draw.randint(-1, 4) * row_unit + draw.randint(0, 99) % row_unit for key in draw.sample("abc", 2)}
        rows.append(
            (
                terms,
                draw.choice(["==", ">=", "<="]),
                sum(total(terms, each) for each in planted) + draw.choice([0, 0, 1, -1]),
            )
        )
    return Case(rows, subproblems, ("key_bounds",))


@pytest.mark.parametrize("seed", range(60))
def test_large_numbers_stay_exact(seed, capfd):
    case = large_case(seed)
    result = case.master().solve(host="native" if seed % 4 == 0 else "scip")
    case.check(result, brute_force(case))
    assert result.status in ("optimal", "infeasible") and result.is_exact and capfd.readouterr() == ("", "")


def test_costs_in_millions_take_the_course_of_small_ones():
    def solved(unit):
        generator, master = np.random.default_rng(1), bnp.Master()
        for job in range(20):
            master.add_row({job: 1}, "==", 1)
        for _ in range(4):
            master.add_subproblem(
                Knapsack(generator.integers(5, 25, 20), 60, costs=generator.integers(10, 50, 20) * unit), at_most=1
            )
        return master.solve()

    small, large = solved(1), solved(10**9)
    assert large.upper_bound == 10**9 * small.upper_bound and large.stats["nodes"] <= 3 * small.stats["nodes"]


@pytest.mark.parametrize("number", [float, Decimal, Fraction])
@pytest.mark.parametrize("seed", range(10))
def test_real_costs_and_amounts(seed, number):
    """The same master, with its costs and the amounts of one key in quarters."""
    case, master = with_limited_counts(any_rows(seed)), bnp.Master()
    for terms, sense, side in case.rows:
        master.add_row({key: factor * (4 if key == "a" else 1) for key, factor in terms.items()}, sense, side)
    for columns, least, most in case.subproblems:
        quartered = [
            Column(
                number(each.cost) / 4,
                {key: number(amount) / 4 if key == "a" else amount for key, amount in each.amounts.items()},
            )
            for each in columns
        ]
        master.add_subproblem(Listed(quartered), at_least=least, at_most=most)
    result, optimum = master.solve(), case.optimum()
    assert (result.status, result.is_exact) == ("infeasible" if optimum == math.inf else "optimal", False)
    assert result.lower_bound == pytest.approx(optimum / 4)


@pytest.mark.parametrize("seed", range(10))
def test_a_real_cost_that_shows_late_starts_the_search_again(seed):
    """Until then, the bound of 3 is rounded up to the incumbent's 4."""
    columns = [*TRIANGLE.subproblems[0][0], Column(3.25, dict.fromkeys("abc", 1))]

    def pricer(problem):
        def value(column):
            return sum(problem.prices[key] for key in column.amounts) - problem.cost_scale * column.cost

        best = max(filter(problem.allows, columns), key=value)
        return bnp.PricingResult([best], bound=value(best))

    pricer.capabilities = ("ryan_foster",)
    result = TRIANGLE.master(lambda _: pricer).solve(seed=seed)
    assert (result.status, result.upper_bound, result.is_exact) == ("optimal", 3.25, False)


@pytest.mark.parametrize("seed", range(15))
def test_maximising_mirrors_minimising(seed, tmp_path):
    case, events = with_limited_counts(any_rows(seed)), []
    negated = [([replace(each, cost=-each.cost) for each in columns], *counts) for columns, *counts in case.subproblems]
    master, optimum = replace(case, subproblems=negated).master(maximize=True), -case.optimum()
    assert are_true(master.solve(node_limit=1, checkpoint=tmp_path / "saved"), optimum)
    result = master.solve(observer=events.append, checkpoint=tmp_path / "saved")
    assert all(are_true(event, optimum) for event in events) and result.upper_bound == optimum
    assert result.lower_bound == (None if optimum == -math.inf else optimum)
    with pytest.raises(bnp.InputError, match=r"another master|other code or data"):
        replace(case, subproblems=negated).master().solve(checkpoint=tmp_path / "saved")


def test_a_gap_ends_the_run():
    master, optimum = assignment(4, 30, 2)
    for options in ({"gap": 0.05}, {"scip_parameters": {"limits/gap": 0.05}}):
        result = master.solve(**options)
        assert result.status == "gap_limit" and are_true(result, optimum)
        assert result.lower_bound < result.upper_bound <= 1.05 * result.lower_bound


def test_scip_parameters_reach_its_models():
    master, optimum = assignment(4, 30, 2)
    usual, primal = master.solve(), master.solve(scip_parameters={"lp/resolvealgorithm": "p", "lp/pricing": "d"})
    assert usual.upper_bound == primal.upper_bound == optimum and usual.stats["columns"] != primal.stats["columns"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(25))
def test_the_relaxation_against_an_lp_with_all_columns(seed, sign):
    case = with_limited_counts(any_rows(seed))
    columns = [(number, column) for number, (own, *_) in enumerate(case.subproblems) for column in own]
    matrix = np.array([[total(terms, column) for _, column in columns] for terms, *_ in case.rows])
    costs, owners = np.array([column.cost for _, column in columns]), np.array([number for number, _ in columns])
    lines = [
        (line * side, right * side)
        for line, (_, sense, right) in zip(matrix, case.rows, strict=True)
        for side in {"<=": [1], ">=": [-1], "==": [1, -1]}[sense]
    ]
    for number, (_, least, most) in enumerate(case.subproblems):
        lines += [(1 * (owners == number), most), (-1 * (owners == number), -least)]
    oracle, lp = linprog(sign * costs, *zip(*lines, strict=True)), case.master(maximize=sign < 0).solve_lp()
    assert lp.status == ("optimal" if oracle.success else "infeasible")
    if oracle.success:
        # Duals need not be unique. They are optimal if they have the right signs and their bound meets the value.
        values = sign * (costs - lp.duals @ matrix)
        best = [
            min(least * values[owners == k].min(), most * values[owners == k].min())
            for k, (_, least, most) in enumerate(case.subproblems)
        ]
        assert sign * np.dot(lp.duals, [side for *_, side in case.rows]) + sum(best) == pytest.approx(
            oracle.fun, abs=1e-5
        )
        assert all(
            sense == "==" or compare(round(sign * dual, 7), sense, 0)
            for dual, (_, sense, _) in zip(lp.duals, case.rows, strict=True)
        )
        assert (
            lp.value
            == pytest.approx(sign * oracle.fun, abs=1e-6)
            == sum(column.cost * count for column, count in lp.solution)
        )


def test_the_relaxation_of_cutting_stock():
    """Chvátal's example, with the value that his book gives."""
    master, demands = bnp.Master(), {45: 97, 36: 610, 31: 395, 14: 211}
    rows = [master.add_row({width: 1}, ">=", demand) for width, demand in demands.items()]
    master.add_subproblem(Knapsack({width: width for width in demands}, 100, cost=1, limits=demands))
    lp = master.solve_lp()
    assert lp.value == pytest.approx(452.25) and [lp.duals[row] for row in rows] == pytest.approx([0.5, 0.5, 0.25, 0])
    assert (master.solve_lp(time_limit=0).status, master.solve_lp(time_limit=0).duals) == ("time_limit", None)


def test_continuous_variables():
    master = bnp.Master(maximize=True)
    master.add_row({"hours": 1.5, "wood": 1}, "<=", 40.25)
    master.add_column(Column(10, {"hours": 4}))
    master.add_column(Column(Decimal("1.5"), {"wood": 1}), at_least=0.5, integer=False)
    result = master.solve()
    assert result.upper_bound == pytest.approx(60 + 1.5 * 4.25) and [count for _, count in result.solution] == [6, 4.25]


def test_an_unbounded_master_is_named():
    master = bnp.Master(maximize=True)
    master.add_row({"a": 1}, ">=", 0.5)
    master.add_column(Column(1, {"a": 1}), integer=False)
    for solve in (master.solve, master.solve_lp):
        with pytest.raises(bnp.InputError, match="unbounded"):
            solve()


def test_a_forbidden_column_may_dwarf_the_known_costs():
    master = bnp.Master(maximize=True)
    master.add_row({0: 3, 1: 3, 2: -1}, "==", -3)
    master.add_row({1: 1, 2: 3}, "<=", 12)
    master.add_subproblem(Knapsack([4, 3, 1], 7, cost=-2, costs=[10**12 + 8, -(10**12) - 5, -6], limits=2), at_most=2)
    assert master.solve().lower_bound == -22  # the rows leave only three of the last key, in two columns
