"""The figures of a report: medians and spreads over the seeds, and means over the graphs."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import geometric_mean, median
from typing import Any

from bnp.experiments.results import Results
from bnp.experiments.rows import Row
from bnp.experiments.tables import Table, Value, figure

SHORTEST = 1e-6  # a command may print a time of zero
SAME_ANSWER = 1e-3  # relative; a command may print few digits
SOLVED = ("optimal", "decided", "infeasible")
MEDIANS = {
    "ran for": "seconds",
    "wall": "wall_seconds",
    "processor": "processor_seconds",
    "root bound": "root_bound",
    "lower at": "lower_bound_seconds",
    "upper at": "upper_bound_seconds",
    "pricing": "pricing_seconds",
    "audit": "audit_seconds",
    "heuristics": "heuristic_seconds",
    "check": "check_seconds",
    "nodes": "nodes",
    "rounds": "pricing_rounds",
}


class Comparison:
    """The configurations side by side. A run that is unsolved, late or wrong counts as its time limit."""

    def __init__(self, results: Results, clock: str, shift: float) -> None:
        self.clock, self.shift = clock, shift
        self.runs: dict[tuple[str, str], dict[int, Row]] = defaultdict(dict)
        """By graph and configuration, and then by seed."""
        for row in results.rows:
            self.runs[row.graph, row.configuration][row.seed] = row
        graphs, names = {row.graph for row in results.rows}, {row.configuration for row in results.rows}
        self.graphs = [graph for graph in results.grid.graphs if graph in graphs]
        self.configurations = [name for name in results.grid.configurations if name in names]
        counts = Counter((row.graph, row.seed) for row in results.rows)
        self.shared: dict[str, list[int]] = defaultdict(list)
        """The seeds of each graph that every configuration has run. Only those make a fair mean."""
        for (graph, seed), count in counts.items():
            if count == len(self.configurations):
                self.shared[graph].append(seed)

    def shared_rows(self, configuration: str) -> list[Row]:
        return [self.runs[graph, configuration][seed] for graph, seeds in self.shared.items() for seed in seeds]

    def is_solved(self, row: Row) -> bool:
        return row.status in SOLVED and not row.failure and self._elapsed(row) <= row.time_limit

    def time(self, row: Row) -> float:
        return self._elapsed(row) if self.is_solved(row) else row.time_limit

    def summary(self) -> Table:
        lines = {name: self._summary(name) for name in self.configurations}
        winner = _sole_least({name: (-line["solved"], line["mean"]) for name, line in lines.items() if line["solved"]})
        winner = winner if len(lines) > 1 and all(map(self.has_one_answer, self.graphs)) else None
        return [line | {"winner": "yes" if name == winner else None} for name, line in lines.items()]

    def has_one_answer(self, graph: str) -> bool:
        """False if proven answers differ, as those of the chromatic number and of the root LP may."""
        rows = [row for name in self.configurations for row in self.runs[graph, name].values()]
        answers = _known([row for row in rows if row.status == "optimal" and not row.failure], "lower_bound")
        return not answers or math.isclose(min(answers), max(answers), rel_tol=SAME_ANSWER)

    def pricers(self) -> Table:
        """Each pricer's totals, over the runs that every configuration has."""
        totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        for row in (row for name in self.configurations for row in self.shared_rows(name)):
            for pricer, usage in json.loads(row.pricers or "{}").items():
                totals[row.configuration, pricer.rpartition("/")[2]].update(usage)
        lines: list[dict[str, Value]] = []
        for (name, pricer), usage in totals.items():
            figures = {key: usage[key] for key in ("calls", "columns", "seconds")}
            each = 1000 * usage["seconds"] / usage["calls"] if usage["calls"] else None
            lines.append({"configuration": name, "pricer": pricer, **figures, "ms per call": each})
        return lines

    def winner(self, graph: str) -> str | None:
        """By the most seeds solved, then the narrowest bounds, then the least time."""
        if graph not in self.shared or len(self.configurations) < 2 or not self.has_one_answer(graph):
            return None
        merits = {}
        for name in self.configurations:
            rows = [self.runs[graph, name][seed] for seed in self.shared[graph]]
            width = median(0 if self.is_solved(row) else _width(row) for row in rows)
            solved = sum(map(self.is_solved, rows))
            merits[name] = -solved, width, median(map(self.time, rows)) if solved else 0
        return _sole_least(merits)

    def overview(self) -> Table:
        """A line for each graph and a column for each configuration, as papers print it."""
        lines = []
        for graph in self.graphs:
            cells = {name: list(self.runs[graph, name].values()) for name in self.configurations}
            row = next(row for rows in cells.values() for row in rows)
            line: dict[str, Value] = {"graph": graph}
            line |= {} if row.problem == "master" else {"vertices": row.vertices, "edges": row.edges}
            line["winner"] = self.winner(graph)
            for name, rows in cells.items():
                line[f"{name} " if name in line else name] = self._brief(rows) if rows else None
            lines.append(line)
        return lines

    def details(self) -> Table:
        pairs = [(graph, name) for graph in self.graphs for name in self.configurations]
        return [self._detail(list(self.runs[pair].values())) for pair in pairs if self.runs[pair]]

    def _elapsed(self, row: Row) -> float:
        return max(row.wall_seconds if self.clock == "wall" or row.seconds is None else row.seconds, SHORTEST)

    def _times(self, graph: str, configuration: str) -> list[float]:
        return [self.time(self.runs[graph, configuration][seed]) for seed in self.shared[graph]]

    def _mean(self, times: Iterable[float]) -> float:
        return geometric_mean([time + self.shift for time in times]) - self.shift

    def _summary(self, name: str) -> dict[str, Any]:
        rows, graphs, first = self.shared_rows(name), list(self.shared), self.configurations[0]
        whole_seeds = set.intersection(*map(set, self.shared.values())) if graphs else set()
        by_seed = [self._mean(self.time(self.runs[graph, name][seed]) for graph in graphs) for seed in whole_seeds]
        by_seed = by_seed if len(by_seed) > 1 else []
        ratios = [median(self._times(graph, name)) / median(self._times(graph, first)) for graph in graphs]
        ratios = ratios if len(self.configurations) > 1 else []
        methods = Counter(row.lower_bound_method for row in rows if row.lower_bound_method and self.is_solved(row))
        return {
            "configuration": name,
            "runs": len(rows),
            "solved": sum(map(self.is_solved, rows)),
            "mean": self._mean(self._mean(self._times(graph, name)) for graph in graphs) if graphs else None,
            "best seed": min(by_seed, default=None),
            "worst seed": max(by_seed, default=None),
            "ratio": geometric_mean(ratios) if ratios else None,
            "least ratio": min(ratios, default=None),
            "greatest ratio": max(ratios, default=None),
            "proven by": ", ".join(f"{method} {count}" for method, count in methods.most_common()),
            "processor": self._mean(times) if (times := _known(rows, "processor_seconds")) else None,
            "search": "; ".join(sorted({row.search for row in rows if row.search})),
        }

    def _brief(self, rows: Sequence[Row]) -> str:
        solved, times = sum(map(self.is_solved, rows)), sorted(map(self.time, rows))
        if solved == len(rows):
            return figure(float(median(times))) + (f" ({figure(times[0])}–{figure(times[-1])})" if solved > 1 else "")
        lower, upper = _worst_bounds(rows)
        bounds = f"[{lower or '?'}, {upper or '?'}]" if lower or upper else ""
        endings = {"FAILED" if row.failure else row.status for row in rows if row.failure or row.message}
        endings |= {"late" for row in rows if row.status in SOLVED and not row.failure and not self.is_solved(row)}
        count = f"{solved}/{len(rows)} solved" if solved else ""
        return " ".join(filter(None, [bounds, count, *sorted(endings)])) or "unsolved"

    def _detail(self, rows: Sequence[Row]) -> dict[str, Value]:
        times, (lower, upper) = sorted(map(self.time, rows)), _worst_bounds(rows)
        return {
            "graph": rows[0].graph,
            "configuration": rows[0].configuration,
            "runs": len(rows),
            "solved": sum(map(self.is_solved, rows)),
            "status": " ".join(sorted({"FAILED" if row.failure else row.status for row in rows})),
            "lower": lower,
            "upper": upper,
            "time": median(times),
            "best seed": times[0] if len(rows) > 1 else None,
            "worst seed": times[-1] if len(rows) > 1 else None,
            **{title: median(known) if (known := _known(rows, field)) else None for title, field in MEDIANS.items()},
            "root gap, %": median(gaps) if (gaps := _root_gaps(rows)) else None,
            "MB": max(_known(rows, "megabytes"), default=None),
        }


