"""What every run has around its search: a runtime, its files, its trace and its cluster."""

import random
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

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
from bnp.storage.trace import tracing
from bnp.tree.search import Hosting

SetupType = TypeVar("SetupType", bound=Hosting)

WORKERS_COUNT = "the workers count their own nodes and rounds"


def new_runtime(options: RunOptions, pricing_threads: int) -> Runtime:
    has_checkpoint, stats = options.checkpoint is not None, Stats()
    limits = Limits(options.time_limit, options.memory_limit, options.node_limit, heeds_sigterm=has_checkpoint)
    events, seeds = Events(as_list(options.observer), limits, stats), random.Random(int(options.seed))
    budget = ThreadBudget(pricing_threads)
    return Runtime(CancelToken(limits.token), limits, stats, events, budget, seeds, AnswerFiles())


@contextmanager
def running(options: RunOptions, setup: SetupType, replicate: Callable[[Any], Any]) -> Iterator[SetupType]:
    """The setup with its trace and cluster open. From a search, `replicate` makes a worker's recipe for its like."""
    with setup.runtime.files as files, ExitStack() as cleanup:
        if options.scheduler is not None:
            options.refuse(["node_limit", "trace"], WORKERS_COUNT)
            client = cleanup.enter_context(connected(options.scheduler, int(options.threads)))
            from bnp.tree.cluster import Cluster  # which needs Dask

            setup = replace(setup, share=Cluster(client, replicate, options.seconds_between_saves / 2).share)
        if options.trace is not None:
            setup.runtime.events.observers.append(cleanup.enter_context(files.opened(tracing(options.trace))))
        yield setup


def with_distinct_names(plugins: list[Plugin]) -> list[Plugin]:
    """So that each has its own row in the statistics."""
    names = [plugin.name for plugin in plugins]
    repeats = [names[:place].count(name) for place, name in enumerate(names)]
    return [
        replace(plugin, name=f"{plugin.name} {repeat + 1}") if repeat else plugin
        for plugin, repeat in zip(plugins, repeats, strict=True)
    ]
