"""An external command: its placeholders, and the patterns that read its output."""

import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bnp.errors import InputError

PLACEHOLDERS = ("graph", "instance", "seed", "time_limit", "python")
FIGURES = {"lower": "lower_bound", "upper": "upper_bound", "seconds": "seconds", "nodes": "nodes"}


def filled(words: Sequence[str], instance: Path, seed: int, time_limit: float) -> list[str]:
    values = [str(instance), str(instance), str(seed), str(time_limit).removesuffix(".0"), sys.executable]
    places = dict(zip(PLACEHOLDERS, values, strict=True))
    return [re.sub(r"\{(\w+)\}", lambda match: places.get(match[1], match[0]), word) for word in words]


def check_pattern(pattern: str, reads: bool) -> None:
    try:
        groups = re.compile(pattern).groupindex.keys()
    except re.error as error:
        raise InputError(f"{pattern!r} is not a regular expression: {error}") from None
    if reads and not (groups and groups - FIGURES.keys() in (set(), {"vertex", "color"})):
        raise InputError(f"{pattern!r} needs named groups among {', '.join(FIGURES)}, and vertex with color")


def read_output(text: str, patterns: Sequence[str]) -> tuple[dict[str, Any], dict[int, int]]:
    """Fields of a row, and a colouring. What is printed later overrides what came before."""
    figures: dict[str, Any] = {}
    coloring = {}
    matches = [match for pattern in patterns for match in re.finditer(pattern, text, re.MULTILINE)]
    for match in sorted(matches, key=re.Match.start):
        found = {group: value for group, value in match.groupdict().items() if value is not None}
        for group in found.keys() & FIGURES.keys():
            number = int(found[group]) if group == "nodes" else float(found[group])
            figures[FIGURES[group]] = number if math.isfinite(number) else None
        if {"vertex", "color"} <= found.keys():
            coloring[int(found["vertex"])] = int(found["color"])
    if (figures.get("seconds") or 0) < 0:
        raise ValueError(f"a time of {figures['seconds']:g} s")
    return figures, coloring
