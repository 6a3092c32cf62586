"""The SCIP plugins. Each hands its callbacks to the search in the model, and lets no exception into SCIP."""

from typing import Any

from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT, Branchrule, Conshdlr, Heur, Model, Pricer, Sepa

from bnp.runtime.stats import Stats
from bnp.scip.parameters import TOP_PRIORITY

Reply = dict[str, Any]


class Callbacks:
    """Passes SCIP's calls on to `search`, and keeps its exception, which SCIP would print and lose."""

    def __init__(self, model: Model, welcomes_solutions: bool = True) -> None:
        """A model that has no solution prunes nothing by itself."""
        self.search: Any = None
        self.stats = Stats()
        self.failure: BaseException | None = None
        self._model = model
        model.includePricer(_Pricer(self), "bnp", "bnp's chain of pricers")
        model.includeBranchrule(_Branchrule(self), "bnp", "bnp's branching rule", TOP_PRIORITY, -1, 1.0)
        handler = _Conshdlr(self) if welcomes_solutions else _RejectingConshdlr(self)
        model.includeConshdlr(handler, "bnp", "decisions", enfopriority=-1, propfreq=1, needscons=False)
        timing = SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.AFTERLPLOOP
        model.includeHeur(_Heur(self), "bnp", "bnp's heuristics", "b", timingmask=timing)

    def include_separator(self) -> None:
        self._model.includeSepa(_Sepa(self), "bnp", "bnp's separators", freq=1)
        limits = ("maxrounds", "maxroundsroot", "maxstallrounds", "maxstallroundsroot")
        self._model.setParams({f"separating/{name}": -1 for name in limits})  # the node processor decides

    def call(self, method: str, on_failure: Any, *arguments: Any) -> Reply:
        if self.search is not None and self.failure is None:
            try:
                # The statistics have no such section. This keeps the time out of SCIP's.
                return self.stats.timed(
                    "callback", "any", lambda answer: answer(*arguments), getattr(self.search, method)
                )
            except BaseException as error:
                self.failure = error
        self._model.interruptSolve()
        return {"result": on_failure}


class _Adapter:
    def __init__(self, callbacks: Callbacks) -> None:
        self.call = callbacks.call


class _Pricer(_Adapter, Pricer):
    """Runs one round of column generation for each LP solution."""

    def pricerredcost(self) -> Reply:
        return self.call("price", SCIP_RESULT.DIDNOTRUN)

    def pricerfarkas(self) -> Reply:
        return self.call("restore_feasibility", SCIP_RESULT.DIDNOTRUN)


class _Branchrule(_Adapter, Branchrule):
    """Asks bnp's rule for the children."""

    def branchexeclp(self, _allowaddcons: bool) -> Reply:
        # Declining would let SCIP branch on a column. A cutoff is safe: the node stays in the frontier.
        return self.call("branch", SCIP_RESULT.CUTOFF)

    branchexecps = branchexecext = branchexeclp


class _Conshdlr(_Adapter, Conshdlr):
    """Fixes to zero the columns that a node forbids."""

    def consprop(self, *_arguments: Any) -> Reply:
        return self.call("propagate", SCIP_RESULT.DIDNOTRUN)

    def conscheck(self, *_arguments: Any) -> Reply:
        return {"result": SCIP_RESULT.FEASIBLE}  # any cover is welcome, whichever node it breaks

    consenfolp = consenfops = conscheck

    def conslock(self, *_arguments: Any) -> None:
        pass


class _RejectingConshdlr(_Conshdlr):
    """Also keeps every solution from SCIP."""

    def conscheck(self, *_arguments: Any) -> Reply:
        return {"result": SCIP_RESULT.INFEASIBLE}


class _Sepa(_Adapter, Sepa):
    def sepaexeclp(self) -> Reply:
        return self.call("separate", SCIP_RESULT.DIDNOTRUN)


class _Heur(_Adapter, Heur):
    def heurexec(self, timing: int, _infeasible: bool) -> Reply:
        return self.call("improve", SCIP_RESULT.DIDNOTRUN, self, timing != SCIP_HEURTIMING.BEFORENODE)
