"""Turns a root and the bound that it must prove into jobs, by the rule that opened it.

The parts of a join are disjoint and completely adjacent. So no two of them share a colour, and their bounds add.
"""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from bnp.checker import kernels, limits
from bnp.checker.limits import CertificateError, naming, require
from bnp.checker.mycielski import check_image
from bnp.checker.problems import Problem
from bnp.checker.steps import Formula, Join, Mycielski, Orbit, Overfull, Packing, Part, Steps
from bnp.checker.symmetry import check_packing, derived_graphs
from bnp.checker.tree import Refutation
from bnp.checker.workers import Job, Workers
from bnp.graph.sparse import Graph, Indices


def check_root(problem: Problem, steps: Steps, node: int, bound: int, workers: Workers) -> None:
    """Return only if the root proves that the graph needs `bound` colours, which is at least 2."""
    root = steps.roots[node]
    if isinstance(root, Overfull):
        with naming(node, "overfull", root.line):
            return _require_enough(problem.overfull_bound(root.vertices.astype(np.int64)), bound)
    if not ((problem.presets >= 0).any() and _is_clique_leaf(problem, steps, node, bound)):
        workers.run(*plan_root(problem.conflict_graph, steps, node, bound, workers))


def _is_clique_leaf(problem: Problem, steps: Steps, node: int, bound: int) -> bool:
    """Whether the root is a valid tree of one node on a clique. Many preset colours make a very large one."""
    root, step = steps.roots[node], steps.strongest.get(node)
    if type(root) is not Part or step is None or node in steps.floors or len(step.weights) != len(root.vertices):
        return False
    # In a clique, the heaviest stable set is the heaviest vertex.
    heaviest = max(step.heaviest, int(step.weights.max(initial=0)))
    return step.total > (bound - 1) * heaviest and problem.is_clique(root.vertices.astype(np.int64))


def plan_root(graph: Graph, steps: Steps, node: int, bound: int, workers: Workers) -> tuple[Iterator[Job], int]:
    """The jobs that check it, and how often they advance."""
    # It makes each derived graph again when its turn comes, since there may be many.
    total = sum(_plan(steps, *claim, workers)[1] for claim in _claims(graph, steps, node, bound))
    plans = (_plan(steps, *claim, workers) for claim in _claims(graph, steps, node, bound))
    return chain.from_iterable(jobs for jobs, _ in plans), total


def _claims(graph: Graph, steps: Steps, node: int, bound: int) -> Iterator[tuple[Graph, int, Part, int]]:
    """Check the joins and orbits from this root on. Yields each other root's subgraph, node, step and bound."""
    waiting, reached = [(graph, node, bound)], set[int]()
    while waiting:
        graph, node, bound = waiting.pop()
        require(node not in reached, f"the proof reaches node {node} twice")
        reached.add(node)
        root = steps.roots.get(node)
        if isinstance(root, Join):
            with naming(node, "join", root.line):
                # A part that claims one colour has a vertex, which is proof enough.
                waiting += [(graph, *claim) for claim in _check_join(graph, steps, root, bound)[::-1] if claim[1] > 1]
        elif isinstance(root, Orbit):
            with naming(node, "orbit", root.line):
                same, differ = derived_graphs(len(graph), induce(graph, root.vertices.astype(np.int64)), root)
                waiting += [(differ, root.differ, bound), (same, root.same, bound)]
                held = sum(each.starts.nbytes + each.neighbors.nbytes for each in {claim[0] for claim in waiting})
                require(held <= limits.PATH_BYTES, f"past the limit of {limits.PATH_BYTES} bytes")
        elif isinstance(root, Part):
            yield induce(graph, root.vertices.astype(np.int64)), node, root, bound
        else:
            raise CertificateError(f"node {node} has no step that opens a root on some vertices")


def _check_join(graph: Graph, steps: Steps, join: Join, bound: int) -> list[tuple[int, int]]:
    """Check all but the parts' own proofs, and return each part's node and bound."""
    require(len(join.parts) <= len(graph), "there are more parts than vertices")
    bounds = join.bounds.tolist()
    _require_enough(sum(bounds), bound)
    claims: list[tuple[int, int]] = []
    owners, size, pairs = np.full(len(graph), -1), 0, 0
    for node, claim in zip(join.parts.tolist(), bounds, strict=True):
        part = steps.roots.get(node)
        if not isinstance(part, Part):
            raise CertificateError(f"node {node} has no step that opens a root on some vertices")
        require(len(part.vertices) > 0, f"the part at node {node} has no vertex")
        require((owners[part.vertices] < 0).all(), f"the part at node {node} overlaps an earlier one")
        owners[part.vertices] = len(claims)
        claims.append((node, claim))
        size, pairs = size + len(part.vertices), pairs + size * len(part.vertices)
    # The graph is simple, so one count of the edges between parts settles every pair.
    ends = kernels.renumber(graph.edges(), owners)
    require(np.count_nonzero(ends[:, 0] != ends[:, 1]) == pairs, "two vertices in different parts are not adjacent")
    return claims


def _plan(
    steps: Steps, subgraph: Graph, node: int, part: Part, bound: int, workers: Workers
) -> tuple[Iterator[Job], int]:
    """The jobs that check a part's bound, and how often they advance."""

    def one_job(rule: str, proven: int, check: Callable[[], None]) -> tuple[Iterator[Job], int]:
        def job() -> None:
            with naming(node, rule, part.line):
                _require_enough(proven, bound)
                check()
            workers.advance()

        return iter([job]), 1

    if isinstance(part, Mycielski):
        return one_job("mycielski", part.clique + len(part.layers), lambda: check_image(subgraph, part, workers.stop))
    if isinstance(part, Formula):
        from bnp.checker.clausal import check_formula

        return one_job(part.rule, part.colors + 1, lambda: check_formula(subgraph, part, steps.lemmas[node], workers))
    if isinstance(part, Packing):
        proven = -(-part.weighting.total // part.weighting.heaviest)
        return one_job("packing", proven, lambda: check_packing(subgraph, steps, node, part.weighting, workers.stop))
    refutation = Refutation(subgraph, steps, node, bound - 1, workers)
    return refutation.jobs(), refutation.count_nodes()


def induce(graph: Graph, vertices: Indices) -> Graph:
    """The subgraph on distinct vertices, numbered by their positions. It reads only their own edges."""
    order = np.argsort(vertices)
    return Graph.from_edges(range(len(vertices)), order[graph.subgraph(vertices[order]).edges()])


def _require_enough(proven: int, bound: int) -> None:
    require(proven >= bound, f"it claims a bound of {proven}, and {bound} is needed")
