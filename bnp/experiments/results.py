"""Reads the folder of an experiment, finished or not."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.experiments.checks import Claim, cross_checked
from bnp.experiments.rows import RESULTS, Row, parse_rows
from bnp.experiments.texts import read_bytes, read_text

GRID = "grid.json"


@dataclass(frozen=True)
class Grid:
    """The names in the plan that ran last, in its order."""

    graphs: list[str]
    configurations: list[str]
    seeds: list[int]

    @property
    def size(self) -> int:
        return len(self.graphs) * len(self.configurations) * len(self.seeds)


@dataclass(frozen=True)
class Results:
    folder: Path
    grid: Grid
    rows: list[Row]
    """Those of the grid, checked against each other."""
    left_out: int
    """How many other rows the folder holds."""


def read_results(folder: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """A flat dictionary for each run in an experiment's folder, as `pandas.DataFrame` takes them. Unknowns are None.

    - The cell: `graph`, `configuration` and `seed`; `problem`, `time_limit`, and all `settings` as JSON.
    - The answer: `status`, `lower_bound`, `upper_bound`, `fraction`, `lower_bound_method` and `unchecked_pricers`.
      Further statuses are `unsolved` for a command, `crash`, and `timeout` or `out_of_memory` for a killed run.
    - Its cost: `seconds` by the program's own clock, `processor_seconds`, `wall_seconds` and peak `megabytes`. The
      first two leave out `compile_seconds` and `audit_seconds`. `check_seconds` are for verifying the certificate.
    - The search: `nodes`, `columns`, `pricing_rounds`, `pricing_seconds`, `heuristic_seconds`, `root_bound`, and
      `pricers` as JSON. `search` says what ran. `lower_bound_seconds` and `upper_bound_seconds` are when each last rose
      or fell. `trace` is a path in the folder.
    - Trouble: a crash's `message`, and the `failure` of a check, which includes contradictions between runs.
    - The graph's `vertices`, `edges`, `graph_hash` and `relabelled`; `software`, `hardware`, `finished` in UTC, and
      `format_version`.
    """
    return [vars(row) for row in cross_checked(_rows(Path(folder)), [])]


def load_results(folder: Path, known: Iterable[Claim]) -> Results:
    rows = _rows(folder)
    grid = _grid(folder / GRID, rows)
    graphs, names, seeds = set(grid.graphs), set(grid.configurations), set(grid.seeds)
    selected = [row for row in rows if row.graph in graphs and row.configuration in names and row.seed in seeds]
    return Results(folder, grid, cross_checked(selected, known), len(rows) - len(selected))


def _rows(folder: Path) -> list[Row]:
    return parse_rows(read_bytes(folder / RESULTS), folder / RESULTS)[0]


def _grid(path: Path, rows: Sequence[Row]) -> Grid:
    if not path.exists():
        graphs, names = dict.fromkeys(row.graph for row in rows), dict.fromkeys(row.configuration for row in rows)
        return Grid(list(graphs), list(names), sorted({row.seed for row in rows}))
    try:
        record = json.loads(read_text(path))
        return Grid(list(record["graphs"]), list(record["configurations"]), list(record["seeds"]))
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path} is damaged; delete it, or run the plan again") from None
