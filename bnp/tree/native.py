"""The native host: bnp's own loop on the dense simplex, which is quickest on small dense LPs."""

from bnp.masters.cover.nodes import CoverNode
from bnp.masters.cover.search import CoverHost, CoverSearch
from bnp.tree.processor import NodeProcessor


def process_natively(fallback: CoverHost, search: CoverSearch, node: CoverNode, until: float) -> None:
    """A host, once it is given another for what the dense simplex cannot do."""
    if not search.suits_dense_simplex:
        search.runtime.stats.fallbacks["too many rows for the dense simplex"] += 1
        fallback(search, node, until)
    elif not NodeProcessor(search).process(node):
        fallback(search, search.frontier.tree.nodes[node.number], 0)  # for this node alone
