"""Keeps a user's labels as mere text, wherever they are written."""

import json
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from bnp.errors import InputError

if TYPE_CHECKING:
    from bnp.graph.items import Items

_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_BARE_WORD = re.compile(r"""[^\s"',;|#%][^\s",;|#]*""")
_FORMULA = re.compile(r"(?!-?[0-9]+(\.[0-9]+)?\Z) *[-=+@']")


def without_controls(label: object) -> str:
    """Control characters become escapes such as \\x1b. They could steer a terminal, and XML cannot hold them."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], str(label))


def check_distinct(labels: Sequence[Hashable]) -> None:
    if not isinstance(labels, range) and len(set(map(without_controls, labels))) < len(labels):
        raise InputError("two vertex labels have the same text, so a file could not tell them apart")


def word(label: object) -> str:
    """One field of a line of text: as it is, or else as a JSON string."""
    text = str(label)
    if _BARE_WORD.fullmatch(text) and text.isprintable():
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable()).replace("\x7f", "\\u007f")


def item_name(items: "Items", item: int) -> str:
    label: Any = items.labels[item]
    return f"{word(label[0])}–{word(label[1])}" if items.are_edges else word(label)


def item_texts(items: Iterable[Iterable[Hashable]]) -> Iterator[str]:
    """Each item is one label or an edge's. A label is spelt once, however many edges it has."""
    spelt = lru_cache(maxsize=None, typed=True)(word)
    return (" ".join(map(spelt, ends)) for ends in items)


def cell(label: object) -> str:
    """An apostrophe keeps a spreadsheet from running it as a formula."""
    text = without_controls(label)
    return "'" + text if _FORMULA.match(text) else text
