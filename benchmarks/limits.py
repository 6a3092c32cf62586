"""Shows how closely the time and memory limits hold on inputs whose set-up is the hard part."""

import json
import random
import tempfile
from pathlib import Path

import networkx as nx
from report import figure, hardware, table

from bnp.experiments.process import BNP, run_process

SIDE_FILES = {
    "presets": "".join(f"{2 * color + 1} {color}\n" for color in range(5000)),
    "demands": "".join(f"{vertex} 2000000\n" for vertex in range(1, 6)),
    "lists": "".join(
        f"{vertex} {' '.join(map(str, random.Random(vertex).sample(range(5000), 20)))}\n" for vertex in range(1, 20_001)
    ),
}


def dimacs(graph: nx.Graph) -> str:
    return f"p edge {len(graph)} {graph.size()}\n" + "".join(f"e {tail + 1} {head + 1}\n" for tail, head in graph.edges)


def five_cycles(count: int) -> str:
    edges = [(5 * cycle + step, 5 * cycle + (step + 1) % 5) for cycle in range(count) for step in range(5)]
    return dimacs(nx.Graph(edges))


def measure(title: str, content: str, words: str, folder: Path) -> dict[str, str]:
    (folder / "graph.col").write_text(content)
    command, *flags = (str(folder / word) if word in SIDE_FILES else word for word in words.split())
    outcome = run_process([*BNP, command, str(folder / "graph.col"), "--json", "--quiet", *flags], 120, 8192)
    answer = json.loads(outcome.output) if outcome.output.strip() else None
    said = f"{answer['status']}, {answer['lower_bound']:g} to {answer['upper_bound']:g}" if answer else "refused"
    figures = {"Wall, s": outcome.seconds, "Own clock, s": answer and answer["seconds"], "Peak MB": outcome.megabytes}
    return {"Input": title, "Command": words, "Answer": said} | {name: figure(each) for name, each in figures.items()}


def main() -> None:
    sparse = dimacs(nx.gnm_random_graph(20_000, 200_000, 0))
    cases = [
        ("C5", five_cycles(1), "solve --edges"),  # so that no later run compiles
        ("K200", dimacs(nx.complete_graph(200)), "solve --edges --time-limit 0.3"),
        ("G(2000, 0.5)", dimacs(nx.gnp_random_graph(2000, 0.5, 0)), "solve --edges --time-limit 1"),
        ("50 million vertices", "p edge 50000000 1\ne 1 2\n", "solve --memory-limit 500"),
        ("K400", dimacs(nx.complete_graph(400)), "solve --edges --memory-limit 500"),
        ("P10000, 5,000 preset colours", dimacs(nx.path_graph(10_000)), "solve --precolor presets --memory-limit 400"),
        ("C5, demands of 2 million", five_cycles(1), "solve --demands demands --time-limit 10"),
        ("20,000 vertices, lists from 5,000 colours", sparse, "solve --lists lists --time-limit 5 --memory-limit 400"),
        ("200 five-cycles", five_cycles(200), "fractional"),
        ("2,000 five-cycles", five_cycles(2000), "fractional"),
        ("C2001", dimacs(nx.cycle_graph(2001)), "fractional"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for name, content in SIDE_FILES.items():
            Path(folder, name).write_text(content)
        lines = [measure(*case, Path(folder)) for case in cases]
    print(table(lines[1:]), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
