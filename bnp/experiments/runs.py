"""Runs one cell in a scratch folder, on whichever machine this is, and checks the answer."""

import json
import math
import pickle
import re
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.experiments import child, external, machine
from bnp.experiments.checks import certificate_failure, coloring_failure, cost_failure
from bnp.experiments.configurations import GRAPH_TASKS, Configuration
from bnp.experiments.instances import LABELLED_OPTIONS, Instance
from bnp.experiments.plan import Cell
from bnp.experiments.process import Outcome, run_process
from bnp.experiments.rows import Row
from bnp.graph.generators import gnp
from bnp.graph.inputs import as_graph
from bnp.model.plugins import METHODS
from bnp.runtime.processes import PYTHON

MEMORY_ROOM = 1.25  # bnp stops by itself at its limit, with bounds; it is killed at this multiple
CHECK_ALLOWANCE = 10  # times the time limit, so that a slow check shows as a figure
LEAST_CHECK_SECONDS = 60
PREPARATION_CAPS = 900, 8192  # seconds and megabytes
WARM_UP_SECONDS = 2.0

Finished = tuple[Row, bytes | None]
"""A row and its trace."""

_prepared: set[str] = set()
_preparing = threading.Lock()


@dataclass(frozen=True)
class Scratch:
    """A temporary folder in which commands run."""

    path: Path
    is_cancelled: Callable[[], bool]

    def run(self, command: Sequence[str], seconds: float, megabytes: float) -> Outcome:
        return run_process(command, seconds, megabytes, scratch=self.path, is_cancelled=self.is_cancelled)

    def ask(self, request: tuple[str, Path, list[Any]], seconds: float, megabytes: float) -> tuple[Any, Outcome]:
        """Have `child` do something. Its answer is None if it failed."""
        (self.path / child.REQUEST).write_bytes(pickle.dumps(request))
        answer = self.path / child.ANSWER
        answer.unlink(missing_ok=True)
        outcome = self.run([*PYTHON, "-m", child.__name__], seconds, megabytes)
        return json.loads(answer.read_text()) if answer.exists() and not outcome.has_failed else None, outcome


def prepare(configurations: Sequence[Configuration], is_cancelled: Callable[[], bool] = bool) -> None:
    """Once in each process: refuse bad options, and fill Numba's cache, so that no timed run compiles."""
    with _preparing:
        new = [each for each in configurations if not each.is_external and each.settings not in _prepared]
        if not new:
            return
        unlabelled = {each.name: (each.task, _without_labels(each)) for each in new}
        with _scratch(is_cancelled) as scratch:
            answer, outcome = scratch.ask(("prepare", new[0].folder, [unlabelled]), *PREPARATION_CAPS)
        if answer != {}:
            raise InputError(answer["mistake"] if answer else f"loading the plugins failed with {outcome.complaint()}")
        for each in new:
            # A user's kernels compile when called.
            if each.task in GRAPH_TASKS and any(":" in str(each.options.get(kind)) for kind in METHODS):
                brief = replace(each, time_limit=min(each.time_limit, WARM_UP_SECONDS), options=_without_labels(each))
                run_cell(Cell(Instance.of("warm-up", as_graph(gnp(40, 0.5, 0))), brief, 0, False), is_cancelled)
        _prepared.update(each.settings for each in new)


def run_cell(cell: Cell, is_cancelled: Callable[[], bool]) -> Finished:
    instance, configuration = cell.instance, cell.configuration
    described: dict[str, Any] = {"problem": configuration.problem, "vertices": 0, "edges": 0}
    if isinstance(instance, Instance):
        problem = instance.problem(configuration.options) or configuration.problem
        described = {"problem": problem, "vertices": len(instance.labels), "edges": len(instance.edges)}
        instance = instance.relabelled(cell.seed) if cell.relabel else instance
    with _scratch(is_cancelled) as scratch:
        path = instance.write(scratch.path)
        configuration.check_files()
        run = _run_command if configuration.is_external else _run_bnp
        fields, outcome = run(cell._replace(instance=instance), path, scratch)
        trace_path = scratch.path / child.TRACE
        trace = trace_path.read_bytes() if configuration.options.get("trace") and trace_path.exists() else None
    if outcome.has_failed or not fields:
        # A time that it printed can only be that of an early stage.
        fields |= {"status": outcome.overrun or "crash", "message": outcome.complaint(), "seconds": None}
    row = Row(
        graph=instance.name,
        configuration=configuration.name,
        seed=cell.seed,
        **fields,
        wall_seconds=outcome.seconds,
        megabytes=outcome.megabytes,
        time_limit=configuration.time_limit,
        settings=configuration.settings,
        **described,
        graph_hash=cell.instance.hash,
        relabelled=cell.relabel,
        software=machine.software(),
        hardware=machine.hardware(),
        finished=datetime.now(UTC).isoformat(timespec="seconds"),
    )
    return row, trace


