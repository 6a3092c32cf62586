"""MatrixMarket: a banner, the matrix's size, then its entries by coordinates or column by column."""

from collections.abc import Iterator

import numpy as np

from bnp.formats.numbered import VERTEX, EdgeLines
from bnp.formats.source import Source, quote
from bnp.graph.conflicts import check_shape
from bnp.graph.sparse import Graph, Indices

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
    shape = edges.number(size[0]), edges.number(size[1])
    is_mirrored = bool({"symmetric", "skew-symmetric", "hermitian"} & set(banner))
    if shape[0] != shape[1] and is_mirrored:
        raise edges.error(f"a symmetric matrix is square, but this one is {size[0]} × {size[1]}")
    with source.naming(edges.line):
        check_shape(shape, source.reading.conflicts)
    if "array" in banner:
        first, entries = 1, _read_array(edges, shape, banner)
    else:
        first, entries = _read_coordinates(edges, size, banner)
    if (entries.max(axis=0, initial=-1) >= shape).any():
        raise source.error(f"an entry lies outside the declared size {size[0]} × {size[1]}")
    if is_mirrored and source.reading.conflicts in ("columns", "rows"):
        entries = np.concatenate([entries, entries[:, ::-1]])
    yield source.matrix(range(first, first + shape[0]), range(first, first + shape[1]), entries)


def _read_coordinates(edges: EdgeLines, size: list[str], banner: list[str]) -> tuple[int, Indices]:
    """The first label, and the entries by position."""
    values = 2 if "complex" in banner else 1 if {"real", "double", "integer", "unsigned-integer"} & set(banner) else 0
    value = rf"(?:[ \t]++{_NOT_ZERO})" + (f"{{{values}}}" if values else "?+")
    edges.declare(max(size[:2], key=int), size[2], rf"{VERTEX}[ \t]++{VERTEX}{value}")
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
    return labels.start, np.delete(entries, zeros, axis=0) if zeros else entries


def _read_array(edges: EdgeLines, shape: tuple[int, int], banner: list[str]) -> Indices:
    size, width = shape
    edges.source.check("vertices", max(shape), edges.line)
    present = bytes(not _is_zero(edges, fields) for fields in map(_fields, edges.other_lines()) if fields)
    columns = np.arange(min(width, len(present) + 1))
    if "skew-symmetric" in banner:
        needed, first_rows = size * (size - 1) // 2, columns + 1
    elif "symmetric" in banner or "hermitian" in banner:
        needed, first_rows = size * (size + 1) // 2, columns
    else:
        needed, first_rows = size * width, 0 * columns
    if len(present) != needed:
        raise edges.error(f"the file ends after {len(present):,} entries, but the matrix has {needed:,}")
    ones, ends = np.flatnonzero(np.frombuffer(present, bool)), (size - first_rows).cumsum()
    heads = np.searchsorted(ends, ones, side="right")
    return np.column_stack([size + ones - ends[heads], heads])


def _fields(line: str) -> list[str]:
    """A comma between digits separates fields only in a line without blanks. Otherwise it is a decimal comma."""
    fields = line.partition("%")[0].partition("#")[0].replace(";", " ").replace(", ", " ").split()
    return [field for field in fields[0].split(",") if field] if len(fields) == 1 else fields


def _is_zero(edges: EdgeLines, values: list[str]) -> bool:
    try:
        return not any(float(value.lower().replace(",", ".").replace("d", "e")) for value in values)
    except ValueError:
        raise edges.error(f"expected a number, found {quote(' '.join(values))}") from None
