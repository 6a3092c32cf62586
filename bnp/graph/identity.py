"""Ties a certificate to a graph's content, whatever file or container the graph came from.

Nothing here affects soundness: a proof is checked against the graph itself.
"""

import hashlib
import re
from collections.abc import Hashable

import numpy as np

from bnp.graph.sparse import Graph, Indices

_INTEGER = re.compile(r"-?[0-9]{1,100}")


def canonical_numbers(graph: Graph) -> Indices:
    """Each vertex's rank by label: first those that read as integers, by value, then the others by text."""
    if isinstance(graph.labels, range):
        return np.arange(len(graph))
    keys = [sort_key(label) for label in graph.labels]
    return np.argsort(np.array(sorted(range(len(graph)), key=keys.__getitem__), np.int64))


def fingerprint(graph: Graph, numbers: Indices) -> str:
    """SHA-256 of the vertex count n and the ascending u·n + v of all edges u < v, as little-endian int64."""
    ends = numbers[graph.edges()]
    codes = np.sort(ends.min(axis=1) * len(graph) + ends.max(axis=1))
    return hashlib.sha256(np.concatenate([[len(graph)], codes]).astype("<i8").tobytes()).hexdigest()


def sort_key(label: Hashable) -> tuple[bool, int, str, str]:
    text = _text(label)
    is_integer = _INTEGER.fullmatch(text) is not None
    return not is_integer, int(text) if is_integer else 0, text, type(label).__name__


def _text(label: object) -> str:
    """Like str(), but the same in every process, where a set's own order is not."""
    if isinstance(label, frozenset):
        return "{" + ", ".join(sorted(map(_text, label))) + "}"
    if isinstance(label, tuple):
        return "(" + ", ".join(map(_text, label)) + ")"
    return str(label)
