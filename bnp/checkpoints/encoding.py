"""The standing of a part, to and from JSON."""

import base64
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.compiler import BitMatrix, Integers
from bnp.search.floors import Floors
from bnp.search.frontier import Tree
from bnp.search.problem import Decision, Subproblem


class WrittenClaim(NamedTuple):
    colors: int
    method: str
    root: int
    unchecked: tuple[str, ...]


@dataclass(frozen=True)
class Standing:
    colors: Integers
    colored_by: str
    claims: list[WrittenClaim]
    levels: dict[str, int]
    columns: BitMatrix | None
    trees: dict[int, Tree]


def encode(standing: Standing) -> dict[str, Any]:
    return {
        "colors": standing.colors.tolist(),
        "colored_by": standing.colored_by,
        "claims": [claim._asdict() for claim in standing.claims],
        "levels": standing.levels,
        "columns": None if standing.columns is None else _encode_matrix(standing.columns),
        "trees": [
            {
                "ceiling": ceiling,
                "root": tree.root,
                "unchecked": sorted(tree.unchecked),
                "nodes": [_encode_node(node) for node in tree.nodes.values()],
            }
            for ceiling, tree in standing.trees.items()
        ],
    }


def decode(fields: dict[str, Any]) -> Standing:
    columns = fields["columns"]
    return Standing(
        np.array(fields["colors"], np.int64),
        fields["colored_by"],
        [WrittenClaim(**claim | {"unchecked": tuple(claim["unchecked"])}) for claim in fields["claims"]],
        fields["levels"],
        columns and _decode_matrix(columns, np.uint64),
        {tree["ceiling"]: _decode_tree(tree) for tree in fields["trees"]},
    )


def _decode_tree(fields: dict[str, Any]) -> Tree:
    nodes = {node["number"]: _decode_node(node) for node in fields["nodes"]}
    return Tree(fields["root"], nodes, frozenset(fields["unchecked"]))


def _encode_node(node: Subproblem) -> dict[str, Any]:
    return {
        "number": node.number,
        "decisions": node.decisions,
        "bound": int(node.bound),
        "lp_bound": float(node.lp_bound),
        "listed": node.listed,
        "columns": _encode_matrix(node.columns),
        "floor_weights": _encode_matrix(node.floors.weights),
        "floors": node.floors.least.tolist(),
    }


def _decode_node(fields: dict[str, Any]) -> Subproblem:
    return Subproblem(
        number=fields["number"],
        decisions=tuple(Decision(*decision) for decision in fields["decisions"]),
        bound=fields["bound"],
        lp_bound=fields["lp_bound"],
        listed=fields["listed"],
        columns=_decode_matrix(fields["columns"], np.uint64),
        floors=Floors(_decode_matrix(fields["floor_weights"], np.int64), np.array(fields["floors"], np.int64)),
    )


def _encode_matrix(matrix: NDArray[Any]) -> dict[str, Any]:
    return {"shape": matrix.shape, "words": base64.b64encode(matrix.astype("<u8").tobytes()).decode()}


def _decode_matrix(fields: dict[str, Any], kind: type) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(fields["words"]), "<u8").astype(kind).reshape(fields["shape"])
