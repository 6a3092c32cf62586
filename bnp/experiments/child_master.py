"""The child's work for a general master: the user's function builds it from an instance file, and bnp solves it."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from bnp.api.assembly import chosen_plugins
from bnp.api.linear_setup import DEFAULTS
from bnp.api.master import Master
from bnp.api.registry import load_address
from bnp.errors import InputError
from bnp.model.options import MasterOptions
from bnp.outputs.results import MasterResult


def load_model(given: str | dict[str, Any]) -> Callable[[Path], Any]:
    """From "file.py:function", or from a table with that as its `plugin` and the function's other arguments."""
    arguments = dict(given) if isinstance(given, dict) else {"plugin": given}
    function = load_address(address := arguments.pop("plugin"))
    try:
        inspect.signature(function).bind(Path(), **arguments)
    except TypeError as error:
        raise InputError(f"{address} cannot be called with a path and {arguments}: {error}") from None
    return partial(function, **arguments)


def load_plugins(options: dict[str, Any]) -> None:
    settings = MasterOptions.from_keywords({key: value for key, value in options.items() if key in DEFAULTS})
    for kind in DEFAULTS:
        chosen_plugins(settings, kind)


def solve_master(master: Any, options: dict[str, Any]) -> MasterResult:
    if not isinstance(master, Master):
        raise InputError(f"the model must return a bnp.Master, not {master!r}")
    return master.solve(**options)


def row_fields(result: MasterResult) -> dict[str, Any]:
    """Those that a master reports in its own way. JSON has no infinity."""
    lower_bound = result.lower_bound if math.isfinite(result.lower_bound) else None
    search = ", ".join([result.stats["host"], *result.stats["fallbacks"]])
    return {"lower_bound": lower_bound, "message": result.reason, "search": search}
