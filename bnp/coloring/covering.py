"""A part as a covering problem, for branch-and-price."""

from collections.abc import Callable

from bnp.coloring.bounds import Bound
from bnp.coloring.parts import Part
from bnp.search.state import Search


def covering_search(part: Part, publish: Callable[[Search], None]) -> Search:
    search = part.start.search(Search, part.vertices, part.colors, publish)
    search.lower, search.lp_bound = part.enough, max(1, len(part.clique))
    return search


def proving_search(part: Part, publish: Callable[[Search], None]) -> Search:
    search = covering_search(part, publish)
    if part.run.writer:
        search.proof = part.run.writer.recorder(part.vertices)
    if part.run.checkpoint:
        search.frontier = part.run.checkpoint.frontier(part)
    return search


def proven_bound(search: Search) -> Bound:
    root = search.proving_tree
    return Bound.of(search.proven, "branch-and-price", lambda _writer: root, tuple(sorted(search.unchecked)))


def reporting_search(part: Part) -> Search:
    """One that changes the part itself, and so must run in the part's own thread."""

    def publish(search: Search) -> None:
        if search.upper < part.upper:
            part.offer_coloring(search.classes, "branch-and-price")
        part.offer_bound(proven_bound(search))

    return proving_search(part, publish)
