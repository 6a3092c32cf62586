"""Tells a file's format: by a signature in its content, else by its extension, else by the shape of its rows."""

import re

from bnp.errors import InputError
from bnp.formats import dimacs, dot, graph6, metis
from bnp.formats.cliques import enrolment_columns, looks_like_cliques
from bnp.formats.matrix import looks_like_matrix
from bnp.formats.source import Source
from bnp.formats.table import Table
from bnp.formats.unpacking import CHUNK

_EXTENSIONS = {
    **dict.fromkeys([".g6", ".s6", ".d6", ".graph6", ".sparse6"], "graph6"),
    **dict.fromkeys([".col", ".clq", ".dimacs", ".gr"], "dimacs"),
    **dict.fromkeys([".graph", ".metis"], "metis"),
    **dict.fromkeys([".mtx", ".mm"], "matrixmarket"),
    **dict.fromkeys([".dot", ".gv"], "dot"),
    ".b": "dimacs-binary",
    ".gml": "gml",
    ".graphml": "graphml",
    ".stu": "cliques",
}
_SIGNATURES = {
    "graphml": r"\s*+<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graph(?:ml)?[\s>])",
    "matrixmarket": r'(?:\s*+[#%].*+\n)*?\s*+"?%+[ \t]*+MatrixMarket[\s,;]++matrix',
    "dot": rf'{dot.GAP}(?:strict\b{dot.GAP})?(?:di)?graph\b{dot.GAP}(?:"(?:[^"\\]|\\.)*+"|[-.\w]++|<.*>)?{dot.GAP}\{{',
    "gml": r'(?:\s++|#.*+|(?:Creator|Version|comment|name)\s++(?:"[^"]*+"|\S++))*+graph\s*+\[',
    "dimacs": rf'(?:.*+\n)*?[ \t"]*+p[ \t,;]++(?:{"|".join(dimacs.PROBLEMS)}|cnf)[ \t,;]++-?[0-9]++[ \t,;]++-?[0-9]',
}
# Formats that are not read, and that could pass for tables.
_OTHERS = {
    "Pajek": r"(?:\s*+%.*+)*+\s*+\*(?:vertices|network)\b",
    "JSON": r'\s*+(?:\{\s*+"|\[\s*+[\[{])',
    "GDF": r"\s*+nodedef>",
    "LEDA": r"(?:\s*+#.*+)*+\s*+LEDA\.GRAPH",
    "Trivial Graph Format": r"(?:[0-9]++.*+\n)++#\n[0-9]",
    "Git LFS's pointer": r"version https://git-lfs",
}
_HEADLESS_DIMACS = re.compile(
    r"(?:\s*+[cp]\b.*+\n)*+(?:\s*+e[ \t]++[0-9]++[ \t]++[0-9]++.*+(?:\n|\Z)){2}|\s*+(?:c .*+\n\s*+)*+p (?:edge|col) ",
    re.I,
)
_BINARY_DIMACS = re.compile(rb"[1-9][0-9]+ *\n(?:c\s|p[ \t]+(?:edge|col))")
_WORD = re.compile(rb"[A-Za-z][a-z]{2,}|[A-Z]{3,}")
_MOST_SEARCHED = 1 << 20


def detect(source: Source) -> str:
    start, by_extension = source.peek(), _EXTENSIONS.get(source.extension)
    if not start.strip() and len(start) <= CHUNK:
        raise source.error("the file is empty", 1)
    if by_extension == "dimacs-binary" or (start[:1].isdigit() and _BINARY_DIMACS.match(source.peek(least=20))):
        return "dimacs-binary"
    if by_extension == "graph6" or _looks_like_graph6(start):
        return "graph6"
    text = source.text[:_MOST_SEARCHED]
    for name, signature in (_SIGNATURES | _OTHERS).items():
        if re.match(signature, text, re.IGNORECASE):
            if name in _OTHERS:
                raise source.error(f"this looks like {name}, which bnp does not read; see --format", 1)
            return name
    if _HEADLESS_DIMACS.match(text):
        return "dimacs"
    return by_extension or _by_rows(source)


def _looks_like_graph6(start: bytes) -> bool:
    """A title such as "Edge" is a graph by chance, and a first line may be cut short or go on beyond `start`."""
    first, *others = [line.strip() for line in start.splitlines() if line.strip() and line[0] != ord("#")][:3] or [b""]
    if first.startswith(b">>") or (graph6.is_graph(first) and not _WORD.fullmatch(first)):
        return True
    if not all(re.fullmatch(rb"[:&;]?[?-~]+", line) for line in [first, *others]):
        return False
    return graph6.is_graph(first) or not (first.isalpha() or first.startswith((b"graph", b"digraph")))


def _by_rows(source: Source) -> str:
    table = Table(source)
    if not table.sample or source.reading.columns:
        return "edgelist"
    if source.reading.header is None and _is_metis(table):
        return "metis"
    if enrolment_columns(table):
        return "cliques"
    if looks_like_matrix(table):
        return "matrix"
    return "cliques" if looks_like_cliques(table) else "edgelist"


def _is_metis(table: Table) -> bool:
    """Symmetric lists with just the declared numbers of vertices and edges do not come about by chance."""
    fields = table.sample[0].fields
    if not 2 <= len(fields) <= 4 or not all(re.fullmatch("[1-9][0-9]{0,17}", field) for field in fields[:2]):
        return False
    if not int(fields[0]) <= table.source.text.count("\n") <= 3 * int(fields[0]) + 100:
        return False
    if len(table.source.text) > _MOST_SEARCHED and len({len(row.fields) for row in table.sample[1:]}) > 3:
        return True  # no edge list, and too large to read twice
    try:
        metis.read_arcs(table.source)
    except InputError:
        return False
    return True
