"""Labels as people spell them: when two texts are surely one label, and when they may be."""

import re
import unicodedata
from collections.abc import Collection, Hashable

_FORMATTING = [each for each in map(chr, range(0x2070)) if unicodedata.category(each) == "Cf"]
_INVISIBLE = re.compile(f"[{''.join(_FORMATTING)}](?<![\u200c\u200d])")
_LEADING_ZEROS = re.compile(r"0(?<![0-9.]0)0*(?=[0-9])")
_BLANKS = re.compile(r" (?:(?<![0-9] )|(?![0-9]))")  # but for those between two numbers
_FULL_STOP = re.compile(r"\.0?(?![^\0])")
_JOINERS = re.compile("[\u200c\u200d]")
_OTHER_DIGIT = re.compile(r"[^\D0-9]")
_NUMBERED = re.compile(r"(\D*)([0-9]{1,18})")


def visible(text: str) -> str:
    """Without the characters that only steer how text is laid out. The two joiners are part of some scripts' words."""
    return text if text.isascii() else _INVISIBLE.sub("", text)


def cleaned(label: str) -> str:
    """Without what nobody can see: invisible characters, extra blanks, and the way in which an accent is stored."""
    return " ".join((label if label.isascii() else unicodedata.normalize("NFC", visible(label))).split())


def loose(label: str) -> str:
    """What all spellings share that may be one label: it ignores case, blanks, leading zeros and digits' scripts."""
    if not label.isascii():
        label = _JOINERS.sub("", unicodedata.normalize("NFKC", cleaned(label)))
        label = _OTHER_DIGIT.sub(lambda digit: str(unicodedata.decimal(digit[0])), label)
    if label.isdecimal():
        return label.lstrip("0") or "0"
    return _LEADING_ZEROS.sub("", _BLANKS.sub("", _FULL_STOP.sub("", label.casefold())))


def two_spellings(labels: Collection[Hashable]) -> tuple[Hashable, Hashable] | None:
    """Two of these distinct labels that may be one."""
    texts = (str(label).replace("\0", "\1") for label in labels)
    keys = loose("\0".join(texts)).split("\0")  # all in one call, which is much quicker
    if len(set(keys)) >= len(labels):
        return None
    first: dict[str, Hashable] = {}
    pairs = ((first.setdefault(key, label), label) for key, label in zip(keys, labels, strict=True))
    return next((earlier, label) for earlier, label in pairs if earlier is not label)


def are_one_series(labels: Collection[Hashable]) -> bool:
    """As 1 to 9, v1 to v9 and a to f are. Students and their exams are not numbered together like that."""
    texts = [loose(str(label)) for label in labels]
    if all(len(text) == 1 and text.isalpha() for text in texts):
        return True
    parts = [match for match in map(_NUMBERED.fullmatch, texts) if match]
    if len(parts) < len(texts) or len(set(texts)) < len(texts) or len({match[1] for match in parts}) > 1:
        return False
    # A few numbers may be absent, since an edge list does not show a vertex with no edge.
    return max((int(match[2]) for match in parts), default=0) <= 1.25 * len(parts) + 1
