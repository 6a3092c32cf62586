"""The option `balance`: the same colours, in classes of more even sizes."""

from dataclasses import replace
from typing import Any

import numpy as np

from bnp.coloring.question import Question
from bnp.coloring.variants.balance import balanced
from bnp.graph.items import UNSET, Items
from bnp.graph.posing import Posed
from bnp.graph.terms import Terms
from bnp.kernels.compiler import Integers, Mask
from bnp.outputs.results import Result


def with_even_classes(result: Result, posed: Posed, seed: int) -> Result:
    if result.upper_bound is None:
        return result
    items, names = posed.items, list(dict.fromkeys(result.coloring.values()))
    numbers = {name: number for number, name in enumerate(names)}
    colors = np.array([numbers[name] for name in result.coloring.values()], np.int64)
    graph = Question(Items(items.graph, edges=True), None).graph if items.are_edges else items.graph
    allowed, sorts = _freedom(items, posed.terms, names, colors)
    even = balanced(graph, colors, allowed, sorts, seed)
    is_allowed = (even == colors) | allowed[sorts, even]
    if not (
        graph.is_proper(even) and is_allowed.all() and len(sizes := np.bincount(even)) == len(names) and sizes.all()
    ):
        raise RuntimeError("the check of the balanced colouring failed; please report this")
    coloring = type(result.coloring)(zip(result.coloring, [names[color] for color in even.tolist()], strict=True))
    ranked = sorted(sizes.tolist(), reverse=True)
    is_even = not ranked or ranked[0] - ranked[-1] <= 1
    return replace(result, coloring=coloring, class_sizes=ranked, is_perfectly_balanced=is_even)


def _freedom(items: Items, terms: Terms | None, names: list[Any], colors: Integers) -> tuple[Mask, Integers]:
    """Rows of colours that may be taken, and each item's row."""
    if terms is None:
        return np.array([[True], [False]]).repeat(len(names), axis=1), (items.presets != UNSET).astype(np.int64)
    # No class gets a heavier vertex, and each keeps one of its heaviest, so the cost stays.
    order = np.argsort(-terms.weights, kind="stable")
    heaviest = order[np.unique(colors[order], return_index=True)[1]]
    steps = np.append(np.unique(terms.weights[heaviest]), terms.weights.max(initial=0) + 1)
    sorts = np.searchsorted(steps, terms.weights)
    sorts[heaviest[terms.weights[heaviest] > 0]] = len(steps) - 1
    allowed = steps[:, None] <= terms.weights[heaviest]
    if not terms.named:
        return allowed, sorts
    numbers = {name: number for number, name in enumerate(terms.color_names)}
    return allowed[sorts] & terms.lists[:, [numbers.get(name, terms.named) for name in names]], np.arange(len(colors))
