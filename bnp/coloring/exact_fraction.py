"""Turns a converged root LP into χ_f as a fraction, proven from both sides.

The duals' common denominator D often outgrows 64 bits. The search for a stable set heavier than D
then runs on weights that are rounded up, which can only add false alarms, and the sets that it
lists are weighed again in full.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from bnp.contracts import PricingProblem
from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import empty_rows, renumbered, unpack
from bnp.search.guards import checked_columns
from bnp.search.listing import list_heavy_sets
from bnp.search.relaxation import RelaxationSearch
from bnp.simplex.linear_system import Stopped
from bnp.simplex.program import CoveringLP
from bnp.simplex.rational import FractionalCover, RationalLP, Scaled

MACHINE_BITS = 52
MOST_SURVIVORS = 2_000_000


def exact_bounds(
    search: RelaxationSearch, program: CoveringLP
) -> Iterator[tuple[FractionalCover | None, Scaled | None]]:
    """Yields ever better fractional colourings, and last the fractional clique that meets the best."""
    with suppress(Stopped):
        lp = RationalLP(program)
        while True:
            yield lp.cover(), None
            duals = lp.duals()
            if not lp.improve(duals, partial(_heavier_sets, search)):
                yield None, duals
                return


def _heavier_sets(search: RelaxationSearch, duals: Scaled) -> BitMatrix:
    """Some stable sets that outweigh the denominator, if there are any."""
    excess_bits = max(sum(duals.numerators), duals.denominator).bit_length() - MACHINE_BITS
    columns = _price(search, duals) if excess_bits <= 0 else _survivors(search, duals, excess_bits)
    weights = np.array(duals.numerators, object)
    heavier: list[int] = []
    for row, column in enumerate(columns):
        if search.run.limits.stopped or len(heavier) == len(weights):
            break
        if weights[unpack(column)].sum() > duals.denominator:
            heavier.append(row)
    if search.run.limits.stopped:
        raise Stopped
    columns = columns[heavier]
    search.singles.extend(columns)
    return columns


def _price(search: RelaxationSearch, duals: Scaled) -> BitMatrix:
    pricer, run = search.chain.exact_pricer, search.run
    assert pricer is not None
    problem = PricingProblem(
        _groups=search.singles,
        weights=np.array(duals.numerators, np.int64),
        threshold=duals.denominator,
        exact=False,
        scale=duals.denominator,
        **run.surroundings(),
    )
    return checked_columns(pricer.plugin, run.call_pricer(pricer, problem).columns, search.singles)


def _survivors(search: RelaxationSearch, duals: Scaled, shift: int) -> BitMatrix:
    size, limits = len(search.problem), search.run.limits
    rounded = np.array([-(-weight >> shift) for weight in duals.numerators], np.int64)
    weighted = np.flatnonzero(rounded)  # the others would only multiply the maximal sets
    positions = np.where(rounded > 0, np.cumsum(rounded > 0) - 1, -1)
    adjacency = renumbered(search.problem.conflicts[weighted], positions, len(weighted))
    least = (duals.denominator >> shift) + 1
    sets = list_heavy_sets(adjacency, rounded[weighted], least, MOST_SURVIVORS, sys.maxsize, limits.flag)
    if sets is None:
        limits.halt("memory_limit")  # unless the run has stopped already
        return empty_rows(0, size)
    return renumbered(sets, weighted, size)
