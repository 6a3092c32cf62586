"""A compact model as plain data, beside a SCIP model of its own."""

import math
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pyscipopt import SCIP_STAGE, Model
from xopen import xopen

from bnp import InputError

LINEAR_KINDS = ("linear", "knapsack", "setppc", "logicor", "varbound")


class Variable(NamedTuple):
    name: str
    lower: float
    upper: float
    cost: float
    is_integer: bool


class Constraint(NamedTuple):
    name: str
    terms: dict[int, float]
    """By the position of the variable."""
    lower: float
    upper: float


@dataclass(frozen=True)
class Compact:
    model: Any
    variables: list[Variable]
    constraints: list[Constraint]
    """The linear ones."""
    offset: float
    maximizes: bool
    obstacle: str | None
    """Why it cannot be decomposed, although SCIP can solve it."""


def read_compact(given: Any) -> Compact:
    """From a path, or from a model, which is left as it is."""
    model, originals = _own_model(given)
    places = {variable.ptr(): place for place, variable in enumerate(originals.getVars())}
    variables = [_variable(originals, variable) for variable in originals.getVars()]
    for name, count in Counter(variable.name for variable in variables).most_common(1):
        if count > 1:
            raise InputError(f"{count} variables are called {name!r}, and the answer gives each value by its name")
    constraints, obstacle = [], None
    for constraint in originals.getConss(transformed=False):
        if (kind := constraint.getConshdlrName()) == "nonlinear":
            raise InputError(f"the constraint {constraint.name!r} is nonlinear, and bnp decomposes only linear models")
        if linear := kind in LINEAR_KINDS and _linear(originals, constraint, places):
            constraints.append(linear)
        else:
            obstacle = (
                obstacle or f"the constraint {constraint.name!r} is of the kind {kind}, which has no place in a block"
            )
    maximizes = originals.getObjectiveSense() == "maximize"
    return Compact(model, variables, constraints, originals.getObjoffset(), maximizes, obstacle)


def copy_of(model: Any) -> Any:
    copy = Model(model.getProbName(), sourceModel=model, origcopy=True)
    copy.hideOutput()
    return copy


def _own_model(given: Any) -> tuple[Any, Any]:
    """Also returns the model to read the data from."""
    if isinstance(given, Model):
        if given.getStage() != SCIP_STAGE.PROBLEM:
            raise InputError("the model has been solved already; call its freeTransform() first")
        model = copy_of(given)
        for name in given.getParams().keys() - model.getParams().keys():
            if name.startswith(("constraints/", "pricers/")):
                raise InputError(f"bnp copies the model, and SCIP cannot copy its plugin {name.split('/')[1]!r}")
        return model, given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"a model is a pyscipopt.Model or a path, not a {type(given).__name__}")
    if not Path(given).is_file():
        raise InputError(f"cannot read {os.fspath(given)}: there is no such file")
    model = Model()
    model.hideOutput()
    try:
        model.readProblem(os.fspath(given))
    except Exception:  # PySCIPOpt has several classes for this
        raise InputError(
            f"SCIP cannot read {os.fspath(given)}: it is damaged, or its extension names no format such as .lp or .mps"
        ) from None
    if not model.getNVars():
        raise InputError(f"SCIP finds no variable in {os.fspath(given)}")
    if os.fspath(given).lower().endswith((".lp", ".lp.gz")) and not _has_end(
        given
    ):  # SCIP takes half of an LP file for a model
        raise InputError(f"{os.fspath(given)} has no line 'End', so it may be cut short; add one if it is whole")
    return model, model


def _has_end(path: str | os.PathLike[str]) -> bool:
    with xopen(os.fspath(path), "rb", threads=0) as lines:
        return any(line.partition(b"\\")[0].lower().split()[-1:] == [b"end"] for line in lines)


def _variable(model: Any, variable: Any) -> Variable:
    lower, upper, cost = variable.getLbOriginal(), variable.getUbOriginal(), variable.getObj()
    if any(map(math.isnan, (lower, upper, cost))):
        raise InputError(f"the variable {variable.name!r} has NaN as its cost or as a bound")
    lower, upper, is_integer = _side(model, lower), _side(model, upper), variable.vtype() != "CONTINUOUS"
    return Variable(variable.name, lower, upper, cost, is_integer)


def _linear(model: Any, constraint: Any, places: dict[int, int]) -> Constraint | None:
    """None if it is on a negated variable."""
    terms: dict[int, float] = {}
    for variable, factor in zip(model.getConsVars(constraint) or (), model.getConsVals(constraint) or (), strict=True):
        if (place := places.get(variable.ptr())) is None:
            return None
        terms[place] = terms.get(place, 0) + factor
    sides = model.getLhs(constraint), model.getRhs(constraint)
    if any(map(math.isnan, (*sides, *terms.values()))):
        raise InputError(f"the constraint {constraint.name!r} has NaN as a coefficient or as a side")
    nonzero = {place: factor for place, factor in terms.items() if factor}
    return Constraint(constraint.name, nonzero, *(_side(model, side) for side in sides))


def _side(model: Any, number: float) -> float:
    return math.copysign(math.inf, number) if model.isInfinity(abs(number)) else number
