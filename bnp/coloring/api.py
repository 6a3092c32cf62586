"""The public entry points for colouring."""

import logging
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from bnp.cluster import connected
from bnp.coloring.question import Question
from bnp.coloring.solver import ColoringSolver
from bnp.errors import InputError, LimitReached
from bnp.files import WriteError
from bnp.graph.items import Items
from bnp.graph.sparse import Graph, as_graph
from bnp.options import Options
from bnp.outputs.files import writing_outputs
from bnp.results import Result
from bnp.run import Run
from bnp.sat.process import HOW_TO_INSTALL, find_cadical
from bnp.toolkit import Toolkit

if TYPE_CHECKING:
    import networkx as nx


def solve(graph: "nx.Graph", **options: Any) -> Result:
    """Colour a networkx graph, an adjacency matrix or some edges with the fewest colours that the limits allow.

    The keywords mirror the command line: `time_limit`, `node_limit`, `threads`, `seed`, `pricer` and
    more; docs/reference.md lists them. A limit or Ctrl-C gives a result with bounds, not an exception.
    """
    settings = Options.from_keywords(options)
    return solve_with(lambda: as_graph(graph, settings.strict), settings)


def chromatic_number(graph: "nx.Graph", **options: Any) -> int:
    """The proven chromatic number. Takes the options of `solve`, and raises `LimitReached` at a limit."""
    Options.from_keywords(options).refuse(["k"], "is_colorable answers that question")
    result = solve(graph, **options)
    if result.chromatic_number is None:
        raise LimitReached(result)
    _warn_of_unchecked_claims(result)
    return result.chromatic_number


def is_colorable(graph: "nx.Graph", k: int, **options: Any) -> bool:
    """Whether `k` colours suffice. Takes the options of `solve`, and raises `LimitReached` at a limit.

    For the colouring too, call `solve(graph, k=k)`.
    """
    if k is None:
        raise InputError("k must be a whole number of at least 0, not None")
    result = solve(graph, k=k, **options)
    if result.colorable is None:
        raise LimitReached(result)
    if not result.colorable:
        _warn_of_unchecked_claims(result)
    return result.colorable


def solve_with(load: Callable[[], Graph], options: Options, reading_seconds: float = 0) -> Result:
    """The clock starts once the plugins are loaded, and before the graph is."""
    if options.edges:
        from bnp.coloring.edges import edge_solver
    run = Run(options, Toolkit.for_coloring(options))
    _check_options(run)
    cluster = nullcontext() if options.scheduler is None else connected(options.scheduler, int(options.threads))
    with cluster as run.client:
        run.limits.restart_clock(reading_seconds)
        items = Items(load(), options.edges, options.precolor)
        try:
            with writing_outputs(options, items) as write:
                solver = (edge_solver if options.edges else ColoringSolver)(Question(items, run), run)
                solver.solve()
                write(result := solver.result())
        except WriteError as error:
            error.result = solver.result() if run.has_ended else None
            raise
    return result


def _check_options(run: Run) -> None:
    engine = run.options.engine
    if engine in ("sat", "dsatur"):
        for plugin in run.toolkit.named:
            raise InputError(f"the {plugin} is for branch-and-price, which the engine {engine!r} does not run")
        for_trees = ["preset", "scip_parameters", "node_limit", "trace", "initial_columns", "audit", "scheduler"]
        run.options.refuse(for_trees, f"the engine {engine!r} runs no branch-and-price")
    if engine == "sat" and find_cadical() is None:
        raise InputError(f"the engine 'sat' needs a SAT solver; {HOW_TO_INSTALL}")
    if run.engine != "auto":
        run.options.refuse(["mycielski"], "only the engine 'auto' has that bound")
    if run.options.scip_parameters:
        run.options.refuse(["checkpoint", "scheduler"], "with SCIP parameters, one SCIP model holds the whole tree")
    if run.options.scheduler is not None:
        run.options.refuse(["node_limit", "trace"], "the workers count their own nodes and rounds")
    if run.options.precolor:
        run.options.refuse(["initial_coloring", "initial_columns"], "preset vertices are merged before the search")


def _warn_of_unchecked_claims(result: Result) -> None:
    for name in result.unchecked_pricers:
        logging.getLogger("bnp").warning("the answer rests on unchecked claims by pricer %r; try audit=True", name)
