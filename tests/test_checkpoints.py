"""Runs that are stopped, killed and resumed must end as an unbroken one does, with a certificate that verifies."""

import errno
import itertools
import json
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import pytest
from oracles import PLAIN, assert_certified, assert_valid, brute_chromatic_number, dimacs_text, shuffled

import bnp
from bnp.graph.generators import mycielski, queen
from bnp.storage.checkpointer import Checkpointer

FIXTURES = Path(__file__).parent / "fixtures"
MYCIEL4 = mycielski(5)
ROADS = {
    "SCIP, enumerated": PLAIN,
    "SCIP, priced": PLAIN | {"enumeration": False},
    "native, enumerated": PLAIN | {"host": "native"},
    "native, priced": PLAIN | {"host": "native", "enumeration": False},
    "paper": {"preset": "paper", "branching": "dual-weight"},
    "parts": {"engine": "bnp", "heuristic": "none"},
}

pytestmark = pytest.mark.usefixtures("without_dsatur")


def in_stages(graph, path, nodes, **options):
    results = [bnp.solve(graph, checkpoint=path, node_limit=nodes, **options)]
    while results[-1].status == "node_limit":
        results.append(bnp.solve(graph, checkpoint=path, node_limit=nodes, seed=len(results), **options))
        assert len(results) < 200
    return results


@pytest.mark.parametrize("road", ROADS)
def test_a_proof_in_many_stages_is_one_proof(road, tmp_path):
    options = ROADS[road]
    graph = nx.disjoint_union_all([MYCIEL4, mycielski(4), nx.path_graph(5)]) if road == "parts" else MYCIEL4
    results = in_stages(graph, tmp_path / "saved", 15, **options)
    assert len(results) > 2
    for before, after in itertools.pairwise(results):
        assert before.lower_bound <= after.lower_bound <= after.upper_bound <= before.upper_bound
        assert after.stats["earlier"]["nodes"] == before.stats["earlier"]["nodes"] + before.stats["nodes"]
    last = bnp.solve(graph, checkpoint=tmp_path / "saved", certificate=True, **options)
    assert_certified(graph, last, 5)
    assert last.stats["nodes"] == 0


