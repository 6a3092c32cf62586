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
from functools import cache, lru_cache
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from bnp.api import aliases
from bnp.errors import InputError, PluginError
from bnp.model.plugins import FILE_MODULES, MASTER_METHODS, METHODS, Plugin, method_of, other_contract

ENTRY_POINT_GROUPS = {
    "pricer": "bnp.pricers",
    "branching": "bnp.branching",
    "heuristic": "bnp.heuristics",
    "threshold": "bnp.thresholds",
    "stabilizer": "bnp.stabilizers",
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
        "diving": "bnp.masters.cover.diving:Diving",
        "augmented": "bnp.coloring.heuristics.augmented:AugmentedPricing",
        "augmented-paper": "bnp.coloring.heuristics.augmented:PaperAugmentedPricing",
        "ip": "bnp.masters.cover.integer_program:IntegerProgram",
    },
    "threshold": {
        "tau1": "pricers.thresholds:Tau1",
        "tau2": "pricers.thresholds:Tau2",
        "tau3": "pricers.thresholds:Tau3",
    },
    "stabilizer": {"smoothing": "pricers.smoothing:Smoothing"},
}
MASTER_BUILT_IN = {
    "pricer": {
        "knapsack": "pricers.knapsack:Knapsack",
        "mip": "pricers.mip:Mip",
        "shortest-path": "pricers.shortest_path:ShortestPath",
        "stable-set": "pricers.stable_set:StableSet",
    },
    "branching": {"keys": "branching.keys:KeyBranching"},
    "heuristic": {
        "auction": "bnp.masters.linear.auction:Auction",
        "diving": "bnp.masters.linear.diving:Diving",
        "neighborhood": "bnp.masters.linear.neighborhood:Neighborhood",
        "ruin-and-recreate": "pricers.routing.recreation:RuinAndRecreate",
        "restricted-master": "bnp.masters.linear.integer_program:RestrictedMaster",
    },
    "separator": {
        "capacity-cuts": "pricers.routing.capacity_cuts:CapacityCuts",
        "subset-row": "bnp.masters.linear.subset_rows:SubsetRows",
    },
    "stabilizer": BUILT_IN["stabilizer"],
}
"""For a `Master`, whose contracts are its own."""
BUILT_IN_MODULES = {
    address.partition(":")[0]
    for addresses in [*BUILT_IN.values(), *MASTER_BUILT_IN.values()]
    for address in addresses.values()
} | {"branching.classes", "pricers.screening"}  # which serve weights, lists and demands
COLORING_ARGUMENTS = ("PricingProblem", "BranchingNode", "HeuristicState")
MASTER_ARGUMENTS = ("MasterPricingProblem", "MasterNode")
PLUGIN_PACKAGES = ("pricers", "branching")


def get_plugin(kind: str, name: str, **parameters: Any) -> Any:
    """A new instance of a registered plugin, to wrap or subclass: `get_plugin("pricer", "exact")`.

    A master's is named as in `get_plugin("heuristic", "master/diving")`.
    """
    if kind not in METHODS | MASTER_METHODS:
        raise InputError(f"the kind of a plugin is {', '.join(METHODS | MASTER_METHODS)}, not {kind!r}")
    own = name.removeprefix("master/") if isinstance(name, str) else name
    table = MASTER_BUILT_IN if kind in MASTER_METHODS or (own != name and kind != "threshold") else BUILT_IN
    return resolve(kind, {"plugin": own if table is MASTER_BUILT_IN else name, **parameters}, table).build()


