"""Kills a checkpointed run at random moments, resumes it each time, and checks what it ends with."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from report import figure, hardware, table

from bnp.experiments.process import BNP


def answer_of(*words: str) -> dict:
    return json.loads(subprocess.run([*BNP, *words, "--json", "--quiet"], stdout=subprocess.PIPE).stdout)


def kill_once(words: list[str], checkpoint: Path, delay: float) -> float | None:
    """The age of the checkpoint at the kill, which comes `delay` after this run's first save. None if it ended."""
    started = time.time()
    with subprocess.Popen([*BNP, *words, "--quiet"], stdout=subprocess.DEVNULL) as child:
        while child.poll() is None and not (checkpoint.exists() and checkpoint.stat().st_mtime > started):
            time.sleep(0.01)
        time.sleep(delay)
        has_ended, killed_at = child.poll() is not None, time.time()
        child.kill()
    return None if has_ended else killed_at - checkpoint.stat().st_mtime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Further flags go to `bnp solve`.")
    parser.add_argument("graph")
    parser.add_argument("--kills", type=int, default=10, metavar="N", help="(default: 10)")
    parser.add_argument("--interval", type=float, default=0.5, metavar="S", help="between saves (default: 0.5)")
    arguments, flags = parser.parse_known_args()
    generator, solve = random.Random(0), ["solve", arguments.graph, *flags]
    unbroken = answer_of(*solve)
    with tempfile.TemporaryDirectory() as folder:
        checkpoint, certificate = Path(folder, "checkpoint"), str(Path(folder, "certificate"))
        solve += ["--checkpoint", str(checkpoint), "--checkpoint-interval", str(arguments.interval)]
        solve += ["--certificate", certificate]
        ages = [
            kill_once(solve, checkpoint, generator.uniform(0, 2 * arguments.interval)) for _ in range(arguments.kills)
        ]
        resumed = answer_of(*solve)
        verdict = answer_of("verify", arguments.graph, certificate)
        megabytes = checkpoint.stat().st_size / 2**20
    losses, earlier = [age for age in ages if age is not None], resumed["stats"]["earlier"]
    figures = {
        "kills": str(len(losses)),
        "most lost, s": figure(max(losses, default=None)),
        "χ, unbroken": str(unbroken["chromatic_number"]),
        "χ, certified": str(verdict["lower_bound"] if verdict["optimal"] else None),
        "nodes, unbroken": str(unbroken["stats"]["nodes"]),
        "nodes, kept": str(earlier["nodes"] + resumed["stats"]["nodes"]),
        "checkpoint, MB": figure(megabytes),
    }
    print(table([figures]), hardware(), sep="\n\n")
    return not (verdict["optimal"] and verdict["lower_bound"] == resumed["chromatic_number"] == unbroken["upper_bound"])


if __name__ == "__main__":
    sys.exit(main())
