"""Times one proof on one Dask worker and on two, and simulates larger clusters.

For each simulated size, the proof runs on the two real workers but is cut into tasks as for that size. The
recorded tasks are then laid out on that many workers: each after the tasks that made its nodes, and each with
its share of the processor time that the driver and the scheduler took, which is serial.
"""

import argparse
import heapq
import logging
import time
from collections import defaultdict
from typing import Any, NamedTuple
from unittest.mock import patch

import networkx as nx
from report import figure, hardware, table

import bnp
from bnp.runtime.cluster import connected
from bnp.tree import cluster


class Task(NamedTuple):
    number: int
    makers: set[int]
    seconds: float


class Recording(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.tasks: list[Task] = []
        self.root_seconds = self.driver_seconds = 0.0
        self._makers: dict[object, int] = {}
        """For each node, the task that left it open. The root's children are from the task 0."""

    def emit(self, record: Any) -> None:
        given, left, seconds = record.args
        self.tasks.append(Task(len(self.tasks) + 1, {self._makers.get(node, 0) for node in given}, seconds))
        self._makers |= dict.fromkeys(left, len(self.tasks))

    def observe(self, event: bnp.Event) -> None:
        if event.kind == "node" and event.depth == 0:
            self.root_seconds, self.driver_seconds = event.seconds, time.process_time()


def prove(graph: nx.Graph, client: Any, seed: int, coloring: Any) -> tuple[bnp.Result, Recording]:
    cluster.assignment_log.handlers = [recording := Recording()]
    options = {"host": "native", "seed": seed, "initial_coloring": coloring, "observer": recording.observe}
    result = bnp.solve(graph, scheduler=client, certificate=True, **options)
    recording.driver_seconds = time.process_time() - recording.driver_seconds
    if not bnp.verify(graph, result.certificate, threads=2).optimal:
        raise SystemExit("FAILED: the certificate does not verify")
    return result, recording


def simulate(recording: Recording, workers: int) -> float:
    overhead = recording.driver_seconds / len(recording.tasks)
    followers, missing = defaultdict(list), {task.number: len(task.makers) for task in recording.tasks}
    for task in recording.tasks:
        for maker in task.makers:
            followers[maker].append(task)
    now, running, ready = 0.0, [(recording.root_seconds, 0)], []
    while running:
        ended, number = heapq.heappop(running)
        now = max(now, ended) + overhead
        for task in followers[number]:
            missing[task.number] -= 1
            ready += [task] * (missing[task.number] == 0)
        while ready and len(running) < workers:
            task = ready.pop()
            heapq.heappush(running, (now + task.seconds, task.number))
    return now


def line(title: str, seconds: float, alone: float, result: bnp.Result, recording: Recording) -> dict[str, str]:
    return {
        "workers": title,
        "seconds": figure(seconds),
        "speed-up": figure(alone / seconds),
        "nodes": str(result.stats["nodes"]),
        "tasks": str(len(recording.tasks)),
        "seconds in tasks": figure(sum(task.seconds for task in recording.tasks)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vertices", type=int, help="of a random graph G(n, p)")
    parser.add_argument("density", type=float)
    parser.add_argument("--graph-seed", type=int, default=0, metavar="N")
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="of the solver (default: 3)")
    parser.add_argument("--simulate", type=int, nargs="*", default=[16, 256], metavar="N", help="(default: 16 256)")
    arguments = parser.parse_args()
    graph = nx.gnp_random_graph(arguments.vertices, arguments.density, arguments.graph_seed)
    cluster.assignment_log.setLevel(logging.DEBUG)
    # Every run starts from one colouring, so that the luck of the heuristics does not count as a speed-up.
    coloring, lines, alone = bnp.solve(graph, time_limit=20, threads=2).coloring, [], []
    with connected("local", 1) as one, connected("local", 2) as two:
        for client in (one, two):
            bnp.solve(nx.mycielski_graph(5), scheduler=client)  # so that the workers have loaded the kernels
        for seed in range(arguments.seeds):
            for title, client in (("1", one), ("2", two)):
                result, recording = prove(graph, client, seed, coloring)
                alone += [result.seconds] * (client is one)
                lines.append(line(f"{title}, seed {seed}", result.seconds, alone[-1], result, recording))
        for workers in arguments.simulate:
            with patch.object(cluster, "count_slots", return_value=workers):
                result, recording = prove(graph, two, 0, coloring)
            seconds = simulate(recording, workers)
            lines.append(line(f"{workers}, simulated", seconds, sum(alone) / len(alone), result, recording))
    print(f"χ = {result.chromatic_number}", table(lines), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
