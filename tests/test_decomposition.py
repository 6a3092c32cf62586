"""Compact models, against SCIP on the same models."""

import json
import random

import networkx as nx
import pytest
from plugin_support import example
from pyscipopt import Model, quicksum
from random_masters import block_model, check_block_model

import bnp
from bnp.cli import main

FORCED = {"method": "branch-and-price"}


@pytest.mark.parametrize("first", range(0, 80, 10))
def test_block_models(first):
    for seed in range(first, first + 10):
        assert check_block_model(seed).method == "branch-and-price"


@pytest.mark.parametrize("seed", range(10))
def test_the_default_gives_the_same_answers(seed):
    check_block_model(seed, "auto")


def packing(count=8):
    return example("compact_model")["packing_model"](
        [random.Random(seed).randint(20, 70) for seed in range(count)], 100
    )


def optimum(model):
    model.hideOutput()
    model.optimize()
    return pytest.approx(model.getObjVal())


def test_identical_knapsacks_are_found_merged_and_compiled(caplog):
    caplog.set_level("INFO", "bnp")
    decomposition = bnp.decompose(model := packing())
    result = decomposition.solve()
    assert decomposition.blocks == [[f"room_{place}"] for place in range(8)] and "8 identical" in str(decomposition)
    assert (result.method, result.upper_bound) == ("branch-and-price", optimum(model))
    assert "Knapsack for 8" in caplog.text


def test_colouring_gets_the_stable_set_pricer_without_telling_names(caplog):
    caplog.set_level("INFO", "bnp")
    graph, model, colors = nx.mycielski_graph(4), Model(), range(6)
    used = [model.addVar(vtype="B", obj=1) for _ in colors]
    has = {vertex: [model.addVar(vtype="B") for _ in colors] for vertex in graph}
    for color in colors:
        for tail, head in graph.edges:
            model.addCons(has[tail][color] + has[head][color] <= used[color])
    for vertex in graph:
        model.addCons(quicksum(has[vertex]) == 1)
    result = bnp.decompose(model).solve(**FORCED)
    assert (result.blocks, result.upper_bound) == (6, 4) and "StableSet for 6" in caplog.text


def knapsack_model():
    model, draw = Model(), random.Random(0).randint
    taken = [model.addVar(vtype="B", obj=-draw(5, 30)) for _ in range(12)]
    for _ in range(3):
        model.addCons(quicksum(draw(3, 20) * each for each in taken) <= 60)
    return model


def test_without_blocks_scip_solves_it_and_says_so():
    result = bnp.decompose(model := knapsack_model()).solve()
    assert (result.method, result.blocks, result.reason) == ("scip", 0, "no blocks were found")
    assert result.upper_bound == optimum(model)


def test_a_constraint_that_is_not_linear_in_form_goes_to_scip():
    model = knapsack_model()
    model.addConsSOS1(model.getVars()[:4])
    result = bnp.decompose(model).solve()
    assert "SOS1" in result.reason and result.upper_bound == optimum(model)


def test_an_unbounded_block_goes_to_scip(monkeypatch):
    monkeypatch.setattr("bnp.decomposition.direct.DirectSolve.run", skipping_the_root())
    model = Model()
    amounts = [model.addVar(vtype="I", obj=cost) for cost in (3, 4, 5, 6)]
    blocks = [[model.addCons(first - 2 * second >= -1)] for first, second in (amounts[:2], amounts[2:])]
    model.addCons(quicksum(amounts) >= 7)
    result = bnp.decompose(model, blocks).solve()
    assert "unbounded" in result.reason and result.upper_bound == optimum(model)


def skipping_the_root():
    """SCIP would settle a small model at its root, before branch-and-price had begun."""
    run = bnp.decomposition.direct.DirectSolve.run
    return lambda direct, seconds, is_root_only=False: None if is_root_only else run(direct, seconds)


@pytest.mark.parametrize("seed", range(1, 9))
def test_scip_may_take_over_at_any_time(seed, monkeypatch):
    bnp.decompose(knapsack_model())
    monkeypatch.setattr("bnp.decomposition.direct.DirectSolve.run", skipping_the_root())
    monkeypatch.setattr("bnp.decomposition.race.FIRST_SLICE", 0.002 * seed)
    check_block_model(seed, "auto")


def test_a_time_limit_leaves_true_bounds():
    result = bnp.decompose(packing()).solve(time_limit=0)
    assert (result.status, result.upper_bound, result.values) == ("time_limit", None, None)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    packing(4).writeProblem("model.lp", verbose=False)
    return tmp_path


DEC = (
    "\\ four bins\nPRESOLVED\n0\nNBLOCKS\n5\n"
    + "".join(f"BLOCK {n + 1}\nroom_{n}\n" for n in range(4))
    + "MASTERCONSS\npack_0\n"
)


