"""Checks what a run claims: against the graph, its certificate, known values and the other runs."""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.experiments.rows import Row
from bnp.experiments.texts import read_text
from bnp.graph.items import UNSET, Items
from bnp.graph.posing import Posed

TOLERANCE = 1e-3  # published LP values have few digits
ROUNDING = 1e-9
KNOWN_PROBLEMS = ("chromatic", "master", "weighted", "lists", "demands")


class Claim(NamedTuple):
    """Bounds for one problem on one graph, from a run or from a file of known values."""

    graph: str
    problem: str
    source: str
    lower: float | None
    upper: float | None


def coloring_failure(items: Items, coloring: Mapping[Any, int], lower: float | None, upper: float | None) -> str | None:
    if coloring.keys() != set(items.labels):
        return f"the colouring is not of the graph's {len(items)} {'edges' if items.are_edges else 'vertices'}"
    numbers = {name: number for number, name in enumerate(dict.fromkeys([*items.preset_names, *coloring.values()]))}
    colors = np.array([numbers[coloring[label]] if items.preset_names else coloring[label] for label in items.labels])
    used, classes = np.unique(colors, return_inverse=True)
    if pair := items.clash(classes):
        return f"the neighbours {items.labels[pair[0]]} and {items.labels[pair[1]]} have the same colour"
    if ((items.presets != UNSET) & (items.presets != colors)).any():
        return "the colouring drops a preset colour"
    if upper is not None and len(used) > upper:
        return f"the colouring has {len(used)} colours, but the upper bound is {upper:g}"
    if lower is not None and len(used) < lower - TOLERANCE:
        return f"the colouring has {len(used)} colours, but the lower bound is {lower:g}"
    return None


def cost_failure(posed: Posed, coloring: Mapping[Any, Any], upper: int) -> str | None:
    from bnp.coloring.warm_start import checked_colors_under

    terms = posed.terms
    assert terms is not None
    try:
        colors = checked_colors_under(posed, coloring).tolist()
    except InputError as error:
        return str(error).replace("initial_coloring", "the colouring")
    costs = terms.color_costs[terms.in_palette(np.array(colors, np.int64))] + terms.weights[terms.owners]
    cost = sum({color: cost for cost, color in sorted(zip(costs.tolist(), colors, strict=True))}.values())
    return None if cost == upper else f"the colouring costs {cost}, not {upper}"


def certificate_failure(verdict: Mapping[str, Any], lower: float, upper: float | None) -> str | None:
    if not verdict["valid"]:
        return f"the certificate is not verified: {verdict['reason']}"
    proven, claimed = (math.inf if each is None else each for each in (verdict["upper_bound"], upper))
    if verdict["lower_bound"] < lower - ROUNDING or proven > claimed + ROUNDING:
        return f"the certificate proves only {verdict['lower_bound']} to {verdict['upper_bound']}"
    return None


def read_known(path: Path) -> list[Claim]:
    lines = read_text(path).splitlines()
    separator = re.search(r"[,;\t]|$", lines[0] if lines else "")
    reader = csv.DictReader(lines, delimiter=(separator and separator[0]) or ",")
    reader.fieldnames = columns = [name.strip().lower() for name in reader.fieldnames or ()]
    if "instance" not in columns or not {"lower", "upper", "lp_value"} & set(columns):
        raise InputError(f"{path} needs the columns instance, lower and upper, or instance and lp_value")
    claims = []
    for line in reader:
        graph, *texts = ((line.get(key) or "").strip() for key in ("instance", "lower", "upper", "lp_value"))
        try:
            lower, upper, value = (float(text) if text else None for text in texts)
        except ValueError as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}") from None
        claims += [Claim(graph, problem, path.name, lower, upper) for problem in KNOWN_PROBLEMS]
        claims += [Claim(graph, "fractional", path.name, value, value)]
    return claims


def cross_checked(rows: Sequence[Row], known: Iterable[Claim]) -> list[Row]:
    """With a `failure` for each contradiction. A run that is shown to be wrong casts no doubt on the others."""
    rows = _against(rows, known)
    rows = _against(rows, [_verified(row) for row in rows if not row.failure])
    sound = [row for row in rows if not row.failure]
    rows = _against(rows, (Claim(row.graph, _problem(row), row.title, _lower(row), row.upper_bound) for row in sound))
    fractions = defaultdict(set)
    for row in sound:
        fractions[row.graph].update([row.fraction] if row.fraction else [])
    for place, row in enumerate(rows):
        if row.fraction and not row.failure and (others := fractions[row.graph] - {row.fraction}):
            rows[place] = replace(row, failure=f"the fraction {row.fraction} differs from another run's {min(others)}")
    return rows


def _verified(row: Row) -> Claim:
    """The bounds that rest on a certificate, or on a solution that bnp has checked, and not on the run's word."""
    is_certified, is_colored = row.check_seconds is not None, row.upper_bound_seconds is not None
    lower, upper = row.lower_bound if is_certified else None, row.upper_bound if is_certified or is_colored else None
    return Claim(row.graph, _problem(row), row.title, lower, upper)


def _against(rows: Sequence[Row], claims: Iterable[Claim]) -> list[Row]:
    floors: dict[tuple[str, str], tuple[float, str]] = defaultdict(lambda: (-math.inf, ""))
    ceilings: dict[tuple[str, str], tuple[float, str]] = defaultdict(lambda: (math.inf, ""))
    for graph, problem, source, lower, upper in claims:
        # As χ_f ≤ χ, a figure for one bounds the other on one side.
        if lower is not None:
            for bounded in (problem, "chromatic" if problem == "fractional" else problem):
                floors[graph, bounded] = max(floors[graph, bounded], (lower, source))
        if upper is not None:
            for bounded in (problem, "fractional" if problem == "chromatic" else problem):
                ceilings[graph, bounded] = min(ceilings[graph, bounded], (upper, source))

    def failure(row: Row) -> str | None:
        (floor, above), (ceiling, below) = floors[row.graph, _problem(row)], ceilings[row.graph, _problem(row)]
        lower, upper = _lower(row), row.upper_bound
        if lower is not None and upper is not None:
            if lower > upper + TOLERANCE:
                return f"the lower bound {lower:g} is above its own upper bound {upper:g}"
            if row.status == "optimal" and upper > lower + TOLERANCE:
                return f"it claims an optimum with the bounds {lower:g} and {upper:g}"
        if lower is not None and lower > ceiling + TOLERANCE:
            return f"the lower bound {lower:g} is above the upper bound {ceiling:g} ({below})"
        if upper is not None and upper < floor - TOLERANCE:
            return f"the upper bound {upper:g} is below the lower bound {floor:g} ({above})"
        return None

    return [replace(row, failure=found) if not row.failure and (found := failure(row)) else row for row in rows]


def _lower(row: Row) -> float | None:
    return math.inf if row.status == "infeasible" else row.lower_bound


def _problem(row: Row) -> str:
    """Each configuration may have presets or a limit of its own."""
    return (
        f"{row.problem} by {row.configuration}" if row.problem.startswith(("precolored", "combined")) else row.problem
    )
