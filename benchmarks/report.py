"""Turns measurements into Markdown: tables, means and the hardware."""

import os
import platform
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean, median

import psutil
from rows import Row

import bnp

SHIFT = 1.0  # seconds; it keeps the quickest runs from ruling a mean
SHORTEST = 1e-6  # a peer may print a time of zero
LONG_RUN = 1.0


def shifted_geometric_mean(values: Iterable[float], shift: float = SHIFT) -> float:
    return geometric_mean([value + shift for value in values]) - shift


def figure(value: float | None) -> str:
    return "" if value is None else f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def table(lines: Sequence[dict[str, str]]) -> str:
    """Each line maps headings to cells. Empty columns are left out."""
    headings = [heading for heading in lines[0] if any(line[heading] for line in lines)]
    cells = [headings, ["---"] * len(headings), *([line[heading] for heading in headings] for line in lines)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "pyscipopt"))
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()}; "
        f"Python {platform.python_version()}, bnp {bnp.__version__}, {libraries}"
    )


@dataclass
class Report:
    rows: Sequence[Row]
    time_limit: float
    clock: str

    def __post_init__(self) -> None:
        self.instances = list(dict.fromkeys(row.instance for row in self.rows))
        self.contenders = list(dict.fromkeys(row.contender for row in self.rows))
        self.runs: dict[tuple[str, str], list[Row]] = {}
        for row in self.rows:
            self.runs.setdefault((row.instance, row.contender), []).append(row)

    def markdown(self) -> str:
        clock = "the wall clock" if self.clock == "wall" else "the contender's own clock where it has one"
        note = (
            f"Times are in seconds, by {clock}. "
            f"An unsolved run counts as {self.time_limit:g} s. Figures are medians over the seeds; bounds and memory "
            f"are the worst. A ratio above 1 means slower than {self.contenders[0]}. Means are shifted by {SHIFT:g} s."
        )
        details = table([self._detail(*key) for key in self.runs])
        return "\n\n".join([details, table([self._summary(name) for name in self.contenders]), note, hardware()])

    def _elapsed(self, row: Row) -> float:
        return row.wall_seconds if self.clock == "wall" or row.seconds is None else max(row.seconds, SHORTEST)

    def _solved(self, row: Row) -> bool:
        return row.status == "optimal" and not row.failures and self._elapsed(row) <= self.time_limit

    def _times(self, instance: str, contender: str) -> list[float]:
        return [self._elapsed(row) if self._solved(row) else self.time_limit for row in self.runs[instance, contender]]

    def _ratio(self, instance: str, contender: str) -> float:
        return median(self._times(instance, contender)) / median(self._times(instance, self.contenders[0]))

    def _detail(self, instance: str, contender: str) -> dict[str, str]:
        rows, times = self.runs[instance, contender], self._times(instance, contender)
        endings = sorted({"FAILED" if row.failures else row.status for row in rows} - {"optimal"})
        lower, upper = min(_known(rows, "lower"), default=None), max(_known(rows, "upper"), default=None)
        bounds = dict.fromkeys("?" if bound is None else f"{bound:.6g}" for bound in (lower, upper))
        return {
            "graph": instance,
            "contender": contender,
            "solved": " ".join([f"{sum(map(self._solved, rows))}/{len(rows)}", *endings]),
            "bounds": " to ".join(bounds),
            "method": " ".join(sorted({row.method for row in rows if row.method})),
            "time": figure(median(times)),
            "worst seed": figure(max(times)),
            "ratio": figure(self._ratio(instance, contender)) if len(self.contenders) > 1 else "",
            "wall": _median(rows, "wall_seconds"),
            "MB": figure(max(_known(rows, "megabytes"), default=None)),
            "nodes": _median(rows, "nodes"),
            "lower bound at": _median(rows, "lower_bound_seconds"),
            "check": _median(rows, "check_seconds"),
        }

    def _summary(self, contender: str) -> dict[str, str]:
        rows = [row for row in self.rows if row.contender == contender]
        times = [median(self._times(instance, contender)) for instance in self.instances]
        ratios = [self._ratio(instance, contender) for instance in self.instances]
        checks = [row.check_seconds / row.seconds for row in rows if row.check_seconds and row.seconds > LONG_RUN]
        methods = Counter(row.method for row in rows if row.method and self._solved(row))
        compared = contender != self.contenders[0]
        return {
            "contender": contender,
            "solved": f"{sum(map(self._solved, rows))}/{len(rows)}",
            "by method": ", ".join(f"{count} {method}" for method, count in methods.most_common()),
            "shifted geometric mean": figure(shifted_geometric_mean(times)),
            "geometric mean of ratios": figure(geometric_mean(ratios)) if compared else "",
            "range of ratios": f"{figure(min(ratios))} to {figure(max(ratios))}" if compared else "",
            f"check / solve, runs above {LONG_RUN:g} s": figure(geometric_mean(checks)) if checks else "",
        }


def _known(rows: Sequence[Row], field: str) -> list[float]:
    return [value for row in rows if (value := getattr(row, field)) is not None]


def _median(rows: Sequence[Row], field: str) -> str:
    return figure(median(values)) if (values := _known(rows, field)) else ""
