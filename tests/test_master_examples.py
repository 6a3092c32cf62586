"""The general master's examples and its tutorial give the optima of brute force, from the command line and in plans."""

import json
import math
import random
import re
import runpy
from functools import cache
from itertools import pairwise, permutations

import numpy as np
import pytest
from master_support import assignment_optimum, random_assignment
from plugin_support import EXAMPLES, example
from pyscipopt import Model, quicksum

import bnp
from bnp.cli import main

SOLOMON = "TINY\n\nVEHICLE\nNUMBER CAPACITY\n 9 {}\n\nCUSTOMER\nCUST NO. XCOORD. YCOORD. DEMAND READY DUE SERVICE\n\n"


@pytest.fixture
def run(monkeypatch, capsys):
    def lines(name, *words):
        monkeypatch.setattr("sys.argv", [name, *map(str, words)])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return lines


def write_assignment(path, costs, sizes, capacities):
    path.write_text(
        "\n".join(" ".join(map(str, line)) for line in [[len(costs), len(costs[0])], *costs, *sizes, capacities])
    )
    return path


def cheapest_partition(customers, cost_of_route):
    """By dynamic programming over sets. An infeasible route costs infinity."""

    @cache
    def best_route(members):
        return min(map(cost_of_route, permutations(members)))

    @cache
    def best(rest):
        first, *others = rest
        choices = ([each for bit, each in enumerate(others) if mask >> bit & 1] for mask in range(2 ** len(others)))
        splits = (((first, *chosen), tuple(each for each in others if each not in chosen)) for chosen in choices)
        return min(best_route(route) + (best(left) if left else 0) for route, left in splits)

    return best(tuple(customers))


@pytest.mark.parametrize("seed", range(3))
def test_assignment(tmp_path, run, seed):
    data = random_assignment(3, 15, seed)
    answer = json.loads(run("assignment", write_assignment(tmp_path / "jobs", *data), "--time-limit", 60)[-1])
    assert answer.keys() == {"status", "lower_bound", "upper_bound", "seconds", "unchecked_pricers"}
    assert (answer["status"], answer["lower_bound"]) == ("optimal", assignment_optimum(*data))


@pytest.mark.parametrize("seed", range(6))
def test_vehicle_routing(tmp_path, run, seed):
    draw, capacity = random.Random(seed).randint, 30
    places = [(20, 20, 0, 0, 230, 0)]
    places += [(draw(0, 40), draw(0, 40), draw(3, 12), ready := draw(0, 90), ready + 70, 10) for _ in range(7)]

    def length(route):
        time = total = 0
        for tail, head in pairwise([0, *route, 0]):
            distance = int(10 * math.dist(places[tail][:2], places[head][:2]))
            time, total = max(time + 10 * places[tail][5] + distance, 10 * places[head][3]), total + distance
            if time > 10 * places[head][4]:
                return math.inf
        return total if sum(places[customer][2] for customer in route) <= capacity else math.inf

    lines = [" ".join(map(str, [number, *place])) for number, place in enumerate(places)]
    (tmp_path / "tiny.txt").write_text(SOLOMON.format(capacity) + "\n".join(lines))
    answer = json.loads(run("vehicle_routing", tmp_path / "tiny.txt")[-1])
    assert (answer["status"], answer["upper_bound"]) == ("optimal", cheapest_partition(range(1, 8), length))


@pytest.mark.parametrize("name", ["assignment", "vehicle_routing"])
@pytest.mark.parametrize("text", ["", "2 2\n1 2 3", "x\n1 2\n3 4.5"])
def test_a_broken_file_is_named(tmp_path, run, capsys, name, text):
    (tmp_path / "broken").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        run(name, tmp_path / "broken")
    assert "broken: " in capsys.readouterr().err


def test_cutting_stock(run):
    *plan, last = run("cutting_stock", 100, "45x97", "36x610", "31x395", "14x211")
    rolls = [list(map(int, re.findall(r"\d+", line))) for line in plan]
    assert sum(count for count, *_ in rolls) == 453 and json.loads(last)["status"] == "optimal"
    assert all(sum(widths) <= 100 for _, *widths in rolls)
    assert sum(count * widths.count(36) for count, *widths in rolls) >= 610


@pytest.mark.parametrize("text", ["7\n10\n6\n6\n6\n5\n5\n4\n4\n", "\ufeff3\r\n10\r\n6\t3\r\n5 2\r\n4 2\r\n\r\n"])
def test_cutting_stock_reads_both_of_bpplibs_formats(tmp_path, run, text):
    (tmp_path / "order").write_bytes(text.encode())
    assert json.loads(run("cutting_stock", "--file", tmp_path / "order", "--time-limit", 60)[-1])["upper_bound"] == 4


