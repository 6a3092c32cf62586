"""What the readers of neighbour lists share: splitting a list, and the test that lists agree with each other."""

import re
from collections.abc import Collection, Iterable

from bnp.formats.labels import check_labels, typed
from bnp.formats.source import Source
from bnp.graph.numbering import number_ends
from bnp.graph.sparse import Graph

Lists = dict[str, list[str]]

SEPARATOR = re.compile(r"[,;|]|[-=]+>")
_QUOTED_OR_WORD = re.compile(r""""([^"]*+)"|'([^']*+)'|(\S+)""")
_BRACKETS = re.compile(r"\s*+[\[{(](.*)[\]})][,;]?\s*+")
_JOINED = re.compile(r"\s*/\s*|\s+(?:and|&)\s+")
_NOBODY = re.compile(r"(?i)null|none|nil|n/?a|nan|-|-1|0")  # ends a list, pads it, or stands for an empty one


def graph_of(source: Source, lists: Lists) -> Graph:
    labels, edges = number_ends(((vertex, other) for vertex, others in lists.items() for other in others), lists)
    names = list(map(str, labels))
    check_labels(source, names)
    return source.graph(typed(names), edges, listed_once=False)


def gathered(rows: Iterable[tuple[str, Iterable[str]]]) -> Lists:
    lists = Lists()
    for vertex, others in rows:
        lists.setdefault(vertex, []).extend(filter(None, others))
    return lists


def split(text: str, vertices: Collection[str]) -> list[str]:
    """A list in any brackets. Without a separator, blanks separate the neighbours unless they are part of a name."""
    text = inner[1] if (inner := _BRACKETS.fullmatch(text)) else text.strip()
    if SEPARATOR.search(text):
        parts = [each.strip().strip("'\"") for each in SEPARATOR.split(text)]
    else:
        parts = ["".join(groups) for groups in _QUOTED_OR_WORD.findall(text)]
        parts = [text] if text in vertices or _JOINED.search(text) else parts
    return trimmed([each for part in parts for each in _unjoined(part, vertices) if each], vertices)


def trimmed(others: list[str], vertices: Collection[str]) -> list[str]:
    end = len(others)
    while end and others[end - 1] not in vertices and _NOBODY.fullmatch(others[end - 1]):
        end -= 1
    return others[:end]


def is_mutual(lists: Lists, partly: bool = False) -> bool:
    """Whether each neighbour lists the vertex in turn. `partly` overlooks those without a row."""
    arcs = {(vertex, other) for vertex, others in lists.items() for other in others if not partly or other in lists}
    return bool(arcs) and all(arc[::-1] in arcs for arc in arcs)


def _unjoined(part: str, vertices: Collection[str]) -> list[str]:
    """A part such as "B and C" is two neighbours, unless it is a vertex's name."""
    pieces = _JOINED.split(part)
    return pieces if part not in vertices and all(piece in vertices for piece in pieces) else [part]
