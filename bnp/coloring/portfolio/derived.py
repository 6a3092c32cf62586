"""Parts for the graphs that a method makes from another by merging vertices or adding edges."""

from dataclasses import replace

import numpy as np

from bnp.coloring.context import Context
from bnp.coloring.parts import Part
from bnp.coloring.start import Start
from bnp.graph.sparse import Graph
from bnp.runtime.events import Events


def derived_part(parent: Part, graph: Graph, colors: int) -> Part:
    """Its bounds say nothing of the user's graph, so it stays out of the checkpoint, the events and the root's LP."""
    context, runtime = parent.context, parent.runtime
    stats = runtime.stats.without_root()
    runtime = replace(runtime, stats=stats, events=Events([], runtime.limits, stats))
    options = replace(context.options, k=colors, initial_coloring=None, initial_columns=None)
    writer = context.writer and context.writer.restricted(parent.vertices)
    start = Start(graph, Context(options, replace(context.setup, runtime=runtime, hire=None), {}, writer))
    return Part(start, graph, np.arange(len(graph)), start.colors, start.clique, colors)
