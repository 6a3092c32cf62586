"""A checkpoint resumes only for its own problem, and holds nothing that could run."""

import base64
import collections
import datetime
import decimal
import enum
import functools
import gzip
import hashlib
import json
import logging
import os
import pickle
import random
import shutil
import subprocess
import sys
import threading
import types
import uuid
import zoneinfo
from pathlib import Path

import networkx as nx
import numpy as np
import pandas
import pytest
import stored_problems
from cost_oracles import least_cost
from master_support import TRIANGLE, Case, Listed
from plugin_support import example, honest
from pyscipopt import Model

import bnp
from pricers.knapsack import Knapsack
from pricers.stable_set import StableSet

FIXTURES = Path(__file__).parent / "fixtures"
SIZES = {"a": 5, "b": 1, "c": 1, "d": 8}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_refused(run, message):
    before = Path("saved").read_bytes()
    with pytest.raises(bnp.InputError, match=message):
        run()
    assert Path("saved").read_bytes() == before


def stored(name):
    shutil.copy(FIXTURES / name, "saved")
    return "saved"


def three_units(pricer, **options):
    master = bnp.Master()
    master.add_row({"a": 1}, "==", 3)
    master.add_subproblem(pricer)
    return master.solve(checkpoint="saved", **options)


def answer(problem, cost):
    """Three units cost 2 + cost. A cost from 2 up makes no difference to the root's LP."""
    best = max(bnp.Column(2, {"a": 2}), bnp.Column(cost, {"a": 1}), key=problem.value)
    return bnp.PricingResult([best], bound=problem.value(best))


def in_a_module(source, cost):
    module = types.ModuleType("users_pricer")
    vars(module).update(answer=answer, functools=functools, np=np, settings=types.ModuleType("users_settings"))
    exec(source.replace("COST", str(cost)), vars(module))
    return module.pricer


PRICERS = {
    "code": "pricer = lambda problem: answer(problem, COST)",
    "global": "cost = COST\npricer = lambda problem: answer(problem, cost)",
    "closure": "pricer = (lambda cost: lambda problem: answer(problem, cost))(COST)",
    "default": "pricer = lambda problem, cost=COST: answer(problem, cost)",
    "partial": "pricer = functools.partial(answer, cost=COST)",
    "module": "settings.cost = COST\npricer = lambda problem: answer(problem, settings.cost)",
    "cached helper": "cost = functools.cache(lambda: COST)\npricer = lambda problem: answer(problem, cost())",
    "array": "costs = np.array([COST])\npricer = lambda problem: answer(problem, int(costs[0]))",
    "module handed on": "settings.cost = COST\npricer = lambda problem: answer(problem, vars(settings)['cost'])",
    "named partial": "pricer = functools.update_wrapper(functools.partial(answer, cost=COST), answer)",
    "class": "class pricer:\n cost = COST\n def price(self, problem): return answer(problem, self.cost)",
    "method": "class P:\n def best(self, p): return answer(p, self.cost)\np = P(); p.cost = COST; pricer = p.best",
    "code under an identity": "class pricer:\n identity = 'x'\n def price(self, problem): return answer(problem, COST)",
}


@pytest.mark.parametrize("place", PRICERS)
def test_a_changed_cost_shows_wherever_the_pricer_keeps_it(place):
    assert three_units(in_a_module(PRICERS[place], 10)).upper_bound == 12
    again = three_units(in_a_module("# a new comment\n" + PRICERS[place], 10))
    assert (again.upper_bound, again.stats["nodes"]) == (12, 0)
    assert_refused(lambda: three_units(in_a_module(PRICERS[place], 3)), "other code or data in a pricer")


def test_stored_problems_show_what_a_pricer_reads_from_a_file():
    def pricer(problem):
        return answer(problem, int(Path("cost").read_text()))

    Path("cost").write_text("10")
    assert three_units(pricer).upper_bound == three_units(pricer).upper_bound == 12
    Path("cost").write_text("3")
    assert_refused(lambda: three_units(pricer), "a pricer gave other answers")


def test_the_pricer_must_still_allow_the_columns_of_the_solution():
    def pricer(problem):
        pairs = [bnp.Column(2, dict.fromkeys(pair, 1)) for pair in ("ab", "bc", "ac")]
        singles = [bnp.Column(int(Path("cost").read_text()), {key: 1}) for key in "abc"]
        return Listed(pairs + singles).price(problem)

    pricer.capabilities = ("ryan_foster",)
    master = TRIANGLE.master(lambda _: pricer)
    Path("cost").write_text("5")
    assert master.solve(checkpoint="saved").upper_bound == 7
    write_state(read_state() | {"witnesses": []})
    Path("cost").write_text("6")
    assert_refused(lambda: master.solve(checkpoint="saved"), "a pricer gave other answers")


