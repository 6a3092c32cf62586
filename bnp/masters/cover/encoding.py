"""The standing of one set of items, to and from JSON."""

import base64
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.compiler import Integers
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.decisions import RyanFoster
from bnp.masters.cover.nodes import CoverNode
from bnp.masters.cover.thresholds import ReducedCostThresholds
from bnp.tree.frontier import Tree


class WrittenClaim(NamedTuple):
    """Says that some items need this many classes, and names the root of its proof."""

    colors: int
    method: str
    root: int
    unchecked: tuple[str, ...]


@dataclass(frozen=True)
class Standing:
    """What a checkpoint saves of one set of items. Its claims add up to the lower bound."""

    colors: Integers
    colored_by: str
    claims: list[WrittenClaim]
    levels: dict[str, int] = field(default_factory=dict)
    columns: Columns | None = None
    trees: dict[int, Tree[CoverNode]] = field(default_factory=dict)

    @property
    def lower(self) -> int:
        return sum(claim.colors for claim in self.claims)

    @property
    def upper(self) -> int:
        return int(self.colors.max(initial=-1)) + 1


def encode(standing: Standing) -> dict[str, Any]:
    return {
        "colors": standing.colors.tolist(),
        "colored_by": standing.colored_by,
        "claims": [claim._asdict() for claim in standing.claims],
        "levels": standing.levels,
        "columns": None if standing.columns is None else _encode_matrix(standing.columns.items),
        "trees": [
            {
                "ceiling": cutoff,
                "root": tree.root,
                "unchecked": sorted(tree.unchecked),
                "nodes": [_encode_node(node) for node in tree.nodes.values()],
            }
            for cutoff, tree in standing.trees.items()
        ],
    }


def decode(fields: dict[str, Any]) -> Standing:
    columns = fields["columns"]
    return Standing(
        np.array(fields["colors"], np.int64),
        fields["colored_by"],
        [WrittenClaim(**claim | {"unchecked": tuple(claim["unchecked"])}) for claim in fields["claims"]],
        fields["levels"],
        columns and Columns(_decode_matrix(columns, np.uint64)),
        {tree["ceiling"]: _decode_tree(tree) for tree in fields["trees"]},
    )


def _decode_tree(fields: dict[str, Any]) -> Tree[CoverNode]:
    nodes = {node["number"]: _decode_node(node) for node in fields["nodes"]}
    return Tree(fields["root"], nodes, set(fields["unchecked"]))


def _encode_node(node: CoverNode) -> dict[str, Any]:
    return {
        "number": node.number,
        "decisions": [decision.stored() for decision in node.decisions],
        "bound": int(node.bound),
        "lp_bound": float(node.lp_bound),
        "listed": node.is_enumerated,
        "columns": _encode_matrix(node.pool.items),
        "floor_weights": _encode_matrix(node.thresholds.weights),
        "floors": node.thresholds.least.tolist(),
    }


def _decode_node(fields: dict[str, Any]) -> CoverNode:
    weights, least = _decode_matrix(fields["floor_weights"], np.int64), np.array(fields["floors"], np.int64)
    return CoverNode(
        number=fields["number"],
        decisions=tuple(RyanFoster(*decision) for decision in fields["decisions"]),
        bound=fields["bound"],
        lp_bound=fields["lp_bound"],
        is_enumerated=fields["listed"],
        pool=Columns(_decode_matrix(fields["columns"], np.uint64)),
        thresholds=ReducedCostThresholds(weights, least),
    )


def _encode_matrix(matrix: NDArray[Any]) -> dict[str, Any]:
    return {"shape": matrix.shape, "words": base64.b64encode(matrix.astype("<u8").tobytes()).decode()}


def _decode_matrix(fields: dict[str, Any], kind: type) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(fields["words"]), "<u8").astype(kind).reshape(fields["shape"])
