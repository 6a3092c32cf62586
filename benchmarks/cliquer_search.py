"""Times cliquer's search for the heaviest clique, and prints the weight and the seconds.

It calls the library behind the `cliquer` command, so neither start-up nor reading is timed. At the
cap, SIGALRM ends the process.
"""

import argparse
import ctypes
import ctypes.util
import os
import signal
import time

ORDERINGS = ("weighted_greedy_coloring", "greedy_coloring", "degree")  # the first is cliquer's default
REPEATS = 30
PATIENCE = 0.2  # seconds; a longer measurement needs no repeat


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", help="a DIMACS file with vertex weights")
    parser.add_argument("ordering", choices=ORDERINGS)
    parser.add_argument("cap", type=float, help="in seconds")
    arguments = parser.parse_args()
    library = ctypes.CDLL(ctypes.util.find_library("cliquer"))
    library.graph_read_dimacs_file.restype = ctypes.c_void_p
    graph = ctypes.c_void_p(library.graph_read_dimacs_file(os.fsencode(arguments.graph)))
    if not graph:
        parser.error(f"cliquer cannot read {arguments.graph}")
    # struct clique_options: the ordering, then seven fields that zero switches off.
    options = (ctypes.c_void_p * 8)(ctypes.cast(library[f"reorder_by_{arguments.ordering}"], ctypes.c_void_p))
    times: list[float] = []
    signal.setitimer(signal.ITIMER_REAL, arguments.cap)
    while len(times) < REPEATS and sum(times) < PATIENCE:
        started = time.perf_counter()
        weight = library.clique_max_weight(graph, options)
        times.append(time.perf_counter() - started)
        signal.setitimer(signal.ITIMER_REAL, 0)
    print(weight, min(times))


if __name__ == "__main__":
    main()
