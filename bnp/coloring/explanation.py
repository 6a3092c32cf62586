"""Tells a certificate's argument in a few sentences, in the user's labels."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bnp.graph.items import UNSET, Items
from bnp.graph.posing import Posed
from bnp.graph.terms import Terms
from bnp.outputs.labels import item_name, word
from bnp.outputs.results import Explanation, Result
from bnp.outputs.text import counted
from bnp.storage.outline import Outline, Step

MOST_NAMED = 40
MOST_LISTED_IN_FULL = 12  # of a whole graph
MOST_TOLD = 6  # sides of a join, or levels


class _Argument(NamedTuple):
    """Some sentences, and the vertices that they are about, in the certificate's numbers."""

    sentences: list[str]
    vertices: list[int]


def explain(result: Result, posed: Posed, outline: Outline) -> Explanation:
    """For a question that is not infeasible."""
    items, terms = posed.given, posed.terms
    narrator, (root, bound) = _Narrator(posed, outline), (outline.conclusion[key] for key in ("root", "lower_bound"))
    if root is None:
        vertices = narrator.own_vertices([0] * bound)
        sentences = [f"Any {narrator.singular} needs a colour." if bound else "No bound is needed."]
    elif (step := outline.roots[root])["rule"] == "overfull":
        vertices, sentences = _overfull(items, step, bound)
    else:
        argument = narrator.cost(root, result, terms) if terms else narrator.colors(root, bound)
        vertices, sentences = narrator.own_vertices(argument.vertices), argument.sentences
    labels = [items.graph.labels[vertex] for vertex in vertices]
    return Explanation(method=result.lower_bound_method, vertices=labels, text="\n".join([*sentences, _ending(result)]))


def _ending(result: Result) -> str:
    has_costs = result._has_costs
    if result.colorable is False:
        if has_costs:
            return f"So no colouring costs {result._k} or less."
        return f"So {counted(result._k or 0, 'colour')} cannot suffice."
    if result.upper_bound is None:
        return "No colouring has been found yet."
    found = f"costs {result.upper_bound}" if has_costs else f"has {counted(result.upper_bound, 'colour')}"
    if result.status == "optimal":
        return f"The colouring that was found {found}, so it is optimal."
    return f"The best colouring that was found {found}; a better one may exist."


def _overfull(items: Items, step: Step, bound: int) -> tuple[list[int], list[str]]:
    vertices = np.sort(np.argsort(items.vertex_numbers)[step["vertices"]])
    subgraph = items.graph.subgraph(vertices)
    if subgraph.degrees().max() >= bound:
        hub = word(subgraph.labels[int(subgraph.degrees().argmax())])
        return vertices.tolist(), [f"{bound} edges meet at vertex {hub}, so each needs a colour of its own."]
    names = listed(map(word, subgraph.labels))
    return vertices.tolist(), [
        f"These {len(vertices)} vertices have {subgraph.edge_count} edges among them: {names}.",
        f"One colour can take at most {len(vertices) // 2} of those edges, so they need {bound} colours.",
    ]


def _sum_of_levels(levels: list[list[int]], terms: Terms) -> str:
    counts = [classes for _, classes, _ in levels]
    floors = np.repeat([cost for cost, _, _ in levels], np.diff([0, *counts])).tolist()
    cheapest = terms.cheapest_colors(counts[-1]).tolist()
    by_weights = f"The classes, from the dearest down, cost at least {_summed(floors)}"
    if terms.has_weights:
        return by_weights + f", and their colours {_summed(cheapest)}" * any(cheapest)
    return f"Even the cheapest colours for that cost {_summed(cheapest)}" if terms.named else "Each class costs 1"


def _summed(numbers: list[int]) -> str:
    return " + ".join(map(str, numbers[:MOST_NAMED])) + " + …" * (len(numbers) > MOST_NAMED)


def listed(names: Iterable[str]) -> str:
    names = list(names)
    if len(names) > MOST_NAMED:
        return f"{', '.join(names[:MOST_NAMED])} and {len(names) - MOST_NAMED:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


