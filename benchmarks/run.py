r"""Runs bnp and its peers side by side, checks their answers, and prints Markdown tables. Needs Linux.

Each seed relabels the vertices at random, and each run has a fresh process. The exit status is 1 if
a check fails or bnp crashes. A peer's crash and any overrun are only rows.

  python benchmarks/run.py graphs/ gnp:100:0.5 --seeds 3 --certificates \
      --bnp default='--threads 2' --bnp paper='--preset paper' \
      --peer other='./color {graph}' --success other='Optimal' \
      --read other='LB (?P<lower>\d+) and UB (?P<upper>\d+)'

Commands are split into words, with no shell. They may hold {graph}, {seed} and {time_limit}. To
certify one bnp contender alone, put `--certificate {certificate}` among its flags.

--read takes these named groups, and the last match counts: lower, upper, seconds, nodes, and
vertex (from 1) with color. Without --success, a peer has succeeded if its exit status is 0 and it
printed no bounds that differ.
"""

import argparse
import dataclasses
import json
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from checks import bound_failures, read_known
from contenders import READINGS, TASKS, Bnp, Peer, Trial
from graphs import add_graph_arguments, chosen_instances, random_instance
from report import Report, hardware
from rows import FORMAT_VERSION, Row


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add_graph_arguments(parser)
    add = parser.add_argument
    for flag, value, purpose in [
        ("--bnp", "FLAGS", "a contender (default: bnp with no flags, unless there is a peer)"),
        ("--peer", "COMMAND", "an external contender; ratios are to the first --bnp, or else the first peer"),
        ("--success", "PATTERN", "what a peer prints once it has proven the optimum"),
        ("--read", "PATTERN", "figures in a peer's output; repeat it for several"),
    ]:
        add(flag, action="append", default=[], type=_named, metavar=f"NAME={value}", help=purpose)
    add("--task", choices=TASKS, default="solve", help="float is `bnp fractional --float` (default: solve)")
    add("--seeds", type=int, default=1, metavar="N", help="relabellings of each graph (default: 1)")
    add("--time-limit", type=float, default=60, metavar="S", help="for each run (default: 60)")
    add("--grace", type=float, default=3, metavar="S", help="to start and stop in, before the kill (default: 3)")
    add("--memory-limit", type=float, default=2048, metavar="MB", help="for each run (default: 2048)")
    add("--clock", choices=["own", "wall"], default="own", help="the time to compare (default: own)")
    add(
        "--known",
        action="append",
        default=[],
        type=Path,
        metavar="CSV",
        help="instance,lower,upper or instance,lp_value",
    )
    add("--certificates", action="store_true", help="have bnp write a certificate of each run, and verify it")
    add("--trace", action="store_true", help="record when bnp reached its lower bound; implies --engine bnp")
    add("--json", type=Path, metavar="FILE", help="keep the raw rows, after each graph")
    return parser


def main(words: Sequence[str]) -> int:
    parser = build_parser()
    arguments = parser.parse_args(words)
    if arguments.seeds < 1 or min(arguments.time_limit, arguments.memory_limit) <= 0:
        parser.error("the number of seeds and the limits must be positive")
    try:
        contenders = _contenders(arguments)
        known = read_known(arguments.known, fractional=arguments.task != "solve")
        _save(arguments.json, words, [])
    except (OSError, ValueError, re.error) as error:
        parser.error(str(error))
    instances = chosen_instances(parser, arguments.graphs)
    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph.col")
        if failures := _warm_up(contenders, path):
            parser.error(failures[0])
        for instance in instances:
            runs = []
            for seed in range(arguments.seeds):
                relabelled = instance.relabelled(seed)
                path.write_text(relabelled.dimacs())
                trial = Trial(relabelled, path, seed, arguments.time_limit, arguments.grace, arguments.memory_limit)
                for contender in contenders:
                    runs.append(row := contender.run(trial))
                    print(f"{row.title}: {row.complaint or row.status}, {row.wall_seconds:.2f} s", file=sys.stderr)
            for row in runs:
                row.failures += bound_failures(row, runs, known.get(instance.name, []))
                for failure in row.failures:
                    print(f"FAILED {row.title}: {failure}", file=sys.stderr)
            rows += runs
            _save(arguments.json, words, rows)
    print(Report(rows, arguments.time_limit, arguments.clock).markdown())
    if failed := [f"- {row.title}: {failure}" for row in rows for failure in row.failures]:
        print("\n**FAILED CHECKS**\n", *failed, sep="\n")
    return 1 if failed else 0


def _named(text: str) -> tuple[str, str]:
    name, separator, value = text.partition("=")
    if not (name and separator):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, found {text!r}")
    return name, value


def _contenders(arguments: argparse.Namespace) -> list[Bnp | Peer]:
    files = ["--certificate", "{certificate}"] * arguments.certificates + ["--trace", "{trace}"] * arguments.trace
    flag_sets = arguments.bnp or ([] if arguments.peer else [("bnp", "")])
    contenders: list[Bnp | Peer] = [Bnp(name, arguments.task, shlex.split(flags) + files) for name, flags in flag_sets]
    if strangers := dict(arguments.success + arguments.read).keys() - dict(arguments.peer).keys():
        raise ValueError(f"there is no peer named {min(strangers)}")
    successes = {name: re.compile(pattern, re.MULTILINE) for name, pattern in arguments.success}
    for name, text in arguments.peer:
        command = shlex.split(text)
        if not command or not shutil.which(command[0]):
            raise ValueError(f"cannot find the program of the peer {name}")
        readers = [re.compile(pattern, re.MULTILINE) for owner, pattern in arguments.read if owner == name]
        for reader in readers:
            others = reader.groupindex.keys() - READINGS.keys()
            if not reader.groupindex or others not in (set(), {"vertex", "color"}):
                raise ValueError(f"{reader.pattern} needs groups among {', '.join(READINGS)}, and vertex with color")
        contenders.append(Peer(name, command, successes.get(name), readers))
    if len({contender.name for contender in contenders}) < len(contenders):
        raise ValueError("each contender needs a name of its own")
    return contenders


def _warm_up(contenders: Sequence[Bnp | Peer], path: Path) -> list[str]:
    """Fill Numba's cache, so that no timed run compiles. Bad flags show here too."""
    trial = Trial(random_instance("gnp:40:0.5"), path, seed=0, time_limit=5, grace=300, memory_limit=4096)
    path.write_text(trial.instance.dimacs())
    rows = [contender.run(trial) for contender in contenders if isinstance(contender, Bnp)]
    return [f"{row.contender} fails on a small graph: {failure}" for row in rows for failure in row.failures]


def _save(path: Path | None, words: Sequence[str], rows: Sequence[Row]) -> None:
    if path:
        heading = {"format_version": FORMAT_VERSION, "arguments": words, "hardware": hardware()}
        path.write_text(json.dumps(heading | {"rows": [dataclasses.asdict(row) for row in rows]}, indent=1) + "\n")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
