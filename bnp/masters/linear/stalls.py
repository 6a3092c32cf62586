"""Tells why a node must stay open, and what would let the search go on."""

import math
from collections.abc import Sequence

from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.parts import Column

LP_FAILED = "the LP solver has failed on a node; use numbers that differ less in size"
WIDE_PRICES = ". The built-in pricers round prices beyond 64 bits, as these are; use numbers that differ less in size"
TOO_COARSE = (
    "a node's LP solution is whole, but the prices cannot prove its value; use numbers that differ less in size"
)


def unproven(value: float, has_wide_prices: bool) -> str:
    claim = "is infeasible" if value == math.inf else "has an optimum"
    return (
        f"a node's LP {claim} and no pricer finds a column for it, but their bounds do not prove that; "
        "the last pricer of each subproblem must return the greatest value as its bound"
    ) + (WIDE_PRICES if has_wide_prices else "")


def no_rule(formulation: LinearFormulation, columns: Sequence[Column], values: Sequence[float]) -> str:
    """For an LP solution in which every total that branching can use is whole."""
    sources = formulation.sources
    fractions = {
        column: abs(value - round(value))
        for column, value in zip(columns, values, strict=True)
        if not sources[column.subproblem or 0].is_blend
    }
    first = max(fractions, key=fractions.__getitem__, default=None)
    rivals = [column for column in fractions if first and column.subproblem == first.subproblem and column != first]
    if first is None or not rivals:
        return TOO_COARSE
    number, second = first.subproblem or 0, max(rivals, key=fractions.__getitem__)
    amounts = {
        key: (first.amounts.get(key, 0), second.amounts.get(key, 0)) for key in {**first.amounts, **second.amounts}
    }
    differing = [key for key, pair in amounts.items() if pair[0] != pair[1]]
    if not differing:
        return TOO_COARSE
    key = max(differing, key=formulation.keys.real_keys.__contains__)
    if sources[number].declares("only_forbids"):
        remedy = "list that key in the pricer's `alternatives`, so that branching can forbid it"
    elif key in formulation.keys.real_keys:
        remedy = 'that key has real amounts, so let the pricer declare "enumeration"'
    else:
        remedy = (
            'declare "key_bounds", "enumeration" or "ryan_foster" in the pricer, or add keys that tell columns apart'
        )
    return (
        f"the LP blends columns of subproblem {number} that have {amounts[key][0]} and {amounts[key][1]} of the key "
        f"{key!r}, and no rule can cut that off. If such a blend is a solution, give the subproblem `integer_keys`. "
        f"Otherwise, {remedy}"
    )
