"""Decides which plugins a linear master uses: a `Master`'s, or that of weights, lists and demands."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from bnp.api.assembly import assembled, chosen_plugins, new_runtime, with_distinct_names
from bnp.api.registry import MASTER_BUILT_IN, resolve
from bnp.errors import InputError
from bnp.kernels.compiler import load_kernels
from bnp.masters.linear import recording
from bnp.masters.linear.formulation import LinearFormulation, Source
from bnp.masters.linear.parts import Column, Subproblem
from bnp.masters.linear.scip.host import process_in_scip
from bnp.masters.linear.search import LinearSearch, LinearSetup
from bnp.model.options import MasterOptions
from bnp.model.plugins import Plugin
from bnp.model.run_options import as_list
from bnp.outputs.progress import showing_progress
from bnp.runtime.services import Runtime
from bnp.scip.parameters import validate

DEFAULTS = {
    "branching": [],
    "separator": ["subset-row"],
    "heuristic": ["auction", "diving", "neighborhood", "restricted-master"],
    "stabilizer": ["smoothing"],
}
DEFAULT_RULE = "keys"
LIMITS = {
    "time": "time_limit",
    "nodes": "node_limit",
    "totalnodes": "node_limit",
    "memory": "memory_limit",
    "gap": "gap",
}


def source_of(subproblem: Subproblem, column: Column | None = None) -> Source:
    pricers = chosen_plugins("pricer", subproblem.pricer, [], MASTER_BUILT_IN)
    if not pricers and column is None:
        raise InputError("a subproblem takes at least one pricer")
    at_most = math.inf if subproblem.at_most is None else subproblem.at_most
    return Source(pricers, column, subproblem.at_least, at_most, subproblem.integer_keys)


def master_options(keywords: Mapping[str, Any]) -> MasterOptions:
    """A master has many SCIP models, so SCIP's limits become those of the whole run."""
    options = MasterOptions.from_keywords(keywords)
    if not options.scip_parameters:
        return options
    options.refuse(["scip_parameters"] * (options.host == "native"), "the native host runs no SCIP model")
    validate(parameters := dict(options.scip_parameters))
    for name in [name for name in parameters if name.startswith("limits/")]:
        if (option := LIMITS.get(name.removeprefix("limits/"))) is None:
            raise InputError(f"the SCIP parameter {name} is refused: a master's limits are {', '.join(LIMITS)}")
        value = float(parameters.pop(name))
        if value >= 0 and getattr(options, option) is None:
            options = replace(options, **{option: int(value) if option == "node_limit" else value})  # type: ignore[arg-type]
    return replace(options, scip_parameters=parameters)


@contextmanager
def master_run(sources: Sequence[Source], options: MasterOptions) -> Iterator[LinearSetup]:
    """The clock starts once the plugins are loaded and warm."""
    takes_subset_rows = all(source.declares("subset_rows") for source in sources if source.pricers)
    if options.separator is None:
        separators = _recommended(sources, "recommended_separators") + DEFAULTS["separator"] * takes_subset_rows
        options = replace(options, separator=separators or "none")
    if options.heuristic is None:
        options = replace(options, heuristic=_recommended(sources, "recommended_heuristics") + DEFAULTS["heuristic"])
    pricers = {id(plugin.source): plugin for source in sources for plugin in source.pricers}.values()
    for plugin in pricers:
        plugin.warm_up()
    new_setup = partial(master_setup, pricers_are_shareable=all(plugin.declares("threads") for plugin in pricers))
    with (
        assembled(options, new_setup, recording, in_processes=True) as setup,
        showing_progress(not options.progress, options.has_limit) as show,
    ):
        setup.runtime.events.observers += [show] if show else []
        load_kernels(may_wait=not options.has_limit)
        setup.runtime.limits.restart_clock()
        yield setup


def _recommended(sources: Sequence[Source], name: str) -> list[Any]:
    """The plugins that the pricers bring along."""
    offered = (as_list(getattr(source.pricer, name)) for source in sources if source.offers(name))
    return list({each if isinstance(each, str) else id(each): each for plugins in offered for each in plugins}.values())


def reporting_search(formulation: LinearFormulation, setup: LinearSetup, gap: float | None) -> LinearSearch:
    """The run's own search, whose bounds the observers hear, and which ends the run at the gap."""
    search, events = LinearSearch(formulation, setup), setup.runtime.events
    bounds = search.bounds

    def publish() -> None:
        lower, upper = bounds.upper if bounds.is_reached else bounds.lower, bounds.upper
        events.announce(lower, upper)
        if gap and math.isfinite(upper - lower) and upper - lower <= gap * min(abs(lower), abs(upper)):
            setup.runtime.halt("gap_limit")

    events.lower_bound, events.upper_bound, events.solution = bounds.lower, bounds.upper, lambda: bounds.incumbent
    events.maximizes, bounds.publish = formulation.keys.sign < 0, publish
    return search


def linear_setup(options: MasterOptions, rule: Plugin, runtime: Runtime) -> LinearSetup:
    """`rule` is asked after those that the options name."""
    chosen = {kind: chosen_plugins(kind, getattr(options, kind), DEFAULTS[kind], MASTER_BUILT_IN) for kind in DEFAULTS}
    return LinearSetup(
        runtime=runtime,
        host=options.host or "scip",
        node_selection=options.node_selection or "best-bound",
        in_scip=partial(process_in_scip, options.scip_parameters or {}),
        rules=with_distinct_names([*chosen["branching"], rule]),
        separators=chosen["separator"],
        heuristics=chosen["heuristic"],
        stabilizer=next(iter(chosen["stabilizer"]), None),
    )


def default_rule() -> Plugin:
    return resolve("branching", DEFAULT_RULE, MASTER_BUILT_IN)


def master_setup(options: MasterOptions, pricers_are_shareable: bool = False) -> LinearSetup:
    setup = linear_setup(options, default_rule(), new_runtime(options, int(options.threads)))
    plugins = [*setup.rules, *setup.separators, *setup.heuristics, *filter(None, [setup.stabilizer])]
    for plugin in plugins:
        plugin.warm_up()
    is_shareable = pricers_are_shareable and all(plugin.declares("threads") for plugin in plugins)
    return replace(setup, helpers=int(options.threads) - 1 if is_shareable else 0)
