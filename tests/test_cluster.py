"""One proof on a Dask cluster: the same answer and one certificate, whatever happens to the workers."""

import http.client
import itertools
import json
import signal
import socket
import ssl
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress

import networkx as nx
import psutil
import pytest
from distributed import Client
from oracles import NEEDS_BRANCHING, PLAIN, assert_certified, assert_valid, brute_chromatic_number

import bnp
from bnp.graph.generators import mycielski, queen
from bnp.runtime.cluster import connected

MYCIEL4 = mycielski(5)


@pytest.fixture(autouse=True)
def short_tasks(monkeypatch):
    monkeypatch.setattr("bnp.tree.remote.LONG_ASSIGNMENT", 0.05)
    monkeypatch.setattr("bnp.tree.remote.SHORT_ASSIGNMENT", 0.01)


@pytest.fixture(scope="module")
def client():
    with connected("local", 2) as client:
        yield client


@pytest.fixture
def programs(tmp_path):
    """A real `dask scheduler` and two `dask worker` processes, and the scheduler's address."""

    def start(*words):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *common, "--scheduler-file", str(tmp_path / "scheduler.json")]
        child = cleanup.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))
        cleanup.callback(child.kill)
        return child

    with ExitStack() as cleanup:
        started = [start("scheduler", "--port", "0")]
        started += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(scheduler_file=str(tmp_path / "scheduler.json"), set_as_default=False, timeout=60) as waiter:
            waiter.wait_for_workers(2, timeout=60)
        yield started, json.loads((tmp_path / "scheduler.json").read_text())["address"]


def test_a_local_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [each for process in processes for each in process.net_connections() if each.status == "LISTEN"]
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}


@pytest.mark.parametrize(
    "options", [PLAIN, PLAIN | {"host": "native"}, {"preset": "paper", "branching": "dual-weight", "heuristic": "none"}]
)
def test_the_pieces_join_into_one_certificate(client, options):
    randoms = [nx.gnp_random_graph(32, 0.3 + seed / 15, seed) for seed in range(6)]
    tasks = 0
    for graph, expected in [*NEEDS_BRANCHING.values(), *((each, brute_chromatic_number(each)) for each in randoms)]:
        result = bnp.solve(graph, scheduler=client, certificate=True, **options)
        assert_certified(graph, result, expected)
        tasks += result.stats["tasks"]
    assert tasks > 10


def test_a_cluster_serves_auto_too(client, only, without_dsatur):
    assert bnp.solve(mycielski(7), scheduler=client, engine="auto").stats["engine"] == "auto"
    only("branch-and-price")
    result = bnp.solve(graph := mycielski(5), scheduler=client, engine="auto", certificate=True)
    assert_certified(graph, result, 5)
    assert result.stats["tasks"] > 0


def test_a_coloring_from_a_worker_ends_the_search(client):
    graph = queen(7)
    result = bnp.solve(graph, scheduler=client, certificate=True, **PLAIN)
    assert_certified(graph, result, 7)
    assert bnp.is_colorable(queen(8), 9, scheduler=client, **PLAIN)


def test_a_plugin_runs_on_the_workers_and_its_exception_comes_back(client):
    def rule(node):
        return 1 / 0 if node.depth > 1 else next(iter(node.candidates))

    with pytest.raises(ZeroDivisionError):
        bnp.solve(MYCIEL4, scheduler=client, branching=rule)


def test_a_checkpoint_moves_between_a_cluster_and_one_process(client, tmp_path):
    def stop_soon(event):
        if event.nodes > 10:
            event.stop()

    for scheduler in itertools.islice(itertools.cycle([client, None]), 200):
        options = {"checkpoint": tmp_path / "saved", "scheduler": scheduler, "observer": stop_soon}
        result = bnp.solve(MYCIEL4, certificate=True, **options, **PLAIN)
        assert_valid(MYCIEL4, result, 5)
        if result.status == "optimal":
            break
    assert_certified(MYCIEL4, result, 5)
    assert result.stats["earlier"]["nodes"] > 0


