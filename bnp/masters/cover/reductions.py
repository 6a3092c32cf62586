"""Node reductions set aside the groups that cannot decide a node, where the only constraints are conflicts.

If the tree asks about k classes, a group is *redundant* if it has fewer than k conflicts, or if another
group could share its class and has all its conflicts. The LP need not cover such groups, and no pair
with one is branched on. That needs no proof, since any weights give a true bound.
"""

import numpy as np

from bnp.kernels.bits import count_common, remove
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.kernels.intrinsics import members
from bnp.kernels.packing import empty_rows, pack
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.groups import Groups


def redundant_groups(groups: Groups, classes: int) -> Integers:
    """In the order of their removal."""
    redundant, core = np.empty(len(groups), np.int64), pack([range(len(groups))], len(groups))[0]
    return redundant[: _peel(groups.adjacency, core, classes, redundant)]


def with_redundant_groups(groups: Groups, columns: Columns, redundant: Integers) -> Columns:
    """Complete columns that cover the other groups, by first fit in reverse order."""
    classes = groups.to_groups(columns.items) & ~pack([redundant.tolist()], len(groups))
    for group in redundant[::-1].tolist():
        classes = np.concatenate([classes[classes.any(axis=1)], empty_rows(1, len(groups))])
        classes[(classes & groups.adjacency[group]).any(axis=1).argmin()] |= pack([[group]], len(groups))[0]
    return groups.to_columns(classes)


@helper
def _is_dominated(adjacency: BitMatrix, core: Bitset, group: int) -> bool:
    own = adjacency[group]
    for other in members(core):
        word = 0
        while word < len(core) and not own[word] & core[word] & ~adjacency[other, word]:
            word += 1
        if word == len(core) and other != group:  # a neighbour fails, for it lacks itself
            return True
    return False


@kernel
def _peel(adjacency: BitMatrix, core: Bitset, classes: int, redundant: Integers) -> int:
    count, before = 0, -1
    while count > before:
        before = count
        for group in members(core):
            if count == len(redundant) - 1:  # the LP needs a row
                break
            if count_common(adjacency[group], core) < classes or _is_dominated(adjacency, core, group):
                remove(core, group)
                redundant[count] = group
                count += 1
    return count
