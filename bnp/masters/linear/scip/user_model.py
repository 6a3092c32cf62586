"""What a user's own SCIP model must be like, and must be set to, for bnp to price into it."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pyscipopt import SCIP_STAGE, Constraint, Model

from bnp.errors import InputError
from bnp.masters.linear.chain import CAPABILITIES
from bnp.masters.linear.formulation import LinearFormulation, Source
from bnp.masters.linear.keys import Keys
from bnp.masters.linear.parts import COUNT, Row
from bnp.scip import parameters

# Of the settings that bnp's own models protect, these are the user's business here.
_FREE = r"misc/catchctrlc|branching/(?!bnp/).*|pricers/bnp/.*|constraints/(?!bnp/|linear/|integral/|SOS1/implprop).*"
_REFUSED_CONSTRAINTS = {
    "cardinality": "SCIP's handler can cut off the optimum; use a binary variable for each term, and a linear row",
    **dict.fromkeys(
        ("linking", "pseudoboolean", "superindicator", "orbisack", "orbitope_full", "orbitope_pp", "symresack"),
        "bnp has not been tested with that kind; state it with linear constraints",
    ),
}


@dataclass(frozen=True, eq=False)
class EmbeddedFormulation(LinearFormulation):
    """Has a row for each of the user's constraints, whose true sides only SCIP knows."""

    units: dict[Hashable, Row] = field(default_factory=dict)

    @cached_property
    def unit_keys(self) -> dict[Hashable, Row]:
        return self.units


def check_rows(model: Any, rows: Any) -> None:
    if not isinstance(model, Model):
        raise InputError(f"the model must be a pyscipopt.Model, not a {type(model).__name__}")
    if model.getStage() != SCIP_STAGE.PROBLEM:
        raise InputError("bnp must be included before the model is solved or presolved")
    if any(name.startswith("pricers/") for name in model.getParams()):
        raise InputError(
            "the model has a pricer already, and bnp must know every column; give it all subproblems at once"
        )
    if not isinstance(rows, Mapping):
        raise InputError(f"rows must be a mapping from keys to constraints, not a {type(rows).__name__}")
    if COUNT in rows:
        raise InputError("bnp.COUNT cannot have a row here; give the columns a key of your own to count them by")
    own = set(model.getConss())
    for key, constraint in rows.items():
        if not isinstance(constraint, Constraint) or constraint not in own:
            raise InputError(f"the row of {key!r} must be what this model's addCons returned, not {constraint!r}")
        if not constraint.isLinear():
            raise InputError(f"the row of {key!r} must be a linear constraint")
        if not constraint.isModifiable():
            raise InputError(f"the row of {key!r} needs addCons(..., modifiable=True), or pricing could crash SCIP")
        is_plain = constraint.isInitial() and constraint.isChecked() and constraint.isEnforced()
        if not is_plain or constraint.isLocal() or constraint.isDynamic() or constraint.isRemovable():
            raise InputError(f"the row of {key!r} must always be in the LP; of its flags, set only `modifiable`")
    check_problem(model)


def check_problem(model: Any) -> None:
    if model.getObjectiveSense() != "minimize":
        raise InputError("the model must minimise, since columns have costs; negate its objective")
    for constraint in model.getConss(transformed=False):
        if (kind := constraint.getConshdlrName()) in _REFUSED_CONSTRAINTS:
            raise InputError(f"the {kind} constraint {constraint.name!r} is refused: {_REFUSED_CONSTRAINTS[kind]}")


def embedded_formulation(model: Any, rows: Mapping[Hashable, Any], sources: Sequence[Source]) -> EmbeddedFormulation:
    """An equation with the side 0 leaves a dual's sign free, and implies nothing."""
    units = {key: Row({key: 1}, "<=", 1) for key, row in rows.items() if _is_unit(model, row)}
    keys = Keys(real_keys=frozenset() if any(source.declares("real_data") for source in sources) else None)
    formulation = EmbeddedFormulation([Row({key: 1}, "==", 0) for key in rows], sources, keys, units=units)
    keys.trust(units)
    # SCIP cannot take back a column that was fixed to zero, so only a capability rules negative amounts out here.
    formulation.keys.has_negative_amounts = not any(map(formulation.declares, CAPABILITIES))
    return formulation


def configure(model: Any) -> dict[str, Any]:
    """Returns the settings that must stay."""
    parameters.prepare_for_pricing(model)
    parameters.keep_every_column(model)
    model.setParam("constraints/SOS1/implprop", False)
    return {name: value for name, value in model.getParams().items() if not re.fullmatch(_FREE, name)}


def check_settings(model: Any, required: Mapping[str, Any]) -> None:
    for name, value in model.getParams().items():
        if name.startswith("pricers/") and not name.startswith("pricers/bnp/"):
            raise InputError("the model has another pricer, and bnp must know every column")
        if required.get(name, value) != value:
            parameters.check_unprotected(name, value)
    if model.getParam("propagating/maxrounds") == 0 or model.getParam("propagating/maxroundsroot") == 0:
        raise InputError("propagation is switched off in the model, and it enforces the branching decisions")
    if model.getParam("lp/disablecutoff") == 0 or model.getParam("lp/solvefreq") != 1:
        raise InputError("lp/disablecutoff and lp/solvefreq must keep their defaults: pricing needs every LP solved")


def has_integral_objective(model: Any) -> bool:
    """Of the user's own variables. SCIP does not look once a pricer is active."""
    terms = [(variable.getObj(), variable.vtype()) for variable in model.getVars()]
    return all(cost == 0 or (cost % 1 == 0 and kind != "CONTINUOUS") for cost, kind in terms)


def _is_unit(model: Any, constraint: Any) -> bool:
    """Whether the constraint leaves the columns room for less than 2, whatever the user's variables are."""
    terms = zip(model.getConsVars(constraint), model.getConsVals(constraint), strict=True)
    least = sum(min(factor * each.getLbOriginal(), factor * each.getUbOriginal()) for each, factor in terms)
    return bool(model.getRhs(constraint) - least < 1.5)
