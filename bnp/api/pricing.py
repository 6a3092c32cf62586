"""Pricers outside a run: the exact one for stable sets and cliques, and any on recorded problems."""

import os
import pickle
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bnp.api.registry import get_plugin, resolve
from bnp.api.running import with_distinct_names
from bnp.errors import InputError, LimitReached
from bnp.graph.inputs import as_graph
from bnp.graph.terms import no_attribute
from bnp.graph.weights import check_size, vertex_attributes
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.contracts import PricingProblem, PricingResult
from bnp.masters.cover.guards import checked_bound, checked_columns, checked_result
from bnp.model.options import Options
from bnp.model.plugins import Instance
from bnp.model.run_options import as_list
from bnp.runtime.limits import Limits
from bnp.runtime.stats import Stats
from bnp.storage.recording import read_pricing_problems

if TYPE_CHECKING:
    import networkx as nx

COUNTS = ("improved", "heaviest", "proved", "wrong_bounds")


@dataclass(frozen=True)
class _Unfinished:
    """An unfinished search has the heaviest set that it met before a limit, and bounds on the greatest weight."""

    status: str | None
    lower_bound: int
    upper_bound: int
    vertices: list[Hashable] = field(repr=False)


def max_weight_stable_set(
    graph: "nx.Graph", weight: str | None = "weight", *, time_limit: float | None = None, threads: int = 1
) -> tuple[list[Any], int]:
    """A heaviest set of pairwise non-adjacent vertices, and its weight. Raises `LimitReached` at a limit.

    `weight` names the attribute that holds a vertex's weight, a whole number. A vertex without it weighs 1, but
    a name other than the default that no vertex has is an error.
    The weights must sum to less than 2^53.
    """
    Options(time_limit=time_limit, threads=threads)  # which checks them
    pricer, limits = get_plugin("pricer", "exact"), Limits(time_limit, None, None)
    compact, attributes = as_graph(graph), vertex_attributes(graph)
    if weight not in (None, "weight") and len(compact) and not any(weight in data for data in attributes.values()):
        raise no_attribute("weight", str(weight), attributes)
    weights = [attributes.get(label, {}).get(weight, 1) if weight else 1 for label in compact.labels]
    problem = replace(PricingProblem.from_graph(compact, weights), _token=limits.token, threads=int(threads))
    result = PricingResult([])
    with limits.watched():
        result = pricer.price(problem)
    best = max([[], *map(list, result.columns)], key=lambda column: problem.weights[column].sum())
    vertices, total = [compact.labels[vertex] for vertex in best], int(problem.weights[best].sum())
    if result.bound is None:
        raise LimitReached(_Unfinished(limits.token.reason, total, int(problem.weights.sum()), vertices))
    if result.bound != total or not problem._groups.is_feasible(best):
        raise RuntimeError("the final check of the stable set failed; please report this")
    return vertices, total


def max_clique(graph: "nx.Graph", *, time_limit: float | None = None, threads: int = 1) -> list[Any]:
    """A largest set of pairwise adjacent vertices. Raises `LimitReached` at a limit."""
    check_size(compact := as_graph(graph))
    return max_weight_stable_set(compact.complement(), time_limit=time_limit, threads=threads)[0]


def replay(path: str | os.PathLike[str], pricers: Any) -> list[dict[str, Any]]:
    """Give every problem of a recording to each pricer in turn. Returns a row of figures for each pricer."""
    plugins, stats = with_distinct_names([resolve("pricer", each) for each in as_list(pricers)]), Stats()
    if not plugins:
        raise InputError("replay takes at least one pricer")
    for plugin in plugins:
        plugin.warm_up()
    instances, counts = [plugin.instantiate() for plugin in plugins], np.zeros((len(plugins), len(COUNTS)), int)
    for problem in read_pricing_problems(path):
        answers = [_answer(instance, problem, stats) for instance in instances]
        best = max(weight for weight, _ in answers)
        for own, (weight, bound) in zip(counts, answers, strict=True):
            is_wrong, improves = bound is not None and bound < best, weight > problem.threshold
            proves = bound is not None and not is_wrong and bound <= max(weight, problem.threshold)
            own += improves, improves and weight == best, proves, is_wrong
    return [
        {"pricer": each.plugin.name, **each.usage(stats), **dict(zip(COUNTS, own, strict=True))}
        for each, own in zip(instances, counts.tolist(), strict=True)
    ]


def _answer(pricer: Instance, problem: PricingProblem, stats: Stats) -> tuple[int, int | None]:
    """The weight of the pricer's heaviest set, and its bound."""
    result = checked_result(pricer.plugin, pricer.call(pickle.loads(pickle.dumps(problem)), stats), PricingResult)
    weights = Columns(checked_columns(pricer.plugin, result.columns, problem._groups)).weigh(problem.weights)
    pricer.usage(stats)["columns"] += int((weights > problem.scale).sum())
    return int(weights.max(initial=0)), checked_bound(pricer.plugin, result.bound)
