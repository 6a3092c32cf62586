"""Includes bnp's plugins in a user's own SCIP model, and follows that model from solve to solve."""

import logging
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from types import FrameType
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT, Eventhdlr

from bnp.masters.linear.chain import LinearChain
from bnp.masters.linear.formulation import LinearFormulation, Source
from bnp.masters.linear.parts import Plan, merged
from bnp.masters.linear.scip import user_model
from bnp.masters.linear.scip.embedded import EmbeddedSearch
from bnp.model.plugins import Plugin
from bnp.runtime.services import Runtime
from bnp.scip.adapters import Callbacks, Reply
from bnp.scip.lp import empty_row


class BranchAndPrice:
    """bnp's part in a user's SCIP model. It holds plain data, so it outlives the model."""

    def __init__(self, callbacks: "_ModelCallbacks") -> None:
        self._callbacks = callbacks

    def solution(self) -> Plan | None:
        """The columns of SCIP's best solution, and how often each is used. None if SCIP has no solution."""
        if self._callbacks.failure is not None:
            raise self._callbacks.failure
        return None if self._callbacks.best is None else merged(self._callbacks.best)

    @property
    def reason(self) -> str | None:
        """Why bnp has interrupted SCIP, if it could not branch."""
        return self._callbacks.search and self._callbacks.search.reason

    @property
    def stats(self) -> dict[str, Any]:
        """The columns and pricing rounds, and each plugin's calls and seconds."""
        stats = self._callbacks.runtime.stats.as_dict(0)
        return {name: stats[name] for name in ("columns", "pricing_rounds", "pricers", "branching")}


def include(model: Any, rows: Any, sources: Sequence[Source], rule: Plugin, runtime: Runtime) -> BranchAndPrice:
    user_model.check_rows(model, rows)
    return BranchAndPrice(_ModelCallbacks(model, dict(rows), sources, rule, runtime))


class _ModelCallbacks(Callbacks):
    """Starts a new search for each solve, and never lets a failure close a node."""

    def __init__(
        self, model: Any, rows: Mapping[Hashable, Any], sources: Sequence[Source], rule: Plugin, runtime: Runtime
    ) -> None:
        self._rows, self._sources, self._rule, self.runtime = rows, sources, rule, runtime
        self.best: Plan | None = None
        counts = LinearFormulation([], sources).all_rows
        self._counts = [
            model.addCons(empty_row(row.sides), f"bnp count {row.subproblem}", modifiable=True) for row in counts
        ]
        super().__init__(model)
        model.includeEventhdlr(_Events(self), "bnp", "follows the solve and its best solution")
        self._required = user_model.configure(model)

    def call(self, method: str, on_failure: Any, *arguments: Any) -> Reply:
        had_failed = self.failure is not None
        reply = super().call(method, on_failure, *arguments)
        if self.failure is not None and not had_failed:
            _raise_after_optimize(self.failure)
        if self.failure is not None and method == "branch":
            self._model.createChild(0, self._model.getLocalEstimate())  # so that the node stays open
            return {"result": SCIP_RESULT.BRANCHED}
        if method == "branch" and self.search.reason:
            logging.getLogger("bnp").warning("interrupting SCIP: %s", self.search.reason)
        return reply

    def guard(self, action: Callable[[], None]) -> None:
        """For what is no callback of the search."""
        try:
            if self.failure is None:
                action()
        except BaseException as error:
            self.failure = error
            _raise_after_optimize(error)

    def check(self) -> None:
        """Before SCIP presolves."""
        user_model.check_problem(self._model)
        user_model.check_settings(self._model, self._required)

    def start(self) -> None:
        model = self._model
        formulation = user_model.embedded_formulation(model, self._rows, self._sources)
        constraints = list(map(model.getTransformedCons, [*self._rows.values(), *self._counts]))
        self.search = EmbeddedSearch(
            model, constraints, LinearChain(formulation, self.runtime), self._rule.instantiate()
        )
        self.search.has_integral_objective = user_model.has_integral_objective(model)
        self.best = [] if model.getNSols() else None

    def note_best(self) -> None:
        self.best = self.search.plan(self._model.getBestSol()) if self.search else []


class _Events(Eventhdlr):
    """SCIP's event handler tells the callbacks when a solve starts, and when it has a better solution."""

    def __init__(self, callbacks: _ModelCallbacks) -> None:
        self._callbacks = callbacks

    def eventinit(self) -> None:
        self._callbacks.search = self._callbacks.failure = self._callbacks.best = None
        self._callbacks.guard(self._callbacks.check)
        self.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self)

    def eventinitsol(self) -> None:
        self._callbacks.guard(self._callbacks.start)

    def eventexec(self, _event: Any) -> None:
        self._callbacks.guard(self._callbacks.note_best)


def _raise_after_optimize(error: BaseException) -> None:
    """PySCIPOpt drops a callback's exception. So a trace function raises it where `optimize` returns to.

    That would detach a debugger or a coverage tool. Under one, the error is logged, and `solution` raises it.
    """
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals["__name__"].startswith(("bnp.scip.", "bnp.masters.", "bnp.runtime.")):
        frame = frame.f_back
    if frame is None or sys.gettrace() is not None:
        logging.getLogger("bnp").error("interrupting SCIP: %r", error)
        return

    def raise_error(*_arguments: Any) -> None:
        raise error  # upon which Python stops tracing

    frame.f_trace, frame.f_trace_opcodes = raise_error, True
    sys.settrace(lambda *_arguments: None)
