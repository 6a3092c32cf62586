"""Checks what plugins return. Nothing from a plugin enters the search by another door."""

import operator
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from bnp.colgen.guards import breach
from bnp.kernels.columns import first_faulty
from bnp.kernels.compiler import BitMatrix, FloatMatrix
from bnp.kernels.packing import PackedSets, pack, unpack
from bnp.masters.cover.decisions import Pair
from bnp.masters.cover.groups import Groups
from bnp.model.plugins import Plugin, other_contract


def checked_columns(plugin: Plugin, columns: Any, groups: Groups) -> BitMatrix:
    """Feasible sets of groups, packed into an array that the plugin does not hold."""
    if type(columns) is PackedSets and columns.rows.shape[1:] == groups.adjacency.shape[1:]:
        rows = columns.rows.astype(np.uint64, order="C")
    elif _is_collection(columns):
        rows = pack([_numbers(plugin, column, len(groups)) for column in columns], len(groups))
    else:
        raise breach(plugin, "sets that are not in a list", columns)
    if (row := first_faulty(rows, groups.adjacency)) >= 0:
        column = _numbers(plugin, unpack(rows[row]), len(groups))
        first = next(group for group in column if (groups.adjacency[group] & rows[row]).any())
        second = unpack(groups.adjacency[first] & rows[row])[0]
        raise breach(plugin, f"a set with a conflict between {first} and {second}", column)
    if groups.formulation.test is not None:
        for column in map(unpack, rows):
            if column and not groups.passes_test(column):
                raise breach(plugin, "a set that fails the feasibility test", column)
    return rows


def checked_cover(plugin: Plugin, cover: Any, groups: Groups) -> BitMatrix:
    rows = checked_columns(plugin, cover, groups)
    covered = unpack(np.bitwise_or.reduce(rows))
    if len(covered) < len(groups):
        raise breach(plugin, "a cover that leaves out", sorted(set(range(len(groups))).difference(covered)))
    return rows


def checked_pair(plugin: Plugin, pair: Any, groups: Groups, joint_values: FloatMatrix) -> Pair:
    numbers = _numbers(plugin, pair, len(groups))
    if len(numbers) != 2 or numbers[0] == numbers[1]:
        raise breach(plugin, "something other than a pair of two groups", pair)
    # A pair that some column holds is feasible, which spares the test.
    if joint_values[min(numbers), max(numbers)] == 0 and not groups.is_feasible(numbers):
        raise breach(plugin, "a pair that can never share a class, so it cannot be branched on", pair)
    return numbers[0], numbers[1]


def checked_threshold(plugin: Plugin, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, float | Real) or value != value:  # NaN
        raise breach(plugin, "something other than a number", value)
    tau: Any = min(max(value, 1), 2**53)  # no set weighs more, and a huge integer would overflow a float
    return float(tau)


def _is_collection(value: Any) -> bool:
    """A mapping is not one: of {group: chosen}, the keys alone would be read."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def _numbers(plugin: Plugin, collection: Any, size: int) -> list[int]:
    if hasattr(collection, "amounts"):
        raise other_contract(plugin, is_for_master=False)
    if not _is_collection(collection):
        raise breach(plugin, "something other than a collection of numbers", collection)
    elements = list(collection)
    for element in elements:
        is_number = type(element) is int or (isinstance(element, Integral) and not isinstance(element, bool))
        if not (is_number and 0 <= element < size):
            raise breach(plugin, f"the unknown group {element!r} (numbers run from 0 to {size - 1}) in", elements)
    return list(map(operator.index, elements))
