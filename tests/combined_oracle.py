"""Small questions with any subset of the side conditions, and their answers by a compact model in SCIP."""

import math
import random
from itertools import chain, combinations

import networkx as nx
from pyscipopt import Model, quicksum

PARTS = ("precolor", "lists", "color_costs", "weights", "demands", "max_colors", "capacity")
SUBSETS = list(chain.from_iterable(combinations(PARTS, size) for size in range(len(PARTS) + 1)))
NAMES = ["Mon am", "Mon pm", "Tue", 0, 3, "Wed", 7]


def random_question(parts, seed, edges=False):
    """A graph, and the keywords for `solve`. Many have no colouring."""
    generator = random.Random(f"{parts} {seed}")
    size = generator.randint(3, 5 if edges else 6 if "demands" in parts else 9)
    graph = nx.gnp_random_graph(size, generator.choice([0.25, 0.4, 0.6]), generator.getrandbits(30))
    if not edges and generator.random() < 0.25:
        graph = nx.cycle_graph(5) if "demands" in parts else nx.mycielski_graph(4)
    graph.add_edge(0, 1)
    items, names = list(graph.edges if edges else graph), NAMES[: generator.randint(4, 7)]
    question = {"edges": True} if edges else {}
    demands = {item: generator.choice([0, 1, 1, 2, 2, 3]) if "demands" in parts else 1 for item in items}
    if "demands" in parts:
        question["demands"] = demands
    if "weights" in parts:
        question["weights"] = {item: generator.randint(0, generator.choice([3, 30])) for item in items}
    if "lists" in parts:
        listed = generator.sample(items, generator.randint(1, len(items)))
        question["lists"] = {item: generator.sample(names, generator.randint(3, len(names))) for item in listed}
    if "precolor" in parts:
        chosen = [item for item in generator.sample(items, min(len(items), 3)) if demands[item]]
        presets = {item: generator.sample(names, generator.randint(1, demands[item])) for item in chosen}
        question["precolor"] = {item: each if len(each) > 1 else each[0] for item, each in presets.items()}
    if "color_costs" in parts:
        question["color_costs"] = {name: generator.choice([0, 1, 1, 2, 5, 40]) for name in names}
    if "max_colors" in parts:
        question["max_colors"] = generator.randint(2, 7)
    if "capacity" in parts:
        question["capacity"] = generator.randint(2, 4)
        if generator.random() < 0.8:
            question |= {
                "sizes": {item: generator.randint(0, 10) for item in items},
                "capacity": generator.randint(9, 22),
            }
    return graph, question


class Question:
    """The documented meaning of the keywords."""

    def __init__(self, graph, edges=False, precolor=(), lists=None, color_costs=None, max_colors=math.inf, **others):
        self.graph = nx.line_graph(graph) if edges else graph
        self.presets = {item: each if isinstance(each, list) else [each] for item, each in dict(precolor).items()}
        self.lists, self.max_colors, self.capacity = lists or {}, max_colors, others.get("capacity", math.inf)
        self.weights, self.demands, self.sizes = (
            others.get(name, dict.fromkeys(self.graph, usual))
            for name, usual in [("weights", 0), ("demands", 1), ("sizes", 1)]
        )
        self.is_open = lists is None and color_costs is None
        self.named = {*chain(*self.presets.values(), *(lists.values() if lists else [color_costs or ()]))}
        self.cost = (color_costs or {}).__getitem__ if color_costs else lambda _color: int("weights" not in others)

    def least_cost(self):
        """Infinite if there is no colouring."""
        unnamed = [("open", number) for number in range(min(sum(self.demands.values()), self.max_colors))]
        colors, model = [*self.named, *unnamed * self.is_open], Model()
        model.hideOutput()
        used = {color: model.addVar(vtype="B", obj=self.cost(color)) for color in colors}
        has = {(item, color): model.addVar(vtype="B") for item in self.graph for color in colors}
        for item in self.graph:
            model.addCons(quicksum(has[item, color] for color in colors) == self.demands[item])
            for color in self.presets.get(item, ()):
                model.addCons(has[item, color] == 1)
            for color in set(colors) - set(self.lists.get(item, colors)):
                model.addCons(has[item, color] == 0)
        for color in colors:
            heaviest = model.addVar(vtype="I", obj=1)
            for clique in nx.find_cliques(self.graph):
                model.addCons(quicksum(has[item, color] for item in clique) <= used[color])
                model.addCons(quicksum(self.weights[item] * has[item, color] for item in clique) <= heaviest)
            if self.capacity < math.inf:
                model.addCons(
                    quicksum(self.sizes[item] * has[item, color] for item in self.graph) <= self.capacity * used[color]
                )
        model.addCons(quicksum(used.values()) <= min(self.max_colors, len(colors)))
        model.optimize()
        return math.inf if model.getStatus() == "infeasible" else round(model.getObjVal())

    def cost_of(self, coloring):
        """It asserts that the colouring is valid."""
        held = {item: each if isinstance(each := coloring[item], list) else [each] for item in self.graph}
        classes = {color: [item for item in held if color in held[item]] for color in chain(*held.values())}
        for item, colors in held.items():
            assert len(set(colors)) == len(colors) == self.demands[item]
            assert set(self.presets.get(item, ())) <= set(colors) <= set(self.lists.get(item, colors))
        assert len(classes) <= self.max_colors and (self.is_open or self.named.issuperset(classes))
        for members in classes.values():
            assert not self.graph.subgraph(members).size() and sum(map(self.sizes.get, members)) <= self.capacity
        return sum(self.cost(color) + max(map(self.weights.get, members)) for color, members in classes.items())
