"""From the options that state a question to its arrays.

Presets and a limit on the colours leave a question *plain*: it is still about a chromatic number. Any other condition
gives it `Terms`. Those are about vertices, so edges become the vertices of the line graph. A preset becomes a list. If
the vertex demands further colours, its presets go to a *copy* of it, which is adjacent to it and to its neighbours.
"""

import re
import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import chain, pairwise
from numbers import Integral, Real
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.graph.conflicts import line_graph
from bnp.graph.identity import sort_key
from bnp.graph.items import Items, check_preset, named
from bnp.graph.sparse import Attributes, Graph, Indices
from bnp.graph.terms import Mask, Terms
from bnp.runtime.memory import check_room

LARGEST_NUMBER = 10**9
MOST_DEMAND = 10**7  # in total, since the answer lists every colour of every vertex
MOST_COMBINED_DEMAND = 10**5  # the first colouring takes quadratic time, and cannot be stopped
BYTES_PER_DEMAND = 80  # for the colourings in arrays, and the answer in lists
MOST_LIST_CELLS = 2 * 10**8  # colours × vertices
ALONE = {("weights",): "weighted", ("lists",): "lists", ("lists", "color_costs"): "lists", ("demands",): "demands"}
_DURATION = re.compile(r"([0-9]{1,7}):([0-5][0-9])(?::00)?")


@dataclass(frozen=True)
class Copy:
    """The label of the vertex that takes an item's presets."""

    label: Hashable

    def __str__(self) -> str:
        return str(self.label)


@dataclass(frozen=True, eq=False)
class Posed:
    """A question. If it is plain, it has no terms, and `items` are those that were given."""

    given: Items
    items: Items
    """What the solver colours, and a certificate is about."""
    terms: Terms | None = None
    copied: Sequence[int] = ()
    """The given items that the last vertices are copies of."""
    presets: Mapping[int, Sequence[Hashable]] = field(default_factory=dict)
    """By vertex, with terms."""
    color_order: Sequence[Hashable] = ()
    """The named colours, as the user lists them."""
    has_demands: bool = False

    @property
    def problem(self) -> str:
        return self.terms.problem if self.terms else self.items.problem

    def item_of(self, vertex: int) -> int:
        return vertex if vertex < len(self.given) else self.copied[vertex - len(self.given)]

    def labelled(self, colors: Indices) -> dict[Hashable, Any]:
        """The user's form of a colouring under the terms."""
        assert self.terms is not None
        values = named(colors, self.terms.color_names)
        if self.has_demands:
            values = [values[start:end] for start, end in pairwise(self.terms.offsets.tolist())]
            for item in reversed(self.copied):
                values[item] = values.pop() + values[item]
        return dict(zip(self.given.labels, values, strict=True))

    def loads(self, coloring: Mapping[Hashable, Any]) -> dict[Hashable, int]:
        """The sum of the sizes in each class of a colouring in the user's form."""
        assert self.terms is not None
        loads, ranks = dict[Hashable, int](), {name: rank for rank, name in enumerate(self.color_order)}
        for colors, size in zip(coloring.values(), self.terms.sizes.tolist(), strict=False):
            for color in colors if self.has_demands else [colors]:
                loads[color] = loads.get(color, 0) + size
        return dict(sorted(loads.items(), key=lambda each: (ranks.get(each[0], len(ranks)), sort_key(each[0]))))


def pose(
    graph: Graph,
    attributes: Attributes,
    memory_limit: float | None = None,
    *,
    edges: bool = False,
    precolor: Mapping[Any, Any] | None = None,
    max_colors: int | None = None,
    **conditions: Any,
) -> Posed:
    """`conditions` are weights, lists, color_costs, demands, sizes and capacity. `attributes` are the items'."""
    conditions = {name: given for name, given in conditions.items() if given is not None}
    if not isinstance(precolor, Mapping | None):
        raise InputError(f"precolor must be a mapping, not {reprlib.repr(precolor)}")
    if max_colors is not None and (isinstance(max_colors, bool) or not isinstance(max_colors, Integral)):
        raise InputError(f"max_colors must be a whole number from 0 to 10^9, not {max_colors!r}")
    max_colors = None if max_colors is None else _whole(max_colors, "max_colors")
    if "sizes" in conditions and "capacity" not in conditions:
        raise InputError("the option 'sizes' needs 'capacity', which limits their sum in a class")
    if not conditions or (precolor and graph.is_multigraph):
        items = Items(graph, edges, precolor, max_colors)
        if not (items.has_presets and items.clash(items.presets)):
            return Posed(items, items)
    return _Posing(Items(graph, edges), attributes, conditions, memory_limit).posed(precolor or {}, max_colors)


def problem_with(conditions: Iterable[str]) -> str:
    """For vertices without presets or a limit on the colours."""
    return ALONE.get(tuple(sorted(conditions, reverse=True)), "combined")