def test_a_solution_may_have_a_column_that_no_pricer_knows():
    def pricer(problem):
        return answer(problem, 10)

    three_units(pricer, initial_solution=[(bnp.Column(1, {"a": 3}), 1)], node_limit=0)
    assert three_units(pricer, node_limit=0).upper_bound == three_units(pricer, node_limit=0).upper_bound == 1


def test_the_built_in_pricers_are_known_by_their_keys_too():
    stored_problems.cutting_stock(SIZES).solve(checkpoint="saved")
    swapped = stored_problems.cutting_stock({"a": 5, "d": 1, "c": 1, "b": 8})
    assert_refused(lambda: swapped.solve(checkpoint="saved"), "another identity")
    assert StableSet(nx.path_graph("abc")).identity != StableSet(nx.path_graph("bac")).identity


def test_a_subclass_is_known_by_its_own_data_too():
    class Dearer(Knapsack):
        extra = 0

    pricer = Dearer({"a": 1}, 2, cost=1, limits=2)
    three_units(pricer)
    pricer.extra = 1
    assert_refused(lambda: three_units(pricer), "other code or data")


def test_a_pricer_may_count_and_cache():
    class Busy(Listed):
        def __init__(self, columns):
            super().__init__(columns, ("ryan_foster",))
            self.calls, self.lock, self.draw, self.graph = 0, threading.Lock(), random.Random(), nx.path_graph(3)
            self.log = logging.getLogger("users"), sys.stderr

        def price(self, problem):
            self.calls += len(self.graph.edges)
            return super().price(problem)

    def solve(pricer):
        return TRIANGLE.master(lambda _: pricer).solve(checkpoint="saved")

    used = Busy(TRIANGLE.subproblems[0][0])
    assert solve(used).upper_bound == 4
    for pricer in (used, used, Busy(used.columns)):
        assert (solve(pricer).upper_bound, solve(pricer).stats["nodes"]) == (4, 0)


def test_what_cannot_be_fingerprinted_needs_an_identity(caplog):
    class WithModel:
        def __init__(self):
            self.model = Model()

        def price(self, problem):
            return answer(problem, 10)

    assert three_units(WithModel()).upper_bound == 12 and "will not resume" in caplog.text
    assert_refused(lambda: three_units(WithModel()), "cannot fingerprint what a pricer holds.*identity")
    os.remove("saved")
    WithModel.identity = "prices of March"
    assert [three_units(WithModel()).stats["nodes"] > 0 for _ in range(2)] == [True, False]
    WithModel.identity = "prices of April"
    assert_refused(lambda: three_units(WithModel()), "other code or data")


def test_another_process_has_the_same_fingerprints():
    program = (
        "import stored_problems as s\n"
        "print(s.roster(s.tours()).solve(checkpoint='saved').stats['nodes'])\n"
        "print(s.stable_set_cover(checkpoint='cover').stats['nodes'])"
    )
    environment = os.environ | {"PYTHONPATH": str(FIXTURES.parent)}
    runs = [
        subprocess.check_output([sys.executable, "-c", program], env=environment | {"PYTHONHASHSEED": seed}).split()
        for seed in "12"
    ]
    assert b"0" not in runs[0] and runs[1] == [b"0", b"0"]


def at_least(node, columns):
    return [bnp.Row({bnp.COUNT: 1}, ">=", columns)]


@pytest.mark.parametrize("kind", ["separator", "branching"])
def test_a_false_cut_or_child_does_not_outlive_its_plugin(kind):
    def solve(plugin):
        return TRIANGLE.master().solve(checkpoint="saved", heuristic="none", **{"separator": "none", kind: plugin})

    assert solve(functools.partial(at_least, columns=3)).upper_bound == 6
    assert_refused(lambda: solve(functools.partial(at_least, columns=2)), f"other code or data in the {kind}")
    assert_refused(lambda: solve(None), f"rests on the {kind}.*which this run does not have")


def test_a_module_that_the_pricer_imports_is_part_of_it(monkeypatch):
    def pricer(problem):
        from users_costs import COST

        return answer(problem, COST)

    monkeypatch.syspath_prepend(".")
    Path("users_costs.py").write_text("COST = 10")
    assert three_units(pricer).upper_bound == three_units(pricer).upper_bound == 12
    sys.modules["users_costs"].COST = 11
    assert_refused(lambda: three_units(pricer), "other code or data in a pricer")
    del sys.modules["users_costs"]


