"""Tells a file's format: by a signature in its content, else by its extension, else as a table."""

import re

from bnp.errors import InputError
from bnp.formats import counted_lists, dimacs, dot, graph6, metis
from bnp.formats.source import Source
from bnp.formats.table import Table
from bnp.formats.unpacking import CHUNK
from bnp.formats.workbook import ZIP

_EXTENSIONS = {
    **dict.fromkeys([".g6", ".s6", ".d6", ".graph6", ".sparse6"], "graph6"),
    **dict.fromkeys([".col", ".clq", ".dimacs", ".gr"], "dimacs"),
    **dict.fromkeys([".graph", ".metis"], "metis"),
    **dict.fromkeys([".mtx", ".mm"], "matrixmarket"),
    **dict.fromkeys([".dot", ".gv"], "dot"),
    ".b": "dimacs-binary",
    ".gml": "gml",
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".gal": "gal",
}
_XML = {
    "gexf": r"\s*+(?:<[?!](?s:.*?)>\s*+)*<(?:\w+:)?gexf[\s>/]",
    "graphml": r"\s*+<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graph(?:ml)?[\s>])",
}
_SIGNATURES = {
    "pajek": r"(?:\s*+%.*+)*+\s*+\*(?:vertices|network)\b",
    "json": r"""(?:\s*+(?://|```).*+)*+\s*+(?:\{\s*+(?:["'(]|[0-9]++\s*+:)|\[\s*+[\[{(])""",
    "matrixmarket": r'(?:\s*+[#%].*+\n)*?\s*+"?%+[ \t]*+MatrixMarket[\s,;]++matrix',
    "dot": rf'{dot.GAP}(?:strict\b{dot.GAP})?(?:di)?graph\b{dot.GAP}(?:"(?:[^"\\]|\\.)*+"|[-.\w]++|<.*>)?{dot.GAP}\{{',
    "gml": r'(?:\s++|#.*+|(?:Creator|Version|comment|name)\s++(?:"[^"]*+"|\S++))*+graph\s*+\[',
    "dimacs": r"(?:\s*+[cp]\b.*+\n)*+(?:\s*+e[ \t]++[0-9]++[ \t]++[0-9]++.*+(?:\n|\Z)){2}"  # even with no `p` line
    r"|\s*+(?:c .*+\n\s*+)*+p (?:edge|col) "
    rf'|(?:.*+\n)*?[ \t"]*+p[ \t,;]++(?:{"|".join(dimacs.PROBLEMS)}|cnf)[ \t,;]++-?[0-9]++[ \t,;]++-?[0-9]',
}
# Formats that are not read, and that could pass for tables.
_OTHERS = {
    "GDF": r"\s*+nodedef>",
    "LEDA": r"(?:\s*+#.*+)*+\s*+LEDA\.GRAPH",
    "Trivial Graph Format": r"(?:\w.*+\n)++#\n\w",
    "UCINET's DL": r"\s*+dl[\s,]++n[rcm]?\s*+[=\s]\s*+[0-9]",
    "Git LFS's pointer": r"version https://git-lfs",
}
_PACKAGES = {
    "a workbook of the old kind; save it as .xlsx, or the sheet as CSV": rb"\xd0\xcf\x11\xe0",
    "a tar archive or a file that is compressed twice; unpack it first": rb"(?s:.{257})ustar|\x1f\x8b|\xfd7zXZ",
}
_MULTILINE = (
    r"(?:\s*+#.*+)*+(?:\s*+\S++[ \t]++0[ \t]*+\n)*+\s*+\S++[ \t]++[0-9]++\s++\S++[ \t]++\{.*+\s++\S++[ \t]++\S++.*+"
)
_BINARY_DIMACS = re.compile(rb"[1-9][0-9]+ *\n(?:c\s|p[ \t]+(?:edge|col))")
_WORD = re.compile(rb"(?:(?:[A-Za-z][a-z]{2,}|[A-Z]{3,})\|?)++")
_MOST_SEARCHED = 1 << 20


def detect(source: Source) -> str:
    start, by_extension = source.peek(), _EXTENSIONS.get(source.extension)
    if not start.strip() and len(start) <= CHUNK:
        raise source.error("the file is empty", 1)
    for package in (package for package, magic in _PACKAGES.items() if re.match(magic, start)):
        raise source.error(f"this is {package}")
    if start.startswith((ZIP, b"\x93NUMPY")):
        return "npz" if start[0] == 0x93 or b".npy" in source.peek(least=100)[:100] else "xlsx"
    if by_extension == "dimacs-binary" or (start[:1].isdigit() and _BINARY_DIMACS.match(source.peek(least=20))):
        return "dimacs-binary"
    if by_extension == "graph6" or _looks_like_graph6(start):  # before all of a stream has come
        return "graph6"
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):  # before it is decoded
        head = source.peek(least=CHUNK).decode("ascii", "ignore")
        if name := _signed(head, _XML):
            return name
    text = source.text[:_MOST_SEARCHED]
    if name := _signed(text, _OTHERS):
        raise source.error(f"this looks like {name}, which bnp does not read", 1)
    if _looks_like_graph6(text[:CHUNK].encode(errors="replace")):
        return "graph6"
    return _signed(text, _XML | _SIGNATURES) or by_extension or "edgelist"


def content_of_table(source: Source) -> str:
    """Some formats look like tables, but have a structure that does not come about by chance."""
    reading, text = source.reading, source.text[:_MOST_SEARCHED]
    if re.match(_SIGNATURES["json"], text):
        from bnp.formats.json_graph import as_table

        as_table(source)
    elif reading.format in (None, "adjlist") and re.match(_MULTILINE, text) and text.count("{") < text.count("\n"):
        return "multiline"
    elif reading.format in (None, "xlsx") and reading.columns is None and reading.header is None:
        table = Table(source)
        return "metis" if table.sample and _is_metis(table) else "gal" if counted_lists.is_gal(table) else "edgelist"
    return "edgelist"


def _signed(text: str, signatures: dict[str, str]) -> str | None:
    return next((name for name, signature in signatures.items() if re.match(signature, text, re.IGNORECASE)), None)


def _looks_like_graph6(start: bytes) -> bool:
    """A title such as "Edge" is a graph by chance, and a first line may be cut short or go on beyond `start`."""
    first, *others = [line.strip() for line in start.splitlines() if line.strip() and line[0] != ord("#")][:3] or [b""]
    if first.startswith(b">>") or (graph6.is_graph(first) and not _WORD.fullmatch(first)):
        return True
    if not all(re.fullmatch(rb"[:&;]?[?-~]+", line) for line in [first, *others]):
        return False
    is_word = first.replace(b"|", b"").replace(b"_", b"").isalpha() or first.startswith((b"graph", b"digraph"))
    return not is_word or (graph6.is_graph(first) and b"|" not in first)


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
