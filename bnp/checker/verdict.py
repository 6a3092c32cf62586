"""From a graph and a file to a verdict."""

import math
import os
import time
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from importlib import import_module
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from bnp.checker.arguments import argument
from bnp.checker.conclusions import chromatic_bounds, cost_bounds, fractional_bounds
from bnp.checker.export import Export
from bnp.checker.limits import CertificateError, require
from bnp.checker.lines import Line, read_lines
from bnp.checker.problems import Problem
from bnp.checker.steps import NEWEST_VERSION, Budget, Formula, Steps
from bnp.checker.workers import Progress, Workers
from bnp.errors import InputError
from bnp.graph.identity import fingerprint
from bnp.graph.inputs import as_graph
from bnp.graph.items import Items
from bnp.graph.posing import pose
from bnp.graph.sparse import Graph
from bnp.graph.weights import item_attributes

if TYPE_CHECKING:
    import networkx as nx

_FLAGS = {
    "chromatic": "neither --edges nor --precolor",
    "fractional": "neither --edges nor --precolor",
    "edges": "--edges alone",
    "precolored chromatic": "--precolor alone",
    "precolored edges": "--edges and --precolor",
}
_COST_FLAGS = {"weighted": "--weights", "lists": "--lists", "demands": "--demands"}
_COMBINED = {"combined": "all the side conditions that it was solved with"}


@dataclass(frozen=True)
class Verdict:
    """The bounds that a certificate proves, or the reason why it fails. It is true only if valid."""

    valid: bool
    optimal: bool
    lower_bound: int | Fraction | float | None
    """None unless valid. It is ∞ if the conditions allow no colouring."""
    upper_bound: int | Fraction | None
    problem: str | None
    """As the certificate's first line names it."""
    seconds: float
    reason: str | None
    """The line or node that fails, and why."""
    argument: str | None = None
    """What proves the lower bound, in a few words."""

    def __bool__(self) -> bool:
        return self.valid


def verify(
    graph: "Graph | nx.Graph",
    certificate: str | os.PathLike[str],
    *,
    edges: bool = False,
    precolor: Mapping[Any, Any] | None = None,
    max_colors: int | None = None,
    weights: Mapping[Any, int] | str | None = None,
    lists: Mapping[Any, Iterable[Hashable]] | str | None = None,
    color_costs: Mapping[Any, int] | None = None,
    demands: Mapping[Any, int] | str | None = None,
    sizes: Mapping[Any, int] | str | None = None,
    capacity: int | str | None = None,
    multigraph: bool | None = None,
    conflicts: str = "adjacent",
    threads: int = 1,
) -> Verdict:
    """Check a certificate against a graph, with the keywords of the question as they were given to `solve`.

    Raises InputError if the file cannot be read.
    """
    multigraph = multigraph if edges and conflicts == "adjacent" else bool(multigraph)
    posed = as_graph(graph, multigraph=multigraph, conflicts=conflicts)
    terms: dict[str, Any] = {"weights": weights, "lists": lists, "color_costs": color_costs, "demands": demands}
    terms |= {"precolor": precolor, "max_colors": max_colors, "sizes": sizes, "capacity": capacity}
    attributes = item_attributes(graph, edges) if any(isinstance(each, str) for each in terms.values()) else {}
    return check(posed, certificate, edges=bool(edges), threads=threads, attributes=attributes, **terms)


