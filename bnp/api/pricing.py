"""Pricers outside a run: the exact one for stable sets and cliques, and any on recorded problems."""

import itertools
import math
import os
import pickle
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bnp.api.assembly import with_distinct_names
from bnp.api.registry import BUILT_IN, MASTER_BUILT_IN, get_plugin, resolve
from bnp.colgen.guards import checked_bound, checked_result
from bnp.errors import InputError, LimitReached
from bnp.graph.inputs import as_graph
from bnp.graph.posing import no_attribute
from bnp.graph.weights import check_size, vertex_attributes
from bnp.masters.cover import recording as cover_recording
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.contracts import PricingProblem
from bnp.masters.cover.guards import checked_columns
from bnp.masters.linear import recording as linear_recording
from bnp.masters.linear.chain import checked_entries, checked_value_bound
from bnp.masters.linear.contracts import MasterPricingProblem
from bnp.model.contracts import PricingResult
from bnp.model.options import Options
from bnp.model.plugins import Instance
from bnp.model.run_options import as_list
from bnp.runtime.limits import Limits
from bnp.runtime.stats import Stats
from bnp.storage.recording import read_recording

if TYPE_CHECKING:
    import networkx as nx

COUNTS = ("improved", "heaviest", "proved", "wrong_bounds")


@dataclass(frozen=True)
class _Unfinished:
    """The heaviest set that a search met before a limit, and bounds on the greatest weight."""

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


def read_pricing_problems(path: str | os.PathLike[str]) -> Iterator[Any]:
    """The problems that the option `record` has written, in their order.

    They are `PricingProblem`s, or from a `Master`, `MasterPricingProblem`s.
    """
    return read_recording(path, {each.VERSION: each.decode for each in (cover_recording, linear_recording)})


def replay(path: str | os.PathLike[str], pricers: Any, subproblem: int | None = None) -> list[dict[str, Any]]:
    """Give every problem of a recording to each pricer in turn. Returns a row of figures for each pricer.

    Beside `calls`, `columns` and `seconds`, a row counts the problems where the pricer beat the threshold (`improved`),
    where no other found more (`heaviest`), where its bound settled the problem (`proved`), and where some pricer's
    column refuted its bound (`wrong_bounds`).
    For a master with several subproblems, `subproblem` keeps only the problems of that one.
    """
    problems, stats = read_pricing_problems(path), Stats()
    first = list(itertools.islice(problems, 1))
    table = MASTER_BUILT_IN if first and isinstance(first[0], MasterPricingProblem) else BUILT_IN
    plugins = with_distinct_names([resolve("pricer", each, table) for each in as_list(pricers)])
    if not plugins:
        raise InputError("replay takes at least one pricer")
    for plugin in plugins:
        plugin.warm_up()
    instances, counts = [plugin.instantiate() for plugin in plugins], np.zeros((len(plugins), len(COUNTS)), int)
    for problem in itertools.chain(first, problems):
        if subproblem not in (None, getattr(problem, "subproblem", 0)):
            continue
        answers = [_answer(instance, problem, stats) for instance in instances]
        best = max(value for value, _ in answers)
        for own, (value, bound) in zip(counts, answers, strict=True):
            # Under a dive's limits, one pricer may rightly know fewer columns than another.
            rival = value if getattr(problem, "limits", None) else best
            is_wrong = bound is not None and bound + (1e-6 * (1 + abs(rival)) if type(rival) is float else 0) < rival
            proves = bound is not None and not is_wrong and bound <= max(value, problem.threshold)
            own += value > problem.threshold, value == best > problem.threshold, proves, is_wrong
    return [
        {"pricer": each.plugin.name, **each.usage(stats), **dict(zip(COUNTS, own, strict=True))}
        for each, own in zip(instances, counts.tolist(), strict=True)
    ]


def _answer(pricer: Instance, problem: Any, stats: Stats) -> tuple[float, float | None]:
    """The value of the pricer's best column, and its bound."""
    plugin, is_linear = pricer.plugin, isinstance(problem, MasterPricingProblem)
    own = replace(problem) if is_linear else pickle.loads(pickle.dumps(problem))
    result = checked_result(plugin, pricer.call(own, stats), PricingResult)
    if is_linear:
        columns = (entry.column for entry in checked_entries(plugin, result.columns, problem.subproblem, problem._keys))
        values, least, useful = list(map(problem.value, filter(problem.allows, columns))), -math.inf, problem.threshold
    else:
        values = Columns(checked_columns(plugin, result.columns, problem._groups)).weigh(problem.weights).tolist()
        least, useful = 0, problem.scale
    pricer.usage(stats)["columns"] += sum(value > useful for value in values)
    bound = (
        checked_value_bound(plugin, result.bound, problem._keys) if is_linear else checked_bound(plugin, result.bound)
    )
    return max(values, default=least), bound
