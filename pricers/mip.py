"""A pricer that solves any PySCIPOpt model."""

import hashlib
import math
import tempfile
import threading
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE, Expr, ExprCons, Model, quicksum

from bnp import Column, InputError, MasterPricingProblem, PricingResult
from bnp.provisional import Floats, checked_number, common_unit, fingerprint, optimize

COLUMNS_PER_CALL = 10
QUICK_NODES = 20  # of the heuristic stage
CLEAR_GAIN = 1e-4  # of the largest term; a column that gains less does not end the heuristic stage
USUAL_TERM = 2.0**10  # the largest of the objective that SCIP gets, unless a cost would then be below 1
LARGEST_TERM = 2.0**44
FAINTEST_COST = 1e-3  # in that objective; below it, SCIP's tolerances would decide the bound
TOLERANCE = 1e-6
NOISE = 1e-9
CHEAP_SEPARATORS = ("gomory", "gomorymi", "clique", "impliedbounds")


class _Linear(NamedTuple):
    """A linear expression in the model's variables, by their positions."""

    terms: dict[int, float]
    constant: float
    is_whole: bool

    def at(self, values: list[float]) -> float:
        total = sum((factor * values[place] for place, factor in self.terms.items()), self.constant)
        return round(total) if self.is_whole else float(total)