def check(
    graph: "Graph | nx.Graph",
    certificate: str | os.PathLike[str],
    *,
    threads: int = 1,
    progress: Progress | None = None,
    export: Export | None = None,
    attributes: Mapping[Hashable, Any] | None = None,
    **question: Any,
) -> Verdict:
    """`verify`, with `progress(done, total)` called in this thread as the nodes of the proof are checked."""
    started = time.perf_counter()
    if type(threads) is not int or threads < 1:
        raise InputError(f"threads must be a positive integer, not {threads!r}")
    given = pose(as_graph(graph), attributes or {}, **question)
    items, terms, graph = given.items, given.terms, given.items.graph
    ends = items.vertex_numbers[graph.edges()]
    canonical = Graph.from_edges(range(len(graph)), ends, parallel=graph.is_multigraph)
    posed = Problem(canonical, items.are_edges, items.presets[np.argsort(items.numbers)])
    workers = Workers(threads, progress, export)
    problem = None
    lower: int | Fraction | float
    upper: int | Fraction | None
    try:
        with _open(certificate) as file:
            lines = read_lines(file, max(len(graph), len(items), len(terms.owners) // 16 if terms else 0))
            problem, version = _read_header(lines, items, given.problem)
            steps = Steps(posed.size, len(graph), version)
            conclusion = _read_body(lines, problem, steps)
        loading = time.perf_counter()
        if any(isinstance(root, Formula | Budget) for root in (*steps.roots.values(), *steps.cost_roots.values())):
            import_module("bnp.checker.clausal")
        if steps.exhausts:
            import_module("bnp.checker.exhaustion")
        if terms and terms.capacity is not None:
            import_module("bnp.checker.knapsack")
        started += time.perf_counter() - loading  # a verdict's seconds leave out the loading of kernels
        if problem == "fractional":
            lower, upper = fractional_bounds(canonical, conclusion, workers)
        elif terms:
            lower, upper = cost_bounds(canonical, terms.of(np.argsort(items.numbers)), steps, conclusion, workers)
        else:
            lower, upper = chromatic_bounds(posed, steps, conclusion, workers)
            lower, upper = (
                math.inf if lower > items.most_colors else lower,
                upper if upper <= items.most_colors else None,
            )
    except (CertificateError, MemoryError) as error:
        reason = str(error) if isinstance(error, CertificateError) else "the check ran out of memory"
        return Verdict(False, False, None, None, problem, time.perf_counter() - started, reason)
    name = "weights on the vertices" if problem == "fractional" else argument(steps, conclusion)
    return Verdict(True, lower == upper, lower, upper, problem, time.perf_counter() - started, None, name)


def _open(certificate: str | os.PathLike[str]) -> IO[bytes]:
    if not isinstance(certificate, str | os.PathLike):
        raise InputError(f"expected a certificate or its path, not {type(certificate).__name__}")
    try:
        return open(certificate, "rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read {os.fspath(certificate)}: {cause}") from error


def _read_header(lines: Iterator[Line], items: Items, posed: str) -> tuple[str, int]:
    graph, line = items.graph, next(lines, Line(1, {}))
    line.require(line.fields.get("format") == "bnp certificate", "this is not a bnp certificate")
    version = line.integer("version")
    reason = f"unknown version {version}; this checker reads versions 1 to {NEWEST_VERSION}"
    line.require(1 <= version <= NEWEST_VERSION, reason)
    conditions = {key: line.fields[key] for key in ("max_colors", "conditions") if key in line.fields and version >= 5}
    line.require_keys("format", "version", "problem", "vertices", "edges", "sha256", *conditions)
    problem = line.fields["problem"]
    flags = _FLAGS | _COST_FLAGS | _COMBINED
    known = [*_FLAGS, *(_COST_FLAGS if version >= 4 else ()), *(_COMBINED if version >= 5 else ())]
    line.require(problem in (("chromatic", "fractional") if version == 1 else known), "unknown problem")
    without = f", and without {flags[posed]}" * (posed in _COST_FLAGS) + ", and no more" * (posed == "combined")
    advice = f"the certificate is for another question; check it with {flags[problem]}{without}"
    line.require(flags[problem] == flags[posed], advice)
    limit = f"--max-colors {line.integer('max_colors')}" if "max_colors" in conditions else "no --max-colors"
    advice = f"the certificate is for another question; check it with {_COMBINED.get(problem, limit)}"
    line.require(conditions == items.conditions, advice)
    claimed = line.integer("vertices"), line.integer("edges"), line.fields["sha256"]
    line.require(
        claimed == (len(graph), graph.edge_count, fingerprint(graph, items.vertex_numbers)),
        f"the certificate is for another graph, with {claimed[0]} vertices and {claimed[1]} edges",
    )
    return problem, version


def _read_body(lines: Iterator[Line], problem: str, steps: Steps) -> Line:
    """Add the steps, and return the conclusion."""
    last = 1
    for line in lines:
        if line.fields.get("rule") == "conclusion":
            # Reading to the end also checks gzip's checksum.
            require(next(lines, None) is None, f"line {line.number + 1}: there is more after the conclusion")
            return line
        line.require(problem != "fractional", "a fractional certificate has only a conclusion")
        steps.add(line)
        last = line.number
    raise CertificateError(f"line {last}: the file ends here, without a conclusion")
