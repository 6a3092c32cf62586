"""The exceptions that bnp raises on purpose."""

from importlib import import_module
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """A graph, a file or an option is not valid. The message names the cause."""


class Doubt(InputError):
    """An input may be read in two ways, and the switch named `keyword` picks one."""

    def __init__(self, cause: str, keyword: str) -> None:
        super().__init__(cause, keyword)
        self.cause, self.keyword = cause, keyword

    def __str__(self) -> str:
        flag = self.keyword.replace("_", "-")
        return f"{self.cause}; give --{flag} or --no-{flag} (in Python, {self.keyword}=True or False)"


class PluginError(Exception):
    """A plugin cannot be found, or broke its contract. The message names the plugin and the value."""


class LimitReached(Exception):
    """A run ended before it had the exact answer. `result` holds the bounds that it reached."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        result = self.result
        return f"{result.status}: the answer lies between {result.lower_bound} and {result.upper_bound}"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        remedy = f'run `pip install ".[{extra}]"` in bnp\'s folder, or `pip install {package}`'
        raise InputError(f"{purpose} needs {package}; {remedy}") from None
