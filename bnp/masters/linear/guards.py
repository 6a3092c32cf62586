"""Checks the decisions, cuts and solutions that plugins give for a linear master."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

from bnp.errors import InputError, PluginError
from bnp.masters.linear.chain import LinearChain
from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.generation import LinearGeneration
from bnp.masters.linear.keys import Entry
from bnp.masters.linear.numbers import NotWhole
from bnp.masters.linear.parts import BoundedCount, Column, Decision, Pair, Plan, Row, SubsetRow
from bnp.model.plugins import Instance


def checked_decisions(given: Any, pricers: LinearChain) -> list[Decision]:
    """Copies, since a row's identity is its name in an LP, and a plugin may return one object twice."""
    decisions = [given] if isinstance(given, Row | Pair) else as_collection(given, "decisions")
    for decision in decisions:
        if isinstance(decision, Pair):
            _check_unit_keys(decision[:2], "ryan_foster", pricers)
            if decision.first == decision.second:
                raise InputError(f"a pair is of two different keys, not {decision!r}")
        elif isinstance(decision, SubsetRow):
            _check_unit_keys(decision.coefficients, "limited_memory" if decision.memory else "subset_rows", pricers)
        elif not isinstance(decision, Row):
            raise InputError(f"{decision!r} is neither a bnp.Row nor a bnp.Pair")
        elif decision.subproblem is not None:
            source = pricers.formulation.sources[_check_subproblem(decision.subproblem, pricers.formulation)]
            if isinstance(decision, BoundedCount) and source.pricers and not source.can_bound_keys:
                raise InputError(f'{decision!r} needs a last pricer that declares "key_bounds" or "enumeration"')
        if isinstance(decision, Row) and not (decision.is_whole or pricers.formulation.keys.is_real):
            raise NotWhole
    return [copy.copy(each) if isinstance(each, Row) else each._replace(together=bool(each[2])) for each in decisions]


def checked_plan(plan: Any, formulation: LinearFormulation) -> list[tuple[Entry, Any]]:
    entries = []
    for each in as_collection(plan, "a solution"):
        column, count = each if isinstance(each, tuple | list) and len(each) == 2 else (None, None)
        entry = checked_column(column, formulation) if isinstance(column, Column) else None
        is_blend = entry is not None and formulation.sources[entry.column.subproblem or 0].is_blend
        if entry is None or not isinstance(count, Real if is_blend else Integral) or not 0 <= float(count) < math.inf:
            raise InputError(f"a solution is a list of pairs of a bnp.Column and a whole number, not of {each!r}")
        entries += [(entry, float(count) if is_blend else math.floor(count))] if count else []
    return entries


def checked_column(column: Any, formulation: LinearFormulation) -> Entry:
    """It is taken on its maker's word that its subproblem has it. Only a fixed one can be compared."""
    if not isinstance(column, Column):
        raise InputError(f"{column!r} is not a bnp.Column")
    subproblem = 0 if column.subproblem is None and len(formulation.sources) == 1 else column.subproblem
    entry = formulation.keys.enter(column, _check_subproblem(subproblem, formulation))
    fixed = formulation.sources[entry.column.subproblem or 0].column
    if fixed and formulation.keys.reenter([fixed])[0].packed != entry.packed:
        raise InputError(f"{column!r} is not the fixed column number {subproblem}")
    return entry


def known_solution(visit: LinearGeneration) -> Plan | None:
    """The incumbent, if it is in this node. One that covers a key twice lies in neither child of a pair."""
    incumbent = visit.generator.bounds.incumbent if visit.rows.formulation.covered_keys is None else None
    return incumbent if incumbent is not None and all(each.admits(incumbent) for each in visit.node.decisions) else None


@contextmanager
def blaming(plugin: Instance) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise PluginError(f"{plugin.plugin} returned what cannot be used: {error}") from None


def as_collection(given: Any, what: str) -> list[Any]:
    if not isinstance(given, Iterable) or isinstance(given, str | Mapping | Pair):
        raise InputError(f"{what} must be in a list, not {given!r}")
    return list(given)


def _check_subproblem(number: Any, formulation: LinearFormulation) -> int:
    if not isinstance(number, Integral) or not 0 <= int(number) < len(formulation.sources):
        raise InputError(f"`subproblem` must be a number from 0 to {len(formulation.sources) - 1}, not {number!r}")
    return int(number)


def _check_unit_keys(keys: Iterable[Any], capability: str, pricers: LinearChain) -> None:
    if capability not in pricers.capabilities:
        raise InputError(f"this needs the last pricer of every subproblem to declare the capability {capability!r}")
    for key in keys:
        if key not in pricers.formulation.unit_keys:
            raise InputError(f"pairs and subset rows are on keys with a row {{key: 1}} == 1 or <= 1, unlike {key!r}")
