"""The commands `experiment` and `report`: their progress and their answers."""

import json
import logging
import math
import sys
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from bnp.cli import FAILED_CHECK
from bnp.errors import InputError
from bnp.experiments.checks import Claim, read_known
from bnp.experiments.results import Results, load_results
from bnp.outputs.text import counted, printable

if TYPE_CHECKING:
    from bnp.experiments.runner import Progress

PLAIN_INTERVAL = 60.0  # seconds between plain lines while no run ends


def experiment(arguments: Namespace) -> Iterator[tuple[str, int]]:
    if sys.platform == "win32":
        raise InputError("an experiment needs a POSIX system")
    from bnp.experiments.plan import read_plan
    from bnp.experiments.runner import run_plan

    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {arguments.jobs}")
    known, plan = _known(arguments), read_plan(arguments.plan)
    with _showing_progress(arguments.quiet) as show:
        run_plan(plan, arguments.out, arguments.jobs, arguments.scheduler, show)
    results = load_results(arguments.out, known)
    statuses, failures = Counter(row.status for row in results.rows), _failures(results)
    counts = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    lines = [f"{counted(len(results.rows), 'run')} in {arguments.out}: {counts}"]
    lines += [f"FAILED {failure}" for failure in failures]
    record = {"runs": len(results.rows), "statuses": statuses, "failures": failures}
    yield json.dumps(record) if arguments.json else "\n".join(map(printable, lines)), FAILED_CHECK * bool(failures)


def report(arguments: Namespace) -> Iterator[tuple[str, int]]:
    from bnp.experiments.report import Report

    if not 0 <= arguments.shift < math.inf:
        raise InputError(f"--shift must be a number from 0, not {arguments.shift:g}")
    results = load_results(arguments.folder, _known(arguments))
    made, failures = Report(results, arguments.clock, arguments.shift), _failures(results)
    paths = made.write(arguments.plots)
    logging.getLogger("bnp").info("wrote %d files to %s", len(paths), made.folder)
    record = {**made.tables, "failures": failures, "files": list(map(str, paths))}
    yield json.dumps(record) if arguments.json else made.markdown(), FAILED_CHECK * bool(failures)


def _known(arguments: Namespace) -> list[Claim]:
    return [claim for path in arguments.known or [] for claim in read_known(path)]


def _failures(results: Results) -> list[str]:
    return [f"{row.title}: {row.failure}" for row in results.rows if row.failure]


@contextmanager
def _showing_progress(quiet: bool) -> Iterator[Callable[["Progress"], None]]:
    """A line for each run. Below them, on a terminal, is a live bar."""
    bar, shown_at = None, -math.inf

    def show(progress: "Progress") -> None:
        nonlocal shown_at
        outlook = f"about {_duration(progress.seconds_left)} left" if progress.slots else "waiting for a worker"
        count, line = f"{progress.done:,}/{progress.total:,}", ""
        if row := progress.row:
            ending = f"FAILED: {row.failure}" if row.failure else row.message or row.status
            line = printable(f"{row.title}: {ending}, {row.wall_seconds:.1f} s")
        if bar:
            bar.update(
                bar.task_ids[0], description=f"{count}  {outlook}", completed=progress.done, total=progress.total
            )
            if line:
                bar.console.out(line, highlight=False)
        elif not quiet and (line or time.monotonic() - shown_at >= PLAIN_INTERVAL):
            shown_at = time.monotonic()
            print(f"{count}  {outlook}  {line}".rstrip(), file=sys.stderr, flush=True)

    with ExitStack() as cleanup:
        if sys.stderr.isatty() and not quiet:
            from rich import console, progress

            columns = progress.BarColumn(), "{task.description}"
            bar = cleanup.enter_context(
                progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
            )
            bar.add_task("checking the plan and compiling", total=None)
        yield show


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