def minutes(text: str) -> int | None:
    """Of a duration such as 1:30, which a spreadsheet saves as 01:30:00."""
    return 60 * int(found[1]) + int(found[2]) if (found := _DURATION.fullmatch(text)) else None


class _Posing:
    """Reads the conditions of one question."""

    def __init__(
        self, given: Items, attributes: Attributes, conditions: dict[str, Any], memory_limit: float | None
    ) -> None:
        self._given, self._attributes, self._conditions = given, attributes, conditions
        self._memory_limit = memory_limit

    def posed(self, precolor: Mapping[Any, Any], max_colors: int | None) -> Posed:
        given, conditions = self._given, self._conditions
        is_alone = not (given.are_edges or precolor or max_colors is not None)
        problem = problem_with(conditions) if is_alone else "combined"
        weights, demands = self._numbers("weights", 0), self._numbers("demands", 1)
        sizes, total = self._numbers("sizes", int("capacity" in conditions)), self._total(demands, problem)
        lists, presets = self._lists(), self._presets(precolor, demands)
        order = self._color_order(lists, presets)
        names = sorted(order, key=sort_key)
        is_open = "lists" not in conditions and not len(conditions.get("color_costs", ()))
        copied = sorted((item for item in presets if len(presets[item]) < demands[item]), key=given.numbers.__getitem__)
        origins = np.append(np.arange(len(given)), copied).astype(np.int64)
        demands, allowed = demands[origins], self._list_matrix(lists, names, is_open, origins)
        for copy, item in enumerate(copied, len(given)):
            presets[copy] = presets.pop(item)
            demands[copy], demands[item] = len(presets[copy]), demands[item] - len(presets[copy])
        numbers = {name: number for number, name in enumerate(names)}
        for vertex, colors in presets.items():
            allowed[vertex] &= np.bincount([numbers[color] for color in colors], minlength=allowed.shape[1]) > 0
        terms = Terms(
            problem=problem,
            color_names=names,
            color_costs=self._color_costs(names, is_open),
            lists=allowed,
            tiers=np.unique(weights if "weights" in conditions else [0]),
            weights=weights[origins],
            demands=demands,
            sizes=sizes[origins],
            capacity=_whole(conditions["capacity"], "the capacity") if "capacity" in conditions else None,
            max_colors=max_colors,
            total_demand=total,
        )
        items = self._vertices(copied)
        if problem == "combined":
            items.conditions = {"conditions": terms.of(np.argsort(items.numbers)).fingerprint()}
        return Posed(given, items, terms, copied, presets, order, "demands" in conditions)

    def _vertices(self, copied: list[int]) -> Items:
        given = self._given
        if not (given.are_edges or copied):
            return given
        edges = line_graph(given.graph, self._memory_limit) if given.are_edges else given.graph.edges()
        copies = np.arange(len(given))
        copies[copied] = len(given) + np.arange(len(copied))
        if copied:
            tails, heads = edges.T
            to_copies = np.column_stack([tails, copies[heads]]), np.column_stack([copies[tails], heads])
            edges = np.concatenate([edges, *to_copies, copies[edges], np.column_stack([copied, copies[copied]])])
        items = Items(Graph.from_edges([*given.labels, *(Copy(given.labels[item]) for item in copied)], edges))
        items.vertex_numbers = np.append(given.numbers, copies[copied])
        return items

    def _by_place(self, option: str) -> dict[int, Any]:
        given, noun = self._conditions[option], self._given.noun
        if isinstance(given, str):
            if self._given.graph.is_multigraph:
                raise InputError(f"parallel edges may differ in their attributes, so give {option} as a mapping")
            name, given = given, {label: data[given] for label, data in self._attributes.items() if given in data}
            if len(self._given) and not given:
                raise no_attribute(option, name, self._attributes, noun)
        if not hasattr(given, "items"):
            raise InputError(f"{option} must be a mapping or an attribute's name, not {reprlib.repr(given)}")
        return self._given.by_place(given, option)

    def _numbers(self, option: str, default: int) -> Indices:
        numbers, labels, noun = np.full(len(self._given), default), self._given.labels, option.removesuffix("s")
        if option in self._conditions:
            given, what = self._by_place(option), f"the {noun} of {self._given.noun}"
            for item, number in given.items():
                is_plain = type(number) is int and 0 <= number <= LARGEST_NUMBER
                numbers[item] = number if is_plain else _whole(number, f"{what} {labels[item]!r}", noun != "demand")
            _refuse_missing(noun, self._given.noun, [label for item, label in enumerate(labels) if item not in given])
        return numbers

    def _total(self, demands: Indices, problem: str) -> int:
        total = int(demands.sum())
        if problem == "combined" and total > MOST_COMBINED_DEMAND:
            cause = f"the question asks for {total:,} colours of vertices"
            raise InputError(f"{cause}, over the limit of {MOST_COMBINED_DEMAND:,} for combined conditions")
        if "demands" in self._conditions:
            if total > MOST_DEMAND:
                raise InputError(f"the demands add up to {total:,}, over the limit of {MOST_DEMAND:,}")
            check_room(f"{total:,} colours of vertices", BYTES_PER_DEMAND * total, self._memory_limit)
        return total

    def _lists(self) -> dict[int, list[Hashable]]:
        if "lists" not in self._conditions:
            return {}
        given, labels = self._by_place("lists"), self._given.labels
        if len(labels) and not given:
            raise InputError("lists has no list, so there is no colour to take")
        return {item: _colors(f"the list of {self._given.noun}", labels[item], each) for item, each in given.items()}

    def _presets(self, precolor: Mapping[Any, Any], demands: Indices) -> dict[int, list[Hashable]]:
        """With demands, an item may have a list of presets."""
        presets, noun = {}, self._given.noun
        for item, given in self._given.by_place(precolor, "precolor").items() if precolor else ():
            label = self._given.labels[item]
            are_several = "demands" in self._conditions and isinstance(given, list | set | tuple)
            for color in given if are_several else [given]:
                check_preset(color, noun, label)
            presets[item] = _colors(f"the presets of {noun}", label, given if are_several else [given])
            if len(presets[item]) > demands[item]:
                raise InputError(f"the {noun} {label!r} has more presets than its demand of {demands[item]}")
        return {item: colors for item, colors in presets.items() if colors}

    def _color_order(self, lists: dict[int, list[Hashable]], presets: dict[int, list[Hashable]]) -> list[Hashable]:
        """A long list tells most about the order of the colours. Without lists, their costs name them."""
        costs = self._conditions.get("color_costs", {})
        if not hasattr(costs, "items"):
            raise InputError(f"color_costs must be a mapping from colours, not {reprlib.repr(costs)}")
        listed = sorted(lists.values(), key=len, reverse=True) if "lists" in self._conditions else [dict(costs.items())]
        names = list(dict.fromkeys(chain(*listed, *presets.values())))
        return sorted(names, key=sort_key) if all(isinstance(name, Integral) for name in names) else names

    def _list_matrix(
        self, lists: dict[int, list[Hashable]], names: list[Hashable], is_open: bool, origins: Indices
    ) -> Mask:
        if len(names) * len(origins) > MOST_LIST_CELLS:
            cause = f"{len(names):,} colours × {len(origins):,} vertices are over the limit of {MOST_LIST_CELLS:,}"
            raise InputError(cause)
        check_room(f"the lists of {len(names):,} colours", len(names) * len(origins), self._memory_limit)
        numbers = {name: at for at, name in enumerate(names)}
        allowed = np.ones((len(origins), len(names) + is_open), bool)
        allowed[list(lists)] = False
        owners = np.repeat(list(lists), list(map(len, lists.values()))).astype(np.int64)
        allowed[owners, np.fromiter((numbers[color] for colors in lists.values() for color in colors), np.int64)] = True
        allowed[len(self._given) :] = allowed[origins[len(self._given) :]]
        return allowed

    def _color_costs(self, names: list[Hashable], is_open: bool) -> Indices:
        given, default = self._conditions.get("color_costs", {}), int("weights" not in self._conditions)
        costs = {name: _whole(cost, f"the cost of colour {name!r}") for name, cost in given.items()}
        _refuse_missing("cost", "colour", [name for name in names if costs and name not in costs])
        return np.array([costs.get(name, default) for name in names] + [default] * is_open, np.int64)


