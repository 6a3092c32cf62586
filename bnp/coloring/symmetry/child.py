"""Finds automorphism groups with igraph's BLISS. Run as a script, with the most seconds for one graph.

Requests and replies are 64-bit integers. A request is n, m, a colour for each vertex and the ends of each edge.
A reply is the number of generators, and then the images of each.
"""

import signal
import sys
from array import array

MOST_GENERATORS = 200  # fewer generate a subgroup, which is as sound


def read(count: int) -> array:  # type: ignore[type-arg]
    return array("q", sys.stdin.buffer.read(8 * count))


def main(seconds: int) -> None:
    # igraph would import these to draw, which takes longer than all else.
    sys.modules.update(dict.fromkeys(["matplotlib", "numpy", "plotly"]))  # type: ignore[arg-type]
    import igraph

    while sizes := read(2):
        colors, ends = read(sizes[0]), read(2 * sizes[1])
        signal.alarm(seconds)  # which ends this process, even if its parent is gone
        graph = igraph.Graph(len(colors), list(zip(ends[::2], ends[1::2], strict=True)))
        generators = graph.automorphism_group(sh="fsm", color=colors.tolist())[:MOST_GENERATORS]
        signal.alarm(0)
        sys.stdout.buffer.write(array("q", [len(generators), *(image for each in generators for image in each)]))
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(int(sys.argv[1]))