def test_a_proof_outlives_a_worker_and_then_the_scheduler(programs, caplog):
    (scheduler, worker, _), address = programs

    def killing(victim):
        def observe(event):
            if event.nodes > 10 and victim.poll() is None:
                time.sleep(0.01)
                victim.kill()
                victim.wait()

        return observe

    for victim in (worker, scheduler):
        result = bnp.solve(MYCIEL4, scheduler=address, certificate=True, observer=killing(victim), **PLAIN)
        assert_certified(MYCIEL4, result, 5)
        assert victim.poll() is not None
        assert ("without the cluster" in caplog.text) == (victim is scheduler)


def test_a_frozen_scheduler_does_not_hold_up_a_stop(programs):
    (scheduler, *_), address = programs

    def freeze(event):
        if event.nodes > 10:
            scheduler.send_signal(signal.SIGSTOP)
            threading.Timer(0.3, event.stop).start()

    assert bnp.solve(mycielski(6), scheduler=address, observer=freeze, **PLAIN).status == "stopped"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheduler": 5}, "must be 'local'"),
        ({"scheduler": "local", "engine": "sat"}, "runs no branch-and-price"),
        ({"scheduler": "local", "node_limit": 5}, "'node_limit' does not apply"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(bnp.InputError, match=message):
        bnp.solve(MYCIEL4, **options)


def test_a_missing_dask_is_named_with_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(bnp.InputError, match=r'pip install "\.\[dask\]"'):
        bnp.solve(MYCIEL4, scheduler="local")


def test_a_covering_problem_is_shared_too(client):
    def pricer(problem):
        return bnp.get_plugin("pricer", "exact").price(problem)

    result = bnp.minimum_cover(
        MYCIEL4, is_feasible=lambda _items: True, conflicts=MYCIEL4.edges, pricer=pricer, scheduler=client
    )
    assert (result.status, len(result.cover), result.unchecked_pricers) == ("optimal", 5, ("pricer",))
    assert result.stats["tasks"] > 1


def test_a_built_in_plugin_reaches_the_workers_beside_a_users_own_pricers_file(tmp_path):
    (tmp_path / "pricers.py").write_text("")
    (tmp_path / "run.py").write_text(
        "import bnp, networkx\n"
        "if __name__ == '__main__':\n"
        "    graph, pricer = networkx.mycielski_graph(5), bnp.get_plugin('pricer', 'exact')\n"
        "    result = bnp.solve(graph, pricer=pricer, scheduler='local', threads=1, enumeration=False)\n"
        "    print(result.chromatic_number, result.stats['tasks'] > 0)\n"
    )
    assert subprocess.check_output([sys.executable, "run.py"], cwd=tmp_path, text=True).split() == ["5", "True"]


def test_a_local_cluster_serves_only_its_own_run():
    def listening():
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        return {each.laddr for process in processes for each in process.net_connections() if each.status == "LISTEN"}

    before = listening()
    with connected("local", 1) as own:
        assert own.submit(abs, -1).result() == 1
        (worker,) = own.scheduler_info()["workers"].values()
        guarded = {
            int(address.rpartition(":")[2]) for address in (own.scheduler.address, *own.nthreads(), worker["nanny"])
        }
        for host, port in listening() - before:
            assert host == "127.0.0.1"
            if port in guarded:  # TLS 1.3 turns a client without a certificate away only after the handshake
                anonymous = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
                anonymous.check_hostname, anonymous.verify_mode = False, ssl.CERT_NONE
                with suppress(OSError), anonymous.wrap_socket(socket.create_connection((host, port), 5)) as stranger:
                    assert stranger.recv(1) == b""
            else:
                pages = http.client.HTTPConnection(host, port, timeout=5)
                for page in ("/health", "/info/main/logs.html", "/json/identity.json", "/metrics"):
                    pages.request("GET", page)
                    assert (response := pages.getresponse()).read() and response.status == 404
                pages.close()
        with pytest.raises(OSError):
            Client(own.scheduler.address.replace("tls://", "tcp://"), timeout=0.5, set_as_default=False)


def test_a_local_cluster_needs_no_guard_in_the_script(tmp_path):
    (tmp_path / "script.py").write_text(
        "import bnp, networkx\nprint(bnp.chromatic_number(networkx.mycielski_graph(5), scheduler='local'))"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True) == "5\n"
