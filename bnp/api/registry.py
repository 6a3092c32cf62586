"""Finds plugins. One is given as an object, a class, a function, a name, `module:Class` or `file.py:Class`.

A mapping gives one of these under "plugin", and the arguments for its constructor under their own names.
"""

import hashlib
import importlib
import importlib.util
import inspect
import math
import sys
from collections.abc import Mapping
from functools import cache
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from bnp.errors import InputError, PluginError
from bnp.model.plugins import METHODS, Plugin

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
        "tabu": "bnp.coloring.heuristics.tabu:TabuStart",
        "evolution": "bnp.coloring.heuristics.evolution:Evolution",
        "partition": "bnp.coloring.heuristics.partition:Partition",
        "diving": "bnp.tree.diving:Diving",
        "augmented": "bnp.coloring.heuristics.augmented:AugmentedPricing",
        "augmented-paper": "bnp.coloring.heuristics.augmented:PaperAugmentedPricing",
        "ip": "bnp.scip.integer_program:IntegerProgram",
    },
    "threshold": {
        "tau1": "pricers.thresholds:Tau1",
        "tau2": "pricers.thresholds:Tau2",
        "tau3": "pricers.thresholds:Tau3",
    },
}
PLUGIN_PACKAGES = ("pricers", "branching")
FORMER_HEURISTICS = "bnp.heuristics."  # `bnp plugins` listed them there in 0.1.0


def get_plugin(kind: str, name: str, **parameters: Any) -> Any:
    """A new instance of a registered plugin, to wrap or subclass: `get_plugin("pricer", "exact")`."""
    if kind not in METHODS:
        raise InputError(f"the kind of a plugin is {', '.join(METHODS)}, not {kind!r}")
    return resolve(kind, {"plugin": name, **parameters}).build()


def resolve(kind: str, given: Any) -> Plugin:
    parameters = dict(given) if isinstance(given, Mapping) and not hasattr(given, METHODS[kind]) else {"plugin": given}
    if (given := parameters.pop("plugin", None)) is None:
        raise PluginError(f"the {kind} {parameters!r} lacks the key 'plugin'")
    if kind == "threshold" and (fixed := _as_number(given)) is not None:
        name, source = str(given), lambda _history: fixed
    elif isinstance(given, str):
        name, source = given, _load(_address_of(kind, given))
    else:
        name, source = getattr(given, "__name__", type(given).__name__), given
    is_exact = kind == "pricer" and _load(BUILT_IN[kind]["exact"]) is (
        source if isinstance(source, type) else type(source)
    )
    plugin = Plugin(kind, name, source, parameters, is_trusted=is_exact)
    is_function = callable(source) and not isinstance(source, type)
    if not is_function and not callable(getattr(source, METHODS[kind], None)):
        raise PluginError(f"{plugin} needs a method {METHODS[kind]}(), or must be a function: {given!r}")
    _check_constructor(plugin)
    return plugin


def registered(kind: str) -> dict[str, str]:
    """Every name of this kind, with its `module:Class` address. Built-in names cannot be taken over."""
    from importlib.metadata import entry_points

    others = {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUPS[kind])}
    return BUILT_IN[kind] | {name: others[name] for name in sorted(others.keys() - BUILT_IN[kind].keys())}


def _check_constructor(plugin: Plugin) -> None:
    if plugin.parameters and not isinstance(plugin.source, type):
        raise PluginError(f"{plugin} is no class, so it takes no parameters")
    try:
        if isinstance(plugin.source, type):
            inspect.signature(plugin.source).bind(**plugin.parameters)
    except TypeError as error:
        if plugin.parameters:
            raise PluginError(f"{plugin} cannot be built with {plugin.parameters}: {error}") from None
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
    if name.startswith(FORMER_HEURISTICS):
        return next((each for each in BUILT_IN[kind].values() if each.endswith(name.rpartition(".")[2])), name)
    if ":" in name:
        return name
    known = BUILT_IN[kind] if name in BUILT_IN[kind] else registered(kind)
    if name not in known:
        number = "a number, " if kind == "threshold" else ""
        raise PluginError(f"unknown {kind} {name!r}; use {number}{', '.join(known)}, module:Class or file.py:Class")
    return known[name]


def _load(address: str) -> Any:
    location, _, attributes = address.rpartition(":")
    if location in PLUGIN_PACKAGES and Path(f"{location}.py").is_file():  # ours have nothing at their top
        location += ".py"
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
        name = _own_package(package) + name.removeprefix(package)
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise PluginError(f"no module named {name!r}; for a file, write {name}.py:Class") from None
        raise  # the plugin's own import failed


@cache
def _own_package(package: str) -> str:
    """The name to import one of bnp's packages by. A user's `pricers.py` or `branching.py` may have taken its own."""
    ours, specification = Path(__file__).parents[2] / package / "__init__.py", importlib.util.find_spec(package)
    if specification and specification.origin and Path(specification.origin).resolve() == ours.resolve():
        return package
    return _execute(f"bnp_{package}", ours).__name__


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise PluginError(f"{path}: no such file")
    # The name is stable, for Numba's cache, and cannot hide a real module.
    return _execute(f"bnp_plugin_{hashlib.sha256(bytes(path.resolve()) + path.read_bytes()).hexdigest()[:16]}", path)


def _execute(name: str, path: Path) -> ModuleType:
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
