"""Puts results into words, as plain text or as HTML for a notebook."""

import math
from fractions import Fraction
from html import escape
from itertools import islice
from typing import Any

from bnp.outputs.labels import without_controls, word
from bnp.outputs.palette import shading

QUANTITIES = {
    "chromatic": "chromatic number",
    "fractional": "fractional chromatic number",
    "edges": "chromatic index",
    "precolored chromatic": "chromatic number with presets",
    "precolored edges": "chromatic index with presets",
    "weighted": "weighted chromatic number",
    "lists": "least cost of a list colouring",
    "demands": "multichromatic number",
    "combined": "least cost",
}
ENDINGS = {
    "decided": "the question is settled",
    "time_limit": "time limit reached",
    "node_limit": "node limit reached",
    "memory_limit": "memory limit reached",
}
MOST_SIZES = 20
MOST_LOADS = 100
MOST_CLASSES = 30
MOST_MEMBERS = 12
LONGEST_LABEL = 60


def printable(text: str) -> str:
    """Escape control characters, so that a user's text cannot steer the terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def describe_size(vertices: int, edges: int, joint: str = ", ") -> str:
    return counted(vertices, "vertex", "vertices") + joint + counted(edges, "edge")


def describe_bounds(result: Any, quantity: str, digits: int, fraction: Fraction | None = None) -> str:
    lower, upper = f"{result.lower_bound:.{digits}f}", f"{result.upper_bound:.{digits}f}"
    if result.status == "optimal":
        return f"{quantity} {upper if fraction is None else _with_decimal(fraction)} (optimal)"
    return f"{quantity} between {lower} and {upper} ({ENDINGS.get(result.status, result.status)})"


def describe_answer(result: Any) -> str:
    if result.status == "infeasible":
        return f"infeasible: {printable(result.reason)}"
    quantity = (
        "fewest colours" if result._problem == "combined" and not result._has_costs else QUANTITIES[result._problem]
    )
    if result.upper_bound is None:
        ending = ENDINGS.get(result.status, result.status)
        return f"{quantity} at least {result.lower_bound}, and no colouring found ({ending})"
    return describe_bounds(result, quantity, 0)


def describe_coloring(result: Any) -> str:
    answers = {True: "yes", False: "no", None: "unknown"}
    question = f"cost at most {result._k}" if result._has_costs else f"{result._k}-colourable"
    lines = [] if result._k is None else [f"{question}: {answers[result.colorable]}"]
    lines += [describe_answer(result), *([describe_balance(result)] if result.class_sizes else [])]
    lines += [describe_loads(result)] if result.loads else []
    methods = f"lower bound by {result.lower_bound_method}"
    methods += "" if result.upper_bound is None else f", upper by {result.upper_bound_method}"
    lines.append(f"{describe_size(result.vertices, result.edges)}; {methods}; {describe_work(result)}")
    return "\n".join(lines + ([result.explanation.text] if result.explanation and not result.reason else []))


def describe_critical(result: Any, edge_critical: bool) -> str:
    size = describe_size(len(result.vertices), len(result.edges), " and ")
    kind = f"{'edge' if edge_critical else 'vertex'}-critical subgraph"
    kind = kind if result.critical else f"smallest subgraph so far ({ENDINGS.get(result.status, result.status)})"
    need = f"chromatic number {'' if result.chromatic_number is not None else 'at least '}{result.lower_bound}"
    return f"{kind}: {size}, {need}; {result.seconds:.2f} s\n{' '.join(map(word, result.vertices))}"


def describe_balance(result: Any) -> str:
    sizes = result.class_sizes
    listed = ", ".join(map(str, sizes)) if len(sizes) <= MOST_SIZES else f"from {sizes[0]} down to {sizes[-1]}"
    return f"class sizes {listed} ({'as even as can be' if result.is_perfectly_balanced else 'the most even found'})"


def describe_loads(result: Any) -> str:
    loads = [f"{word(color)} = {load}" for color, load in islice(result.loads.items(), MOST_LOADS)]
    more = [f"and {len(result.loads) - len(loads):,} more"] * (len(result.loads) > len(loads))
    return f"loads, of {result._capacity} each: {', '.join(loads + more)}"


def describe_fractional(result: Any) -> str:
    bounds = describe_bounds(result, QUANTITIES["fractional"], 6, result.fractional_chromatic_number)
    return f"{bounds}\n{describe_work(result)}"


def describe_reading(account: list[str]) -> str:
    return printable(f"read as {', '.join(account)}")


def describe_work(result: Any) -> str:
    stats = result.stats
    counts = [(stats["nodes"], "node"), (stats["columns"], "column"), (stats["pricing_rounds"], "pricing round")]
    lines = [", ".join([*(counted(*count) for count in counts if count[0]), f"{result.seconds:.2f} s"])]
    if result.unchecked_pricers:
        names = printable(", ".join(result.unchecked_pricers))
        lines.append(f"the lower bound rests on unchecked claims by {names}")
    return "\n".join(lines)


def describe_verdict(verdict: Any) -> str:
    if not verdict.valid:
        return f"invalid: {printable(verdict.reason)}"
    if verdict.lower_bound == math.inf:
        claim = f"the {'lists' if verdict.problem == 'lists' else 'conditions'} allow no colouring"
    elif verdict.upper_bound is None:
        claim = f"{QUANTITIES[verdict.problem]} at least {verdict.lower_bound}"
    else:
        lower, upper = _with_decimal(verdict.lower_bound), _with_decimal(verdict.upper_bound)
        bounds = f"{upper} (optimal)" if verdict.optimal else f"between {lower} and {upper}"
        claim = f"{QUANTITIES[verdict.problem]} {bounds}"
    return f"valid: {claim}\nlower bound: {verdict.argument}\nchecked in {verdict.seconds:.2f} s"


def _with_decimal(number: Fraction | int) -> str:
    return str(number) if number.denominator == 1 else f"{number}, about {float(number):.6f}"


def as_html(result: Any) -> str:
    headline, *details = map(escape, describe_coloring(result).splitlines())
    classes, swatch = result._classes, shading(result)
    rows = [_row(color, swatch(color), members) for color, members in islice(classes.items(), MOST_CLASSES)]
    if len(classes) > MOST_CLASSES:
        rows.append(f'<tr><td colspan="3">and {len(classes) - MOST_CLASSES:,} more colours</td></tr>')
    heading = '<tr><th>Colour</th><th>Size</th><th style="text-align:left">Members</th></tr>'
    summary = "<br/>".join([f"<b>{headline}</b>", *details])
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{summary}</p><table>{heading}{"".join(rows)}</table></div>'


def _row(color: Any, tint: str, members: list[Any]) -> str:
    names = [escape(without_controls(label)[:LONGEST_LABEL]) for label in members[:MOST_MEMBERS]]
    listed = ", ".join(names + ["…"] * (len(members) > MOST_MEMBERS))
    swatch = f'<span style="color:{tint}">■</span> {escape(without_controls(color))}'
    return f'<tr><td>{swatch}</td><td>{len(members):,}</td><td style="text-align:left"><code>{listed}</code></td></tr>'