def _run_bnp(cell: Cell, path: Path, scratch: Scratch) -> tuple[dict[str, Any], Outcome]:
    instance, own = cell.instance, cell.configuration
    options = instance.numbered_options(own.options) if isinstance(instance, Instance) else own.options
    settings = options | {"seed": cell.seed, "time_limit": own.time_limit, "memory_limit": own.memory_limit}
    request = "solve", own.folder, [own.task, path, settings]
    fields, outcome = scratch.ask(request, own.time_limit + own.grace, MEMORY_ROOM * own.memory_limit)
    if not fields:
        return {}, outcome
    lower, upper = fields["lower_bound"], fields["upper_bound"]
    if isinstance(instance, Instance) and own.task == "solve":
        coloring = {tuple(item) if isinstance(item, list) else item: color for item, color in fields.pop("coloring")}
        if upper is not None and (posed := instance.posed(own.options)).terms:
            fields["failure"] = cost_failure(posed, coloring, upper)
        elif upper is not None:
            fields["failure"] = coloring_failure(posed.items, coloring, lower, upper)
    if options.get("certificate") and not fields.get("failure"):
        seconds = max(CHECK_ALLOWANCE * own.time_limit, LEAST_CHECK_SECONDS) + own.grace
        verdict, check = scratch.ask(("verify", own.folder, [path, options]), seconds, MEMORY_ROOM * own.memory_limit)
        verdict = verdict or {"valid": False, "reason": check.complaint(), "seconds": None}
        fields["failure"] = certificate_failure(verdict, lower, upper)
        fields["check_seconds"] = verdict["seconds"]
    bounds = {"lower_bound": lower, "upper_bound": upper}  # JSON has no infinity
    return fields | {name: None for name, bound in bounds.items() if bound in (-math.inf, math.inf)}, outcome


def _run_command(cell: Cell, path: Path, scratch: Scratch) -> tuple[dict[str, Any], Outcome]:
    instance, own = cell.instance, cell.configuration
    command = external.filled(own.options["command"], path, cell.seed, own.time_limit)
    outcome = scratch.run(command, own.time_limit + own.grace, own.memory_limit)
    text, readers, success = f"{outcome.output}\n{outcome.errors}", own.options["read"], own.options["success"]
    try:
        fields, coloring = external.read_output(text, readers)
    except ValueError as error:
        return {"status": "unsolved", "failure": f"its output cannot be read: {error}"[:500]}, outcome
    lower, upper = fields.get("lower_bound"), fields.get("upper_bound")
    reads_bounds = any("?P<lower>" in reader or "?P<upper>" in reader for reader in readers)
    have_met = lower is not None and lower == upper
    is_optimal = re.search(success, text, re.MULTILINE) if success else have_met or not reads_bounds
    owes_coloring = is_optimal and any("?P<color>" in reader for reader in readers)
    if not outcome.has_failed:
        if upper is None and coloring and own.task == "solve":
            upper = len(set(coloring.values()))
        if is_optimal:  # which makes a claim about the bound that it did not print
            lower, upper = upper if lower is None else lower, lower if upper is None else upper
        fields |= {"lower_bound": lower, "upper_bound": upper}
        if (coloring or owes_coloring) and isinstance(instance, Instance):
            fields["failure"] = coloring_failure(instance.posed({}).items, coloring, lower, upper)
    fields["processor_seconds"] = outcome.processor_seconds
    return fields | {"status": "optimal" if is_optimal else "unsolved"}, outcome


def _without_labels(configuration: Configuration) -> dict[str, Any]:
    return {key: value for key, value in configuration.options.items() if key not in LABELLED_OPTIONS}


@contextmanager
def _scratch(is_cancelled: Callable[[], bool]) -> Iterator[Scratch]:
    try:
        with tempfile.TemporaryDirectory(prefix="bnp-run-", ignore_cleanup_errors=True) as folder:
            yield Scratch(Path(folder), is_cancelled)
    except OSError as error:
        raise InputError(f"cannot run in the folder for temporary files: {error}") from None
