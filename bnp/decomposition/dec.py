"""Reads GCG's `.dec` files, which name the constraints of each block.

Keywords start the sections, in any case, and a backslash starts a comment. Blocks are numbered from 1.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from bnp import InputError
from bnp.decomposition.compact import Compact

SETTINGS = ("presolved", "nblocks", "consdefaultmaster")
SECTIONS = {
    **dict.fromkeys(["block", "blockconss", "blockcons"], "block"),
    **dict.fromkeys(["masterconss", "mastercons"], "master"),
    **dict.fromkeys(["blockvars", "blockvar"], "block variables"),
    **dict.fromkeys(["mastervars", "mastervar"], "master variables"),
    **dict.fromkeys(["linkingvars", "linkingvar"], "linking variables"),
}

Words = Iterator[tuple[str, str]]
"""Each with its place, for a message."""


def read_dec(path: str | os.PathLike[str], compact: Compact) -> list[list[str]]:
    """The names of the constraints in each block. Those that the file leaves out go to the master."""
    constraints = {constraint.name: constraint for constraint in compact.constraints}
    variables = {variable.name: place for place, variable in enumerate(compact.variables)}
    settings, words, section, block = {"presolved": 0, "consdefaultmaster": 1}, _words(path), "", 0
    homes: dict[str, int] = {}
    variable_homes: dict[int, int] = {}
    for word, place in words:
        # A constraint may be called like a keyword. Then only the keyword in capitals starts a section.
        keyword = word.lower() if word.isupper() or word not in constraints else ""
        hint = "; the file is for GCG's presolved model, so write one for the original" * bool(settings["presolved"])
        if keyword in SETTINGS:
            settings[keyword], section = _number(words, word, place), ""
        elif keyword in SECTIONS:
            section = SECTIONS[keyword]
            block = _number(words, word, place) if section.startswith("block") else 0
            if section.startswith("block") and not 1 <= block <= settings.get("nblocks", 0):
                raise InputError(
                    f"{place}: there is no block {block}, as NBLOCKS is {settings.get('nblocks', 'not given')}"
                )
        elif section in ("block", "master"):
            if word not in constraints:
                raise InputError(f"{place}: the model has no linear constraint {word!r}{hint}")
            if homes.setdefault(word, block) != block:
                both = (f"block {number}" if number else "the master" for number in (homes[word], block))
                raise InputError(f"{place}: the constraint {word!r} is in {' and in '.join(both)}")
        elif not section:
            raise InputError(f"{place}: expected a keyword such as NBLOCKS or BLOCK, found {word!r}")
        elif word not in variables:
            raise InputError(f"{place}: the model has no variable {word!r}{hint}")
        elif section == "block variables":
            variable_homes[variables[word]] = block
    if "nblocks" not in settings:
        raise InputError(f"{os.fspath(path)} lacks NBLOCKS, so it is no .dec file")
    for name in constraints.keys() - homes.keys() if not settings["consdefaultmaster"] else ():
        owners = {variable_homes.get(variable, 0) for variable in constraints[name].terms}
        homes[name] = owners.pop() if len(owners) == 1 else 0
    blocks: dict[int, list[str]] = {}
    for name in constraints:
        blocks.setdefault(homes.get(name, 0), []).append(name)
    return [blocks[number] for number in sorted(blocks) if number]


def _words(path: str | os.PathLike[str]) -> Words:
    try:
        text = Path(path).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{os.fspath(path)} is not UTF-8 text") from None
    for number, line in enumerate(text.splitlines(), 1):
        yield from ((word, f"{os.fspath(path)}, line {number}") for word in line.partition("\\")[0].split())


def _number(words: Words, keyword: str, place: str) -> int:
    word, place = next(words, ("", place))
    if not (word.isascii() and word.isdigit() and len(word) < 10):
        raise InputError(f"{place}: expected a number after {keyword}, found {word!r}")
    return int(word)
