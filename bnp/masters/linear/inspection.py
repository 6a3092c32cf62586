"""Prices a listing: the values of all its columns at one point."""

import numpy as np

from bnp.errors import InputError
from bnp.masters.linear.listing import Listing
from bnp.masters.linear.restrictions import Restrictions, coefficients_of
from bnp.masters.linear.values import LARGEST_COLUMN, Values, values_of

LARGEST_VALUE = 2.0**61


class Inspection:
    """Holds the listed columns that one node allows, with their coefficients in its rows."""

    def __init__(self, listing: Listing, rows: Restrictions) -> None:
        self.listing = listing.only(np.flatnonzero(rows.allows(listing.packed)))
        packed = self.listing.packed
        self._matrix, self._largest_column = coefficients_of(packed, rows.index)
        self._costs = packed.pairs[packed.starts[:-1], 1]
        self._largest_cost = abs(self._costs).max(initial=0)
        if self._largest_column > LARGEST_COLUMN and not rows.keys.is_real:
            raise InputError("a listed column's amounts times their coefficients could overflow")

    @property
    def terms(self) -> int:
        return len(self._matrix.values)

    def values(self, multipliers: Values, scale: float) -> Values:
        """The scale was not chosen for these columns, so machine integers may not do."""
        size = self._largest_cost * scale + self._largest_column * float(abs(multipliers).max(initial=0))
        is_too_narrow = multipliers.dtype == np.int64 and size > LARGEST_VALUE
        return values_of(self._matrix, self._costs, multipliers.astype(object) if is_too_narrow else multipliers, scale)
