"""The SCIP plugins. Each hands its callbacks to the master, and lets no exception into SCIP."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT, Branchrule, Conshdlr, Heur, Pricer

from bnp.scip.parameters import TOP_PRIORITY

if TYPE_CHECKING:
    from bnp.scip.master import Master

Reply = dict[str, Any]


def include_plugins(master: "Master") -> None:
    model = master.model
    model.includePricer(_Pricer(master), "bnp", "bnp's chain of pricers")
    model.includeBranchrule(_Branchrule(master), "bnp", "Ryan-Foster branching", TOP_PRIORITY, -1, 1.0)
    model.includeConshdlr(
        _Conshdlr(master), "bnp", "same and differ decisions", enfopriority=-1, propfreq=1, needscons=False
    )
    timing = SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.AFTERLPLOOP
    model.includeHeur(_Heur(master), "bnp", "bnp's heuristics", "b", timingmask=timing)


class _Adapter:
    def __init__(self, master: "Master") -> None:
        self.master = master

    def guarded(self, callback: Callable[[], Reply], on_failure: Any) -> Reply:
        """SCIP would print an exception and lose it, so the master keeps it for the caller."""
        if self.master.failure is None:
            try:
                return callback()
            except BaseException as error:
                self.master.failure = error
        self.master.model.interruptSolve()
        return {"result": on_failure}


class _Pricer(_Adapter, Pricer):
    def pricerinit(self) -> None:
        self.master.lp.transform()

    def pricerredcost(self) -> Reply:
        return self.guarded(self.master.price, SCIP_RESULT.DIDNOTRUN)

    def pricerfarkas(self) -> Reply:
        return self.guarded(self.master.restore_feasibility, SCIP_RESULT.DIDNOTRUN)


class _Branchrule(_Adapter, Branchrule):
    def branchexeclp(self, _allowaddcons: bool) -> Reply:
        # Declining would let SCIP branch on a column. A cutoff is safe: the node stays in the master's books.
        return self.guarded(self.master.branch, SCIP_RESULT.CUTOFF)

    branchexecps = branchexecext = branchexeclp


class _Conshdlr(_Adapter, Conshdlr):
    def consprop(self, *_arguments: Any) -> Reply:
        return self.guarded(self.master.propagate, SCIP_RESULT.DIDNOTRUN)

    def conscheck(self, *_arguments: Any) -> Reply:
        return {"result": SCIP_RESULT.FEASIBLE}  # any cover is welcome, whichever node it breaks

    consenfolp = consenfops = conscheck

    def conslock(self, *_arguments: Any) -> None:
        pass


class _Heur(_Adapter, Heur):
    def heurexec(self, timing: int, _infeasible: bool) -> Reply:
        after_lp = timing != SCIP_HEURTIMING.BEFORENODE
        return self.guarded(lambda: self.master.improve(self, after_lp), SCIP_RESULT.DIDNOTRUN)
