"""What to run: the command of each contender, and how to read its answer."""

import csv
import json
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from checks import coloring_failures
from graphs import Instance
from process import BNP, Outcome, run_process
from rows import Row

TASKS = {"solve": ["solve"], "fractional": ["fractional"], "float": ["fractional", "--float"]}
READINGS = {"lower": float, "upper": float, "seconds": float, "nodes": int}
CHECK_ALLOWANCE = 10  # times the time limit; a slow check should show as a figure


@dataclass(frozen=True)
class Trial:
    """One relabelled graph in a file, and the caps on each run."""

    instance: Instance
    path: Path
    seed: int
    time_limit: float
    grace: float
    memory_limit: float

    def run(self, name: str, command: Sequence[str], **places: object) -> tuple[Row, Outcome]:
        places |= {"graph": self.path, "seed": self.seed, "time_limit": self.time_limit}
        words = [re.sub(r"\{(\w+)\}", lambda match: str(places.get(match[1], match[0])), word) for word in command]
        outcome = run_process(words, self.time_limit + self.grace, self.memory_limit)
        measured = {"wall_seconds": outcome.seconds, "megabytes": outcome.megabytes}
        row = Row(instance=self.instance.name, seed=self.seed, contender=name, **measured)
        if outcome.overrun or outcome.exit_status:
            row.status, row.complaint = outcome.overrun or "crash", outcome.complaint()
        return row, outcome


@dataclass(frozen=True)
class Bnp:
    name: str
    task: str
    flags: Sequence[str]

    @property
    def command(self) -> list[str]:
        fixed = ["{graph}", "--json", "--quiet", "--seed", "{seed}", "--time-limit", "{time_limit}"]
        return [*BNP, *TASKS[self.task], *fixed, *self.flags]

    def run(self, trial: Trial) -> Row:
        with tempfile.TemporaryDirectory() as folder:
            certificate, trace = Path(folder, "certificate"), Path(folder, "trace")
            row, outcome = trial.run(self.name, self.command, certificate=certificate, trace=trace)
            if row.complaint:
                if row.status == "crash":
                    row.failures.append(f"bnp crashed with {row.complaint}")
                return row
            answer = json.loads(outcome.output)
            row.status, row.seconds, row.nodes = answer["status"], answer["seconds"], answer["stats"]["nodes"]
            row.lower, row.upper = answer["lower_bound"], answer["upper_bound"]
            row.method = answer.get("lower_bound_method")
            row.fraction = answer.get("fractional_chromatic_number")
            if self.task == "solve":
                coloring = {int(vertex): color for vertex, color in answer["coloring"].items()}
                row.failures += coloring_failures(trial.instance, coloring, row.upper)
            if "{trace}" in self.flags:
                row.lower_bound_seconds = _lower_bound_seconds(trace, answer)
            if "{certificate}" in self.flags:
                self._verify(trial, certificate, row)
        return row

    def _verify(self, trial: Trial, certificate: Path, row: Row) -> None:
        # The checker gets the solver's threads, so that their times compare.
        threads = [f"--threads={count}" for count in re.findall(r"--threads[ =](\d+)", " ".join(self.flags))]
        command = [*BNP, "verify", str(trial.path), str(certificate), "--json", "--quiet", *threads]
        outcome = run_process(command, CHECK_ALLOWANCE * trial.time_limit + trial.grace, trial.memory_limit)
        if outcome.overrun or outcome.exit_status:
            row.failures.append(f"the certificate is not verified: {outcome.complaint()} {outcome.output.strip()}")
            return
        verdict = json.loads(outcome.output)
        row.check_seconds = verdict["seconds"]
        if verdict["lower_bound"] < row.lower - 1e-9 or verdict["upper_bound"] > row.upper + 1e-9:
            row.failures.append(f"the certificate proves only {verdict['lower_bound']} to {verdict['upper_bound']}")


@dataclass(frozen=True)
class Peer:
    name: str
    command: Sequence[str]
    success: re.Pattern[str] | None
    readers: Sequence[re.Pattern[str]]

    def run(self, trial: Trial) -> Row:
        row, outcome = trial.run(self.name, self.command)
        text = f"{outcome.output}\n{outcome.errors}"
        try:
            coloring = self._read(text, row)
        except ValueError as error:
            row.failures.append(f"its output cannot be read: {error}")
            return row
        if row.complaint:
            row.seconds = None  # it can only be that of an early stage
            return row
        if self.success.search(text) if self.success else row.lower is None or row.upper in (None, row.lower):
            row.status = "optimal"
        if coloring or (row.status == "optimal" and any("color" in each.groupindex for each in self.readers)):
            row.failures += coloring_failures(trial.instance, coloring, row.upper)
        return row

    def _read(self, text: str, row: Row) -> dict[int, int]:
        """Fill the row in, and return the colouring. What is printed later overrides what came before."""
        coloring = {}
        matches = [match for reader in self.readers for match in reader.finditer(text)]
        for match in sorted(matches, key=re.Match.start):
            found = {group: value for group, value in match.groupdict().items() if value is not None}
            for group in found.keys() & READINGS.keys():
                setattr(row, group, READINGS[group](found[group]))
            if {"vertex", "color"} <= found.keys():
                coloring[int(found["vertex"])] = int(found["color"])
        return coloring


def _lower_bound_seconds(trace: Path, answer: dict[str, Any]) -> float:
    """The first pricing round that shows the final bound, or else the end of the run."""
    with trace.open() as file:
        rounds = (line for line in csv.DictReader(file) if float(line["lower_bound"]) >= answer["lower_bound"])
        return float(next(rounds, answer)["seconds"])
