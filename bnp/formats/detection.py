"""Tells a file's format."""

from bnp.formats.graph6 import is_graph
from bnp.formats.source import Source


def detect(source: Source) -> str:
    return "graph6" if is_graph((source.peek().split() or [b""])[0]) else "dimacs"
