"""The plugins that one run uses, with the defaults filled in."""

from dataclasses import dataclass, replace
from typing import Any, Self

from bnp.errors import InputError
from bnp.options import Options, as_list
from bnp.plugins import Plugin, resolve

COLORING_DEFAULTS: dict[str, Any] = {
    "pricer": ["local-search", "exact"],
    "branching": "strong",
    "heuristic": ["tabu", "evolution", "partition", "augmented", "diving"],
    "threshold": "tau2",
}
PAPER_DEFAULTS: dict[str, Any] = {
    "pricer": "exact",
    "branching": "most-fractional",
    "heuristic": ["augmented-paper", "ip"],
    "threshold": "tau2",
}
COVERING_DEFAULTS: dict[str, Any] = {
    "pricer": [],
    "branching": "strong",
    "heuristic": ["diving", "ip"],
    "threshold": 1,
}
FOR_ANY_COVER = {"diving", "ip"}  # the built-in pricers and heuristics that do not assume colouring


@dataclass(frozen=True)
class Toolkit:
    pricers: list[Plugin]
    exact_pricer: Plugin | None
    """Supplies the bounds that the chain lacks, and audits those that it claims."""
    branching: Plugin
    heuristics: list[Plugin]
    threshold: Plugin
    named: list[Plugin]
    """Those that the user asked for."""

    @classmethod
    def for_coloring(cls, options: Options) -> Self:
        defaults = PAPER_DEFAULTS if options.preset == "paper" else COLORING_DEFAULTS
        return cls._resolve(options, defaults, resolve("pricer", "exact"))

    @classmethod
    def for_covering(cls, options: Options) -> Self:
        toolkit = cls._resolve(options, COVERING_DEFAULTS, None)
        for plugin in toolkit.pricers + toolkit.heuristics:
            if plugin.built_in and plugin.built_in not in FOR_ANY_COVER:
                raise InputError(f"the built-in {plugin} is for colouring: it knows no feasibility test")
        return toolkit

    @classmethod
    def _resolve(cls, options: Options, defaults: dict[str, Any], exact_pricer: Plugin | None) -> Self:
        chosen: dict[str, list[Plugin]] = {}
        for kind, default in defaults.items():
            given = as_list(default if getattr(options, kind) is None else getattr(options, kind))
            if kind == "heuristic" and given == ["none"]:
                given = []
            elif kind in ("branching", "threshold") and len(given) != 1:
                raise InputError(f"{kind} takes one plugin, not {len(given)}")
            elif kind == "pricer" and not given:
                raise InputError("pricer takes at least one plugin")
            chosen[kind] = _with_distinct_names([resolve(kind, each) for each in given])
        named = [plugin for kind in chosen if getattr(options, kind) is not None for plugin in chosen[kind]]
        return cls(
            chosen["pricer"],
            exact_pricer,
            chosen["branching"][0],
            chosen["heuristic"],
            chosen["threshold"][0],
            named,
        )


def _with_distinct_names(plugins: list[Plugin]) -> list[Plugin]:
    """So that each has its own row in the statistics."""
    names = [plugin.name for plugin in plugins]
    repeats = [names[:place].count(name) for place, name in enumerate(names)]
    return [
        replace(plugin, name=f"{plugin.name} {repeat + 1}") if repeat else plugin
        for plugin, repeat in zip(plugins, repeats, strict=True)
    ]
