"""Coaxes columns that keep to a dive's limits out of a pricer that ignores them."""

from collections.abc import Callable

from bnp.kernels.compiler import Floats
from bnp.masters.linear.keys import Entry
from bnp.masters.linear.restrictions import Restrictions

MOST_DISCOUNTS = 25
DISCOUNT = 0.7  # of the price, for a key of which the whole amount is too much


def price_with_discounts(
    rows: Restrictions,
    duals: Floats,
    found: list[Entry],
    price: Callable[[Floats], list[Entry]],
    has_improved: Callable[[], bool],
) -> None:
    """The keys of which the pricers take too much get lower and lower prices, until some column improves the LP."""
    places = {row.single_key: place for place, row in enumerate(rows.rows) if row.single_key in rows.limits}
    point = duals.copy()
    for _ in range(MOST_DISCOUNTS):
        amounts = [pair for entry in found for pair in entry.column.amounts.items() if pair[0] in places]
        excesses = {key: 1 - rows.limits[key] / amount for key, amount in amounts if amount > rows.limits[key]}
        if not excesses or has_improved():
            return
        for key, excess in excesses.items():
            point[places[key]] *= 1 - DISCOUNT * excess
        found = price(point)
