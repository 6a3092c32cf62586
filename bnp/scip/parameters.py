"""The SCIP settings that branch-and-price needs, and the check that users' settings leave them alone."""

import re
from collections.abc import Mapping
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, Model

from bnp.errors import InputError
from bnp.scip.model import new_model

TOP_PRIORITY = 2**29 - 1  # the highest that SCIP allows
BOTTOM_PRIORITY = -(2**29)
NODE_SELECTORS = ("bfs", "breadthfirst", "estimate", "hybridestim", "restartdfs", "uct")

_PROTECTED = {
    r"presolving/.*|constraints/.*/maxprerounds": "presolving would change the rows that columns are priced into",
    r"separating/.*|constraints/.*/sepafreq": "a cut has a dual value that the pricer does not see",
    r"propagating/maxrounds.*|constraints/bnp/.*": "propagation enforces the branching decisions",
    r"branching/bnp/.*|constraints/integral/.*": "the pricer can respect Ryan-Foster branching only",
    r"conflict/enable|misc/usesymmetry|reoptimization/.*|exact/.*": "it reasons from the columns so far alone",
    r"constraints/SOS1/implprop": "it tightens bounds from rows that still lack columns",
    r"lp/(disablecutoff|solvefreq|.*solvedepth|.*iterlim)": "pricing needs every LP solved to the end",
    r"pricing/(maxvars|delvars).*": "every priced column must enter the LP and stay known",
    r"pricers/.*": "bnp must know every column, so give it a pricer plugin instead",
    r"misc/catchctrlc": "bnp handles Ctrl-C, so that a running pricer stops too",
}


def prepare_for_pricing(model: Model) -> None:
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParams(
        {
            "conflict/enable": False,
            "misc/usesymmetry": 0,
            "pricing/maxvars": 2**30 - 1,
            "pricing/maxvarsroot": 2**30 - 1,
            "numerics/dualfeastol": 1e-9,
        }
    )


def keep_every_column(model: Model) -> None:
    """For a linear master. SCIP would fix a column that helps no row to zero, but a later decision may need it."""
    model.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
    # On a hard LP, SCIP asks for a thousandth of this. Below 1e-10, SoPlex would complain on the user's terminal.
    model.setParam("numerics/dualfeastol", 1.1e-7)


def configure(model: Model) -> None:
    """Call before including plugins, since it switches off those included so far."""
    prepare_for_pricing(model)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    # Depth first only just wins, so that any node selector that a user includes or raises outranks it.
    model.setParams({f"nodeselection/{name}/stdpriority": BOTTOM_PRIORITY for name in NODE_SELECTORS})
    model.setParam("nodeselection/dfs/stdpriority", BOTTOM_PRIORITY + 1)


def validate(parameters: Mapping[str, Any]) -> None:
    """Try the parameters on an empty model, so that a mistake shows even if the run never needs SCIP."""
    for name in parameters:
        if "/bnp/" in str(name):
            raise InputError(f"the SCIP parameter {name} is refused: it belongs to bnp's own plugins")
    model = new_model("bnp parameters", 0)
    try:
        configure(model)
        required = model.getParams()
        apply(model, parameters)
        check(model, required)
    finally:
        model.free()


def apply(model: Model, parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        if name not in model.getParams():
            raise InputError(f"SCIP has no parameter {name!r}")
        try:
            model.setParam(name, _converted(value, model.getParam(name)))
        except (ValueError, TypeError, OverflowError, KeyError):
            raise InputError(f"SCIP does not accept {value!r} for {name}") from None


def check(model: Model, required: Mapping[str, Any]) -> None:
    """Refuse any change, from the settings in `required`, that would break the search."""
    for name, value in model.getParams().items():
        if name in required and value == required[name]:
            continue
        if re.fullmatch(r"branching/.*/priority", name):
            raise InputError(f"the SCIP parameter {name} is refused: give bnp a branching plugin instead")
        check_unprotected(name, value)


def check_unprotected(name: str, value: Any) -> None:
    for pattern, reason in _PROTECTED.items():
        if re.fullmatch(pattern, name):
            raise InputError(f"the SCIP parameter {name} = {value!r} is refused: {reason}")


def _converted(value: Any, current: Any) -> Any:
    """Values from the command line are text. PySCIPOpt would read "false" as true, and 1.5 as 1."""
    if isinstance(current, bool):
        return {"true": True, "false": False, "1": True, "0": False}[str(value).lower()]
    return type(current)(str(value))
