"""Turns a converged root LP into χ_f as a fraction, proven from both sides.

The duals' common denominator D often outgrows 64 bits. The search for a stable set heavier than D
then runs on weights that are rounded up, which can only add false alarms, and the sets that it
lists are weighed again in full.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bnp.coloring.fractional.covers import FractionalCover
from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import empty_rows, incidence, renumbered, unpack
from bnp.lp.linear_system import Stopped
from bnp.lp.rational import RationalLP, Scaled
from bnp.lp.simplex import CoveringLP
from bnp.masters.cover.heavy_sets import heavy_sets
from bnp.masters.cover.search import CoverSearch

MACHINE_BITS = 52
MOST_SURVIVORS = 2_000_000


def exact_bounds(search: CoverSearch, program: CoveringLP) -> Iterator[tuple[FractionalCover | None, Scaled | None]]:
    """Yields ever better fractional colourings, and last the fractional clique that meets the best."""
    with suppress(Stopped):
        size = program.size
        lp = RationalLP(np.ones(size, np.int64), program.stop)
        lp.add(-np.eye(size, dtype=np.int16), [0] * size)
        lp.add(incidence(program.columns, size).astype(np.int16), [1] * len(program.columns))
        lp.start_from(program.basic.tolist())
        while True:
            yield _cover(lp, size), None
            if not lp.improve(duals := lp.duals()):
                heavier = _heavier_sets(search, duals)
                lp.add(incidence(heavier, size).astype(np.int16), [1] * len(heavier))
                if not lp.improve(duals):
                    yield None, duals
                    return


def _cover(lp: RationalLP, size: int) -> FractionalCover | None:
    """The first variables are the rows' surpluses."""
    variables, (numerators, denominator) = lp.support()
    used = {variable: value for variable, value in zip(variables, numerators, strict=True) if variable >= size}
    sets = [lp.vectors[variable] for variable in used]
    return (np.array(sets, np.uint8), Scaled(list(used.values()), denominator)) if lp.is_feasible else None


def _heavier_sets(search: CoverSearch, duals: Scaled) -> BitMatrix:
    """Some stable sets that outweigh the denominator, if there are any."""
    excess_bits = max(sum(duals.numerators), duals.denominator).bit_length() - MACHINE_BITS
    if excess_bits <= 0:
        columns = search.chain.heavier_sets(search.singles, np.array(duals.numerators, np.int64), duals.denominator)
    else:
        columns = _survivors(search, duals, excess_bits)
    weights = np.array(duals.numerators, object)
    heavier: list[int] = []
    for row, column in enumerate(columns):
        if search.runtime.stopped or len(heavier) == len(weights):
            break
        if weights[unpack(column)].sum() > duals.denominator:
            heavier.append(row)
    if search.runtime.stopped:
        raise Stopped
    columns = columns[heavier]
    search.singles.extend(columns)
    return columns


def _survivors(search: CoverSearch, duals: Scaled, shift: int) -> BitMatrix:
    size, runtime = len(search.formulation), search.runtime
    rounded = np.array([-(-weight >> shift) for weight in duals.numerators], np.int64)
    weighted = np.flatnonzero(rounded)  # the others would only multiply the maximal sets
    positions = np.where(rounded > 0, np.cumsum(rounded > 0) - 1, -1)
    adjacency = renumbered(search.formulation.conflicts[weighted], positions, len(weighted))
    least = (duals.denominator >> shift) + 1
    sets = heavy_sets(adjacency, rounded[weighted], least, MOST_SURVIVORS, sys.maxsize, runtime.stop)
    if sets is None:
        runtime.halt("memory_limit")  # unless the run has stopped already
        return empty_rows(0, size)
    return renumbered(sets, weighted, size)
