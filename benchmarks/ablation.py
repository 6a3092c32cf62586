"""Shows what each method of `auto` earns, by switching it off.

Each graph is first solved with all methods. It is then solved again without each method that had improved a bound on
it; any other method can only have cost time there. With one thread, a run repeats exactly up to its limit.
"""

import argparse
import logging
import random
from collections import defaultdict
from unittest import mock

import networkx as nx
from graphs import add_graph_arguments
from report import hardware, table

import bnp
from bnp.coloring.parts import Part
from bnp.runtime.scheduler import Scheduler

SLOWER = 3  # times the seconds, and at least a second more


def run(graph: nx.Graph, without: str, **options) -> tuple[bnp.Result, set[str]]:
    """The result, and the methods that improved a bound of any part."""
    helpful, take, initialize = set(), Part.take, Scheduler.__init__

    def noting(part, step, name):
        before = part.lower, part.upper
        progressed = take(part, step, name)
        helpful.update([name] if (part.lower, part.upper) != before else [])
        return progressed

    def filtering(scheduler, arrivals, threads=1):
        initialize(scheduler, ([task for task in tasks if task.name != without] for tasks in arrivals), threads)

    with mock.patch.object(Part, "take", noting), mock.patch.object(Scheduler, "__init__", filtering):
        return bnp.solve(graph, **options), helpful


def loss(full: bnp.Result, reduced: bnp.Result) -> str | None:
    if full.status == "optimal" and reduced.status != "optimal":
        return "Proofs lost"
    if reduced.upper_bound - reduced.lower_bound > full.upper_bound - full.lower_bound:
        return "Wider gaps"
    return "Much slower" if reduced.seconds > max(SLOWER * full.seconds, full.seconds + 1) else None


def shuffled(path: str) -> nx.Graph:
    given, graph = bnp.read_graph(path), nx.Graph()
    graph.add_nodes_from(random.Random(0).sample(list(given), len(given)))
    graph.add_edges_from(given.edges)
    return graph


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_graph_arguments(parser)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--methods", nargs="+", help="switch off only these")
    options = vars(parser.parse_args())
    chosen = options.pop("methods")
    logging.disable()
    losses = defaultdict(lambda: {"Proofs lost": [], "Wider gaps": [], "Much slower": []})
    for path in options.pop("graphs"):
        full, helpful = run(graph := shuffled(path), "", **options)
        print(path, "all", full.lower_bound, full.upper_bound, f"{full.seconds:.2f}", flush=True)
        for method in sorted(helpful.intersection(chosen or helpful)):
            reduced, _ = run(graph, method, **options)
            print(path, method, reduced.lower_bound, reduced.upper_bound, f"{reduced.seconds:.2f}", flush=True)
            if kind := loss(full, reduced):
                losses[method][kind].append(path.rpartition("/")[2].partition(".col")[0])
    lines = [{"Without": name} | {kind: ", ".join(on) for kind, on in lost.items()} for name, lost in losses.items()]
    print(table(lines), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
