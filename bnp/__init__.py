"""Exact graph colouring, and a branch-and-price framework to plug into."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnp.checker import Verdict, verify
    from bnp.coloring.api import chromatic_number, is_colorable, solve
    from bnp.coloring.fractional import fractional_chromatic_number
    from bnp.coloring.session import scip_model
    from bnp.contracts import (
        BranchingNode,
        BranchingRule,
        Heuristic,
        HeuristicResult,
        HeuristicState,
        Pricer,
        PricingHistory,
        PricingProblem,
        PricingResult,
        Threshold,
    )
    from bnp.covering import minimum_cover
    from bnp.errors import InputError, LimitReached, PluginError
    from bnp.events import Event
    from bnp.experiments.results import read_results
    from bnp.formats import read_graph, read_graphs
    from bnp.results import CoverResult, Result

__version__ = "0.1.0"

__all__ = [
    "BranchingNode",
    "BranchingRule",
    "CoverResult",
    "Event",
    "Heuristic",
    "HeuristicResult",
    "HeuristicState",
    "InputError",
    "LimitReached",
    "PluginError",
    "Pricer",
    "PricingHistory",
    "PricingProblem",
    "PricingResult",
    "Result",
    "Threshold",
    "Verdict",
    "chromatic_number",
    "fractional_chromatic_number",
    "is_colorable",
    "minimum_cover",
    "read_graph",
    "read_graphs",
    "read_results",
    "scip_model",
    "solve",
    "verify",
]

# NumPy, Numba and SCIP take a second to load, so each name is imported on first use.
_MODULES = {
    "bnp.checker": ["Verdict", "verify"],
    "bnp.coloring.api": ["chromatic_number", "is_colorable", "solve"],
    "bnp.coloring.fractional": ["fractional_chromatic_number"],
    "bnp.coloring.session": ["scip_model"],
    "bnp.covering": ["minimum_cover"],
    "bnp.errors": ["InputError", "LimitReached", "PluginError"],
    "bnp.events": ["Event"],
    "bnp.experiments.results": ["read_results"],
    "bnp.formats": ["read_graph", "read_graphs"],
    "bnp.results": ["CoverResult", "Result"],
}


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'bnp' has no attribute {name!r}")
        module = next((module for module, names in _MODULES.items() if name in names), "bnp.contracts")
        globals()[name] = value = getattr(import_module(module), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