def _known(rows: Sequence[Row], field: str) -> list[float]:
    return [value for row in rows if (value := getattr(row, field)) is not None]


def _root_gaps(rows: Sequence[Row]) -> list[float]:
    bounds = [(row.root_bound, row.upper_bound) for row in rows]
    return [100 * (upper - root) / abs(upper) for root, upper in bounds if root and upper]


def _width(row: Row) -> float:
    is_known = row.lower_bound is not None and row.upper_bound is not None and not row.failure
    return (row.upper_bound or 0) - (row.lower_bound or 0) if is_known else math.inf


def _sole_least(merits: dict[str, Any]) -> str | None:
    best = [name for name, merit in merits.items() if merit == min(merits.values())]
    return best[0] if len(best) == 1 else None


def _worst_bounds(rows: Sequence[Row]) -> list[str | None]:
    """A run that lacks a bound has the worst. One that died without any is left out."""
    rows = [row for row in rows if not row.message or (row.lower_bound, row.upper_bound) != (None, None)]
    sides = (min, _known(rows, "lower_bound")), (max, _known(rows, "upper_bound"))
    return [_shown(worst(bounds)) if 0 < len(bounds) == len(rows) else None for worst, bounds in sides]


def _shown(bound: float) -> str:
    return f"{bound:.6g}" if bound % 1 else str(int(bound))
