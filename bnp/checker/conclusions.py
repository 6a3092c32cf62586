"""Checks the two bounds in a certificate's last line, for each kind of problem. All is in canonical numbers."""

import math
from fractions import Fraction
from functools import partial
from itertools import chain, pairwise

import numpy as np

from bnp.checker.cost_tree import CostRefutation
from bnp.checker.limits import BIG_INTEGER, naming, require
from bnp.checker.lines import Line
from bnp.checker.problems import Problem
from bnp.checker.roots import check_root, induce, plan_root, require_enough
from bnp.checker.stable_sets import outweighs
from bnp.checker.steps import Budget, Classes, Steps
from bnp.checker.workers import Plan, Workers
from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms


def chromatic_bounds(problem: Problem, steps: Steps, line: Line, workers: Workers) -> tuple[int, int]:
    line.require_keys("rule", "lower_bound", "root", "coloring")
    upper, lower = problem.count_colors(line), line.integer("lower_bound")
    line.require(lower <= upper, "the lower bound exceeds the number of colours used")
    if lower <= 1:
        line.require(line.fields["root"] is None, "'root' must be null for a lower bound of 0 or 1")
    else:
        root = line.integer("root")
        line.require(root in steps.roots, f"the root, node {root}, has no subgraph step, nor another that opens a root")
        check_root(problem, steps, root, lower, workers)
    return lower, upper


def fractional_bounds(graph: Graph, line: Line, workers: Workers) -> tuple[Fraction, Fraction]:
    line.require_keys("rule", "weights", "heaviest", "sets", "multiplicities", "coverage")
    weights, heaviest = line.integers("weights", 0, BIG_INTEGER), line.integer("heaviest", 1, BIG_INTEGER)
    line.require(len(weights) == len(graph), "there must be a weight for each vertex")
    upper = _fractional_coloring(graph, line)

    def check_weights() -> None:
        require(not outweighs(weights, graph.edges(), heaviest, workers.stop), "a stable set outweighs 'heaviest'")

    workers.run(*workers.one_job(check_weights, naming(f"line {line.number}")))
    return Fraction(sum(weights), heaviest), upper


def _fractional_coloring(graph: Graph, line: Line) -> Fraction:
    sets, multiplicities = line.fields["sets"], line.integers("multiplicities", 1, BIG_INTEGER)
    coverage = line.integer("coverage", 1, BIG_INTEGER)
    line.require(type(sets) is list and len(sets) == len(multiplicities), "each set needs one multiplicity")
    covered = [0] * len(graph)
    for index, (values, multiplicity) in enumerate(zip(sets, multiplicities, strict=True)):
        members = sorted(line.vertices(values, "sets", len(graph)))
        line.require(graph.subgraph(np.array(members, np.int64)).edge_count == 0, f"set {index} is not stable")
        for vertex in members:
            covered[vertex] += multiplicity
    short = [vertex for vertex, times in enumerate(covered) if times < coverage]
    line.require(not short, f"vertex {min(short, default=0)} is covered fewer than 'coverage' times")
    return Fraction(sum(multiplicities), coverage)


def cost_bounds(graph: Graph, terms: Terms, steps: Steps, line: Line, workers: Workers) -> tuple[float, int | None]:
    line.require_keys("rule", "lower_bound", "root", "coloring")
    has_coloring = line.fields["coloring"] is not None or not terms.may_be_infeasible
    upper, lower = _cost(graph, terms, line) if has_coloring else None, line.integer("lower_bound")
    line.require(upper is None or lower <= upper, "the lower bound exceeds the cost of the colouring")
    if lower == 0:
        line.require(line.fields["root"] is None, "'root' must be null for a lower bound of 0")
        return lower, upper
    node = line.integer("root")
    line.require(node in steps.cost_roots, f"the root, node {node}, has no classes step and no budget step")
    root = steps.cost_roots[node]
    with root.naming():
        plans = [_plan_level(graph, terms, steps, level, workers) for level in root.levels]
        plans.append(_plan_cost(graph, terms, steps, root, lower, workers))
    workers.run(chain.from_iterable(jobs for jobs, _ in plans), sum(total for _, total in plans))
    return math.inf if lower > terms.ceiling else lower, upper


def _cost(graph: Graph, terms: Terms, line: Line) -> int:
    colors = line.integers("coloring")
    line.require(len(colors) == terms.demands.sum(), "there must be as many colours as the vertices demand")
    held = [set(colors[start:end]) for start, end in pairwise([0, *np.cumsum(terms.demands).tolist()])]
    line.require(sum(map(len, held)) == len(colors), "a vertex has a colour twice")
    for tail, head in graph.edges().tolist():
        line.require(held[tail].isdisjoint(held[head]), f"the ends of edge {[tail, head]} have the same colour")
    used, classes = np.unique(np.array(colors, np.int64), return_inverse=True)
    line.require(len(used) <= terms.most_classes, "there are more colours than the question allows")
    line.require(terms.is_open or (used < terms.named).all(), "a colour is not in the palette")
    lacking = terms.owners[~terms.lists[terms.owners, terms.in_palette(used)[classes]]]
    line.require(not len(lacking), f"vertex {lacking[:1].sum()} lacks its colour")
    heaviest, loads = np.zeros((2, len(used)), np.int64)
    np.maximum.at(heaviest, classes, terms.weights[terms.owners])
    np.add.at(loads, classes, terms.sizes[terms.owners])
    line.require(terms.capacity is None or (loads <= terms.capacity).all(), "a class exceeds the capacity")
    return int(heaviest.sum() + terms.color_costs[terms.in_palette(used)].sum())


def _plan_level(graph: Graph, terms: Terms, steps: Steps, level: list[int], workers: Workers) -> Plan:
    """A class that holds a vertex has at least its tier. Without weights, all are 0."""
    cost, classes, node = level
    counts = (terms.weights >= cost) & (terms.demands > 0)
    require(classes <= np.count_nonzero(counts), f"too few vertices weigh {cost} or more for {classes} classes")
    if classes <= 1:
        return iter(()), 0
    edges = graph.edges()
    level_graph = Graph.from_edges(range(len(graph)), edges[counts[edges].all(axis=1)])
    return plan_root(level_graph, steps, node, classes, workers)


def _plan_cost(graph: Graph, terms: Terms, steps: Steps, root: Classes, bound: int, workers: Workers) -> Plan:
    vertices = root.vertices.astype(np.int64)
    subgraph, own_terms = induce(graph, vertices), terms.of(vertices)
    if not isinstance(root, Budget):
        return CostRefutation(subgraph, own_terms, steps, root.levels, bound, workers).plan(root.node)
    from bnp.checker.budget import check_budget

    require(terms.problem == "weighted", "the rule is for weighted colouring")
    require_enough(root.budget + 1, bound)
    check = partial(check_budget, subgraph, own_terms.weights, root, steps.lemmas[root.node], workers)
    return workers.one_job(check, root.naming())