def no_attribute(option: str, name: str, attributes: Attributes, owner: str = "vertex") -> InputError:
    others = sorted({repr(other) for data in attributes.values() for other in data})
    hint = f"; they have {', '.join(others[:10])}" if others else ""
    return InputError(f"{option} names the attribute {name!r}, which no {owner} has{hint}")


def _refuse_missing(noun: str, owner: str, missing: list[Hashable]) -> None:
    if missing:
        others = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(f"no {noun} is given for {owner} {missing[0]!r}{others}; every {owner} needs one")


def _whole(given: Any, what: str, may_be_duration: bool = True) -> int:
    number = given
    if may_be_duration and isinstance(given, str | timedelta):
        number = minutes(given) if isinstance(given, str) else given / timedelta(minutes=1)
    is_number = isinstance(number, Real) and not isinstance(number, bool)
    if not is_number or not 0 <= number <= LARGEST_NUMBER or number % 1:
        raise InputError(f"{what} must be a whole number from 0 to 10^9, not {given!r}")
    return round(float(number))


def _colors(what: str, label: Hashable, colors: Any) -> list[Hashable]:
    with suppress(TypeError):  # from a colour that cannot be hashed
        if isinstance(colors, Iterable) and not isinstance(colors, str | bytes):
            ordered = sorted(colors, key=sort_key) if isinstance(colors, set | frozenset) else colors
            return list(dict.fromkeys(color.item() if isinstance(color, np.generic) else color for color in ordered))
    raise InputError(f"{what} {label!r} must be a collection of colours, not {reprlib.repr(colors)}")