@pytest.mark.parametrize(
    "text", ["", "3\n10\n6\n6\n", "2\n10\n6 1\n6\n", "1\n10\nsix\n", "1\n10\n-6\n", "1\n10\n6 -1\n"]
)
def test_a_broken_order_is_named(tmp_path, run, capsys, text):
    (tmp_path / "broken").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        run("cutting_stock", "--file", tmp_path / "broken")
    assert "broken: " in capsys.readouterr().err


def cvrplib(points, demands, capacity, depot):
    lines = ["NAME : tiny", "COMMENT : (No of trucks: 3)", "TYPE : CVRP", f"DIMENSION : {len(points)}"]
    lines += ["EDGE_WEIGHT_TYPE : EUC_2D ", f"CAPACITY : {capacity}", "NODE_COORD_SECTION"]
    lines += [*(f" {node} {x} {y}" for node, (x, y) in enumerate(points, 1)), "DEMAND_SECTION"]
    lines += [*(f"{node} {demand}" for node, demand in enumerate(demands, 1)), "DEPOT_SECTION", f" {depot + 1}", " -1"]
    return "\n".join([*lines, "EOF"])


@pytest.mark.parametrize("depot", [0, 3])
def test_vehicle_routing_reads_cvrplib(tmp_path, run, depot):
    draw = random.Random(depot).randint
    points, demands = (
        [(draw(0, 99), draw(0, 99)) for _ in range(8)],
        [draw(3, 12) * (each != depot) for each in range(8)],
    )

    def length(route):
        arcs = pairwise([points[each] for each in (depot, *route, depot)])
        return (
            sum(int(math.dist(*arc) + 0.5) for arc in arcs) if sum(demands[each] for each in route) <= 25 else math.inf
        )

    (path := tmp_path / "tiny.vrp").write_text(cvrplib(points, demands, 25, depot))
    customers = [each for each in range(8) if each != depot]
    assert json.loads(run("vehicle_routing", path)[-1])["upper_bound"] == cheapest_partition(customers, length)
    assert json.loads(run("vehicle_routing", path, "--vehicles", 7)[-1])["upper_bound"] == sum(
        length([each]) for each in customers
    )
    assert json.loads(run("vehicle_routing", path, "--vehicles", 1)[-1])["status"] == "infeasible"


@pytest.mark.parametrize(
    ("old", "new"),
    [("EUC_2D", "GEO"), ("CAPACITY", "DISTANCE : 9\nCAPACITY"), ("DIMENSION : 2", "DIMENSION : 3"), (" -1", "")],
)
def test_a_cvrplib_file_that_asks_something_else_is_refused(tmp_path, run, capsys, old, new):
    (tmp_path / "other.vrp").write_text(cvrplib([(0, 0), (3, 4)], [0, 1], 5, 0).replace(old, new))
    with pytest.raises(SystemExit, match="2"):
        run("vehicle_routing", tmp_path / "other.vrp")
    assert "other.vrp: " in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(4))
def test_capacity_cuts_keep_the_optimum(seed):
    module = example("capacity_cuts")
    distances, demands = module["random_deliveries"](7, seed)

    def length(route):
        return sum(distances[arc] for arc in pairwise([0, *route, 0])) if demands[list(route)].sum() <= 50 else math.inf

    result = module["delivery_master"](distances, demands, 50).solve(separator=module["CapacityCuts"](demands, 50))
    assert (result.status, result.upper_bound) == ("optimal", cheapest_partition(range(1, 8), length))


def test_capacity_cuts_raise_the_roots_bound(run):
    with_cuts, without = (line.split() for line in run("capacity_cuts"))
    assert with_cuts[:2] == without[:2] and float(with_cuts[-1]) > float(without[-1])


@pytest.fixture
def experiment(tmp_path):
    """On two instances, of which one has no solution."""
    (tmp_path / "data").mkdir()
    write_assignment(tmp_path / "data" / "small.txt", *random_assignment(3, 15, 0))
    write_assignment(tmp_path / "data" / "full.txt", [[1, 1]], [[2, 2]], [3])
    (tmp_path / "model.py").write_text(
        f"import runpy\nexample = runpy.run_path({str(EXAMPLES / 'assignment.py')!r})\n"
        "def build(path, extra=0):\n"
        "    costs, sizes, capacities = example['read'](path)\n"
        "    return example['assignment_master'](costs, sizes, capacities + extra)\n"
    )

    def run_plan(text, *flags):
        (tmp_path / "plan.toml").write_text(f'format_version = 1\ninstances = ["data"]\n{text}')
        return main(["experiment", str(tmp_path / "plan.toml"), "--out", str(tmp_path / "out"), "--quiet", *flags])

    return run_plan


MODEL = '[defaults]\ntime_limit = 60\nmodel = "model.py:build"\n'


