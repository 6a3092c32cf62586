"""Finds a small set of vertices and conditions that cannot hold together, and puts it into words.

It leaves out vertices and then conditions for as long as the solver still proves the rest infeasible. Where a try takes
too long, what it left out stays. So the set is always infeasible, and minimal if time allows.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bnp.api.costs import solve_with_terms
from bnp.api.cover_setup import cover_run
from bnp.coloring.context import Context
from bnp.coloring.costs.counting import first_obstacle
from bnp.coloring.explanation import MOST_NAMED, listed
from bnp.errors import InputError
from bnp.graph.items import Items
from bnp.graph.posing import LARGEST_NUMBER, Posed, pose
from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms
from bnp.kernels.compiler import Integers, load_kernels
from bnp.model.options import Options
from bnp.outputs.labels import item_name, word
from bnp.outputs.results import Explanation, Result
from bnp.outputs.text import counted

LEAST_SECONDS = 3  # or as long as the proof took, within the time limit
TRIES = 10  # in that time, if each takes its longest
MOST_TOLD_CLASHES, MOST_TOLD_CONDITIONS = 6, 15


def with_reason(result: Result, posed: Posed, options: Options) -> tuple[Result, Explanation]:
    left = math.inf if options.time_limit is None else options.time_limit - result.seconds
    seconds = min(max(LEAST_SECONDS, result.seconds), left)
    # A plain question has no terms yet, and a capacity that nothing can reach gives it some.
    question: dict[str, Any] = options.question | {"capacity": LARGEST_NUMBER}
    try:
        full = posed if posed.terms else pose(posed.given.graph, {}, **question)
    except InputError:  # it is too large for that
        reason = f"the graph needs more than {counted(int(posed.items.most_colors), 'colour')}"
        return replace(result, reason=reason), _explanation(result, reason, list(posed.given.graph.labels))
    if not (full.terms and first_obstacle(full.items.graph, full.terms)):
        load_kernels()  # the tries have time limits, so they need all kernels, and that must not use up their time
    started, conflict = time.perf_counter(), _Conflict(full, seconds)
    conflict.shrink()
    items = sorted({full.item_of(vertex) for vertex in conflict.vertices.tolist()})
    vertices = np.unique(full.given.graph.edges()[items]).tolist() if full.given.are_edges else items
    result = replace(result, reason=(reason := conflict.told()), seconds=result.seconds + time.perf_counter() - started)
    return result, _explanation(result, reason, [full.given.graph.labels[vertex] for vertex in vertices])


def _explanation(result: Result, reason: str, vertices: list[Any]) -> Explanation:
    return Explanation(
        method=result.lower_bound_method, vertices=vertices, text=f"There is no colouring, since {reason}."
    )


class _Conflict:
    """Some vertices, and terms under which they have no colouring. Those have no costs."""

    def __init__(self, posed: Posed, seconds: float) -> None:
        assert posed.terms is not None
        self._posed, self._graph, terms = posed, posed.items.graph, posed.terms
        self._seconds, self._deadline = seconds, time.perf_counter() + seconds
        costless = {
            "tiers": np.zeros(1, np.int64),
            "weights": 0 * terms.weights,
            "color_costs": 0 * terms.color_costs + 1,
        }
        self.terms = replace(terms, problem="combined", **costless)  # type: ignore[arg-type]
        if terms.sizes.sum() <= (terms.capacity or 0):
            self.terms = self._without_capacity()
        self.vertices = np.flatnonzero(terms.demands)

    def shrink(self) -> None:
        if obstacle := first_obstacle(self._graph, self.terms):
            self.vertices = np.sort(obstacle.vertices)
            self.terms = replace(
                self.terms if obstacle.method == "capacity" else self._without_capacity(), max_colors=None
            )
            return
        # Conditions go first, while many vertices can make up for them. That leaves the simplest cause.
        if self.terms.capacity is not None:
            self._try(self.vertices, self._without_capacity())
        if self.terms.max_colors is not None:
            self._try(self.vertices, replace(self.terms, max_colors=None))
        freedom = self.terms.lists.sum(axis=1)
        order = np.lexsort([self._graph.degrees(), self.terms.sizes, -freedom])
        self._drop(order[self.terms.demands[order] > 0], self._try_without)
        self._drop(self.vertices[freedom[self.vertices] < len(self.terms.color_costs)], self._try_without_lists)

    def _drop(self, candidates: Integers, attempt: Callable[[Integers], bool]) -> None:
        """It tries more at once while that succeeds."""
        count = max(len(candidates) // 2, 1)
        while len(candidates) and time.perf_counter() < self._deadline:
            has_gone = attempt(chosen := candidates[:count])
            candidates = candidates[len(chosen) * (has_gone or len(chosen) == 1) :]
            count = 2 * len(chosen) if has_gone else max(len(chosen) // 2, 1)

    def _try_without(self, vertices: Integers) -> bool:
        return self._try(np.setdiff1d(self.vertices, vertices), self.terms)

    def _try_without_lists(self, vertices: Integers) -> bool:
        lists = self.terms.lists.copy()
        lists[vertices] = True
        return self._try(self.vertices, replace(self.terms, lists=lists))

    def _without_capacity(self) -> Terms:
        return replace(self.terms, capacity=None, sizes=0 * self.terms.sizes)

    def _try(self, vertices: Integers, terms: Terms) -> bool:
        if (seconds := min(self._seconds / TRIES, self._deadline - time.perf_counter())) <= 0 or not len(vertices):
            return False
        subgraph = self._graph.subgraph(vertices)
        items = Items(Graph(range(len(vertices)), subgraph.starts, subgraph.neighbors))
        with cover_run(options := Options(k=terms.ceiling, time_limit=seconds), "coloring") as setup:
            posed = Posed(items, items, terms.of(vertices), has_demands=True)
            status = solve_with_terms(posed, Context(options, setup, {})).status
        if status == "infeasible":
            self.vertices, self.terms = vertices, terms
        elif status == "interrupted":
            self._deadline = -math.inf
        return status == "infeasible"

    def told(self) -> str:
        vertices, posed = self.vertices.tolist(), self._posed
        if len(vertices) == 1 and not self.terms.lists[vertices[0]].any() and vertices[0] not in posed.presets:
            return f"the list of {posed.given.noun} {posed.given.labels[posed.item_of(vertices[0])]!r} is empty"
        names = list(dict.fromkeys(map(self._name, vertices)))
        verb = "cannot be coloured" if len(names) == 1 else "cannot all be coloured"
        return f"{listed(names)} {verb}: {'; '.join([*self._clashes(), *self._own_conditions(), *self._limits()])}"

    def _name(self, vertex: int) -> str:
        return item_name(self._posed.given, self._posed.item_of(vertex))

    def _clashes(self) -> Iterator[str]:
        pairs = self.vertices[self._graph.subgraph(self.vertices).edges()].tolist()
        names = {tuple(dict.fromkeys(map(self._name, sorted(pair, key=self._posed.item_of)))): None for pair in pairs}
        clashes, size = [pair for pair in names if len(pair) == 2], len(set(map(self._name, self.vertices.tolist())))
        if clashes and len(clashes) == size * (size - 1) // 2:
            yield "they conflict" if size == 2 else "every two of them conflict"
        elif len(clashes) > MOST_TOLD_CLASHES:
            yield f"{len(clashes):,} pairs of them conflict"
        else:
            yield from (f"{first} conflicts with {second}" for first, second in clashes)

    def _own_conditions(self) -> list[str]:
        terms, posed, told, demands = self.terms, self._posed, list[str](), Counter[int]()
        for vertex in self.vertices.tolist():
            name, presets = self._name(vertex), posed.presets.get(vertex)
            own = {terms.color_names[color] for color in np.flatnonzero(terms.lists[vertex, : terms.named]).tolist()}
            demands[posed.item_of(vertex)] += int(terms.demands[vertex])
            if presets and not terms.lists[vertex].all():
                barred = listed(word(color) for color in presets if color not in own)
                told.append(
                    f"{name} is preset to {listed(map(word, presets))}"
                    + f", but its list lacks {barred}" * bool(barred)
                )
            elif not terms.lists[vertex].all():
                told.append(
                    f"{name} may take only {listed(word(color) for color in posed.color_order if color in own)}"
                )
        told += [
            f"{self._name(item)} needs at least {demand} colours" for item, demand in demands.items() if demand > 1
        ]
        untold = len(told := list(dict.fromkeys(told))) - MOST_TOLD_CONDITIONS
        return told[:MOST_TOLD_CONDITIONS] + [f"{untold:,} more such conditions hold"] * (untold > 0)

    def _limits(self) -> Iterator[str]:
        terms, sizes = self.terms, self.terms.sizes[self.vertices].tolist()
        if terms.capacity is not None and len(sizes) == 1:
            yield f"its size is {sizes[0]:,}, and the capacity {terms.capacity:,}"
        elif terms.capacity is not None and set(sizes) == {1}:
            yield f"a class holds at most {terms.capacity:,}"
        elif terms.capacity is not None and len(sizes) > MOST_NAMED:
            volume = int(terms.demands[self.vertices] @ sizes)
            yield f"their sizes add up to {volume:,}, and the capacity is {terms.capacity:,}"
        elif terms.capacity is not None:
            by_name = {self._name(vertex): size for vertex, size in zip(self.vertices.tolist(), sizes, strict=True)}
            yield f"their sizes are {listed(map(str, by_name.values()))}, and the capacity is {terms.capacity:,}"
        if terms.max_colors is not None:
            yield f"at most {counted(terms.max_colors, 'colour')} may be used"
        is_too_large = max(sizes) > (terms.capacity or 0)
        is_implied = terms.max_colors is not None and terms.max_colors <= terms.named
        if not (terms.is_open or is_too_large or is_implied) and terms.lists[self.vertices].all(axis=1).any():
            yield f"the palette has only {counted(terms.named, 'colour')}"
