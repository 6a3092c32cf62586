"""Times the stand-alone checker on the certificate of each graph that bnp proves optimal."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from graphs import add_graph_arguments, chosen_instances
from report import figure, hardware, table

from bnp.experiments.instances import Instance
from bnp.experiments.process import BNP, run_process

MEGABYTES = 4096


def measure(instance: Instance, seconds: float, folder: Path) -> dict[str, str] | None:
    graph, proof = str(instance.relabelled(0).write(folder)), str(folder / "proof")
    solving = [*BNP, "solve", graph, "--json", "--time-limit", str(seconds), "--certificate", proof]
    if (answer := json.loads(run_process(solving, 2 * seconds + 60, MEGABYTES).output))["status"] != "optimal":
        return None
    check = run_process([sys.executable, "-I", "-S", str(folder / "check.py"), graph, proof], seconds, MEGABYTES)
    verdict = check.overrun or check.output.partition("\n")[0]
    return {
        "Graph": instance.name,
        "Method": answer["lower_bound_method"],
        "Verdict": verdict,
        "Seconds": figure(check.seconds),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_graph_arguments(parser)
    parser.add_argument(
        "--time-limit", type=float, default=60, metavar="S", help="to solve, and to check (default: 60)"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        Path(name, "check.py").write_text(run_process([*BNP, "checker"], 60, MEGABYTES).output)
        found = (measure(each, arguments.time_limit, Path(name)) for each in chosen_instances(parser, arguments.graphs))
        lines = list(filter(None, found))
    accepted = sum(line["Verdict"].endswith("(optimal)") for line in lines)
    print(table(lines), f"{accepted} of {len(lines)} accepted", hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
