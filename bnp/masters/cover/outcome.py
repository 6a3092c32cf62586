"""What every result says about its run."""

import logging
from dataclasses import asdict
from typing import Any

from bnp.masters.cover.setup import Setup
from bnp.model.bounds import TOLERANCE
from bnp.outputs.results import RootLP


def outcome(setup: Setup, optimal: bool, decided: bool = False) -> dict[str, Any]:
    limits, stats = setup.runtime.limits, setup.runtime.stats
    if not optimal and limits.token.reason is None:
        raise RuntimeError("the search ended with open bounds and no limit; please report this")
    called = [plugin for plugin in setup.plugins.named if stats.usage(plugin.kind, plugin.name)["calls"]]
    # A pricer behind one that was called is a reserve, and a threshold or a stabiliser is seldom needed.
    spare_kinds = {"threshold", "stabilizer"} | ({"pricer"} & {plugin.kind for plugin in called})
    for plugin in setup.plugins.named if optimal or decided else []:
        if plugin not in called and plugin.kind not in spare_kinds:
            logging.getLogger("bnp").warning("the bounds closed before the %s was called", plugin)
    return {
        "status": "optimal" if optimal else "decided" if decided else limits.token.reason,
        "seconds": (seconds := limits.seconds),
        "stats": stats.as_dict(seconds) | asdict(setup.config),
        "root": stats.root and _root_lp(*stats.root),
    }


def _root_lp(bound: float, solution: Any, labels: Any) -> RootLP:
    return RootLP(
        bound=float(bound),
        value=solution.value,
        duals=dict(zip(labels, solution.duals.clip(0).tolist(), strict=True)),
        columns=[[labels[item] for item in column] for column in solution.columns.sets()],
        values=(solution.values * (solution.values > TOLERANCE)).tolist(),
    )
