"""Turns whatever the Python functions take as a graph into the compact form."""

from bnp.errors import InputError
from bnp.graph.conflicts import MEANINGS, matrix_graph, square
from bnp.graph.conversion import take_apart
from bnp.graph.parallel import posed_graph
from bnp.graph.sparse import Graph


def as_graph(
    given: object,
    strict: bool = False,
    multigraph: bool | None = False,
    conflicts: str = "adjacent",
    memory_limit: float | None = None,
) -> Graph:
    """The caller's graph is left as it is. If `multigraph` is None, it keeps the parallel edges that it has."""
    if isinstance(given, Graph):
        return given
    if conflicts != "adjacent" and conflicts not in MEANINGS:
        raise InputError(f"conflicts must be adjacent or {' or '.join(MEANINGS)}, not {conflicts!r}")
    parts = take_apart(given, conflicts)
    if parts.columns is not None:
        graph = matrix_graph(parts.labels, parts.columns, parts.edges, conflicts, strict, multigraph, memory_limit)
    elif conflicts in ("columns", "rows"):
        raise InputError(f"conflicts={conflicts!r} needs a matrix: a NumPy array, a SciPy matrix or a DataFrame")
    else:
        graph = posed_graph(parts.labels, parts.edges, parts.repeats, strict, multigraph, ask=True)
    graph.warn_of_loops()
    return square(graph, memory_limit) if conflicts == "distance-2" else graph
