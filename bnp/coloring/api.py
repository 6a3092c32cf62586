"""The public entry points for colouring."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from bnp.coloring.solver import ColoringSolver
from bnp.errors import LimitReached
from bnp.files import WriteError
from bnp.graph.sparse import Graph, as_graph
from bnp.options import Options
from bnp.results import Result
from bnp.run import Run
from bnp.toolkit import Toolkit

if TYPE_CHECKING:
    import networkx as nx


def solve(graph: "nx.Graph", **options: Any) -> Result:
    """Colour a networkx graph with the fewest colours, or get as close as the limits allow.

    The keywords mirror the command line: `time_limit`, `node_limit`, `threads`, `seed`, `pricer` and
    more; docs/reference.md lists them. A limit or Ctrl-C gives a result with bounds, not an exception.
    """
    return solve_with(lambda: as_graph(graph), Options.from_keywords(options))


def chromatic_number(graph: "nx.Graph", **options: Any) -> int:
    """The proven chromatic number. Takes the options of `solve`, and raises `LimitReached` at a limit."""
    result = solve(graph, **options)
    if result.chromatic_number is None:
        raise LimitReached(result)
    for name in result.unchecked_pricers:
        logging.getLogger("bnp").warning("the answer rests on unchecked claims by pricer %r; try audit=True", name)
    return result.chromatic_number


def solve_with(load: Callable[[], Graph], options: Options) -> Result:
    """The clock starts once the plugins are loaded, and before the graph is."""
    run = Run(options, Toolkit.for_coloring(options))
    solver = ColoringSolver(load(), run)
    try:
        with solver.running():
            solver.solve()
    except WriteError as error:
        error.result = solver.result() if run.has_ended else None
        raise
    return solver.result()
