"""Which plugins and which methods a covering search uses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bnp.masters.cover.nodes import CoverNode
from bnp.model.plugins import Plugin
from bnp.tree.search import Hosting


@dataclass(frozen=True, kw_only=True)
class SearchConfig:
    """Decided once, before a run starts, and reported in its statistics."""

    engine: str
    host: str | None
    """Who runs the trees: "scip" or "native". The engines without branch-and-price have none."""
    enumeration: bool
    exhaustion: bool
    """Whether backtracking settles the nodes with small enumerated pools. It does not under a named branching rule."""
    node_reductions: bool
    dense_simplex: bool
    """Whether it may run at all. Under SCIP it finds the root's first columns, and estimates for branching."""
    one_model: bool
    """Whether one SCIP model searches below the incumbent, instead of one tree for each number of classes."""
    strict_threshold: bool
    """Whether τ counts even at a node that no bound can close yet."""
    audit: bool
    """Whether bnp's exact search confirms a bound from a user's pricer before the answer can rest on it."""
    audit_all: bool
    """Whether it also confirms the bounds that change nothing."""


@dataclass(frozen=True)
class Plugins:
    """The plugins of one run, with the defaults filled in."""

    pricers: list[Plugin]
    exact_pricer: Plugin | None
    """Supplies the bounds that the others lack, and audits those that they claim."""
    branching: Plugin
    heuristics: list[Plugin]
    threshold: Plugin
    stabilizer: Plugin | None
    named: list[Plugin]
    """Those that the user asked for."""


@dataclass(frozen=True, kw_only=True)
class Setup(Hosting):
    """All that the covering searches of one run have in common."""

    in_scip: Callable[[Any, CoverNode, float], None]
    """The SCIP host, which takes a `CoverSearch`."""
    config: SearchConfig
    plugins: Plugins
    equip_replica: Callable[[Any], None] = lambda _search: None