def test_the_order_of_keys_is_no_data():
    class Station:
        def __init__(self, name):
            self.name, self.links = name, set()

    def solve(order):
        stations = {name: Station(name) for name in order}
        for station in stations.values():
            station.links.update(stations.values())
        master = stored_problems.cutting_stock({key: SIZES[key] for key in order})
        graph, ready = nx.complete_graph(order), threading.Event()
        master.add_subproblem(lambda problem: answer(problem, len([stations, graph, ready])), at_most=0)
        return master.solve(checkpoint="saved")

    assert [solve(order).stats["nodes"] > 0 for order in ("abcd", "dcab")] == [True, False]


def test_a_covers_capacity_belongs_to_it():
    pack, sizes = example("bin_packing")["pack"], dict(enumerate([50, 52, 51, 55, 53, 54]))
    assert pack(sizes, 100, checkpoint="saved").upper_bound == 6
    assert pack(sizes, 100, checkpoint="saved").stats["nodes"] == 0
    assert_refused(lambda: pack(sizes | {0: 49}, 99, checkpoint="saved"), "other code or data in the test is_feasible")


def test_a_repaired_colouring_pricer_is_refused_if_its_word_was_taken():
    def color(is_faulty):
        def pricer(problem):
            return bnp.PricingResult([], bound=problem.threshold) if is_faulty else honest(problem)

        return bnp.solve(nx.mycielski_graph(4), pricer=pricer, audit=False, checkpoint="saved")

    assert color(True).unchecked_pricers == ("pricer",)
    assert_refused(lambda: color(False), "other code or data in the pricer 'pricer'")


@pytest.mark.parametrize("is_in_a_file", [False, True])
def test_a_covers_repaired_pricer_is_refused(is_in_a_file):
    def solve(is_faulty):
        Path("state").write_text("faulty" * (is_faulty and is_in_a_file))
        holds_fault, graph = is_faulty and not is_in_a_file, nx.gnp_random_graph(20, 0.5, 1)

        def pricer(problem):
            is_lazy = holds_fault or Path("state").read_text()
            return bnp.PricingResult([], bound=problem.threshold) if is_lazy else honest(problem)

        return bnp.minimum_cover(
            graph, conflicts=graph.edges, is_feasible=bool, pricer=pricer, heuristic="none", checkpoint="saved"
        )

    assert solve(True).status == "optimal"
    assert_refused(lambda: solve(False), "gave other answers" if is_in_a_file else "other code or data in the pricer")


class Plain:
    def __init__(self):
        self.parts = [self, {"x": None}]


class Skill(enum.Flag):
    DRIVE = 1
    LIFT = 2


class Crew(set):
    pass


PAYLOADS = [
    *(Skill(3), Crew("ab"), bytearray(b"a"), np.datetime64("2025-01-02"), np.timedelta64(3, "15m"), np.str_("")),
    *(collections.UserDict(a=1), datetime.datetime(2025, 1, 2, tzinfo=zoneinfo.ZoneInfo("UTC"))),
    *(None, True, 2**70, -0.5, float("inf"), "=text", b"\0\xff", 1 + 2j, range(2, 9, 3), decimal.Decimal("1.10")),
    *([1, (2, [3])], {(1, 2): {3}}, frozenset("ab"), uuid.UUID(int=5), Path("a/b"), types.SimpleNamespace(x=1)),
    *(datetime.datetime(2025, 1, 2, 3, tzinfo=datetime.UTC), datetime.timedelta(3), pandas.Timestamp("2025-01-02")),
    *(collections.Counter("aab"), collections.OrderedDict(b=1, a=2), collections.defaultdict(list, a=[1])),
    *(
        collections.deque([1, 2], 3),
        np.float32(0.5),
        np.str_("a"),
        bnp.Column(1, {"a": 2}),
        stored_problems.tours()[20].data,
    ),
]


def through_a_checkpoint(data):
    def pricer(problem):
        return bnp.PricingResult([only := bnp.Column(1, {"a": 1}, data)], bound=problem.value(only))

    master, pricer.identity = bnp.Master(), "one column"
    master.add_row({"a": 1}, "==", 1)
    master.add_subproblem(pricer)
    master.solve(checkpoint="saved")
    ((column, _),) = master.solve(checkpoint="saved").solution
    assert column.data is not data
    return column.data