def test_a_plan_runs_a_model_on_the_users_files(tmp_path, experiment, capsys):
    optimum = assignment_optimum(*random_assignment(3, 15, 0))
    (tmp_path / "known.csv").write_text(f"instance,lower,upper\nsmall,{optimum},{optimum}\n")
    plan = MODEL + '[configurations.plain]\nstabilizer = "none"\ntrace = true\n'
    plan += "[configurations.size]\ncommand = 'wc -c {instance}'\nread = '(?P<nodes>\\d+) /'\n"
    assert experiment(plan, "--known", str(tmp_path / "known.csv")) == 0
    rows = {(row["graph"], row["configuration"]): row for row in bnp.read_results(tmp_path / "out")}
    assert (rows["small", "plain"]["status"], rows["small", "plain"]["upper_bound"]) == ("optimal", optimum)
    assert (rows["full", "plain"]["status"], rows["full", "plain"]["lower_bound"]) == ("infeasible", None)
    assert rows["full", "size"]["nodes"] == len((tmp_path / "data" / "full.txt").read_bytes())
    capsys.readouterr()
    assert main(["report", str(tmp_path / "out"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["summary"][0]["solved"] == 2
    assert list((tmp_path / "out" / "report").glob("convergence-small*.png"))


def test_a_sweep_over_models_that_disagree_fails_its_checks(tmp_path, experiment):
    assert experiment(MODEL + '[configurations.a]\nmodel = "model.py:build"\nsweep = { model.extra = [0, 1] }') == 1
    failed = {row["configuration"] for row in bnp.read_results(tmp_path / "out") if row["failure"]}
    assert failed == {"a extra=0"}  # the other has a solution, which bnp has checked


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[configurations.a]\ntime_limit = 1", "configurations.a.model: this key is missing"),
        ("relabel = true\n" + MODEL + "[configurations.a]", "relabel: a plan with `instances`"),
        (MODEL + "[configurations.a]\nengine = 'sat'", "engine: unknown key"),
        (MODEL + "[configurations.a]\nmodel = 'model.py'", 'expected "file.py:function"'),
        (MODEL + "[configurations.a]\nmodel = { plugin = 'model.py:build', depth = 1 }", "cannot be called with"),
        (MODEL + "[configurations.a]\nseparator = 'gomory'", "unknown separator"),
    ],
)
def test_a_mistake_in_such_a_plan_is_named(experiment, capsys, text, message):
    assert experiment(text) == 2
    assert message in capsys.readouterr().err


def test_large_orders_are_cut_with_no_spare_roll():
    """The pieces fill whole rolls, so their total width proves the optimum."""
    generator, demands = np.random.default_rng(0), {}
    counts = generator.integers(1, 300, 12).tolist()
    for count in counts:
        for width in np.diff([0, *sorted(generator.choice(range(20, 1000, 20), 3, replace=False)), 1000]).tolist():
            demands[width] = demands.get(width, 0) + count
    result = example("cutting_stock")["cutting_master"](1000, demands).solve()
    assert (result.status, result.upper_bound) == ("optimal", sum(counts))


@pytest.mark.parametrize("seed", range(3))
def test_lot_sizing_against_the_compact_model(seed):
    module, model, hours = example("lot_sizing"), Model(), [0] * 5
    items, capacity = module["random_instance"](3, 5, seed, load=0.9)
    for demands, setup_cost, setup_time, holding_cost in items:
        stock = 0
        for period, demand in enumerate(demands):
            made, setup, left = model.addVar(), model.addVar(vtype="B", obj=setup_cost), model.addVar(obj=holding_cost)
            model.addConss([made <= sum(demands) * setup, stock + made - demand == left])
            stock, hours[period] = left, hours[period] + made + setup_time * setup
    model.addConss([each <= capacity for each in hours])
    for pricer in ("as_mip", "by_dynamic_programming"):
        assert_solved_alike(module["lot_sizing_master"](items, capacity, module[pricer]), model)


@pytest.mark.parametrize("seed", range(6))
def test_unsplittable_flow_against_the_compact_model(seed):
    module, model = example("multicommodity_flow"), Model()
    network, commodities = module["random_instance"](3, 7, seed)
    loads = dict.fromkeys(network.edges, 0)
    for source, sink, volume in commodities:
        uses = {arc: model.addVar(vtype="B", obj=volume * network.edges[arc]["cost"]) for arc in network.edges}
        for vertex in network:
            balance = quicksum(map(uses.get, network.out_edges(vertex))) - quicksum(
                map(uses.get, network.in_edges(vertex))
            )
            model.addCons(balance == (vertex == source) - (vertex == sink))
        loads = {arc: load + volume * uses[arc] for arc, load in loads.items()}
    model.addConss([load <= network.edges[arc]["capacity"] for arc, load in loads.items()])
    assert_solved_alike(module["flow_master"](network, commodities), model)


def assert_solved_alike(master, model):
    model.hideOutput()
    model.optimize()
    result = master.solve()
    assert result.status == model.getStatus()
    assert result.upper_bound == (pytest.approx(model.getObjVal()) if model.getNSols() else None)
