"""The public entry points for colouring."""

import logging
import os
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Unpack

from bnp.api.cover_setup import cover_run
from bnp.api.keywords import ColoringKeywords, SolveKeywords, showing_keywords
from bnp.coloring.context import Context
from bnp.coloring.explanation import explain
from bnp.coloring.plain import PlainQuestion
from bnp.coloring.proving import answer
from bnp.coloring.question import Question
from bnp.coloring.sat.process import HOW_TO_INSTALL, find_cadical
from bnp.coloring.variants.presets import vertex_solver
from bnp.errors import InputError, LimitReached
from bnp.graph.inputs import as_graph
from bnp.graph.posing import Posed, pose
from bnp.graph.sparse import Attributes, Graph
from bnp.graph.weights import item_attributes, vertex_attributes
from bnp.model.options import Options
from bnp.outputs.files import writing_outputs
from bnp.outputs.results import Explanation, Result
from bnp.storage.outline import Outline

if TYPE_CHECKING:
    import networkx as nx

SECONDS_PER_COLOR = 1e-7
SECONDS_PER_EDGE = 7e-7


@showing_keywords
def solve(graph: "nx.Graph", **options: Unpack[SolveKeywords]) -> Result:
    """Colour a networkx graph, an adjacency matrix or some edges with the fewest colours that the limits allow.

    A limit or Ctrl-C gives a `Result` with bounds, not an exception. Most keywords are flags of `bnp solve` too.

    - The question: `k` asks only whether so many colours suffice. `edges` colours the edges. `strict` refuses loops.
      `multigraph` says whether parallel edges count.
      `conflicts` colours at distance 2, or a matrix's columns or rows. `balance` evens out the classes.
    - Side conditions, in any combination: `precolor` maps vertices to fixed colours, and `lists` to those that they may
      take. `demands` ask for several colours a vertex. `max_colors` limits the classes, and `capacity` the sum of the
      `sizes` in each. A class costs its heaviest vertex by `weights`, plus its colour by `color_costs`. `k` is then a
      limit on the cost.
    - Limits: `time_limit` in seconds from the start of reading, `node_limit`, `memory_limit` in megabytes, `threads`.
    - The method: `engine`, `host`, `node_selection`, `preset`, `mycielski` and `seed`. `reduce`, `enumeration` and
      `node_reductions` switch those parts on or off. `scip_parameters` go to SCIP. A plugin, a preset, a SCIP parameter
      or a node limit implies the engine "bnp". So does a trace, a recording or a scheduler, unless you name an engine.
    - Plugins: `pricer`, `branching`, `heuristic`, `threshold` and `stabilizer`. `audit` says which bounds to check.
    - Warm starts: `initial_coloring`, and `initial_columns` as sets of vertices.
    - Watching: `observer` hears of events. `trace` and `record` are files for the rounds and the pricing problems.
    - The answer: `certificate` (a path, or True for a temporary file), `output`, `plot`, and `explain` for words.
    - Long proofs: `checkpoint`, `checkpoint_interval`, and `scheduler` for Dask.
    """
    settings = Options.from_keywords(options)
    names_attribute = any(isinstance(given, str) for given in settings.terms.values())
    needs_attributes = settings.fixes_method or settings.record or settings.plot or names_attribute
    attributes = vertex_attributes(graph) if needs_attributes else {}
    of_items = item_attributes(graph, settings.edges) if names_attribute else {}
    return solve_with(lambda: as_graph(graph, **settings.graph_keywords), settings, 0, attributes, of_items)


@showing_keywords
def chromatic_number(graph: "nx.Graph", **options: Unpack[ColoringKeywords]) -> int:
    """The proven chromatic number. Takes the options of `solve`, and raises `LimitReached` at a limit."""
    Options.from_keywords(options).refuse(["k"], "is_colorable answers that question")
    result = solve(graph, **options)
    if result.status == "infeasible":
        raise InputError(f"the conditions allow no colouring: {result.reason}")
    if result.chromatic_number is None:
        raise LimitReached(result)
    _warn_of_unchecked_claims(result)
    return result.chromatic_number


@showing_keywords
def is_colorable(graph: "nx.Graph", k: int, **options: Unpack[ColoringKeywords]) -> bool:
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


def solve_with(
    load: Callable[[], Graph],
    options: Options,
    reading_seconds: float = 0,
    attributes: Attributes | None = None,
    attributes_of_items: Attributes | None = None,
) -> Result:
    """The clock starts once the plugins are loaded, and before the graph is."""
    if options.edges:
        from bnp.coloring.variants.edges import edge_solver
    if options.terms:
        options.check_terms()
        import_module("bnp.api.costs")
    elif options.precolor:
        options.refuse(["initial_coloring", "initial_columns"], "preset vertices are merged before the search")
    if options.balance:
        from bnp.api.balancing import with_even_classes
    explains = _reads_its_proof(options)
    with cover_run(options, "coloring", reading_seconds) as setup:
        if options.engine == "sat" and find_cadical() is None:
            raise InputError(f"the engine 'sat' needs a SAT solver; {HOW_TO_INSTALL}")
        posed = pose(load(), attributes_of_items or {}, options.memory_limit, **options.question)
        setup.runtime.limits.reserve(_seconds_for_answer(posed, options))
        proving = replace(options, certificate=options.certificate or explains)
        context = Context(proving, setup, {} if options.edges else attributes or {})
        files, drawn = setup.runtime.files, attributes or posed.given.graph.attributes
        with writing_outputs(files, options.output, options.plot, posed, drawn) as write:
            if posed.terms:
                result = import_module("bnp.api.costs").solve_with_terms(posed, context)
            else:
                question = Question(posed.items, options.k)
                result = answer(PlainQuestion(question, edge_solver if options.edges else vertex_solver), context)
            if options.balance:
                result = with_even_classes(result, posed, int(options.seed))
            result, explanation = _explained(result, posed, options, explains)
            result = replace(result, certificate=result.certificate if options.certificate else None)
            files.result = result = replace(result, explanation=explanation if options.explain else None)
            write(result, explanation)
    return result


def _explained(result: Result, posed: Posed, options: Options, explains: bool) -> tuple[Result, Explanation | None]:
    if result.status == "infeasible":
        from bnp.api.infeasibility import with_reason

        return with_reason(result, posed, options)
    return result, explain(result, posed, Outline(result.certificate)) if explains and result.certificate else None


def _seconds_for_answer(posed: Posed, options: Options) -> float:
    """Where it lists far more than the vertices, to put it into Python's objects and into the certificate."""
    if posed.terms and posed.has_demands:
        return posed.terms.total_demand * SECONDS_PER_COLOR * (3 if options.certificate else 1)
    return len(posed.given) * SECONDS_PER_EDGE if posed.given.are_edges else 0


def _reads_its_proof(options: Options) -> bool:
    """An explanation, and the marks in a picture, come from the certificate."""
    path = options.certificate
    is_pipe = not isinstance(path, bool | None) and os.path.exists(path) and not os.path.isfile(path)
    options.refuse(["explain"] * is_pipe, "it reads the certificate back, which must thus be a plain file")
    return (options.explain or options.plot is not None) and not is_pipe


def _warn_of_unchecked_claims(result: Result) -> None:
    for name in result.unchecked_pricers:
        logging.getLogger("bnp").warning("the answer rests on unchecked claims by pricer %r, as audit is off", name)
