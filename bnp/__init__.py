"""Exact graph colouring, and a branch-and-price framework to plug into."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnp.api.coloring import chromatic_number, is_colorable, solve
    from bnp.api.covering import minimum_cover
    from bnp.api.critical import critical_subgraph
    from bnp.api.fractional import fractional_chromatic_number
    from bnp.api.master import Master, include_branch_and_price
    from bnp.api.pricing import max_clique, max_weight_stable_set, read_pricing_problems, replay
    from bnp.api.registry import get_plugin
    from bnp.api.scans import chromatic_numbers
    from bnp.api.session import scip_model
    from bnp.checker import Verdict, verify
    from bnp.decomposition.solving import Decomposition, MipResult, decompose
    from bnp.errors import InputError, LimitReached, PluginError
    from bnp.experiments.results import read_results
    from bnp.formats import read_graph, read_graphs
    from bnp.masters.cover.contracts import (
        BranchingNode,
        BranchingRule,
        Heuristic,
        HeuristicResult,
        HeuristicState,
        Pricer,
        PricingHistory,
        PricingProblem,
        Threshold,
    )
    from bnp.masters.linear.contracts import MasterNode, MasterPricingProblem
    from bnp.masters.linear.listing import ColumnArrays
    from bnp.masters.linear.parts import COUNT, BoundedCount, Column, Pair, Row, Subproblem, SubsetRow
    from bnp.model.contracts import DualState, PricingResult
    from bnp.outputs.results import CoverResult, CriticalResult, Explanation, LPResult, MasterResult, Result
    from bnp.runtime.events import Event

__version__ = "0.1.0"

__all__ = [
    "COUNT",
    "BoundedCount",
    "BranchingNode",
    "BranchingRule",
    "Column",
    "ColumnArrays",
    "CoverResult",
    "CriticalResult",
    "Decomposition",
    "DualState",
    "Event",
    "Explanation",
    "Heuristic",
    "HeuristicResult",
    "HeuristicState",
    "InputError",
    "LPResult",
    "LimitReached",
    "Master",
    "MasterNode",
    "MasterPricingProblem",
    "MasterResult",
    "MipResult",
    "Pair",
    "PluginError",
    "Pricer",
    "PricingHistory",
    "PricingProblem",
    "PricingResult",
    "Result",
    "Row",
    "Subproblem",
    "SubsetRow",
    "Threshold",
    "Verdict",
    "chromatic_number",
    "chromatic_numbers",
    "critical_subgraph",
    "decompose",
    "fractional_chromatic_number",
    "get_plugin",
    "include_branch_and_price",
    "is_colorable",
    "max_clique",
    "max_weight_stable_set",
    "minimum_cover",
    "read_graph",
    "read_graphs",
    "read_pricing_problems",
    "read_results",
    "replay",
    "scip_model",
    "solve",
    "verify",
]

# NumPy, Numba and SCIP take a second to load, so each name is imported on first use.
_MODULES = {
    "bnp.checker": ["Verdict", "verify"],
    "bnp.api.coloring": ["chromatic_number", "is_colorable", "solve"],
    "bnp.api.critical": ["critical_subgraph"],
    "bnp.api.fractional": ["fractional_chromatic_number"],
    "bnp.api.pricing": ["max_clique", "max_weight_stable_set", "read_pricing_problems", "replay"],
    "bnp.api.registry": ["get_plugin"],
    "bnp.model.contracts": ["DualState", "PricingResult"],
    "bnp.api.scans": ["chromatic_numbers"],
    "bnp.api.session": ["scip_model"],
    "bnp.api.covering": ["minimum_cover"],
    "bnp.api.master": ["Master", "include_branch_and_price"],
    "bnp.masters.linear.parts": ["COUNT", "BoundedCount", "Column", "Pair", "Row", "Subproblem", "SubsetRow"],
    "bnp.masters.linear.listing": ["ColumnArrays"],
    "bnp.masters.linear.contracts": ["MasterNode", "MasterPricingProblem"],
    "bnp.decomposition.solving": ["Decomposition", "MipResult", "decompose"],
    "bnp.errors": ["InputError", "LimitReached", "PluginError"],
    "bnp.runtime.events": ["Event"],
    "bnp.experiments.results": ["read_results"],
    "bnp.formats": ["read_graph", "read_graphs"],
    "bnp.outputs.results": ["CoverResult", "CriticalResult", "Explanation", "LPResult", "MasterResult", "Result"],
}


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'bnp' has no attribute {name!r}")
        module = next((module for module, names in _MODULES.items() if name in names), "bnp.masters.cover.contracts")
        globals()[name] = value = getattr(import_module(module), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
