"""Decides, from the options, which plugins and which machinery a general master's run uses."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from bnp.api.assembly import cluster_share, new_runtime, with_distinct_names
from bnp.api.registry import GENERAL_BUILT_IN, resolve
from bnp.errors import InputError
from bnp.model.general.formulation import GeneralFormulation, Source
from bnp.model.general.keys import Keys
from bnp.model.general.options import MasterOptions
from bnp.model.general.parts import Subproblem
from bnp.model.options import as_list
from bnp.model.plugins import Plugin
from bnp.outputs.progress import showing_progress
from bnp.scip.general.host import process_in_scip
from bnp.scip.general.side import SideLP
from bnp.storage.trace import tracing
from bnp.tree.general.search import GeneralSetup, MasterSearch

DEFAULTS = {
    "branching": [],
    "separator": ["subset-row"],
    "heuristic": ["diving", "restricted-master"],
    "stabilizer": ["smoothing"],
}
DEFAULT_RULE = "keys"


def general_source(subproblem: Subproblem) -> Source:
    pricers = [resolve("pricer", each, GENERAL_BUILT_IN) for each in as_list(subproblem.pricer)]
    if not pricers:
        raise InputError("a subproblem takes at least one pricer")
    at_most = math.inf if subproblem.at_most is None else subproblem.at_most
    return Source(with_distinct_names(pricers), None, subproblem.at_least, at_most)


def chosen_plugins(options: MasterOptions, kind: str) -> list[Plugin]:
    given = as_list(DEFAULTS[kind] if getattr(options, kind) is None else getattr(options, kind))
    if kind == "stabilizer" and len(given) > 1:
        raise InputError(f"stabilizer takes one plugin, not {len(given)}")
    if kind == "branching":
        given.append(DEFAULT_RULE)
    plugins = [] if given == ["none"] else [resolve(kind, each, GENERAL_BUILT_IN) for each in given]
    return with_distinct_names(plugins)


@contextmanager
def assembled(formulation: GeneralFormulation, options: MasterOptions) -> Iterator[MasterSearch]:
    """A search with its trace and cluster open. The clock starts once the plugins are loaded and warm."""
    setup = _setup(formulation, options)
    events = setup.runtime.events
    with setup.runtime.files as files, ExitStack() as cleanup:
        if options.scheduler is not None:
            shared = MasterOptions(**{kind: getattr(options, kind) for kind in DEFAULTS})
            setup = replace(setup, share=cleanup.enter_context(cluster_share(options, partial(_replica, shared))))
        if options.trace is not None:
            events.observers.append(cleanup.enter_context(files.opened(tracing(options.trace))))
        if show := cleanup.enter_context(showing_progress(not options.progress, options.has_limit)):
            events.observers.append(show)
        search = MasterSearch(formulation, setup)
        cleanup.callback(search.pricers.close)
        bounds = search.bounds
        events.lower_bound, events.upper_bound, events.solution = bounds.lower, bounds.upper, lambda: bounds.incumbent
        bounds.publish = lambda: events.announce(bounds.lower, bounds.upper)
        setup.runtime.limits.restart_clock()
        yield search


def _setup(formulation: GeneralFormulation, options: MasterOptions) -> GeneralSetup:
    plugins = {kind: chosen_plugins(options, kind) for kind in DEFAULTS}
    if options.separator is None and not formulation.declares("subset_rows"):
        plugins["separator"] = []
    pricers = {id(plugin.source): plugin for source in formulation.sources for plugin in source.pricers}
    for plugin in [*pricers.values(), *(plugin for chosen in plugins.values() for plugin in chosen)]:
        plugin.warm_up()
    return GeneralSetup(
        runtime=new_runtime(options, int(options.threads)),
        host=process_in_scip,
        rules=plugins["branching"],
        separators=plugins["separator"],
        heuristics=plugins["heuristic"],
        stabilizer=next(iter(plugins["stabilizer"]), None),
        new_estimator=SideLP,
    )


def _replica(options: MasterOptions, search: MasterSearch) -> Callable[[int], MasterSearch]:
    rows, sources, limit = search.formulation.rows, search.formulation.sources, search.bounds.limit

    def new_search(seed: int) -> MasterSearch:
        formulation = GeneralFormulation(rows, sources, Keys(must_travel=True))
        return MasterSearch.for_subtrees(formulation, limit, _setup(formulation, replace(options, seed=seed)))

    return new_search
