"""Decides which plugins and which methods a colouring or a cover uses."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from bnp.api.assembly import assembled, chosen_plugins, new_runtime
from bnp.api.preloading import kernels_at_hand
from bnp.api.registry import BUILT_IN, resolve
from bnp.errors import InputError
from bnp.masters.cover import recording
from bnp.masters.cover.background import Background
from bnp.masters.cover.nodes import CoverNode
from bnp.masters.cover.search import CoverSearch
from bnp.masters.cover.setup import Plugins, SearchConfig, Setup
from bnp.model.options import Options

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
COVERING_DEFAULTS: dict[str, Any] = {"pricer": [], "branching": "strong", "heuristic": ["diving", "ip"], "threshold": 1}
BUSY_CORES = 4  # the portfolio's other methods keep about this many busy, so a long pricing call gets only the rest
FOR_TREES = (
    *("preset", "scip_parameters", "node_limit", "trace", "record", "initial_columns", "scheduler"),
    *("host", "node_selection", "enumeration", "node_reductions"),
)


@contextmanager
def cover_run(options: Options, task: str, seconds_gone: float = 0) -> Iterator[Setup]:
    """The clock starts once the plugins are loaded and warm.

    `task` is "coloring", "model" (in a SCIP model that the user sees), "cover", "float" or "fraction".
    """
    with (
        assembled(options, partial(_setup, task), recording, in_processes=bool(options.terms)) as setup,
        kernels_at_hand(options),
    ):
        setup.runtime.limits.restart_clock(seconds_gone)
        yield replace(setup, equip_replica=lambda _search: None)


def choose_plugins(options: Options, task: str) -> Plugins:
    defaults = COVERING_DEFAULTS if task == "cover" else PAPER_DEFAULTS if options.preset else COLORING_DEFAULTS
    defaults = defaults | ({"heuristic": []} if task in ("float", "fraction") else {})
    kinds: dict[str, Any] = defaults | {"stabilizer": []}
    chosen = {kind: chosen_plugins(kind, getattr(options, kind), default, BUILT_IN) for kind, default in kinds.items()}
    for kind in ("branching", "threshold"):
        if len(chosen[kind]) != 1:
            raise InputError(f"{kind} takes one plugin, not {len(chosen[kind])}")
    if not chosen["pricer"]:
        raise InputError("pricer takes at least one plugin")
    for plugin in chosen["pricer"] + chosen["heuristic"] if task == "cover" else []:
        # A subclass may have learnt the test, so this is not inherited.
        if vars(plugin.source if isinstance(plugin.source, type) else type(plugin.source)).get("needs_only_conflicts"):
            raise InputError(f"the built-in {plugin} is for colouring: it knows no feasibility test")
    return Plugins(
        pricers=chosen["pricer"],
        exact_pricer=None if task == "cover" else resolve("pricer", "exact"),
        branching=chosen["branching"][0],
        heuristics=chosen["heuristic"],
        threshold=chosen["threshold"][0],
        stabilizer=next(iter(chosen["stabilizer"]), None),
        named=[plugin for kind in chosen if getattr(options, kind) is not None for plugin in chosen[kind]],
    )


def configure(options: Options, plugins: Plugins, task: str) -> SearchConfig:
    """Also refuses the options that do not go together."""
    if options.engine in ("sat", "dsatur"):
        for plugin in plugins.named:
            raise InputError(f"the {plugin} is for branch-and-price, which the engine {options.engine!r} does not run")
        options.refuse(
            FOR_TREES + ("audit",) * bool(options.audit), f"the engine {options.engine!r} runs no branch-and-price"
        )
    engine = options.chosen_engine if task == "coloring" else "bnp"
    if engine != "auto":
        options.refuse(["mycielski"], "only the engine 'auto' has that bound")
    one_model = bool(options.scip_parameters) or task == "model"
    if one_model:
        _check_one_model(options)
    is_root_alone, is_plain = task in ("float", "fraction"), one_model or options.preset is not None
    usual_host = "native" if task == "fraction" or (task == "float" and not is_plain) else "scip"
    host = options.chosen_host if task == "coloring" else options.host or usual_host
    has_own_trees = host is not None and not (is_root_alone or task == "cover")
    enumerates = not is_plain and all(plugin.declares("enumeration") for plugin in plugins.pricers)
    reduces = options.reduce and not is_plain and all(each.declares("node_reductions") for each in plugins.heuristics)
    enumerates = has_own_trees and (enumerates if options.enumeration is None else options.enumeration)
    return SearchConfig(
        engine=engine,
        host=host,
        enumeration=enumerates,
        exhaustion=enumerates and options.branching is None,
        node_reductions=has_own_trees and (reduces if options.node_reductions is None else options.node_reductions),
        # Where the root is all, SCIP would have nothing left to do after the dense simplex.
        dense_simplex=host == "native" or (host == "scip" and not (is_plain or is_root_alone)),
        one_model=one_model,
        strict_threshold=is_root_alone or options.preset is not None or options.threshold is not None,
        audit=options.audit is not False and task != "cover",
        audit_all=options.audit is True,
    )


def _check_one_model(options: Options) -> None:
    from bnp.scip.parameters import validate

    reason = "with SCIP's parameters or its model, one SCIP model holds the whole tree"
    options.refuse(["checkpoint", "scheduler"] + ["host"] * (options.host == "native"), reason)
    options.refuse(["node_selection"], f"{reason}, and SCIP's parameters nodeselection/... choose its nodes")
    if options.node_reductions:
        options.refuse(["node_reductions"], "SCIP's own heuristics would take a partial cover for a solution")
    validate(options.scip_parameters or {})


def _setup(task: str, options: Options) -> Setup:
    plugins, threads = choose_plugins(options, task), int(options.threads)
    config = configure(options, plugins, task)
    if config.host == "scip":
        importlib.import_module("bnp.masters.cover.scip.host")
    for plugin in plugins.named:
        plugin.warm_up()
    is_shareable = all(isinstance(each.source, type) and each.declares("threads") for each in plugins.named)
    return Setup(
        runtime=new_runtime(options, threads if config.engine == "bnp" else max(1, threads - BUSY_CORES)),
        host=config.host,
        node_selection=options.node_selection or "depth-first",
        helpers=threads - 1 if is_shareable and not config.one_model else 0,
        in_scip=partial(_process_in_scip, options.scip_parameters or {}),
        config=config,
        plugins=plugins,
        equip_replica=_with_background,
    )


def _with_background(search: CoverSearch) -> None:
    """On a cluster's worker. In the run's own process, those heuristics have a thread or a method of their own."""
    search.heuristics.between_rounds = Background(search).catch_up


def _process_in_scip(settings: Any, search: CoverSearch, node: CoverNode, until: float) -> None:
    from bnp.masters.cover.scip.host import process_in_scip  # most runs of the native host never need SCIP

    process_in_scip(settings, search, node, until)
