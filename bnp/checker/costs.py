"""Checks the conclusion of a certificate about weights, lists or demands. All is in canonical numbers."""

import math
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from bnp.checker.cost_tree import CostRefutation
from bnp.checker.limits import naming, require
from bnp.checker.lines import Line
from bnp.checker.roots import induce, plan_root
from bnp.checker.steps import Budget, Classes, Steps
from bnp.checker.workers import Job, Workers
from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms

Plan = tuple[Iterator[Job], int]


def cost_bounds(graph: Graph, terms: Terms, steps: Steps, line: Line, workers: Workers) -> tuple[float, int | None]:
    line.require_keys("rule", "lower_bound", "root", "coloring")
    has_coloring = line.fields["coloring"] is not None or terms.lists is None
    upper, lower = _cost(graph, terms, line) if has_coloring else None, line.integer("lower_bound")
    line.require(upper is None or lower <= upper, "the lower bound exceeds the cost of the colouring")
    if lower == 0:
        line.require(line.fields["root"] is None, "'root' must be null for a lower bound of 0")
        return lower, upper
    node = line.integer("root")
    line.require(node in steps.cost_roots, f"the root, node {node}, has no classes step and no budget step")
    root = steps.cost_roots[node]
    with naming(node, "budget" if isinstance(root, Budget) else "classes", root.line):
        plans = [_plan_level(graph, terms, steps, level, workers) for level in root.levels]
        plans.append(_plan_cost(graph, terms, steps, node, root, lower, workers))
    workers.run(chain.from_iterable(jobs for jobs, _ in plans), sum(total for _, total in plans))
    return math.inf if terms.lists is not None and lower > terms.costs.sum() else lower, upper


def _cost(graph: Graph, terms: Terms, line: Line) -> int:
    colors = line.integers("coloring")
    line.require(len(colors) == terms.demands.sum(), "there must be as many colours as the vertices demand")
    held = [set(colors[start:end]) for start, end in pairwise([0, *np.cumsum(terms.demands).tolist()])]
    line.require(sum(map(len, held)) == len(colors), "a vertex has a colour twice")
    for tail, head in graph.edges().tolist():
        line.require(held[tail].isdisjoint(held[head]), f"the ends of edge {[tail, head]} have the same colour")
    if terms.problem == "demands":
        return len(set(colors))
    if terms.lists is None:
        return sum(
            {color: weight for weight, color in sorted(zip(terms.weights.tolist(), colors, strict=True))}.values()
        )
    for vertex, color in enumerate(colors):
        line.require(color < len(terms.costs) and terms.lists[color, vertex], f"vertex {vertex} lacks its colour")
    return int(terms.costs[list(set(colors))].sum())


def _plan_level(graph: Graph, terms: Terms, steps: Steps, level: list[int], workers: Workers) -> Plan:
    """A class that holds a vertex costs at least its weight. Without weights, all are 0."""
    cost, classes, node = level
    counts = (terms.weights >= cost) & (terms.demands > 0)
    require(classes <= np.count_nonzero(counts), f"too few vertices weigh {cost} or more for {classes} classes")
    if classes <= 1:
        return iter(()), 0
    edges = graph.edges()
    return plan_root(
        Graph.from_edges(range(len(graph)), edges[counts[edges].all(axis=1)]), steps, node, classes, workers
    )


def _plan_cost(
    graph: Graph, terms: Terms, steps: Steps, node: int, root: Classes, bound: int, workers: Workers
) -> Plan:
    vertices = root.vertices.astype(np.int64)
    subgraph, own_terms = induce(graph, vertices), terms.of(vertices)
    if not isinstance(root, Budget):
        return CostRefutation(subgraph, own_terms, steps, root.levels, bound, workers).plan(node)
    from bnp.checker.budget import check_budget

    def job() -> None:
        with naming(node, "budget", root.line):
            check_budget(subgraph, own_terms.weights, root, steps.lemmas[node], workers)
        workers.advance()

    require(terms.problem == "weighted", "the rule is for weighted colouring")
    require(root.budget + 1 >= bound, f"it claims a bound of {root.budget + 1}, and {bound} is needed")
    return iter([job]), 1
