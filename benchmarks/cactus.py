"""Draws a cactus plot from the files that `run.py --json` keeps, and compares one contender with the best other.

  python benchmarks/cactus.py auto.json sat.json cp-sat.json --plot cactus.png

The first contender is the one that is compared. Needs matplotlib for the plot.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from report import figure, shifted_geometric_mean
from rows import Row

Times = dict[str, dict[str, float]]
"""By contender and graph, for the graphs that most seeds solved."""

OUTLIER = 5
SHORTEST = 0.01  # seconds; where the plot begins


def read_times(paths: Sequence[Path], limit: float) -> Times:
    runs: dict[str, dict[str, list[float]]] = {}
    for path in paths:
        for row in (Row(**fields) for fields in json.loads(path.read_text())["rows"]):
            seconds = row.wall_seconds if row.seconds is None else row.seconds
            solved = row.status == "optimal" and not row.failures
            runs.setdefault(row.contender, {}).setdefault(row.instance, []).append(seconds if solved else float("inf"))
    return {
        contender: {graph: median(times) for graph, times in graphs.items() if median(times) <= limit}
        for contender, graphs in runs.items()
    }


def comparison(times: Times, rivals: Sequence[str], limit: float) -> str:
    first = next(iter(times))
    graphs = sorted({graph for rival in rivals for graph in times[rival]})
    best = [min(times[rival].get(graph, limit) for rival in rivals) for graph in graphs]
    own = [times[first].get(graph, limit) for graph in graphs]
    lines = [f"{contender}: {len(solved)} solved" for contender, solved in times.items()]
    if graphs:
        means = [figure(shifted_geometric_mean(each)) for each in (own, best)]
        lines.append(f"Shifted geometric means on the {len(graphs)} graphs that {' or '.join(rivals)} solves:")
        lines.append(f"  {means[0]} s for {first}, and {means[1]} s for the faster of those")
    for graph, mine, theirs in zip(graphs, own, best, strict=True):
        if mine > OUTLIER * theirs:
            lines.append(f"Beyond {OUTLIER} times: {graph}, {figure(mine)} s against {figure(theirs)} s")
    return "\n".join(lines)


def draw(times: Times, limit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    picture = Figure(figsize=(7, 4.2), layout="constrained")
    axes = picture.subplots()
    for contender, solved in times.items():
        ascending = [SHORTEST / 2, *sorted(solved.values()), limit]
        axes.step(ascending, [*range(len(solved) + 1), len(solved)], where="post", label=f"{contender}: {len(solved)}")
    axes.set(xscale="log", xlim=(SHORTEST, limit), xlabel="seconds for each graph", ylabel="graphs proven optimal")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    picture.savefig(path, dpi=110)


def main(words: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="JSON")
    parser.add_argument("--time-limit", type=float, default=60, metavar="S", help="of the runs (default: 60)")
    parser.add_argument("--rivals", nargs="+", metavar="NAME", help="to compare the first with (default: all others)")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="where to draw")
    arguments = parser.parse_args(words)
    try:
        times = read_times(arguments.files, arguments.time_limit)
    except (OSError, ValueError, KeyError, TypeError) as error:
        parser.error(f"cannot read the results: {error}")
    if strangers := set(arguments.rivals or ()) - times.keys():
        parser.error(f"there is no contender named {min(strangers)}")
    print(comparison(times, arguments.rivals or list(times)[1:], arguments.time_limit))
    if arguments.plot:
        try:
            draw(times, arguments.time_limit, arguments.plot)
        except ModuleNotFoundError:
            parser.error("the plot needs `pip install matplotlib`")


if __name__ == "__main__":
    main(sys.argv[1:])
