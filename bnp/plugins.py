"""Finds plugins. One is given as an object, a class, a function, a name, `module:Class` or `file.py:Class`."""

import hashlib
import importlib
import importlib.util
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from bnp.errors import PluginError
from bnp.options import as_list

METHODS = {"pricer": "price", "branching": "choose", "heuristic": "run", "threshold": "threshold"}
ENTRY_POINT_GROUPS = {
    "pricer": "bnp.pricers",
    "branching": "bnp.branching",
    "heuristic": "bnp.heuristics",
    "threshold": "bnp.thresholds",
}
BUILT_IN = {
    "pricer": {
        "local-search": "pricers.local_search:LocalSearchPricer",
        "exact": "pricers.exact:ExactPricer",
    },
    "branching": {
        "strong": "branching.strong:StrongBranching",
        "dual-weight": "branching.scores:DualWeight",
        "most-fractional": "branching.scores:MostFractional",
    },
    "heuristic": {
        "tabu": "bnp.heuristics.tabu:TabuStart",
        "evolution": "bnp.heuristics.evolution:Evolution",
        "partition": "bnp.heuristics.partition:Partition",
        "diving": "bnp.heuristics.diving:Diving",
        "augmented": "bnp.heuristics.augmented:AugmentedPricing",
        "augmented-paper": "bnp.heuristics.augmented:PaperAugmentedPricing",
        "ip": "bnp.heuristics.integer_program:IntegerProgram",
    },
    "threshold": {
        "tau1": "pricers.thresholds:Tau1",
        "tau2": "pricers.thresholds:Tau2",
        "tau3": "pricers.thresholds:Tau3",
    },
}
TIMINGS = ("start", "round", "root", "node", "background")


@dataclass(frozen=True, eq=False)
class Plugin:
    kind: str
    name: str
    source: Any
    """A class, an object with the contract's method, or a function."""

    def __str__(self) -> str:
        return f"{'branching rule' if self.kind == 'branching' else self.kind} {self.name!r}"

    @cached_property
    def built_in(self) -> str | None:
        """The registered name, if this is one of the project's own classes."""
        kind = self.source if isinstance(self.source, type) else type(self.source)
        address = f"{kind.__module__}:{kind.__qualname__}"
        return next((name for name, target in BUILT_IN[self.kind].items() if target == address), None)

    def instantiate(self) -> "Instance":
        """Each covering problem gets a fresh instance of a class, so that state cannot leak between them."""
        owner = self.source() if isinstance(self.source, type) else self.source
        when = as_list(getattr(owner, "when", "node")) if self.kind == "heuristic" else []
        if not all(timing in TIMINGS for timing in when):
            raise PluginError(f"{self} declares when = {owner.when!r}; choose among {', '.join(TIMINGS)}")
        return Instance(self, getattr(owner, METHODS[self.kind], owner), frozenset(when))


@dataclass(frozen=True)
class Instance:
    plugin: Plugin
    call: Callable[[Any], Any]
    when: frozenset[str]


def resolve(kind: str, given: Any) -> Plugin:
    if kind == "threshold" and (fixed := _as_number(given)) is not None:
        return Plugin(kind, str(given), lambda _history: fixed)
    if isinstance(given, str):
        plugin = Plugin(kind, given, _load(given if ":" in given else _address_of(kind, given)))
    else:
        plugin = Plugin(kind, getattr(given, "__name__", type(given).__name__), given)
    is_function = callable(plugin.source) and not isinstance(plugin.source, type)
    if not is_function and not callable(getattr(plugin.source, METHODS[kind], None)):
        raise PluginError(f"{plugin} needs a method {METHODS[kind]}(), or must be a function: {given!r}")
    if isinstance(plugin.source, type) and not plugin.built_in:
        _check_constructor(plugin)
    return plugin


def registered(kind: str) -> dict[str, str]:
    """Every name of this kind, with its `module:Class` address. Built-in names cannot be taken over."""
    from importlib.metadata import entry_points

    others = {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUPS[kind])}
    return BUILT_IN[kind] | {name: others[name] for name in sorted(others.keys() - BUILT_IN[kind].keys())}


def _check_constructor(plugin: Plugin) -> None:
    import inspect

    try:
        inspect.signature(plugin.source).bind()
    except TypeError as error:
        raise PluginError(f"{plugin} cannot be built without arguments ({error}); pass an instance") from None


def _as_number(given: Any) -> float | None:
    try:
        number = float(given) if isinstance(given, str | Real) else None
    except ValueError:
        return None
    if number is not None and not math.isfinite(number):
        raise PluginError(f"a fixed threshold must be finite, not {given!r}")
    return number


def _address_of(kind: str, name: str) -> str:
    known = BUILT_IN[kind] if name in BUILT_IN[kind] else registered(kind)
    if name not in known:
        number = "a number, " if kind == "threshold" else ""
        raise PluginError(f"unknown {kind} {name!r}; use {number}{', '.join(known)}, module:Class or file.py:Class")
    return known[name]


def _load(address: str) -> Any:
    location, _, attributes = address.rpartition(":")
    found: Any = _import_file(Path(location)) if location.endswith(".py") else _import_module(location)
    for attribute in attributes.split("."):
        if not hasattr(found, attribute):
            raise PluginError(f"{location} has no {attributes!r}")
        found = getattr(found, attribute)
    return found


def _import_module(name: str) -> ModuleType:
    package = name.partition(".")[0]
    if not package:
        raise PluginError(f"{name!r} is not a module name; use module:Class or file.py:Class")
    if any(address.startswith(f"{name}:") for table in BUILT_IN.values() for address in table.values()):
        _check_not_hidden(package)
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise PluginError(f"no module named {name!r}; for a file, write {name}.py:Class") from None
        raise  # the plugin's own import failed


@cache
def _check_not_hidden(package: str) -> None:
    specification = importlib.util.find_spec(package)
    ours = Path(__file__).parent.parent / package / "__init__.py"
    if specification and (not specification.origin or Path(specification.origin).resolve() != ours.resolve()):
        other = specification.origin or next(iter(specification.submodule_search_locations or [package]))
        raise PluginError(f"{other} hides bnp's own package {package!r}; rename or move it")


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise PluginError(f"{path}: no such file")
    # The name is stable, for Numba's cache, and cannot hide a real module.
    name = f"bnp_plugin_{hashlib.sha256(bytes(path.resolve()) + path.read_bytes()).hexdigest()[:16]}"
    if name not in sys.modules:
        specification = importlib.util.spec_from_file_location(name, path)
        assert specification and specification.loader
        sys.modules[name] = module = importlib.util.module_from_spec(specification)
        try:
            specification.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
