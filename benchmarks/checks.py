"""Checks what a contender claims: against the graph, against known values and against the other runs."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from graphs import Instance
from rows import Row

TOLERANCE = 1e-3  # published LP values have few digits


class Bounds(NamedTuple):
    source: str
    lower: float | None
    upper: float | None


def read_known(paths: Iterable[Path], fractional: bool) -> dict[str, list[Bounds]]:
    """Bounds on χ_f or χ for each instance. As χ_f ≤ χ, a figure for one bounds the other on one side."""
    known: dict[str, list[Bounds]] = {}
    for path in paths:
        reader = csv.DictReader(path.read_text().splitlines())
        columns = set(reader.fieldnames or ())
        if not ({"instance", "lower", "upper"} <= columns or {"instance", "lp_value"} <= columns):
            raise ValueError(f"{path} needs the columns instance, lower and upper, or instance and lp_value")
        for line in reader:
            lower, upper, value = (
                float(line[key]) if line.get(key) else None for key in ("lower", "upper", "lp_value")
            )
            pairs = [(value, value), (None, upper)] if fractional else [(lower, upper), (value, None)]
            known.setdefault(line["instance"], []).extend(Bounds(path.name, *pair) for pair in pairs)
    return known


def coloring_failures(instance: Instance, coloring: Mapping[int, int], upper: float | None) -> list[str]:
    """The colouring is keyed by the file's vertex numbers, from 1."""
    vertices = range(1, instance.size + 1)
    if coloring.keys() != set(vertices):
        return [f"the colouring's vertices are not 1 to {instance.size}"]
    ends = np.array([coloring[vertex] for vertex in vertices])[instance.edges]
    if len(clashes := instance.edges[ends[:, 0] == ends[:, 1]] + 1):
        return [f"the neighbours {clashes[0, 0]} and {clashes[0, 1]} have the same colour"]
    if upper is not None and (used := len(set(coloring.values()))) > upper:
        return [f"the colouring has {used} colours, but the upper bound is {upper:g}"]
    return []


def bound_failures(row: Row, rows: Sequence[Row], known: Sequence[Bounds]) -> list[str]:
    """`rows` are all the runs of the row's graph, itself included."""
    claims = [*known, *(Bounds(other.title, other.lower, other.upper) for other in rows)]
    floor, above = max((-math.inf if each.lower is None else each.lower, each.source) for each in claims)
    ceiling, below = min((math.inf if each.upper is None else each.upper, each.source) for each in claims)
    failures = []
    if row.lower is not None and row.lower > ceiling + TOLERANCE:
        failures.append(f"the lower bound {row.lower:g} is above the upper bound {ceiling:g} ({below})")
    if row.upper is not None and row.upper < floor - TOLERANCE:
        failures.append(f"the upper bound {row.upper:g} is below the lower bound {floor:g} ({above})")
    if (
        row.status == "optimal"
        and row.lower is not None
        and row.upper is not None
        and row.upper - row.lower > TOLERANCE
    ):
        failures.append(f"it claims an optimum with the bounds {row.lower:g} and {row.upper:g}")
    if row.fraction and (others := {other.fraction for other in rows if other.fraction} - {row.fraction}):
        failures.append(f"the fraction {row.fraction} differs from another run's {min(others)}")
    return failures
