"""The kernels that list all routes below a cutoff which visit no vertex twice.

Labels grow by one arc at a time and forget nothing, and only those with a partner among the backward labels are kept.
Of the paths to one vertex through the same set, one that has no higher level and no higher true cost is enough. Some
arcs may be *marked*, and count as members of that set. A path back to the depot is a route.
"""

from typing import NamedTuple

from bnp.provisional import Floats, IntegerMatrix, Integers, helper, kernel, stopped

from .labeling import HEAD, PARENT, TIME, Labels, Network, extend, partner_of, start_label

# The fields of a link.
ARC, SAME_SLOT, IS_DROPPED = range(3)
NONE = -1


class Paths(NamedTuple):
    """Each path has a label, its true cost, and a link: its last arc, and the next path in its slot of a hash table."""

    labels: IntegerMatrix
    costs: Floats
    links: IntegerMatrix
    slots: Integers
    """Their number is a power of two."""


class Exits(NamedTuple):
    """The arcs out of vertex v are `arcs[starts[v] : starts[v + 1]]`."""

    starts: Integers
    arcs: Integers
    costs: Floats
    """The true ones, by arc."""
    marks: Integers
    """By arc, its bit in a label's memory, or 0."""


@helper
def _slot(network: Network, paths: Paths, path: int, vertex: int) -> int:
    memory, code = TIME + network.lower.shape[1], vertex
    for field in range(memory, memory + network.neighbors.shape[1]):
        code = (code ^ code >> 29 ^ paths.labels[path, field]) * 0x2545F4914F6CDD1D
    return (code ^ code >> 32) * 0x2545F4914F6CDD1D >> 32 & len(paths.slots) - 1


@helper
def _replaces(network: Network, paths: Paths, path: int, other: int) -> bool:
    vertex, memory = network.arcs[paths.links[path, ARC], HEAD], TIME + network.lower.shape[1]
    if paths.costs[path] > paths.costs[other] or vertex != network.arcs[paths.links[other, ARC], HEAD]:
        return False
    for field in range(memory, memory + network.neighbors.shape[1]):
        if paths.labels[path, field] != paths.labels[other, field]:
            return False
    for field in range(TIME, memory if vertex else TIME):
        if paths.labels[path, field] > paths.labels[other, field]:
            return False
    return True


@helper
def _admit(network: Network, paths: Paths, path: int, vertex: int) -> bool:
    """Unless a known path replaces it. Those that it replaces are as long, so none has been extended yet."""
    slot = _slot(network, paths, path, vertex)
    other = paths.slots[slot]
    while other != NONE:
        if not paths.links[other, IS_DROPPED]:
            if _replaces(network, paths, other, path):
                return False
            paths.links[other, IS_DROPPED] = _replaces(network, paths, path, other)
        other = paths.links[other, SAME_SLOT]
    paths.links[path, SAME_SLOT], paths.links[path, IS_DROPPED], paths.slots[slot] = paths.slots[slot], 0, path
    return True


@helper
def _append(network: Network, paths: Paths, exits: Exits, parent: int, arc: int, path: int) -> bool:
    label, mark = paths.labels[path], exits.marks[arc]
    if not extend(network, paths.labels[parent], arc, label):
        return False
    label[TIME + network.lower.shape[1] + (mark >> 6)] |= (mark > 0) << (mark & 63)
    label[PARENT], paths.links[path, ARC], paths.costs[path] = parent, arc, paths.costs[parent] + exits.costs[arc]
    return _admit(network, paths, path, network.arcs[arc, HEAD])


@kernel
def list_paths(network: Network, backward: Labels, cutoff: int, exits: Exits, paths: Paths, stop: Integers) -> int:
    """Returns their number, or NONE if there is no room. Each vertex has all others, and all marks, as neighbours."""
    start_label(network, paths.labels[0])
    paths.costs[0], paths.links[0, IS_DROPPED], parent, count = 0, 0, 0, 1
    while parent < count:
        vertex = network.arcs[paths.links[parent, ARC], HEAD] if parent else 0
        if not paths.links[parent, IS_DROPPED] and (vertex or not parent):
            for arc in exits.arcs[exits.starts[vertex] : exits.starts[vertex + 1]]:
                if count == len(paths.costs) or stopped(stop):
                    return NONE
                if partner_of(network, paths.labels[parent], backward, arc, cutoff, False)[1] >= 0:
                    count += _append(network, paths, exits, parent, arc, count)
        parent += 1
    return count


@kernel
def trace_routes(paths: Paths, routes: Integers, starts: Integers, arcs: Integers) -> None:
    """Write each route's arcs in order. With no room for `arcs`, write the `starts`."""
    for place in range(len(routes)):
        path, length = routes[place], 0
        while path:
            length += 1
            if len(arcs):
                arcs[starts[place + 1] - length] = paths.links[path, ARC]
            path = paths.labels[path, PARENT]
        starts[place + 1] = starts[place] + length
