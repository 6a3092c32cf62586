"""The tables of a plan file. Each knows its own key, so that a mistake can be reported with it."""

import difflib
import os
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from bnp.errors import InputError
from bnp.experiments.texts import read_text
from bnp.model.run_options import as_list

REQUIRED = object()
_VARIABLE = re.compile(r"\$(?:(\$)|([A-Za-z_]\w*)|\{(\w+)\})")
_NOUNS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes", dict: "a table"}


@dataclass(frozen=True)
class Section:
    path: Path
    key: str
    values: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> Self:
        text = read_text(path)
        try:
            return cls(path, "", tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            # Quoting the line shows what an editor hides, such as a no-break space.
            place = re.search(r"at line (\d+)", str(error))
            line = ": " + ascii(text.split("\n")[int(place[1]) - 1][:200]) if place else ""
            raise InputError(f"{path} is not valid TOML: {error}{line}") from None

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    def inner(self, name: str, values: Any) -> "Section":
        return Section(self.path, self._key_of(name), self._checked(name, values, dict))

    def get(self, name: str, kind: type, default: Any = REQUIRED) -> Any:
        if name in self.values:
            return self._checked(name, self.values[name], kind)
        if default is REQUIRED:
            raise self.error(name, "this key is missing")
        return default

    def several(self, name: str, kind: type, default: Any = REQUIRED) -> list[Any]:
        """One value, or a list of them."""
        values = as_list(self.get(name, object, default))
        if name in self.values and not values:
            raise self.error(name, "the list is empty")
        return [self._checked(name, value, kind) for value in values]

    def allow_only(self, names: Collection[str]) -> None:
        for name in self.values:
            if name not in names:
                raise self.error(name, f"unknown key; {hint(name, names)}")

    def error(self, name: str, message: str) -> InputError:
        return InputError(f"{self.path}: {self._key_of(name)}: {message}")

    @contextmanager
    def naming(self, name: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(name, str(error)) from None

    def _key_of(self, name: str) -> str:
        return ".".join(filter(None, [self.key, name]))

    def _checked(self, name: str, value: Any, kind: type) -> Any:
        if kind not in (object, type(value)) and (kind, type(value)) != (float, int):
            raise self.error(name, f"expected {_NOUNS[kind]}, found {value!r}")
        return value


def hint(word: str, choices: Collection[str]) -> str:
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"try {close[0]!r}" if close else f"choose among {', '.join(choices)}"


def expanded(text: str) -> str:
    """With ~, $NAME and ${NAME} replaced. $$ is a dollar sign."""

    def value(match: re.Match[str]) -> str:
        if found := match[1] or os.environ.get(match[2] or match[3]):
            return found
        raise InputError(f"the environment variable {match[2] or match[3]} is not set")

    if "\0" in text:
        raise InputError(f"{text!r} holds a null character")
    return os.path.expanduser(_VARIABLE.sub(value, text))