def resolve(kind: str, given: Any, table: Mapping[str, dict[str, str]] = BUILT_IN) -> Plugin:
    method = method_of(kind)
    parameters = dict(given) if isinstance(given, Mapping) and not hasattr(given, method) else {"plugin": given}
    if (given := parameters.pop("plugin", None)) is None:
        raise PluginError(f"the {kind} {parameters!r} lacks the key 'plugin'")
    if kind == "threshold" and (fixed := _as_number(given)) is not None:
        name, source = str(given), lambda _history: fixed
    elif isinstance(given, str):
        name, source = given, load_address(_address_of(kind, given, table))
    else:
        name, source = getattr(given, "__name__", type(given).__name__), given
    plugin = Plugin(kind, name, source, parameters, is_trusted=kind == "pricer" and _is_own_pricer(source, table))
    is_function = callable(source) and not isinstance(source, type)
    if not is_function and not callable(getattr(source, method, None)):
        raise PluginError(f"{plugin} needs a method {method}(), or must be a function: {given!r}")
    _check_constructor(plugin)
    _check_contract(plugin, getattr(source, method, source), table is MASTER_BUILT_IN)
    return plugin


def registered(kind: str) -> dict[str, str]:
    """Every name of this kind, with its `module:Class` address. Built-in names cannot be taken over."""
    from importlib.metadata import entry_points

    others = {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUPS[kind])}
    return BUILT_IN[kind] | {name: others[name] for name in sorted(others.keys() - BUILT_IN[kind].keys())}


def _is_own_pricer(source: Any, table: Mapping[str, dict[str, str]]) -> bool:
    kind = source if isinstance(source, type) else type(source)
    if table is BUILT_IN:
        return kind is load_address(BUILT_IN["pricer"]["exact"])
    return kind.__module__.startswith(f"{_own_package('pricers')}.")


def _check_contract(plugin: Plugin, function: Any, is_for_master: bool) -> None:
    """By the annotation of its argument. Without one, the mistake shows when the plugin is called."""
    others = COLORING_ARGUMENTS if is_for_master else MASTER_ARGUMENTS
    annotations = getattr(function, "__annotations__", {}).values()
    if any(str(getattr(each, "__name__", each)).rpartition(".")[2] in others for each in annotations):
        raise other_contract(plugin, is_for_master)


def _check_constructor(plugin: Plugin) -> None:
    if plugin.parameters and not isinstance(plugin.source, type):
        raise PluginError(f"{plugin} is no class, so it takes no parameters")
    try:
        if isinstance(plugin.source, type):
            _signature(plugin.source).bind(**plugin.parameters)
    except TypeError as error:
        if plugin.parameters:
            raise PluginError(f"{plugin} cannot be built with {plugin.parameters}: {error}") from None
        raise PluginError(f"{plugin} cannot be built without arguments ({error}); pass an instance") from None


@lru_cache
def _signature(kind: type) -> inspect.Signature:
    """Cached: inspecting the plugins' constructors takes longer than solving a tiny graph."""
    return inspect.signature(kind)


def _as_number(given: Any) -> float | None:
    try:
        number = float(given) if isinstance(given, str | Real) else None
    except ValueError:
        return None
    if number is not None and not math.isfinite(number):
        raise PluginError(f"a fixed threshold must be finite, not {given!r}")
    return number


def _address_of(kind: str, name: str, table: Mapping[str, dict[str, str]]) -> str:
    if ":" in name:
        return name
    known = table[kind] if name in table[kind] or table[kind] is not BUILT_IN.get(kind) else registered(kind)
    if name not in known:
        choices = ", ".join([*["a number"] * (kind == "threshold"), *known, "module:Class or file.py:Class"])
        raise PluginError(f"unknown {kind} {name!r}; use {choices}")
    return known[name]


def load_address(address: str) -> Any:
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
    if name in BUILT_IN_MODULES:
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
    ours, specification = aliases.ROOT / package / "__init__.py", importlib.util.find_spec(package)
    if specification and specification.origin and Path(specification.origin).resolve() == ours.resolve():
        return package
    return f"{aliases.__name__}.{package}"


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise PluginError(f"{path}: no such file")
    # The name is stable, for Numba's cache, and cannot hide a real module.
    name = f"{FILE_MODULES}{hashlib.sha256(bytes(path.resolve()) + path.read_bytes()).hexdigest()[:16]}"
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
