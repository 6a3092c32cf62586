"""Turns a root and the bound that it must prove into jobs, by the rule that opened it.

The parts of a join are disjoint and completely adjacent. So no two of them share a colour, and their bounds add.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from bnp.checker import kernels
from bnp.checker.limits import CertificateError, require, require_path_room
from bnp.checker.modules import module_edges
from bnp.checker.mycielski import check_image
from bnp.checker.palettes import check_palettes
from bnp.checker.problems import Problem
from bnp.checker.steps import Formula, Join, Modules, Mycielski, Orbit, Overfull, Packing, Palettes, Steps, Subgraph
from bnp.checker.symmetry import check_packing, derived_graphs
from bnp.checker.tree import Refutation
from bnp.checker.workers import Job, Plan, Workers
from bnp.graph.sparse import Graph, Indices


def check_root(problem: Problem, steps: Steps, node: int, bound: int, workers: Workers) -> None:
    """Return only if the root proves that the graph needs `bound` colours, which is at least 2."""
    root = steps.roots[node]
    if isinstance(root, Overfull):
        with root.naming():
            return require_enough(problem.overfull_bound(root.vertices.astype(np.int64)), bound)
    if not ((problem.presets >= 0).any() and _is_clique_leaf(problem, steps, node, bound)):
        workers.run(*plan_root(problem.conflict_graph, steps, node, bound, workers))


def _is_clique_leaf(problem: Problem, steps: Steps, node: int, bound: int) -> bool:
    """Whether the root is a valid tree of one node on a clique. Many preset colours make a very large one."""
    root, step = steps.roots[node], steps.strongest.get(node)
    if type(root) is not Subgraph or step is None or node in steps.floors or len(step.weights) != len(root.vertices):
        return False
    # In a clique, the heaviest stable set is the heaviest vertex.
    heaviest = max(step.heaviest, int(step.weights.max(initial=0)))
    return step.total > (bound - 1) * heaviest and problem.is_clique(root.vertices.astype(np.int64))


def plan_root(graph: Graph, steps: Steps, node: int, bound: int, workers: Workers) -> Plan:
    # It makes each derived graph again when its turn comes, since there may be many.
    total = sum(_plan(steps, *claim, workers)[1] for claim in _claims(graph, steps, node, bound))
    plans = (_plan(steps, *claim, workers) for claim in _claims(graph, steps, node, bound))
    return chain.from_iterable(jobs for jobs, _ in plans), total


def _claims(graph: Graph, steps: Steps, node: int, bound: int) -> Iterator[tuple[Graph, Subgraph, int]]:
    """Check the joins, orbits and modules from this root on. Yields each other root's subgraph, step and bound."""
    waiting, reached = [(graph, node, bound)], set[int]()
    while waiting:
        graph, node, bound = waiting.pop()
        require(node not in reached, f"the proof reaches node {node} twice")
        reached.add(node)
        root = steps.roots.get(node)
        if isinstance(root, Join):
            with root.naming():
                # A part that claims one colour has a vertex, which is proof enough.
                waiting += [(graph, *claim) for claim in _check_join(graph, steps, root, bound)[::-1] if claim[1] > 1]
        elif isinstance(root, Orbit | Modules):
            with root.naming():
                held = sum(map(_bytes_held, {claim[0] for claim in waiting}))
                for claim in _derived_claims(graph, root, bound):
                    require_path_room(held := held + _bytes_held(claim[0]))
                    waiting.append(claim)
        elif isinstance(root, Subgraph):
            yield induce(graph, root.vertices.astype(np.int64)), root, bound
        else:
            raise CertificateError(f"node {node} has no step that opens a root on some vertices")


def _derived_claims(graph: Graph, root: Orbit | Modules, bound: int) -> Iterator[tuple[Graph, int, int]]:
    """Each has a graph with the same vertex numbers, a node and a bound."""
    vertices = root.vertices.astype(np.int64)
    if isinstance(root, Orbit):
        same, differ = derived_graphs(len(graph), induce(graph, vertices), root)
        yield from [(differ, root.differ, bound), (same, root.same, bound)]
        return
    nodes, bounds = [*root.parts.tolist(), root.rest], [*root.bounds.tolist(), bound]
    for edges, node, claim in zip(module_edges(induce(graph, vertices), root), nodes, bounds, strict=True):
        if claim > 1:
            yield Graph.from_edges(range(len(graph)), vertices[edges]), node, claim


def _bytes_held(graph: Graph) -> int:
    return graph.starts.nbytes + graph.neighbors.nbytes


def _check_join(graph: Graph, steps: Steps, join: Join, bound: int) -> list[tuple[int, int]]:
    """Check all but the parts' own proofs, and return each part's node and bound."""
    require(len(join.parts) <= len(graph), "there are more parts than vertices")
    bounds = join.bounds.tolist()
    require_enough(sum(bounds), bound)
    claims: list[tuple[int, int]] = []
    owners, size, pairs = np.full(len(graph), -1), 0, 0
    for node, claim in zip(join.parts.tolist(), bounds, strict=True):
        part = steps.roots.get(node)
        if not isinstance(part, Subgraph):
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


def _plan(steps: Steps, subgraph: Graph, root: Subgraph, bound: int, workers: Workers) -> Plan:
    check: Job
    if isinstance(root, Mycielski):
        proven, check = root.clique + len(root.layers), partial(check_image, subgraph, root, workers.stop)
    elif isinstance(root, Formula):
        from bnp.checker.clausal import check_formula

        proven, check = root.colors + 1, partial(check_formula, subgraph, root, steps.lemmas[root.node], workers)
    elif isinstance(root, Palettes):
        proven, check = max(len(root.sets) - 1, 0).bit_length(), partial(check_palettes, subgraph, root, workers.stop)
    elif isinstance(root, Packing):
        proven = -(-int(root.weights.sum()) // root.heaviest)
        check = partial(check_packing, subgraph, steps, root, workers.stop)
    else:
        total = steps.count_nodes(root.node, bound - 1)
        return Refutation(subgraph, steps, root.node, bound - 1, workers).jobs(), total
    with root.naming():
        require_enough(proven, bound)
    return workers.one_job(check, root.naming())


def induce(graph: Graph, vertices: Indices) -> Graph:
    """The subgraph on distinct vertices, numbered by their positions. It reads only their own edges."""
    order = np.argsort(vertices)
    return Graph.from_edges(range(len(vertices)), order[graph.subgraph(vertices[order]).edges()])


def require_enough(proven: int, bound: int) -> None:
    require(proven >= bound, f"it claims a bound of {proven}, and {bound} is needed")
