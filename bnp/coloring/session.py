"""Hands the SCIP model to users who want to set its parameters or add event handlers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bnp.coloring.covering import reporting_search
from bnp.coloring.question import Question
from bnp.coloring.solver import ColoringSolver
from bnp.errors import InputError
from bnp.graph.items import Items
from bnp.graph.sparse import as_graph
from bnp.options import Options
from bnp.results import Result
from bnp.run import Run
from bnp.scip.master import ROOT, Master
from bnp.search.driver import solve_in_one_model
from bnp.search.problem import MAXIMUM_ITEMS
from bnp.toolkit import Toolkit

if TYPE_CHECKING:
    import networkx as nx


class Session:
    def __init__(self, solver: ColoringSolver, master: Master) -> None:
        self._solver = solver
        self._master: Master | None = master
        self._result: Result | None = None
        self._formulation = _formulation(master.model)

    @property
    def model(self) -> Any:
        """The `pyscipopt.Model`, with bnp's plugins included. It is freed when the `with` block ends."""
        return self._open_master().model

    def optimize(self) -> None:
        """Solve the model. Call this, once, instead of `model.optimize()`."""
        master = self._open_master()
        if master.has_run:
            raise InputError("the model has been solved already; open a new scip_model")
        if master.model.getStageName() != "PROBLEM":
            raise InputError("SCIP has been started directly; call the session's optimize(), not the model's")
        master.check_settings()
        if _formulation(master.model) != self._formulation:
            raise InputError("the SCIP model's objective, bounds and sides must stay as bnp made them")
        self._solver.run.limits.restart_clock()
        with self._solver.running():
            if writer := self._solver.run.writer:
                master.search.proof = writer.recorder(self._solver.whole.vertices)
            master.search.tree = master.waiting[ROOT].number = master.search.proof.open_tree()
            master.search.start()
            solve_in_one_model(master)
        self._result = self._solver.result()

    def result(self) -> Result:
        """The answer, from bnp's own bounds whatever SCIP's status is."""
        if self._result is None:
            raise InputError("there is no result before optimize() has finished")
        return self._result

    def _open_master(self) -> Master:
        if self._master is None:
            raise InputError("the SCIP model was freed when its `with` block ended")
        return self._master


def _formulation(model: Any) -> list[Any]:
    """What a user can change in the master without adding to it."""
    variables = [(each.getObj(), each.getLbOriginal(), each.getUbOriginal()) for each in model.getVars()]
    sides = [(model.getLhs(row), model.getRhs(row)) for row in model.getConss()]
    return [model.getObjectiveSense(), model.getObjoffset(), variables, sides]


@contextmanager
def scip_model(graph: "nx.Graph", **options: Any) -> Iterator[Session]:
    """Build one SCIP model for the whole, unreduced graph. Takes the options of `solve`, except `reduce`."""
    if "reduce" in options:
        raise InputError("the option 'reduce' does not apply: the SCIP model has a row for every vertex")
    settings = Options.from_keywords(options)
    settings.refuse_all_but_plain_search("SCIP runs branch-and-price alone")
    compact = as_graph(graph, settings.strict)
    settings = replace(settings, engine="bnp")
    if not 0 < len(compact) <= MAXIMUM_ITEMS:
        raise InputError(f"a SCIP model needs 1 to {MAXIMUM_ITEMS:,} vertices, not {len(compact):,}")
    run = Run(settings, Toolkit.for_coloring(settings))
    solver = ColoringSolver(Question(Items(compact), run), run)
    search = reporting_search(solver.whole)
    with Master(search, search.new_root()) as master:
        session = Session(solver, master)
        try:
            yield session
        finally:
            session._master = None
