"""Times demands, weights, balancing and Jacobians on large inputs, and verifies each certificate."""

import json
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
from report import figure, hardware, table

from bnp.experiments.process import BNP, run_process
from bnp.graph.generators import mycielski


def lattice(side: int) -> np.ndarray:
    """The edges of a square grid, with one random diagonal in each cell."""
    cells, leans = np.arange(side**2).reshape(side, side), np.random.default_rng(0).random((side - 1,) * 2) < 0.5
    diagonals = np.where(leans, cells[:-1, :-1], cells[1:, :-1]), np.where(leans, cells[1:, 1:], cells[:-1, 1:])
    pairs = [(cells[1:], cells[:-1]), (cells[:, 1:], cells[:, :-1]), diagonals]
    return np.concatenate([np.column_stack([tails.ravel(), heads.ravel()]) for tails, heads in pairs])


def write_stencil(path: Path, side: int) -> None:
    edges = lattice(side)[: 2 * side * (side - 1)]
    entries = np.concatenate([edges, edges[:, ::-1], np.arange(side**2).repeat(2).reshape(-1, 2)]) + 1
    header = f"%%MatrixMarket matrix coordinate pattern general\n{side**2} {side**2} {len(entries)}"
    np.savetxt(path, entries[np.lexsort(entries.T)], "%d", header=header, comments="")


def write_inputs(folder: Path) -> None:
    nx.write_edgelist(mycielski(5), folder / "myciel4.txt", data=False)
    np.savetxt(folder / "thousand.txt", [(vertex, 1000) for vertex in mycielski(5)], "%d")
    np.savetxt(folder / "lattice.txt", lattice(317), "%d")
    weights = np.random.default_rng(0).integers(1, 101, 317**2)
    np.savetxt(folder / "weights.txt", np.column_stack([np.arange(len(weights)), weights]), "%d")
    write_stencil(folder / "stencil.mtx", 1000)


def measure(title: str, question: str, others: str, folder: Path) -> dict[str, str]:
    graph, *flags = (str(folder / word) if "." in word else word for word in question.split())
    proof = str(folder / "proof")
    outcome = run_process([*BNP, "solve", graph, *flags, *others.split(), "--json", "--certificate", proof], 300, 8192)
    answer = json.loads(outcome.output)
    verdict = json.loads(run_process([*BNP, "verify", graph, proof, *flags, "--json"], 300, 8192).output)
    said = f"{answer['lower_bound']} to {answer['upper_bound']}, {'verified' if verdict['valid'] else 'NOT VERIFIED'}"
    sizes = f", sizes {answer['class_sizes']}" if "class_sizes" in answer else ""
    figures = {"Wall, s": outcome.seconds, "Own clock, s": answer["seconds"], "Peak MB": outcome.megabytes}
    return {"Input": title, "Answer": said + sizes} | {name: figure(each) for name, each in figures.items()}


def main() -> None:
    cases = [
        ("myciel4, each demand 1,000", "myciel4.txt --demands thousand.txt", ""),
        ("A triangulated grid of 100,489 vertices", "lattice.txt", ""),
        ("The same, balanced", "lattice.txt", "--balance"),
        ("The same, with weights to 100", "lattice.txt --weights weights.txt", "--time-limit 10"),
        ("A 5-point stencil with 10^6 columns", "stencil.mtx --conflicts columns", "--time-limit 60"),
    ]
    with tempfile.TemporaryDirectory() as name:
        write_inputs(folder := Path(name))
        for case in cases[0], cases[2]:  # so that no timed run compiles
            measure(*case, folder)
        print(table([measure(*case, folder) for case in cases]), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
