"""Reads graph files."""

import codecs
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from bnp.errors import InputError
from bnp.formats.dimacs import parse_dimacs
from bnp.graph.sparse import Graph

if TYPE_CHECKING:
    import networkx as nx


def read_graph(path: str | os.PathLike[str]) -> "nx.Graph":
    """Read a DIMACS file into a networkx graph on the vertices 1 to n. "-" is standard input.

    Raises `InputError`, naming the file, the line and the cause, if the file is not valid.
    """
    return load(path).to_networkx()


def load(path: str | os.PathLike[str]) -> Graph:
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None
    return parse_dimacs(_decode(content), name)


def _decode(content: bytes) -> str:
    """The text, with "\\n" ending each line. Only comments can hold more than ASCII, so errors are harmless."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    text = content.decode(encoding, errors="replace")
    # Where line feeds end the lines, a carriage return is a blank: one published graph has them mid-line.
    return text.replace("\r", " " if "\n" in text.rstrip() else "\n")