class Mip:
    """The columns are the solutions of a PySCIPOpt model, which is copied.

    A column costs its objective value, whatever the model's sense. Its amounts are the values of `keys`, a mapping to
    variables or linear expressions, and its data maps the names of the variables that are not 0 to their values. If a
    key is continuous, give the subproblem `integer_keys`. The model must be bounded for all prices.

    `parameters` go to SCIP. With "limits/time" among them, a call that runs out of time may leave the master stalled.
    """

    def __init__(self, model: Model, keys: Mapping[Any, Any], *, parameters: Mapping[str, Any] | None = None) -> None:
        if not isinstance(model, Model) or model.getStage() != SCIP_STAGE.PROBLEM:
            raise InputError(
                "Mip takes a pyscipopt.Model that has not been solved; call freeTransform() on one that has"
            )
        if not isinstance(keys, Mapping):
            raise InputError(f"keys must map each key to a variable or a linear expression, not {keys!r}")
        self._name, self._model, originals = model.getProbName(), _copy_of(model), model.getVars()
        self._variables, self._lock = self._model.getVars(), threading.Lock()
        self._is_integer = [variable.vtype() != "CONTINUOUS" for variable in originals]
        self._names = [variable.name for variable in originals]
        places = {variable.ptr(): place for place, variable in enumerate(originals)}
        self._cost = self._linear(model.getObjective() + model.getObjoffset(), places, "the objective")
        self._least_cost = min(map(abs, self._cost.terms.values()), default=0)
        self._keys = {key: self._linear(each, places, f"the key {key!r}") for key, each in keys.items()}
        self._ranges = {key: self._range(linear) for key, linear in self._keys.items()}
        is_binary = all(
            each.is_whole and 0 <= self._ranges[key][0] <= self._ranges[key][1] <= 1 for key, each in self._keys.items()
        )
        self.capabilities = ("key_bounds", "real_data", *["ryan_foster"] * is_binary)
        is_discrete = all(self._is_integer[place] for place in self._cost.terms)
        self.cost_unit = common_unit([self._cost.constant, *self._cost.terms.values()]) if is_discrete else 0
        self._configure(parameters or {})

    @property
    def identity(self) -> str:
        """By which a checkpoint knows this model again."""
        with self._lock, tempfile.TemporaryDirectory() as folder:
            self._model.setObjective(self._expression(self._cost))
            self._model.writeProblem(str(path := Path(folder, "model.cip")), verbose=False)
            return f"{hashlib.sha256(path.read_bytes()).hexdigest()} {fingerprint([self._cost, self._keys])}"

    def price(self, problem: MasterPricingProblem) -> PricingResult:
        # A prohibitive price would cost SCIP precision. A key that can be negative is left to it.
        absent = [key for key in problem.forbidden if key in self._keys and self._ranges[key][0] >= 0]
        bounds = {**problem.key_bounds, **{key: (problem.key_bounds.get(key, (0, 0))[0], 0) for key in absent}}
        if any(key not in self._keys and not least <= 0 <= most for key, (least, most) in bounds.items()):
            return PricingResult([], bound=-math.inf)
        gains, base = self._gains(problem, set(absent))
        largest = abs(gains).max(initial=0) or 1
        least_cost = abs(problem.cost_scale) * self._least_cost or math.inf
        factor = min(max(USUAL_TERM / largest, 1 / least_cost), LARGEST_TERM / largest)
        with self._lock, self._restricted(problem, bounds):
            terms = zip((-factor * gains).tolist(), self._variables, strict=True)
            self._model.setObjective(quicksum(gain * variable for gain, variable in terms if gain))
            most = factor * (base - problem.threshold)
            self._model.setObjlimit(min(most, self._model.infinity()))
            status = self._search(problem, most - CLEAR_GAIN * USUAL_TERM)
            if problem.stop[0]:  # perhaps before SCIP began, when it has no bound to ask for
                return PricingResult([])
            columns = [self._column(solution) for solution in self._model.getSols()[:COLUMNS_PER_CALL]]
            proven = base - self._model.getDualbound() / factor
        values = list(map(problem.value, columns))
        useful = [column for column, value in zip(columns, values, strict=True) if value > problem.threshold]
        bound = max([problem.threshold, *values])
        noise = TOLERANCE * (USUAL_TERM / factor + abs(bound)) if status in ("optimal", "infeasible") else 0
        bound = proven if proven > bound + noise else bound
        is_sound = bound < self._model.infinity() / factor / 2 and least_cost * factor >= FAINTEST_COST
        return PricingResult(useful, bound=float(bound) if is_sound else None)

    def _configure(self, parameters: Mapping[str, Any]) -> None:
        """A subproblem is small and is solved thousands of times, so setting up a solve must be cheap."""
        model = self._model
        model.resetParams()
        model.hideOutput()
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        frequencies = (name for name in model.getParams() if name.startswith("separating/") and name.endswith("/freq"))
        model.setParams({name: -1 for name in frequencies if name.split("/")[1] not in CHEAP_SEPARATORS})
        model.setParams({"misc/catchctrlc": False, "misc/usesymmetry": 0, "conflict/enable": False})
        model.setParams({"limits/maxorigsol": 2, "branching/pscost/priority": 100_000})
        for name, value in parameters.items():
            try:
                model.setParam(name, value)
            except (KeyError, ValueError, TypeError):
                raise InputError(f"SCIP does not accept {value!r} for the parameter {name!r}") from None
        self.time_limit: float = model.getParam("limits/time")
        """Seconds for one call."""

    def _search(self, problem: MasterPricingProblem, good_enough: float) -> str:
        """A few nodes first. The same search goes on to its end only if they have found nothing good."""
        model = self._model
        for nodes in (QUICK_NODES, -1):
            model.setParams({"limits/nodes": nodes, "limits/time": min(self.time_limit, model.infinity())})
            optimize(model, problem)
            if (status := str(model.getStatus())) != "nodelimit" or model.getPrimalbound() < good_enough:
                break
        if status in ("unbounded", "inforunbd"):
            raise InputError(
                f"the model {self._name!r} of subproblem {problem.subproblem} is unbounded at some prices; "
                "give its variables finite bounds"
            )
        return status

    def _gains(self, problem: MasterPricingProblem, absent: set[Hashable]) -> tuple[Floats, float]:
        """What each variable adds to a column's value, and the value of all zeros."""
        gains, base = np.zeros(len(self._variables)), 0.0
        priced = (
            (price, self._keys[key]) for key, price in problem.prices.items() if key in self._keys and key not in absent
        )
        for weight, (terms, constant, _) in [(-problem.cost_scale, self._cost), *priced]:
            base += weight * constant
            for place, factor in terms.items():
                gains[place] += weight * factor
        return gains, base

    @contextmanager
    def _restricted(self, problem: MasterPricingProblem, bounds: Mapping[Any, tuple[float, float]]) -> Iterator[None]:
        def amount(key: Hashable) -> Any:
            return self._expression(self._keys[key]) if key in self._keys else Expr()

        sides = [(amount(key), *pair) for key, pair in bounds.items() if key in self._keys]
        sides += [(amount(first) - amount(second), 0, 0) for first, second in problem.together]
        sides += [(amount(first) + amount(second), -math.inf, 1) for first, second in problem.apart]
        infinity = self._model.infinity()
        added = [
            self._model.addCons(ExprCons(each, max(low, -infinity), min(high, infinity))) for each, low, high in sides
        ]
        try:
            yield
        finally:
            self._model.freeTransform()
            for constraint in added:
                self._model.delCons(constraint)

    def _column(self, solution: Any) -> Column:
        found = zip(map(solution.__getitem__, self._variables), self._is_integer, strict=True)
        values = [round(value) if is_integer else value * (abs(value) > NOISE) for value, is_integer in found]
        amounts = {key: amount for key, linear in self._keys.items() if (amount := linear.at(values))}
        data = {name: value for name, value in zip(self._names, values, strict=True) if value}
        return Column(self._cost.at(values), amounts, data)

    def _expression(self, linear: _Linear) -> Any:
        return quicksum(factor * self._variables[place] for place, factor in linear.terms.items()) + linear.constant

    def _linear(self, given: Any, places: Mapping[int, int], what: str) -> _Linear:
        given = Expr() + given if isinstance(given, Real) else given
        if not isinstance(given, Expr) or given.degree() > 1:
            raise InputError(f"{what} must be a variable or a linear expression, not {given!r}")
        terms, constant = dict[int, float](), 0.0
        for term, number in given.terms.items():
            factor = checked_number(number, f"a coefficient of {what}")
            if not len(term):
                constant = factor
            elif term[0].ptr() not in places:
                raise InputError(f"{what} has the variable {term[0].name!r}, which belongs to another model")
            elif factor:
                terms[places[term[0].ptr()]] = factor
        is_whole = constant % 1 == 0 and all(self._is_integer[place] and each % 1 == 0 for place, each in terms.items())
        return _Linear(terms, constant, is_whole)

    def _range(self, linear: _Linear) -> tuple[float, float]:
        """By the variables' bounds alone."""
        ends = [
            sorted([factor * self._variables[place].getLbOriginal(), factor * self._variables[place].getUbOriginal()])
            for place, factor in linear.terms.items()
        ]
        return sum((low for low, _ in ends), linear.constant), sum((high for _, high in ends), linear.constant)


def _copy_of(model: Model) -> Model:
    copy = Model(model.getProbName(), sourceModel=model, origcopy=True)
    for name in model.getParams().keys() - copy.getParams().keys():
        if name.startswith(("constraints/", "pricers/")):
            raise InputError(f"Mip copies its model, and SCIP cannot copy the plugin {name.split('/')[1]!r}")
    if [variable.name for variable in copy.getVars()] != [variable.name for variable in model.getVars()]:
        raise RuntimeError("SCIP's copy of a model has other variables; please report this")
    return copy
