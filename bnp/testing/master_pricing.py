"""Checks the answers of a general master's pricer against a list of its columns."""

import random
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from bnp import Column
from bnp.errors import InputError, PluginError
from bnp.testing.internals import MASTER_BUILT_IN, Plugin, as_list, ask_master_pricer, resolve
from bnp.testing.master_cases import MasterCase, draw_case
from bnp.testing.trials import run_trials

GATHERING_ROUNDS = 3
GATHERING_CASES = 50
MOST_GATHERED = 2000


def check_master_pricer(
    pricer: Any,
    keys: Iterable[Hashable],
    *,
    columns: Iterable[Column] | None = None,
    exact: bool = False,
    cases: int = 200,
    seed: int = 0,
) -> None:
    """Check that a subproblem's pricer returns only true bounds, and columns that respect the decisions.

    `keys` are those that the master's rows have. `columns` are all that the subproblem has, so keep it small. Without
    them, each answer is compared with the columns that the pricer gives for other prices, which finds fewer faults.
    With `exact`, the pricer (or the last of a list) must also find a column above the threshold or prove there is none.
    """
    chain, keys = [resolve("pricer", each, MASTER_BUILT_IN) for each in as_list(pricer)], list(dict.fromkeys(keys))
    if not chain or not keys:
        raise InputError("the check takes at least one pricer and one key")
    known = _gathered(chain, keys) if columns is None else list(columns)
    if not all(isinstance(column, Column) for column in known):
        raise InputError("columns must be a list of bnp.Column")
    listed = None if columns is None else set(map(_identity, known))
    for plugin in chain:
        draw = partial(draw_case, keys, known, getattr(plugin.source, "capabilities", ()))
        run_trials(str(plugin), draw, partial(_attempt, plugin, listed, exact and plugin is chain[-1]), cases, seed)


def _gathered(chain: Sequence[Plugin], keys: list[Hashable]) -> list[Column]:
    """Each round's columns tell the next what size of price suits them."""
    found: dict[Column, Column] = {}
    generator = random.Random(0)
    for _ in range(GATHERING_ROUNDS):
        known = list(found.values())
        for number in range(GATHERING_CASES):
            case = replace(draw_case(keys, known, (), number, generator), columns=(), stopped=False, margin=-(1 << 60))
            for plugin in chain:
                with suppress(Exception):  # the trials will meet it too, and report it with a case
                    found |= {_identity(column): column for column in ask_master_pricer(plugin, case.problem())[0]}
    return generator.sample(list(found.values()), min(len(found), MOST_GATHERED))


def _attempt(plugin: Plugin, listed: set[Column] | None, must_settle: bool, case: MasterCase) -> None:
    problem = case.problem()
    columns, bound = ask_master_pricer(plugin, problem)
    for column in columns:
        if listed is not None and _identity(column) not in listed:
            raise PluginError(f"{plugin} returned {column}, which is not among the subproblem's columns")
        if not problem.allows(column):
            raise PluginError(f"{plugin} returned {column}, which breaks a decision")
    if case.stopped:  # the solver then ignores any bound
        return
    values = case.values | {column: problem.value(column) for column in columns}
    if values and bound is not None and bound < max(values.values()):
        best = max(values, key=values.__getitem__)
        raise PluginError(f"{plugin} returned the bound {bound}, but {best} has the value {values[best]}")
    has_found = any(problem.value(column) > problem.threshold for column in columns)
    if must_settle and not has_found and (bound is None or bound > problem.threshold):
        raise PluginError(f"{plugin} is not exact: it found no column above the threshold, and its bound is {bound}")
    _check_useless_keys(plugin, case)


def _check_useless_keys(plugin: Plugin, case: MasterCase) -> None:
    if not hasattr(owner := plugin.build(), "useless_keys"):
        return
    useless = set(owner.useless_keys(case.problem()))
    for column, value in case.values.items():
        for key in [key for key in column.amounts if key in useless and column.amounts[key]]:
            if value > case.threshold:
                raise PluginError(f"{plugin} calls the key {key!r} useless, but {column} has the value {value}")


def _identity(column: Column) -> Column:
    return Column(column.cost, {key: amount for key, amount in column.amounts.items() if amount})
