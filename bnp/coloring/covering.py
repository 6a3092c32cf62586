"""A part as a covering problem, for branch-and-price."""

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.parts import Part
from bnp.masters.cover.bounds import CoverBounds
from bnp.masters.cover.search import CoverSearch


def covering_search(part: Part) -> CoverSearch:
    return part.start.search(part.vertices, CoverBounds(part.colors, part.target, max(1, len(part.clique))))


def proving_search(part: Part) -> CoverSearch:
    """One whose steps go into the certificate and the checkpoint."""
    search, context = covering_search(part), part.context
    if context.writer:
        search.proof = context.writer.recorder(part.vertices)
    if context.saved_parts:
        context.saved_parts.attach(part.key, search)
    return search


def proven_bound(bounds: CoverBounds) -> Bound:
    root = bounds.proof_root
    return Bound.of(bounds.lower, "branch-and-price", lambda _writer: root, tuple(sorted(bounds.unchecked)))


def reporting_search(part: Part) -> CoverSearch:
    """One that changes the part itself, and so must run in the part's own thread."""
    search, k = proving_search(part), part.context.options.k
    bounds = search.bounds

    def publish() -> None:
        if bounds.upper < part.upper:
            part.offer_coloring(bounds.classes, "branch-and-price")
        part.offer_bound(proven_bound(bounds))

    bounds.publish = publish
    if k is not None and part.context.setup.config.one_model:
        bounds.seek_below(max(k, part.target) + 1)
    return search
