"""Hands the SCIP model to users who want to set its parameters, or add event handlers and node selectors."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from bnp.api.cover_setup import choose_plugins, configure, cover_run
from bnp.api.keywords import SolveKeywords, showing_keywords
from bnp.coloring.context import Context
from bnp.coloring.covering import reporting_search
from bnp.coloring.heuristics.greedy import color_greedily, smallest_last_order
from bnp.coloring.plain import PlainQuestion
from bnp.coloring.proving import answer
from bnp.coloring.question import Question
from bnp.coloring.solver import ColoringSolver
from bnp.errors import InputError
from bnp.graph.inputs import as_graph
from bnp.graph.items import Items
from bnp.graph.weights import vertex_attributes
from bnp.masters.cover.background import in_background
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.formulation import MAXIMUM_ITEMS
from bnp.masters.cover.scip.host import process_in_model
from bnp.masters.cover.scip.lp import CoverModel
from bnp.model.options import Options
from bnp.outputs.results import Result
from bnp.tree.team import Team

if TYPE_CHECKING:
    import networkx as nx


class Session:
    """Holds the SCIP model of one graph, for the length of a `with` block."""

    def __init__(self, graph: "nx.Graph", options: Options) -> None:
        self._options, self._attributes = options, vertex_attributes(graph)
        self._items = items = Items(as_graph(graph, **options.graph_keywords))
        if not 0 < len(items) <= MAXIMUM_ITEMS:
            raise InputError(f"a SCIP model needs 1 to {MAXIMUM_ITEMS:,} vertices, not {len(items):,}")
        greedy = Columns.of_classes(color_greedily(items.graph, smallest_last_order(items.graph), items.presets.copy()))
        self._shared: CoverModel | None = CoverModel(len(items), greedy, options.seed, options.scip_parameters or {})
        self._outline = self._shared.outline()
        self._result: Result | None = None
        self._has_run = False

    @property
    def model(self) -> Any:
        """The `pyscipopt.Model`, with bnp's plugins included. It is freed when the `with` block ends."""
        return self._open_model().model

    def optimize(self) -> None:
        """Solve the model. Call this, once, instead of `model.optimize()`."""
        shared = self._open_model()
        if self._has_run:
            raise InputError("the model has been solved already; open a new scip_model")
        shared.check(self._outline)
        self._has_run = True
        with cover_run(self._options, "model") as setup:
            context = Context(
                self._options, replace(setup, in_scip=partial(process_in_model, shared)), self._attributes
            )
            question = PlainQuestion(Question(self._items, self._options.k), _WholeGraphSolver)
            self._result = setup.runtime.files.result = answer(question, context)

    def result(self) -> Result:
        """The answer, from bnp's own bounds whatever SCIP's status is."""
        if self._result is None:
            raise InputError("there is no result before optimize() has finished")
        return self._result

    def _open_model(self) -> CoverModel:
        if self._shared is None:
            raise InputError("the SCIP model was freed when its `with` block ended")
        return self._shared


class _WholeGraphSolver(ColoringSolver):
    """Runs one tree on the unreduced graph, even if the first bounds meet, so that SCIP has a solution."""

    def run_engine(self) -> None:
        search = reporting_search(self.whole)
        search.run_start_heuristics()
        with in_background(search):
            Team(helpers=0).search_tree(search)


@showing_keywords
@contextmanager
def scip_model(graph: "nx.Graph", **options: Unpack[SolveKeywords]) -> Iterator[Session]:
    """Build one SCIP model for the whole, unreduced graph. Takes the options of `solve`, except `reduce`."""
    if "reduce" in options:
        raise InputError("the option 'reduce' does not apply: the SCIP model has a row for every vertex")
    settings = Options.from_keywords(options)
    settings.refuse_all_but_plain_search("SCIP runs branch-and-price alone")
    configure(settings, choose_plugins(settings, "model"), "model")  # so that a mistake shows before the block
    session = Session(graph, settings)
    model = session.model
    try:
        yield session
    finally:
        session._shared = None
        model.free()
