"""Turns the options that all runs share into plugins, a runtime, workers and open files."""

import os
import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any, TypeVar

from bnp.api.registry import resolve
from bnp.errors import InputError, PluginError
from bnp.model.plugins import Plugin
from bnp.model.run_options import RunOptions, as_list
from bnp.runtime.answer_files import AnswerFiles
from bnp.runtime.cancellation import CancelToken
from bnp.runtime.cluster import connected
from bnp.runtime.events import Events
from bnp.runtime.limits import Limits
from bnp.runtime.services import Runtime
from bnp.runtime.stats import Stats
from bnp.runtime.threads import ThreadBudget
from bnp.storage.recording import recording
from bnp.storage.trace import tracing
from bnp.tree.processes import Pool
from bnp.tree.remote import Remote
from bnp.tree.search import Hosting
from bnp.tree.team import Workers

OptionsType = TypeVar("OptionsType", bound=RunOptions)
SetupType = TypeVar("SetupType", bound=Hosting)

OPTIONAL_KINDS = ("heuristic", "separator", "stabilizer")
FOR_WORKERS = (
    *("pricer", "branching", "heuristic", "threshold", "separator", "stabilizer"),
    *("preset", "reduce", "enumeration", "node_reductions", "audit", "node_selection", "scip_parameters"),
)


@contextmanager
def assembled(
    options: OptionsType,
    new_setup: Callable[[OptionsType], SetupType],
    recording_format: ModuleType,
    in_processes: bool,
) -> Iterator[SetupType]:
    """A setup with its workers, trace and recording open. With `in_processes`, helpers are not mere threads."""
    setup = new_setup(options)
    settings = {name: getattr(options, name) for name in FOR_WORKERS if hasattr(options, name)}
    on_worker = partial(_on_worker, new_setup, type(options)(**settings, host=setup.host))
    with setup.runtime.files as files, ExitStack() as cleanup:
        if options.scheduler is not None:
            options.refuse(["node_limit", "record"], "the nodes and their pricing problems are on the workers")
            client = cleanup.enter_context(connected(options.scheduler, int(options.threads)))
            from bnp.tree.cluster import Cluster  # which needs Dask

            setup = replace(setup, helpers=0, hire=Cluster(client=client, new_setup=on_worker))
        elif in_processes and (options.node_limit, options.record) != (None, None):
            setup = replace(setup, helpers=0)
        elif in_processes and setup.helpers:
            pool = Pool(size=setup.helpers, memory_limit=options.memory_limit, cleanup=cleanup, new_setup=on_worker)
            setup = replace(setup, hire=pool)
        elif setup.helpers:
            setup = replace(setup, hire=Workers)
        setup.runtime.stats.assignments = 0 if isinstance(setup.hire, Remote) else None
        if options.trace is not None:
            setup.runtime.events.observers.append(cleanup.enter_context(files.opened(tracing(options.trace))))
        if options.record is not None:
            opened = files.opened(recording(options.record, recording_format.VERSION, recording_format.Encoder()))
            setup = replace(setup, record=cleanup.enter_context(opened))
        yield setup


def chosen_plugins(kind: str, given: Any, default: Any, table: Mapping[str, dict[str, str]]) -> list[Plugin]:
    wanted = as_list(default if given is None else given)
    if kind in OPTIONAL_KINDS and wanted == ["none"]:
        return []
    if kind == "stabilizer" and len(wanted) > 1:
        raise InputError(f"{kind} takes one plugin, not {len(wanted)}")
    return with_distinct_names([resolve(kind, each, table) for each in wanted])


def new_runtime(options: RunOptions, pricing_threads: int) -> Runtime:
    has_checkpoint, stats = options.checkpoint is not None, Stats()
    limits = Limits(options.time_limit, options.memory_limit, options.node_limit, heeds_sigterm=has_checkpoint)
    events, seeds = Events(as_list(options.observer), limits, stats), random.Random(int(options.seed))
    budget = ThreadBudget(pricing_threads)
    return Runtime(CancelToken(limits.token), limits, stats, events, budget, seeds, AnswerFiles())


def with_distinct_names(plugins: list[Plugin]) -> list[Plugin]:
    """So that each has its own row in the statistics."""
    names = [plugin.name for plugin in plugins]
    repeats = [names[:place].count(name) for place, name in enumerate(names)]
    return [
        replace(plugin, name=f"{plugin.name} {repeat + 1}") if repeat else plugin
        for plugin, repeat in zip(plugins, repeats, strict=True)
    ]


def _on_worker(new_setup: Callable[[OptionsType], SetupType], options: OptionsType, seed: int) -> SetupType:
    try:
        return new_setup(replace(options, seed=seed))
    except PluginError as error:
        raise PluginError(f"on a worker, whose folder is {os.getcwd()}: {error}") from None