def test_the_engine_and_the_question_k_may_change_between_stages(tmp_path):
    generator = random.Random(0)
    for seed in range(12):
        graph, path = nx.gnp_random_graph(32, 0.25 + seed / 25, seed), tmp_path / str(seed)
        expected = brute_chromatic_number(graph)
        for _ in range(5):
            k = generator.choice([None, expected - 2, expected - 1, expected, expected + 1])
            options = generator.choice(
                [PLAIN, {"host": "native"}, {"preset": "paper", "heuristic": "none"}, {"heuristic": "none"}]
            )
            result = bnp.solve(graph, checkpoint=path, k=k, node_limit=2, certificate=True, **options)
            assert_valid(graph, result, expected)
            assert bnp.verify(graph, result.certificate).lower_bound == result.lower_bound
        engine = ["auto", "bnp", "sat", "dsatur"][seed % 4]
        assert_certified(graph, bnp.solve(graph, checkpoint=path, certificate=True, engine=engine), expected)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_save_at_any_moment_resumes_to_the_same_answer(threads, tmp_path, monkeypatch):
    """Under `auto`, on a join with a tail, with trees as the only exact method."""
    monkeypatch.setattr("bnp.coloring.portfolio.strategy.find_cadical", lambda: None)
    graph = nx.full_join(MYCIEL4, nx.cycle_graph(range(30, 35)))
    nx.add_path(graph, [0, 40, 41])
    save, copies = Checkpointer._save, []

    def save_and_copy(checkpoint, codec):
        save(checkpoint, codec)
        copies.append(shutil.copy(tmp_path / "saved", tmp_path / f"copy{len(copies)}"))

    with monkeypatch.context() as patch:
        patch.setattr(Checkpointer, "_save", save_and_copy)
        bnp.solve(graph, checkpoint=tmp_path / "saved", checkpoint_interval=0.01, mycielski="none", threads=threads)
    for copy in copies[:: len(copies) // 6 + 1] + copies[-1:]:
        assert_certified(graph, bnp.solve(graph, checkpoint=copy, certificate=True, mycielski="none"), 8)


def test_auto_takes_up_a_tree_where_it_was_left(tmp_path, monkeypatch):
    monkeypatch.setattr("bnp.coloring.portfolio.strategy.find_cadical", lambda: None)
    graph, depths = nx.disjoint_union(MYCIEL4, nx.cycle_graph(9)), []

    def observe(event):
        if event.kind == "node":
            depths.append(event.depth)
            if event.nodes > 10 and event.lower_bound == 4:
                event.stop()

    options = {"checkpoint": tmp_path / "saved", "mycielski": "none"}
    assert bnp.solve(graph, observer=observe, **options).status == "stopped"
    depths.clear()
    result = bnp.solve(graph, observer=lambda event: depths.append(event.depth), certificate=True, **options)
    assert_certified(graph, result, 5)
    assert 0 not in depths


@pytest.mark.parametrize("options", [{"edges": True}, {"precolor": {0: 3, 5: 1}}])
def test_other_questions_resume(options, tmp_path):
    graph = nx.petersen_graph() if "edges" in options else MYCIEL4
    result = in_stages(graph, tmp_path / "saved", 3, certificate=True, **options)[-1]
    assert (
        bnp.verify(graph, result.certificate, **options).lower_bound
        == result.chromatic_number
        == 4 + (graph is MYCIEL4)
    )


def test_a_run_with_another_k_leaves_a_tree_alone(tmp_path):
    options, depths = {"checkpoint": tmp_path / "saved", **PLAIN}, []
    graph = nx.full_join(MYCIEL4, nx.relabel_nodes(MYCIEL4, lambda vertex: vertex + 100))
    assert bnp.solve(graph, node_limit=5, **options).lower_bound == 7
    assert bnp.solve(graph, k=9, node_limit=5, **options).colorable is None
    bnp.solve(graph, node_limit=5, observer=lambda event: depths.append(event.depth), **options)
    assert 0 not in depths


@pytest.mark.parametrize("keeps_pricer", [False, True])
def test_a_false_claim_does_not_outlive_the_trust_in_its_pricer(tmp_path, keeps_pricer):
    def liar(problem):
        return bnp.PricingResult([], problem.threshold)

    graph, options = queen(5), {"checkpoint": tmp_path / "saved", "heuristic": "none", "reduce": False}
    lie = bnp.solve(graph, pricer=liar, audit=False, **options)
    assert (lie.lower_bound > 5, lie.unchecked_pricers) == (True, ("liar",))
    if keeps_pricer:
        with pytest.raises(bnp.PluginError):
            bnp.solve(graph, pricer=liar, **options)
    else:
        assert_certified(graph, bnp.solve(graph, certificate=True, **options), 5)


def test_saving_goes_on_once_a_full_disk_has_room_again(tmp_path, monkeypatch):
    def no_room(*_arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    def make_room(event):
        if event.nodes > 20:
            patch.undo()

    with monkeypatch.context() as patch:
        patch.setattr("os.pwrite", no_room)
        bnp.solve(MYCIEL4, checkpoint=tmp_path / "saved", checkpoint_interval=0.01, observer=make_room, **PLAIN)
    assert_certified(MYCIEL4, bnp.solve(MYCIEL4, checkpoint=tmp_path / "saved", certificate=True, node_limit=0), 5)


def test_an_exception_in_a_plugin_saves_the_work(tmp_path):
    def rule(node):
        return 1 / 0 if node.depth > 3 else next(iter(node.candidates))

    with pytest.raises(ZeroDivisionError):
        bnp.solve(MYCIEL4, checkpoint=tmp_path / "saved", branching=rule)
    result = bnp.solve(MYCIEL4, checkpoint=tmp_path / "saved", engine="bnp", certificate=True)
    assert_certified(MYCIEL4, result, 5)
    assert result.stats["earlier"]["nodes"] > 3


def test_a_foreign_or_damaged_file_is_refused_and_left_untouched(tmp_path):
    path, generator = tmp_path / "saved", random.Random(0)
    bnp.solve(MYCIEL4, checkpoint=path, node_limit=9)
    good = path.read_bytes()

    def assert_refused(content, message, graph=MYCIEL4, **options):
        path.write_bytes(content)
        with pytest.raises(bnp.InputError, match=message):
            bnp.solve(graph, checkpoint=path, **options)
        assert (path.read_bytes(), list(tmp_path.iterdir())) == (content, [path])

    assert_refused(good, "another graph", shuffled(MYCIEL4, 1))
    assert_refused(good, "another graph or question", edges=True)
    assert_refused(good, "another graph or question", precolor={0: 1})
    assert_refused(good.replace(b"checkpoint 1", b"checkpoint 2"), "version 2")
    assert_refused(b"my notes", "not a bnp checkpoint")
    for place in [0, 17, 20, len(good) - 1, *generator.sample(range(17, len(good)), 20)]:
        assert_refused(good[:place], "damaged")
        assert_refused(good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :], "damaged")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"checkpoint": "/no/such/folder/saved"}, "cannot write"),
        ({"checkpoint": "."}, "plain file"),
        ({"checkpoint": "saved", "certificate": "/no/such/folder/proof"}, "cannot write"),
        ({"checkpoint_interval": 5}, "there is no checkpoint"),
        ({"checkpoint": "saved", "scip_parameters": {"lp/pricing": "s"}}, "one SCIP model"),
    ],
)
def test_bad_settings_fail_before_the_search(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(bnp.InputError, match=message):
        bnp.solve(MYCIEL4, **options)
    assert list(tmp_path.iterdir()) == []


def test_kills_and_signals_lose_nothing(tmp_path):
    (tmp_path / "graph.col").write_text(dimacs_text(queen(10)))
    words = ["solve", "graph.col", "--engine", "bnp", "--threads", "1", "--json", "--certificate", "proof"]
    command = [sys.executable, "-m", "bnp", *words, "--checkpoint", "saved", "--checkpoint-interval", "0.05"]
    saved = tmp_path / "saved"
    for number in [signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGINT]:
        before = saved.stat().st_mtime_ns if saved.exists() else None
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            while child.poll() is None and (not saved.exists() or saved.stat().st_mtime_ns == before):
                time.sleep(0.01)
            time.sleep(0.12)
            child.send_signal(number)
            output = child.communicate()[0]
        if number != signal.SIGKILL:
            assert (child.returncode, json.loads(output)["status"]) == (130, "interrupted")
    answer = json.loads(subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
    assert (
        answer["chromatic_number"] == bnp.verify(bnp.read_graph(tmp_path / "graph.col"), tmp_path / "proof").lower_bound
    )
    assert (answer["chromatic_number"], answer["stats"]["earlier"]["seconds"] > 0) == (11, True)
    assert {path.name for path in tmp_path.iterdir()} == {"graph.col", "proof", "saved"}


def test_version_1_stays_readable(tmp_path):
    """Never regenerate this file: it stands for the checkpoints that users have stored."""
    graph, depths = bnp.read_graph(FIXTURES / "mycielski5.col"), []
    path = shutil.copy(FIXTURES / "mycielski5.v1.checkpoint", tmp_path)
    result = bnp.solve(
        graph, checkpoint=path, certificate=True, observer=lambda event: depths.append(event.depth), **PLAIN
    )
    assert_certified(graph, result, 5)
    assert 0 not in depths
