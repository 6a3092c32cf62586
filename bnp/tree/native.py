"""The native host: bnp's own loop on the dense simplex, which is quickest on small dense LPs."""

from bnp.model.nodes import Node
from bnp.tree.covering import CoveringProcessor
from bnp.tree.processor import Host


def process_natively(fallback: Host, processor: CoveringProcessor, node: Node, until: float) -> None:
    """A `Host`, once it is given another for what the dense simplex cannot do."""
    if not processor.suits_dense_simplex:
        processor.runtime.stats.fallbacks["too many rows for the dense simplex"] += 1
        fallback(processor, node, until)
        return
    visit = processor.begin(node)
    master = None if visit.is_closed or processor.is_finished else visit.run_on_dense_simplex()
    if master:
        processor.run_heuristics(visit, master.solution())
    processor.conclude(visit, master)
    if not (master or visit.is_closed or processor.is_finished):
        fallback(processor, visit.node, 0)  # for this node alone
