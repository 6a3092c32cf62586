"""Checks the two bounds in a certificate's last line. The graph is in canonical numbers."""

from fractions import Fraction

import numpy as np

from bnp.checker.limits import BIG_INTEGER, CertificateError
from bnp.checker.lines import Line
from bnp.checker.problems import Problem
from bnp.checker.roots import check_root
from bnp.checker.stable_sets import outweighs
from bnp.checker.steps import Steps
from bnp.checker.workers import Workers
from bnp.graph.sparse import Graph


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
        try:
            fails = outweighs(weights, graph.edges(), heaviest, workers.stop)
        except CertificateError as error:
            raise CertificateError(f"line {line.number}: {error}") from None
        line.require(not fails, "a stable set outweighs 'heaviest'")
        workers.advance()

    workers.run(iter([check_weights]), 1)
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
