"""MatrixMarket: a banner, the matrix's size, then its entries by coordinates or column by column."""

from collections.abc import Iterator

import numpy as np

from bnp.formats.numbered import VERTEX, EdgeLines
from bnp.formats.source import Source, quote
from bnp.graph.sparse import Graph

_NOT_ZERO = r"[-+]?+[0.]*+[1-9][.0-9]*+(?:[eE][-+]?+[0-9]++)?+"
_SEPARATORS = str.maketrans(",;", "  ")


def read(source: Source) -> Iterator[Graph]:
    edges = EdgeLines(source)
    banner: list[str] = []
    for line in edges.other_lines():
        if not banner and "matrixmarket" in line.lower():
            banner = line.lower().translate(_SEPARATORS).split()
        elif size := _fields(line):
            break
    else:
        raise edges.error("the file ends before the line with the matrix's size")
    if len(size) != (2 if "array" in banner else 3):
        raise edges.error(f"expected the numbers of rows, columns and (unless an array) entries, found {quote(line)}")
    if edges.number(size[0]) != edges.number(size[1]):
        raise edges.error(f"an adjacency matrix is square, but this one is {size[0]} × {size[1]}")
    yield _read_array(edges, int(size[0]), banner) if "array" in banner else _read_coordinates(edges, size, banner)


def _read_coordinates(edges: EdgeLines, size: list[str], banner: list[str]) -> Graph:
    values = 2 if "complex" in banner else 1 if {"real", "double", "integer"} & set(banner) else 0
    value = rf"(?:[ \t]++{_NOT_ZERO})" + (f"{{{values}}}" if values else "?+")
    edges.declare(size[0], size[2], rf"{VERTEX}[ \t]++{VERTEX}{value}")
    zeros = []
    for line in edges.other_lines():
        if fields := _fields(line):
            if len(fields) < 2 + values:
                raise edges.error(f"an entry needs {2 + values} numbers, found {quote(line)}")
            if values and _is_zero(edges, fields[2 : 2 + values]):
                zeros.append(len(edges.ends) // 2)
            edges.add(fields[0], fields[1])
    labels, entries = edges.finish("line with the size")
    if len(entries) > edges.declared:
        edges.source.warn(f"read {len(entries)} entries, though the line with the size says {edges.declared}")
    return edges.source.graph(labels, np.delete(entries, zeros, axis=0) if zeros else entries, matrix=True)


def _read_array(edges: EdgeLines, size: int, banner: list[str]) -> Graph:
    edges.source.check("vertices", size, edges.line)
    present = bytes(not _is_zero(edges, fields) for fields in map(_fields, edges.other_lines()) if fields)
    columns = np.arange(min(size, len(present) + 1))
    if "skew-symmetric" in banner:
        needed, first_rows = size * (size - 1) // 2, columns + 1
    elif "symmetric" in banner or "hermitian" in banner:
        needed, first_rows = size * (size + 1) // 2, columns
    else:
        needed, first_rows = size * size, 0 * columns
    if len(present) != needed:
        raise edges.error(f"the file ends after {len(present):,} entries, but the matrix has {needed:,}")
    ones, ends = np.flatnonzero(np.frombuffer(present, bool)), (size - first_rows).cumsum()
    heads = np.searchsorted(ends, ones, side="right")
    return edges.source.graph(range(1, size + 1), np.column_stack([size + ones - ends[heads], heads]), matrix=True)


def _fields(line: str) -> list[str]:
    """A comma between digits separates fields only in a line without blanks. Otherwise it is a decimal comma."""
    fields = line.partition("%")[0].partition("#")[0].replace(";", " ").replace(", ", " ").split()
    return [field for field in fields[0].split(",") if field] if len(fields) == 1 else fields


def _is_zero(edges: EdgeLines, values: list[str]) -> bool:
    try:
        return not any(float(value.lower().replace(",", ".").replace("d", "e")) for value in values)
    except ValueError:
        raise edges.error(f"expected a number, found {quote(' '.join(values))}") from None
