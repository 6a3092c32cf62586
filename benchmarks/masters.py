"""Runs the master's examples on folders of routing, packing and assignment files, with a peer beside each run.

    python benchmarks/masters.py routing FOLDER --time-limit 60 --peer-python ENVIRONMENT/bin/python

A folder's INDEX.csv names its instances, with their optima or best known values in the second column, and perhaps a
column `vehicles`. The solver sees only the file and that number. The peer of routing is VRPSolverEasy 0.1.3, in the
Python that is given. That of assignment, with --compact, is SCIP on the compact model. Fails if a bound contradicts
the index.
"""

import argparse
import csv
import json
import resource
import runpy
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum
from report import figure, hardware, table

HERE = Path(__file__).parent
EXAMPLES = {"routing": "vehicle_routing", "packing": "cutting_stock", "assignment": "assignment"}


def example(kind: str) -> dict[str, Any]:
    return runpy.run_path(str(HERE.parent / "examples" / f"{EXAMPLES[kind]}.py"))


def run_bnp(kind: str, path: Path, vehicles: list[int], time_limit: float) -> dict[str, Any]:
    result = example(kind)["from_file"](path, *vehicles).solve(time_limit=time_limit, threads=1)
    return result.summary() | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024}


def run_routing_peer(python: str, path: Path, vehicles: list[int], time_limit: float) -> dict[str, Any]:
    text, readers = path.read_text(encoding="utf-8-sig"), example("routing")
    if path.suffix == ".vrp":
        distances, demands, capacity, depot = readers["read_cvrplib"](text)
        places, fleet = [[int(demand), 0, 0, 0] for demand in demands], len(demands)
    else:
        (numbers, fleet, capacity), depot = readers["read_solomon"](text), 0
        distances = np.sqrt(100 * ((numbers[:, None, :2] - numbers[:, :2]) ** 2).sum(axis=2)).astype(int)
        places = (numbers[:, 2:] * [1, 10, 10, 10]).tolist()
    question = [distances.tolist(), places, depot, capacity, [*vehicles, fleet][0], time_limit]
    command = [python, HERE / "routing_peer.py"]
    output = subprocess.run(command, input=json.dumps(question), capture_output=True, text=True, check=True).stdout
    return dict(json.loads(output.splitlines()[-1]))


def run_compact(path: Path, time_limit: float) -> dict[str, Any]:
    (costs, sizes, capacities), model, started = example("assignment")["read"](path), Model(), time.perf_counter()
    chosen = np.array([[model.addVar(vtype="B", obj=cost) for cost in line] for line in costs])
    model.addConss([quicksum(job) == 1 for job in chosen.T])
    model.addConss([quicksum(line) <= capacity for line, capacity in zip(chosen * sizes, capacities, strict=True)])
    model.hideOutput()
    model.setParam("limits/time", time_limit)
    model.optimize()
    return {"is_proved": model.getStatus() == "optimal", "seconds": time.perf_counter() - started}


def measure(arguments: argparse.Namespace, folder: Path, row: dict[str, str]) -> dict[str, Any]:
    name, known, *_ = row.values()
    path = next(path for path in sorted(folder.iterdir()) if name in (path.name, path.stem))
    vehicles = [int(row["vehicles"])] if "vehicles" in row else []
    with ProcessPoolExecutor(1) as process:  # so that each run has a peak of memory of its own
        found = process.submit(run_bnp, arguments.kind, path, vehicles, arguments.time_limit).result()
    if arguments.peer_python and arguments.kind == "routing":
        found["peer"] = run_routing_peer(arguments.peer_python, path, vehicles, arguments.time_limit)
    if arguments.compact and arguments.kind == "assignment":
        found["peer"] = run_compact(path, arguments.time_limit)
    print(name, json.dumps(found), file=sys.stderr, flush=True)
    return found | {"known": int(known), "excess": (found["upper_bound"] or np.inf) / int(known) - 1}


def summary(folder: Path, runs: list[dict[str, Any]]) -> dict[str, str]:
    proved = [run["seconds"] for run in runs if run["status"] == "optimal"]
    line = {"Folder": folder.name, "Proved": f"{len(proved)} of {len(runs)}", "Median, s": figure(np.median(proved))}
    line |= {
        "Worst plan": f"{max(run['excess'] for run in runs):+.1%}",
        "MB": str(max(run["megabytes"] for run in runs)),
    }
    return line | ({"The peer proves": str(sum(run["peer"]["is_proved"] for run in runs))} if "peer" in runs[0] else {})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=EXAMPLES)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--time-limit", type=float, default=30.0, metavar="S")
    parser.add_argument("--peer-python", metavar="PYTHON")
    parser.add_argument("--compact", action="store_true")
    arguments, lines, contradictions = parser.parse_args(), [], 0
    for folder in arguments.folders:
        rows = csv.DictReader((folder / "INDEX.csv").read_text(encoding="utf-8-sig").splitlines())
        runs = [measure(arguments, folder, row) for row in rows]
        contradictions += sum((run["lower_bound"] or 0) > run["known"] or run["excess"] < 0 for run in runs)
        lines.append(summary(folder, runs))
    print(table(lines), hardware(), f"{contradictions} bounds contradict the index", sep="\n\n")
    return 1 if contradictions else 0


if __name__ == "__main__":
    sys.exit(main())
