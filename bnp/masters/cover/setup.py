"""Which machinery a run uses."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SearchConfig:
    """A search configuration is decided once, before a run starts, and is reported in its statistics."""

    engine: str
    host: str | None
    """Who runs the trees: "scip" or "native". The engines without branch-and-price have none."""
    enumeration: bool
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
