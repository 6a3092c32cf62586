"""A user's pricers, rules, cuts, heuristics and stabilisers take effect, and each breach gets a named error."""

import math

import pytest
from master_support import TRIANGLE, Case, Listed, any_rows, assert_solved, partitioning

import bnp
from bnp import Column, InputError, Pair, PluginError, PricingResult, Row

NAMED_TRIANGLE = Case(
    TRIANGLE.rows,
    [([Column(2, {**each.amounts, ("set", *each.amounts): 1}) for each in TRIANGLE.subproblems[0][0]], 0, None)],
)
PAIRS = {("set", *members): 1 for members in ("ab", "bc", "ac")}


def one_row(pricer, sense=">=", side=3, **counts):
    master = bnp.Master()
    master.add_row({"a": 1}, sense, side)
    master.add_subproblem(pricer, **counts)
    return master


def test_a_rule_with_three_children():
    chosen = []

    def three_ways(node):
        key, subproblem, value = node.fractional_totals[0] if node.fractional_totals else (None, None, None)
        if key is None:
            return None
        below = math.floor(value)
        chosen.append(key)
        sides = ("==", below), ("<=", below - 1), (">=", below + 1)
        return [Row({key: 1}, sense, side, subproblem) for sense, side in sides]

    for seed in range(10):
        assert_solved(any_rows(seed), branching=three_ways, heuristic="none")
    assert chosen


def test_a_cut_of_the_users_closes_the_root():
    result = assert_solved(NAMED_TRIANGLE, separator=lambda node: [Row(PAIRS, "<=", 1)])
    assert (result.stats["nodes"], result.stats["cuts"]) == (1, 1)
    assert assert_solved(NAMED_TRIANGLE).stats["nodes"] > 1


def test_a_heuristics_solution_is_taken():
    plan = [(Column(2, {"a": 1, "b": 1}), 1), (Column(2, {"c": 1}), 1)]
    assert TRIANGLE.master().solve(heuristic="none", node_limit=1).upper_bound is None
    assert TRIANGLE.master().solve(heuristic=lambda node: plan, node_limit=1).upper_bound == 4


def test_a_stabiliser_chooses_the_prices_and_cannot_spoil_the_answer():
    states = []

    def contrary(state):
        states.append(state)
        return -3 * state.duals

    for seed in range(6):
        assert_solved(partitioning(seed), stabilizer=contrary)
    assert states


def test_a_chain_goes_on_to_its_exact_pricer():
    case = partitioning(4)
    result = case.master(lambda exact: [lambda problem: PricingResult([]), exact]).solve()
    assert result.lower_bound == result.upper_bound == case.optimum()
    assert result.unchecked_pricers == ("Listed",)


@pytest.mark.parametrize("seed", range(12))
def test_a_pricer_with_no_bound_proves_nothing(seed):
    case = any_rows(seed)
    result = case.master(lambda exact: lambda problem: PricingResult(exact.price(problem).columns)).solve()
    case.check(result, case.optimum())
    if case.optimum() < math.inf:
        assert (result.status, result.lower_bound) == ("stalled", None)
        assert "bound" in result.reason


def test_a_bound_below_a_known_column():
    column = Column(1, {"a": 1})
    with pytest.raises(PluginError, match=r"the bound .* below the value .* of the known column"):
        one_row(lambda problem: PricingResult([column], bound=problem.value(column) - 1)).solve()


def test_a_column_that_breaks_a_decision():
    class Deaf(Listed):
        def price(self, problem):
            best = max(self.columns, key=problem.value)
            return PricingResult([best], bound=problem.value(best))

    with pytest.raises(PluginError, match="a column that breaks a decision"):
        TRIANGLE.master(lambda pricer: Deaf(pricer.columns, ("ryan_foster",))).solve(
            branching=lambda node: [Pair("a", "b", False), Pair("a", "b", True)]
        )


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (Column(math.nan, {"a": 1}), "its cost is nan, which is not a finite number"),
        (Column(1, {"a": "2"}), "its amount of 'a' is '2', which is not a finite number"),
        (Column(2**62, {"a": 1}), "above 2.52"),
        (Column(1, ["a"]), "must be a mapping"),
        (Column(1, {bnp.COUNT: 1}), "every column has by itself"),
        ((1, {"a": 1}), r"something other than a bnp\.Column"),
    ],
)
def test_a_column_that_cannot_be_used(column, message):
    with pytest.raises(PluginError, match=message):
        one_row(lambda problem: PricingResult([column])).solve()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda master: master.add_row({"a": math.nan}, "==", 1), "coefficient of 'a' is nan"),
        (lambda master: master.add_row({"a": 1}, "=", 1), "sense must be"),
        (lambda master: master.add_row(["a"], "==", 1), "must be a mapping"),
        (lambda master: master.add_row({"a": 1}, "==", 2**53), "above 2.52"),
        (lambda master: master.add_subproblem(Listed([]), at_least=2, at_most=1), "more than at_most"),
        (lambda master: master.add_subproblem(Listed([]), at_most=-1), "at_most must be a whole number"),
        (lambda master: master.add_subproblem([]), "at least one pricer"),
        (lambda master: master.add_column(Column(math.inf, {})), "its cost is inf"),
        (lambda master: master.add_subproblem(Listed([]), integer_keys="ab"), "a collection of keys"),
        (lambda master: master.solve(gap=-1), "gap must be"),
        (lambda master: master.solve_lp(node_limit=1), "needs no tree"),
        (lambda master: master.solve(scip_parameters={"presolving/maxrounds": 1}), "is refused"),
        (lambda master: master.solve(timelimit=1), "try 'time_limit'"),
    ],
)
def test_bad_input_names_its_cause(action, message):
    with pytest.raises(InputError, match=message):
        action(bnp.Master())


def test_an_unbounded_master():
    with pytest.raises(InputError, match="the master is unbounded"):
        one_row(Listed([Column(-1, {"a": 1})])).solve()


def test_products_that_could_overflow():
    master = bnp.Master()
    master.add_row({"a": 2**40}, ">=", 1)
    master.add_subproblem(Listed([Column(1, {"a": 2**40})]))
    with pytest.raises(InputError, match="overflow"):
        master.solve()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"branching": lambda node: [Row(PAIRS, "<=", 2), Row(PAIRS, ">=", 3)]}, "a child that the LP solution is in"),
        ({"branching": lambda node: [Row(PAIRS, "<=", 0), Row(PAIRS, ">=", 2)]}, "leave out a known solution"),
        ({"branching": lambda node: [Pair("a", "b", True), Pair("a", "b", False)]}, "'ryan_foster'"),
        ({"branching": lambda node: ["a"]}, "cannot be used"),
        ({"separator": lambda node: [bnp.SubsetRow("abc")]}, "'subset_rows'"),
        ({"heuristic": lambda node: [(Column(2, {"a": 1}), 1)]}, "the solution breaks"),
        ({"heuristic": lambda node: [(Column(2, {"a": 1}), 0.5)]}, "a whole number"),
        ({"stabilizer": lambda state: [0.0]}, "something other than 3 finite numbers"),
    ],
)
def test_a_plugins_breach_is_named(options, message):
    with pytest.raises(PluginError, match=message):
        NAMED_TRIANGLE.master().solve(**options)


@pytest.mark.parametrize("kind", ["branching", "separator", "heuristic", "stabilizer"])
def test_a_plugins_exception_comes_through(kind):
    with pytest.raises(ZeroDivisionError):
        NAMED_TRIANGLE.master().solve(**{kind: lambda argument: 1 / 0})
