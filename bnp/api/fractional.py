"""The public entry point for the fractional chromatic number."""

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Unpack

from bnp.api.cover_setup import cover_run
from bnp.api.keywords import ColoringKeywords, showing_keywords
from bnp.coloring.context import Context
from bnp.coloring.fractional.solver import FractionalSolver
from bnp.errors import InputError, LimitReached
from bnp.graph.inputs import as_graph
from bnp.graph.items import Items
from bnp.graph.sparse import Attributes, Graph
from bnp.graph.weights import vertex_attributes
from bnp.model.options import Options
from bnp.outputs.results import FractionalResult
from bnp.storage.writer import certifying

if TYPE_CHECKING:
    import networkx as nx


@showing_keywords
def fractional_chromatic_number(graph: "nx.Graph", **options: Unpack[ColoringKeywords]) -> Fraction:
    """χ_f, proven from both sides. Takes those options of `solve` that suit a root LP, and raises `LimitReached`."""
    settings = Options.from_keywords(options)
    if settings.certificate is True:
        raise InputError("certificate must be a path here, since only the number is returned")
    result = solve_fractional_with(
        lambda: as_graph(graph, **settings.graph_keywords), settings, attributes=vertex_attributes(graph)
    )
    if result.fractional_chromatic_number is None:
        raise LimitReached(result)
    return result.fractional_chromatic_number


def solve_fractional_with(
    load: Callable[[], Graph],
    options: Options,
    exact: bool = True,
    reading_seconds: float = 0,
    attributes: Attributes | None = None,
) -> FractionalResult:
    options.refuse(["node_limit", "branching", "enumeration", "node_reductions"], "the root LP needs no tree")
    options.refuse(["k"], "it is for the chromatic number")
    options.refuse_all_but_plain_search("it is for the chromatic number")
    if exact:
        options.refuse(["scip_parameters"] + ["host"] * (options.host == "scip"), "the exact fraction needs no SCIP")
    with cover_run(options, "fraction" if exact else "float", reading_seconds) as setup:
        solver, files = FractionalSolver(load(), Context(options, setup, attributes or {}), exact), setup.runtime.files
        with files.opened(certifying(options.certificate, Items(solver.graph), "fractional")) as writer:
            with setup.runtime.limits.watched():
                solver.solve()
            if writer:
                solver.conclude(writer)
        files.result = solver.result(writer)
    return files.result
