"""Checks what the plugins of either master return."""

import reprlib
from numbers import Integral
from typing import Any

from bnp.errors import PluginError
from bnp.model.plugins import Plugin

_SHORT = reprlib.Repr()
_SHORT.maxlist = _SHORT.maxtuple = _SHORT.maxset = 40
_SHORT.maxother = 120


def breach(plugin: Plugin, what: str, value: Any) -> PluginError:
    return PluginError(f"{plugin} returned {what}: {_SHORT.repr(value)}")


def checked_result(plugin: Plugin, result: Any, expected: type) -> Any:
    if not isinstance(result, expected):
        raise breach(plugin, f"a {type(result).__name__} instead of a bnp.{expected.__name__}", result)
    return result


def checked_bound(plugin: Plugin, bound: Any) -> int | None:
    if bound is None:
        return None
    if isinstance(bound, bool) or not isinstance(bound, int | Integral):
        raise breach(plugin, "a bound that is not an integer", bound)
    return int(bound)
