"""A part as a covering problem, for branch-and-price."""

from bnp.colgen.goal import Goal
from bnp.coloring.bounds.claims import Bound
from bnp.coloring.parts import Part
from bnp.model.bounds import Bounds
from bnp.tree.covering import CoveringProcessor


def covering_search(part: Part) -> CoveringProcessor:
    return part.start.search(part.vertices, Goal(Bounds(part.colors), part.target, max(1, len(part.clique))))


def proving_search(part: Part) -> CoveringProcessor:
    """One whose steps go into the certificate and the checkpoint."""
    processor, context = covering_search(part), part.context
    if context.writer:
        processor.proof = context.writer.recorder(part.vertices)
    if context.saved_parts:
        context.saved_parts.attach(part.key, processor)
    return processor


def proven_bound(bounds: Bounds) -> Bound:
    root = bounds.proof_root
    return Bound.of(bounds.lower, "branch-and-price", lambda _writer: root, tuple(sorted(bounds.unchecked)))


def reporting_search(part: Part) -> CoveringProcessor:
    """One that changes the part itself, and so must run in the part's own thread."""
    processor, k = proving_search(part), part.context.options.k
    bounds = processor.bounds

    def publish() -> None:
        if bounds.upper < part.upper:
            part.offer_coloring(bounds.classes, "branch-and-price")
        part.offer_bound(proven_bound(bounds))

    bounds.publish = publish
    if k is not None and part.context.setup.config.one_model:
        processor.goal.limit = max(k, part.target) + 1
    return processor