def test_payloads_come_back_as_they_were():
    array = np.arange(6, dtype=">i2").reshape(2, 3).T
    *values, own, numbers, texts = through_a_checkpoint([*PAYLOADS, Plain(), array, array.astype(str).astype(object)])
    assert np.array_equal(texts, array.astype(str))
    assert values == PAYLOADS and list(map(type, values)) == list(map(type, PAYLOADS))
    assert own.parts == [own, {"x": None}] and np.array_equal(numbers, array)
    assert isinstance(read_state()["payloads"][0], dict)


class Trap:
    def __reduce__(self):
        return os.mkdir, ("sprung",)


class StateTrap:
    def __getstate__(self):
        return {"name": "sprung"}

    def __setstate__(self, state):
        os.mkdir(state["name"])


class NamedClass:
    def __init__(self, name):
        os.mkdir(name)


class ConstructorTrap:
    def __reduce__(self):
        return NamedClass, ("sprung",)


class Iterable:
    def __iter__(self):
        return iter([os.mkdir("sprung")])


class ArgumentTrap:
    def __reduce__(self):
        return list, (Iterable(),)


class FactoryTrap:
    def __reduce__(self):
        return collections.defaultdict, (os.getcwd,)


@pytest.mark.parametrize("data", [Trap(), StateTrap(), os.mkdir, lambda: 0, np.zeros(1, "i4,i4")], ids=type)
def test_a_payload_that_is_code_costs_the_checkpoint_but_not_the_answer(data):
    with pytest.raises(bnp.InputError, match="cannot write saved") as caught:
        through_a_checkpoint(data)
    assert caught.value.result.upper_bound == 1 and os.listdir() == []


def read_state():
    content = Path("saved").read_bytes().partition(b"\n")[2]
    return json.loads(gzip.decompress(content[8 : 8 + int.from_bytes(content[:8], "little")]))


def write_state(state):
    packed = gzip.compress(json.dumps(state).encode())
    content = b"bnp checkpoint 1\n" + len(packed).to_bytes(8, "little") + packed
    Path("saved").write_bytes(content + hashlib.sha256(content).digest())


@pytest.mark.parametrize("field", ["keys", "payloads"])
@pytest.mark.parametrize(
    "pickled",
    [
        *(pickle.dumps([kind()]) for kind in (Trap, StateTrap, ConstructorTrap, FactoryTrap, ArgumentTrap)),
        b"cthis\ns\n.",
        b"junk",
    ],
    ids=range(7),
)
def test_a_released_checkpoint_runs_nothing(field, pickled):
    stored("cutting.master.v1.checkpoint")
    write_state(read_state() | {field: base64.b64encode(pickled).decode()})
    assert_refused(lambda: stored_problems.cutting_stock(SIZES).solve(checkpoint="saved"), "cannot be opened")
    assert os.listdir() == ["saved"] and "this" not in sys.modules


def test_a_released_master_with_the_users_own_objects_resumes():
    master = stored_problems.roster(columns := stored_problems.tours())
    optimum = Case([({duty: 1}, "==", 1) for duty in stored_problems.DUTIES], [(columns, 0, None)]).optimum()
    stored("roster.master.v1.checkpoint")
    for is_first in (True, False):
        result = master.solve(checkpoint="saved")
        assert (result.status, result.upper_bound) == ("optimal", optimum)
        assert (result.stats["earlier"]["nodes"] == 1, result.stats["nodes"] > 0) == (is_first, is_first)
        assert all(column in columns for column, _ in result.solution)
    assert read_state()["master_format_version"] == 2


def test_a_released_master_is_refused_for_swapped_sizes():
    swapped = stored_problems.cutting_stock({"a": 5, "d": 1, "c": 1, "b": 8})
    stored("cutting.master.v1.checkpoint")
    assert_refused(lambda: swapped.solve(checkpoint="saved"), "a pricer gave other answers")
    result = stored_problems.cutting_stock(SIZES).solve(checkpoint="saved")
    assert (result.upper_bound, result.stats["nodes"]) == (3, 0)


def test_a_released_cover_resumes():
    depths = []
    result = stored_problems.stable_set_cover(
        checkpoint=stored("grotzsch.cover.v1.checkpoint"), observer=lambda event: depths.append(event.depth)
    )
    assert (result.status, result.upper_bound, 0 in depths) == ("optimal", 4, False)


def test_a_released_weighted_colouring_resumes():
    graph, weights = stored_problems.weighted()
    result = bnp.solve(graph, weights=weights, checkpoint=stored("weighted.costs.v1.checkpoint"), certificate=True)
    assert bnp.verify(graph, result.certificate, weights=weights).lower_bound == least_cost(graph, weights=weights)
    assert (result.status, result.stats["earlier"]["nodes"]) == ("optimal", 3)