@pytest.mark.parametrize(
    "text",
    [
        DEC,
        "\ufeff" + DEC.replace("\n", " \r\n"),
        DEC.lower().replace("block ", "blockconss ").replace("room_2", "room_2 \\ a comment"),
        DEC.replace(
            "BLOCK 4\nroom_3\n", "CONSDEFAULTMASTER 0 BLOCKVARS 4 used_3 holds_3_0 holds_3_1 holds_3_2 holds_3_3\n"
        ),
    ],
)
def test_a_dec_file_as_gcg_documents_it(files, text):
    (files / "model.dec").write_text(text, encoding="utf-8", newline="")
    assert bnp.decompose("model.lp", "model.dec").blocks == [[f"room_{place}"] for place in range(4)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DEC.replace("room_1", "room_9"), "line 9: the model has no linear constraint 'room_9'"),
        (DEC.replace("room_1", "room_0"), "line 9: the constraint 'room_0' is in block 1 and in block 2"),
        (DEC + "room_0", "is in block 1 and in the master"),
        (DEC.replace("\n5\n", "\n3\n"), "there is no block 4, as NBLOCKS is 3"),
        (DEC.replace("\n0\n", "\n1\n") + "t_room", "presolved model"),
        (DEC + "LINKINGVARS nobody", "no variable 'nobody'"),
        (DEC.replace("BLOCK 2", "BLOCK two"), "expected a number after BLOCK"),
        ("room_0", "expected a keyword"),
        ("", "lacks NBLOCKS"),
    ],
)
def test_a_bad_dec_file_is_named(files, text, message):
    (files / "model.dec").write_text(text)
    with pytest.raises(bnp.InputError, match=message):
        bnp.decompose("model.lp", "model.dec")


def test_other_bad_input_is_named(files):
    nonlinear, unbounded, twins = Model(), Model(), Model()
    nonlinear.addCons(nonlinear.addVar() ** 2 <= 4, "square")
    unbounded.addVar(obj=-1)
    twins.addVar("x"), twins.addVar("x")
    (files / "text.lp").write_text("")
    for arguments, message in [
        ([nonlinear], "'square' is nonlinear"),
        ([unbounded], "unbounded"),
        ([twins], "2 variables are called 'x'"),
        (["missing.lp"], "no such file"),
        (["text.lp"], "no variable"),
        (["model.lp", ["room_0"]], "a list of constraint names for each block"),
        (["model.lp", [["room_0"], ["room_0"]]], "is in block 1 and in block 2"),
    ]:
        with pytest.raises(bnp.InputError, match=message):
            bnp.decompose(*arguments).solve()


def test_the_command_writes_a_solution_that_scip_accepts(files, capsys):
    model, blocks = next(each for each in map(block_model, range(99)) if bnp.decompose(*each).solve().values)
    model.writeProblem("model.mps", verbose=False)
    lines = [f"NBLOCKS {len(blocks)}", *(f"BLOCK {n + 1} {' '.join(names)}" for n, names in enumerate(blocks))]
    (files / "model.dec").write_text("\n".join(lines))
    for _ in range(2):  # the second run replaces the files
        assert (
            main(["mip", "model.mps", "--dec", "model.dec", "--json", "--output", "out.sol", "--plot", "out.png"]) == 0
        )
        answer = json.loads(capsys.readouterr().out)
    solution = model.readSolFile("out.sol")
    assert model.checkSol(solution, original=True) and (files / "out.png").read_bytes().startswith(b"\x89PNG")
    assert {variable.name: solution[variable] for variable in model.getVars()} == answer["values"]
    assert (answer["status"], answer["blocks"], answer["upper_bound"]) == ("optimal", len(blocks), optimum(model))


def test_the_command_replaces_no_other_file(files, capsys):
    (files / "notes.sol").write_text("mine")
    for name in ("notes.sol", "model.lp"):
        before = (files / name).read_bytes()
        assert main(["mip", "model.lp", "--output", name]) == 2 and (files / name).read_bytes() == before
    assert main(["mip", "model.lp"]) == 0 and "(optimal)" in capsys.readouterr().out


def test_an_lp_file_that_is_cut_short_is_refused(tmp_path):
    path, text = tmp_path / "model.lp", "Maximize\n obj: x\nSubject To\n first: x <= 4\n"
    path.write_text(text)
    with pytest.raises(bnp.InputError, match="cut short"):
        bnp.decompose(path)
    path.write_text(text + " second: x <= 3\nEND \\ of the model")
    assert bnp.decompose(path).solve().upper_bound == 3


def test_a_block_without_a_solution_beside_small_coefficients():
    assert check_block_model(147).status == "infeasible"


def assignment_model(seed, penalty=None):
    draw, model, jobs = random.Random(seed).randint, Model(), range(7)
    model.hideOutput()
    does = [
        [model.addVar(vtype="B", obj=penalty if penalty and job == machine else draw(10, 99) / 10) for job in jobs]
        for machine in range(3)
    ]
    for job in jobs:
        model.addCons(quicksum(line[job] for line in does) == 1)
    blocks = [
        [model.addCons(quicksum(draw(2, 7) * each for each in line) <= 13).name for _ in range(1 + bool(penalty))]
        for line in does
    ]
    return model, blocks, does[0][0]


def assert_as_in_scip(model, blocks):
    result = bnp.decompose(model, blocks).solve(method="branch-and-price")
    model.optimize()
    assert result.status == model.getStatus()
    assert result.values is None or result.lower_bound == pytest.approx(model.getObjVal())


@pytest.mark.parametrize(("kind", "bound", "cost"), [("C", 1e9, 1), ("C", 1e12, 1), ("I", 1e9, 1), ("I", 2, 1e9)])
@pytest.mark.parametrize("seed", range(6))
def test_a_variable_far_from_its_bounds_costs_no_precision(seed, kind, bound, cost):
    model, blocks, first = assignment_model(seed)
    model.addCons(model.addVar("wide", kind, -bound, bound, cost) >= first)
    assert_as_in_scip(model, blocks)


@pytest.mark.parametrize("penalty", [1e9, 1e12])
@pytest.mark.parametrize("seed", range(6))
def test_a_penalty_does_not_hide_the_other_costs_of_its_block(seed, penalty):
    assert_as_in_scip(*assignment_model(seed, penalty)[:2])
