"""The one place that decides, from a run's options, which plugins and which machinery it uses."""

import importlib
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from bnp.api.registry import resolve
from bnp.api.running import WORKERS_COUNT, new_runtime, running, with_distinct_names
from bnp.errors import InputError, PluginError
from bnp.masters.cover.background import Background
from bnp.masters.cover.nodes import CoverNode
from bnp.masters.cover.search import CoverSearch, Setup
from bnp.masters.cover.setup import SearchConfig
from bnp.model.options import Options
from bnp.model.plugins import Plugin, Plugins
from bnp.model.run_options import as_list
from bnp.storage.recording import recording
from bnp.tree.native import process_natively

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
FOR_WORKERS = ("preset", "pricer", "branching", "heuristic", "threshold")
FOR_TREES = (
    *("preset", "scip_parameters", "node_limit", "trace", "record", "initial_columns", "scheduler"),
    *("host", "enumeration", "node_reductions"),
)


@contextmanager
def assembled(options: Options, task: str, seconds_gone: float = 0) -> Iterator[Setup]:
    """A setup with its trace, recording and cluster open. The clock starts once the plugins are loaded and warm.

    `task` is "coloring", "model" (in a SCIP model that the user sees), "cover", "float" or "fraction".
    """
    plugins = choose_plugins(options, task)
    setup = _setup(options, plugins, configure(options, plugins, task))
    if setup.config.host == "scip":
        importlib.import_module("bnp.masters.cover.scip")
    shared = Options(**{name: getattr(options, name) for name in FOR_WORKERS})
    replicate = partial(_replica, partial(_on_worker, shared, task, setup.config))
    with running(options, setup, replicate) as setup, ExitStack() as cleanup:
        if options.record is not None:
            setup = replace(setup, record=cleanup.enter_context(setup.runtime.files.opened(recording(options.record))))
        setup.runtime.limits.restart_clock(seconds_gone)
        yield setup


def choose_plugins(options: Options, task: str) -> Plugins:
    defaults = COVERING_DEFAULTS if task == "cover" else PAPER_DEFAULTS if options.preset else COLORING_DEFAULTS
    defaults = defaults | ({"heuristic": []} if task in ("float", "fraction") else {})
    chosen: dict[str, list[Plugin]] = {}
    for kind, default in defaults.items():
        given = as_list(default if getattr(options, kind) is None else getattr(options, kind))
        if kind == "heuristic" and given == ["none"]:
            given = []
        elif kind in ("branching", "threshold") and len(given) != 1:
            raise InputError(f"{kind} takes one plugin, not {len(given)}")
        elif kind == "pricer" and not given:
            raise InputError("pricer takes at least one plugin")
        chosen[kind] = with_distinct_names([resolve(kind, each) for each in given])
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
    if options.scheduler is not None:
        options.refuse(["record"], WORKERS_COUNT)
    one_model = bool(options.scip_parameters) or task == "model"
    if one_model:
        _check_one_model(options)
    is_root_alone, is_plain = task in ("float", "fraction"), one_model or options.preset is not None
    usual_host = "native" if task == "fraction" or (task == "float" and not is_plain) else "scip"
    host = options.chosen_host if task == "coloring" else options.host or usual_host
    has_own_trees = host is not None and not (is_root_alone or task == "cover")
    enumerates = not is_plain and all(plugin.declares("enumeration") for plugin in plugins.pricers)
    reduces = options.reduce and not is_plain and all(each.declares("node_reductions") for each in plugins.heuristics)
    return SearchConfig(
        engine=engine,
        host=host,
        enumeration=has_own_trees and (enumerates if options.enumeration is None else options.enumeration),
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
    if options.node_reductions:
        options.refuse(["node_reductions"], "SCIP's own heuristics would take a partial cover for a solution")
    validate(options.scip_parameters or {})


def _setup(options: Options, plugins: Plugins, config: SearchConfig) -> Setup:
    threads = int(options.threads)
    runtime = new_runtime(options, threads if config.engine == "bnp" else max(1, threads - BUSY_CORES))
    for plugin in plugins.named:
        plugin.warm_up()
    in_scip = partial(_process_in_scip, options.scip_parameters or {})
    host = partial(process_natively, in_scip) if config.host == "native" else in_scip
    is_shareable = all(isinstance(each.source, type) and each.declares("threads") for each in plugins.named)
    helpers = threads - 1 if is_shareable and not config.one_model and options.scheduler is None else 0
    return Setup(config=config, plugins=plugins, runtime=runtime, host=host, helpers=helpers)


def _process_in_scip(settings: Any, search: CoverSearch, node: CoverNode, until: float) -> None:
    from bnp.masters.cover.scip import process_in_scip  # most runs of the native host never need SCIP

    process_in_scip(settings, search, node, until)


def _replica(assemble: Callable[[int], Setup], search: CoverSearch) -> Callable[[int], CoverSearch]:
    formulation, classes, cutoff = search.formulation, search.bounds.classes, search.bounds.cutoff

    def new_search(seed: int) -> CoverSearch:
        replica = CoverSearch.for_subtrees(formulation, classes, cutoff, assemble(seed))
        replica.heuristics.between_rounds = Background(replica).catch_up
        return replica

    return new_search


def _on_worker(options: Options, task: str, config: SearchConfig, seed: int) -> Setup:
    try:
        return _setup(replace(options, seed=seed), choose_plugins(options, task), config)
    except PluginError as error:
        raise PluginError(f"on a worker, whose folder is {os.getcwd()}: {error}") from None
