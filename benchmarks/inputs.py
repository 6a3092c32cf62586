"""Times bnp on the extremes of input, from launch to exit: a stream of tiny graphs, and huge sparse ones.

The stream needs nauty's geng. With --index, it also solves the files that a CSV table lists in its columns
file, vertices, edges and chi; a file with many graphs has their values between semicolons.
"""

import argparse
import csv
import json
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np
from report import figure, hardware, table

import bnp
from bnp.experiments.process import BNP, Outcome, run_process

EDGES_PER_VERTEX = 5


def attachment_edges(size: int) -> np.ndarray:
    """Preferential attachment: each new edge copies a random end of an earlier one. The exponent is 3."""
    count = size * EDGES_PER_VERTEX
    sources = (np.random.default_rng(0).random(count) * 2 * np.arange(count)).astype(np.int64)
    while (is_copy := (sources % 2 == 1)).any():
        sources[is_copy] = sources[sources[is_copy] // 2]
    return np.column_stack([np.arange(count), sources // 2]) // EDGES_PER_VERTEX


def chung_lu_edges(size: int) -> np.ndarray:
    """Both ends are drawn by weight. The exponent is 2.5, which gives a dense core."""
    weights = np.arange(1, size + 1) ** (-1 / 1.5)
    return np.random.default_rng(0).choice(size, (size * EDGES_PER_VERTEX, 2), p=weights / weights.sum())


def solve(title: str, command: list[str], seconds: float) -> tuple[list[dict], Outcome]:
    outcome = run_process(command, seconds + 10, 4096)
    if outcome.has_failed:
        sys.exit(f"FAILED {title}: {outcome.complaint()}")
    return [json.loads(line) for line in outcome.output.splitlines()], outcome


def solve_file(path: Path, seconds: float) -> tuple[list[dict], Outcome]:
    return solve(path.name, [*BNP, "solve", str(path), "--json", "--quiet", "--time-limit", str(seconds)], seconds)


def line(title: str, answer: str, outcome: Outcome) -> dict[str, str]:
    return {"input": title, "answer": answer, "seconds": figure(outcome.seconds), "MB": figure(outcome.megabytes)}


def stream(geng: str, vertices: int) -> dict[str, str]:
    pipeline = f"{shlex.quote(geng)} -q {vertices} | {shlex.join(BNP)} solve - --json"
    answers, outcome = solve("the stream", ["sh", "-c", pipeline], 600)
    proven = sum(answer["status"] == "optimal" for answer in answers)
    return line(f"geng {vertices}", f"{proven:,} proven, {proven / outcome.seconds:,.0f} a second", outcome)


def scans(geng: str) -> str:
    """From Python, on all graphs of 8 vertices."""
    texts, rates = subprocess.check_output([geng, "-q", "8"]).split(), []
    next(bnp.chromatic_numbers(texts))  # which loads the kernel
    for graphs in texts, list(map(nx.from_graph6_bytes, texts)):
        started = time.perf_counter()
        rates.append(len(list(bnp.chromatic_numbers(graphs))) / (time.perf_counter() - started))
    return f"chromatic_numbers, a second: {rates[0]:,.0f} as graph6, and {rates[1]:,.0f} as networkx graphs"


def huge_graphs(largest: int, seconds: float) -> Iterator[dict[str, str]]:
    for name, generate in (("attachment", attachment_edges), ("Chung-Lu", chung_lu_edges)):
        for size in (largest // 10, largest):
            edges = np.random.default_rng(1).permutation(size)[generate(size)]
            with tempfile.TemporaryDirectory() as folder:
                np.savetxt(path := Path(folder, "edges.txt"), edges[edges[:, 0] != edges[:, 1]], "%d")
                (answer,), outcome = solve_file(path, seconds)
            title = f"{name}: {answer['vertices']:,} vertices, {answer['edges']:,} edges"
            yield line(title, f"{answer['lower_bound']} to {answer['upper_bound']}", outcome)


def listed_files(index: Path, seconds: float) -> Iterator[dict[str, str]]:
    for row in csv.DictReader(index.read_text().splitlines()):
        answers, outcome = solve_file(index.with_name(row["file"]), seconds)
        fields = {"vertices": "vertices", "edges": "edges", "chi": "chromatic_number"}
        found = {column: ";".join(str(answer[field]) for answer in answers) for column, field in fields.items()}
        wrong = [f"{column} {value}" for column, value in found.items() if value != row[column]]
        yield line(row["file"], "FAILED: " + ", ".join(wrong) if wrong else "as listed", outcome)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stream", type=int, default=9, metavar="N", help="vertices for geng, or 0 (default: 9)")
    parser.add_argument("--huge", type=int, default=10**6, metavar="N", help="vertices, or 0 (default: a million)")
    parser.add_argument("--index", type=Path, metavar="CSV", help="a table of files beside it, with their values")
    parser.add_argument("--time-limit", type=float, default=600, metavar="S", help="for each graph (default: 600)")
    arguments = parser.parse_args()
    geng = shutil.which("nauty-geng") or shutil.which("geng")
    if arguments.stream and not geng:
        parser.error("the stream needs geng, from the package nauty; --stream 0 leaves it out")
    solve_file(Path(__file__).parent.parent / "examples" / "queen8.col", 300)  # so that no timed run compiles
    lines = [stream(geng, arguments.stream)] if arguments.stream else []
    lines += huge_graphs(arguments.huge, arguments.time_limit) if arguments.huge else []
    lines += listed_files(arguments.index, arguments.time_limit) if arguments.index else []
    print(table(lines), *[scans(geng)] if geng and arguments.stream else [], hardware(), sep="\n\n")
    return any("FAILED" in each["answer"] for each in lines)


if __name__ == "__main__":
    sys.exit(main())
