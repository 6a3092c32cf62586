"""Reads generated tables with the mess of real files, and counts the right graphs, the wrong ones and the refusals.

The generator is the tests' own. For each refusal, it also tries the flags that the message offers.
"""

import argparse
import logging
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from report import table

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from messy_tables import Writer, outcome

OUTCOMES = ("right", "also clean", "wrong", "refused", "refused without the true flags", "bad flags")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=20_000, metavar="N", help="how many (default: 20,000)")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the first file's seed (default: 0)")
    arguments = parser.parse_args()
    logging.getLogger("bnp").setLevel(logging.ERROR)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    failed = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(arguments.first, arguments.first + arguments.files):
            written = Writer(seed).written()
            counts[written.kind][result := outcome(written, Path(folder))] += 1
            failed += [seed] * (result in ("wrong", "bad flags"))
    rows = [*sorted(counts.items()), ("all", sum(counts.values(), Counter()))]
    print(
        table(
            [{"written as": kind, "files": row.total(), **{name: row[name] for name in OUTCOMES}} for kind, row in rows]
        )
    )
    if failed:
        print("FAILED seeds:", *failed[:50])
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
