"""Checks a pricer's answers against brute force."""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

from bnp.errors import InputError, PluginError
from bnp.testing.internals import Plugin, as_list, ask_pricer, checked_formulation, resolve
from bnp.testing.pricing_cases import PricingCase, Rules, draw_case
from bnp.testing.trials import run_trials


def check_pricer(
    pricer: Any,
    *,
    exact: bool = False,
    items: Iterable[Hashable] | None = None,
    is_feasible: Callable[[list[Any]], bool] | None = None,
    conflicts: Iterable[tuple[Hashable, Hashable]] = (),
    cases: int = 200,
    seed: int = 0,
) -> None:
    """Check that every column is feasible and every bound is true.

    With `exact`, the pricer (or the last of a list) must also settle each problem: find a set above
    the threshold, the heaviest with its weight as the bound if `problem.exact`, or prove that there
    is none. For the pricer of a `minimum_cover` problem, pass that problem's `items`, `is_feasible`
    and `conflicts`; the cases are then drawn from its items.
    """
    chain = [resolve("pricer", each) for each in as_list(pricer)]
    if not chain:
        raise InputError("pricer takes at least one plugin")
    conflicts = [tuple(pair) if isinstance(pair, Iterable) else pair for pair in conflicts]  # type: ignore[misc]
    labels = None if items is None else checked_formulation(items, conflicts, is_feasible).labels
    if not labels and (items is not None or is_feasible is not None or conflicts):
        raise InputError("to check the pricer of a covering problem, pass at least one item in `items`")
    draw = partial(draw_case, labels, Rules(is_feasible, frozenset(map(frozenset, conflicts))))
    for plugin in chain:
        run_trials(str(plugin), draw, partial(_attempt, plugin, exact and plugin is chain[-1]), cases, seed)


def _attempt(plugin: Plugin, must_settle: bool, case: PricingCase) -> None:
    optimum, threshold = case.optimum[0], case.threshold
    columns, bound = ask_pricer(
        plugin,
        case.groups,
        case.conflicts,
        case.rules.is_feasible,
        case.weights,
        case.stopped,
        threshold=threshold,
        exact=case.exact,
        scale=case.scale,
        seed=case.seed,
    )
    if bound is not None and bound < optimum:
        raise PluginError(f"{plugin} returned the bound {bound}, but a set weighs {optimum}")
    if not must_settle or case.stopped:
        return
    found = max((sum(case.weights[group] for group in column) for column in columns), default=0)
    if optimum <= threshold:
        settled, wanted = bound is not None and bound <= threshold, f"a bound of at most {threshold}"
    elif case.exact:
        settled, wanted = found == bound, f"a set of weight {optimum}, and that bound"
    else:
        settled, wanted = found > threshold, f"a set heavier than {threshold}"
    if not settled:
        raise PluginError(f"{plugin} is not exact: it returned {columns} and the bound {bound}; wanted {wanted}")