class _Narrator:
    """Knows what each vertex of the conflict graph stands for: an item, or a preset colour."""

    def __init__(self, posed: Posed, outline: Outline) -> None:
        self._items, self._outline, order = (items := posed.given), outline, np.argsort(items.numbers)
        self._free = np.append(order[items.presets[order] == UNSET], np.array(posed.copied, np.int64))
        self._palette = np.unique(items.presets[items.presets != UNSET])
        self.singular, self._plural = ("edge", "edges") if items.are_edges else ("vertex", "vertices")

    def own_vertices(self, numbers: list[int]) -> list[int]:
        """Those of the user's graph, in its order."""
        items, chosen = self._items, np.array(numbers, np.int64)
        is_meant = np.isin(items.presets, self._palette[chosen[chosen >= len(self._free)] - len(self._free)])
        is_meant[self._free[chosen[chosen < len(self._free)]]] = True
        return np.unique(items.graph.edges()[is_meant] if items.are_edges else np.flatnonzero(is_meant)).tolist()

    def colors(self, root: int, bound: int) -> _Argument:
        """Why some vertices need so many colours."""
        step = self._outline.roots[root]
        if step["rule"] == "join":
            return self._join(step)
        if step["rule"] == "subgraph":
            return self._tree(step, bound) if bound > 1 else _Argument([], step["vertices"][:1])
        vertices = sorted(set(step.get("vertices") or step["image"]))
        if step["rule"] == "packing":
            return self._weights(vertices, dict(zip(step["vertices"], step["weights"], strict=True)), step["heaviest"])
        tellings = {"mycielski": _mycielski, "orbit": self._orbit, "modules": _modules, "palettes": _palettes}
        telling = tellings.get(step["rule"], _formula)
        return _Argument([f"Take {self._these(vertices)}.", *telling(step, bound)], vertices)

    def cost(self, root: int, result: Result, terms: Terms) -> _Argument:
        step, sentences, vertices = self._outline.roots[root], list[str](), list[int]()
        for place, (cost, classes, node) in enumerate(step["levels"]):
            own = self.colors(node, classes).vertices
            vertices += own
            if len(step["levels"]) - place <= MOST_TOLD:
                sentences.append(self._level(own, cost, classes, terms.has_weights))
        if (untold := len(step["levels"]) - MOST_TOLD) > 0:
            sentences.append(f"The heavier vertices give {counted(untold, 'more such bound')}.")
        bound, is_by_tree = result.lower_bound, result.lower_bound_method == "branch-and-price"
        claim = f"the cost is at least {bound}"
        if step["rule"] == "budget":
            sentences.append(
                f"A SAT solver has then shown, clause by clause on {len(step['vertices'])} vertices, that {claim}."
            )
            return _Argument(sentences, vertices + step["vertices"])
        leaves, demand = self._outline.leaves(root), bound // max(int(terms.costs.min()), 1)
        so = f", so {claim}" * (demand != bound)
        if result.lower_bound_method == "capacity":
            volume = int(terms.sizes @ terms.demands)
            sentences.append(f"The sizes add up to {volume:,}, and a class holds {terms.capacity:,}, so {claim}.")
        elif not is_by_tree and len(leaves.vertices) == 1:
            sentences.append(f"{self.singular.title()} {self._name(leaves.vertices[0])} alone demands {demand}{so}.")
        elif not is_by_tree and leaves.vertices:
            sentences.append(f"Take {self._these(leaves.vertices)}.")
            sentences.append(f"They are all adjacent to each other, and their demands add up to {demand}{so}.")
        elif leaves.vertices:
            cases = f"In each of the {leaves.number:,} cases of a search, they" if leaves.number > 1 else "They"
            sentences.append(f"Take {self._these(leaves.vertices)}.")
            sentences.append(f"{cases} have prices at which no class is worth more than it costs. Adding up, {claim}.")
        else:
            sentences.append(f"{_sum_of_levels(step['levels'], terms)}, so {claim}.")
        return _Argument(sentences, vertices + leaves.vertices)

    def _level(self, vertices: list[int], cost: int, classes: int, has_weights: bool) -> str:
        need = f"It takes {counted(classes, 'class', 'classes')} to colour {self._these(vertices)}."
        weight = (
            f" It weighs {cost}." if len(vertices) == 1 else f" None of those {self._plural} weighs less than {cost}."
        )
        return need + weight * has_weights

    def _name(self, number: int) -> str:
        if number >= len(self._free):
            color, names = self._palette[number - len(self._free)], self._items.preset_names
            return f"the preset colour {word(names[color] if names else color)}"
        return item_name(self._items, self._free[number])

    def _these(self, numbers: list[int]) -> str:
        if len(numbers) == len(self._free) > MOST_LISTED_IN_FULL and not self._items.has_presets:
            return f"all {len(numbers):,} {self._plural}"
        names = listed(map(self._name, sorted(numbers)))
        if len(numbers) == 1 and numbers[0] < len(self._free):
            return f"{self.singular} {names}"
        return names if max(numbers) >= len(self._free) else f"these {len(numbers):,} {self._plural}: {names}"

    def _tree(self, step: Step, bound: int) -> _Argument:
        leaves = self._outline.leaves(step["node"], bound - 1)
        if self._outline.is_closed_by_weights(step["node"], bound - 1):
            own = self._outline.root_weights[step["node"]]
            weights = dict(zip(step["vertices"], own["weights"], strict=True))
            return self._weights(leaves.vertices, weights, own["heaviest"])
        sentences = [f"Take {self._these(leaves.vertices)}."]
        if leaves.number == 1:
            sentences.append(f"A weighting leaves few sets that could be colour classes, and no {bound - 1} hold all.")
        else:
            sentences += [
                f"A search tree splits their colourings into {leaves.number:,} cases, by which pairs share a colour.",
                f"In each case, a weighting or a search of the classes shows that {bound - 1} colours are too few.",
            ]
        return _Argument(sentences, leaves.vertices)

    def _weights(self, vertices: list[int], weights: dict[int, int], heaviest: int) -> _Argument:
        vertices = [vertex for vertex in vertices if weights[vertex]]
        total, most = sum(weights.values()), max(weights.values())
        sentences, bound = [f"Take {self._these(vertices)}."], -(-total // max(heaviest, 1))
        if total != most * len(vertices):
            first, *_, last = sorted(vertices, key=weights.__getitem__, reverse=True)
            high, low = (f"{100 * weights[each] / total:.2g}% for {self._name(each)}" for each in (first, last))
            sentences.append(f"Share a weight among them, from {high} down to {low}; the certificate has the rest.")
            sentences.append(f"No colour can take as much as 1/{bound - 1} of it, so they need {bound} colours.")
        elif heaviest < 2 * most:
            sentences.append("Every two of them conflict, so each needs a colour of its own.")
        else:
            sentences.append(f"At most {heaviest // most} of them can share a colour, so they need {bound} colours.")
        return _Argument(sentences, vertices)

    def _join(self, step: Step) -> _Argument:
        sides = [self.colors(*claim) for claim in zip(step["parts"], step["bounds"], strict=True)]
        sums = _summed(step["bounds"])
        sentences = [
            f"There are {len(sides)} groups, and each member of one conflicts with all members of the others.",
            f"So the numbers of colours that the groups need add up: {sums}.",
        ]
        for number, side in enumerate(sides[:MOST_TOLD], 1):
            sentences.append(" ".join([f"Group {number}:", *(side.sentences or [f"{self._these(side.vertices)}."])]))
        return _Argument(sentences, [vertex for side in sides for vertex in side.vertices])

    def _orbit(self, step: Step, bound: int) -> list[str]:
        steps = [step]
        for each in steps:
            steps += [self._outline.roots[each[key]] for key in ("same", "differ") if each["rule"] == "orbit"]
        first, second = (self._name(step["vertices"][position]) for position in step["pair"])
        return [
            f"By symmetry, either {first} and {second} share a colour, or no pair like them does.",
            f"Going on like this gives {(len(steps) + 1) // 2:,} cases, and in each {bound - 1} colours are too few.",
        ]


def _mycielski(step: Step, _bound: int) -> list[str]:
    kind = "Mycielski's construction" if max(step["layers"]) <= 2 else "the generalised Mycielski construction"
    times = {1: "once", 2: "twice"}.get(len(step["layers"]), f"{len(step['layers'])} times")
    copy = "hold a copy" if len(set(step["image"])) == len(step["image"]) else "hold a folded copy"
    return [
        f"They {copy} of the graph that comes from a clique of {step['clique']} by applying {kind} {times}.",
        f"Each time adds a colour, by Stiebitz's theorem, so they need {step['clique'] + len(step['layers'])} colours.",
    ]


def _modules(step: Step, bound: int) -> list[str]:
    return [
        f"They hold {counted(len(step['sizes']), 'module')}: groups whose members have the same conflicts outside.",
        f"With each replaced by a clique of as many vertices as it needs colours, the graph needs {bound} colours.",
    ]


def _palettes(step: Step, bound: int) -> list[str]:
    return [
        f"They hold {len(step['sets'])} sets, and of any two, one has a member that conflicts with all of the other.",
        f"So no two sets use the same colours. But {bound - 1} colours have only {2 ** (bound - 1)} subsets.",
    ]


def _formula(step: Step, _bound: int) -> list[str]:
    return [f"A SAT solver has shown, clause by clause, that {step['colors']} colours are too few for them."]
