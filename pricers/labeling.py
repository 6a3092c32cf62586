"""The kernels of the shortest path pricer: labelling from both ends, with ng-memories and subset rows.

A *label* is a path from the depot, vertex 0. It has a cost, a level of each resource, a memory of the vertices that
it may not enter, and a set of the subset rows in which it has an odd number of vertices. On entering a vertex, it
forgets all but that vertex's neighbours (Baldacci, Mingozzi and Roberti, 2011), and pays for each row that turns even.

One label dominates another at the same vertex if it has no higher level, no other memory, and no higher cost even
after paying for the rows in which it alone is odd (Jepsen, Petersen, Spoorendonk and Pisinger, 2008).

Paths back from the depot are labelled in the same way on the mirrored network, where arcs are reversed and levels
negated. A route is a forward label, an arc and a backward label (Righini and Salani, 2006).

The first resource is called time. Every arc between other vertices than the depot takes at least `step` of it, so
labels within one step cannot extend each other. The steps go in order, and each vertex keeps its labels by time.
"""

from typing import NamedTuple

import numpy as np

from bnp.provisional import IntegerMatrix, Integers, helper, kernel, stopped, trailing_zeros

# The fields of a label. After the levels come the words of the memory, and then those of the odd rows.
COST, CHEAPEST, PARENT, TIME = 0, 1, 2, 3
"""CHEAPEST is the least cost of the vertex's labels up to this one. PARENT is a line of `Labels.fields`."""
# The fields of an arc. Its use of each resource comes last.
TAIL, HEAD, ARC_COST, USE = 0, 1, 2, 3
# The fields of a route.
TOTAL, FORWARD, BACKWARD = 0, 1, 2

NEVER = 1 << 62
LARGEST_COST = 1 << 60
DONE, FULL, STOPPED, OVERFLOW = range(4)


class Network(NamedTuple):
    """The arcs, by head, and each vertex's windows, neighbours and subset rows."""

    arcs: IntegerMatrix
    lower: IntegerMatrix
    upper: IntegerMatrix
    neighbors: IntegerMatrix
    """Words of bits. Each vertex is its own neighbour."""
    rows: IntegerMatrix
    """Words of bits."""
    penalties: Integers
    step: int


class Labels(NamedTuple):
    """The labels of vertex v are the first `counts[v]` lines from v·`room` on."""

    fields: IntegerMatrix
    counts: Integers
    room: int


class Scratch(NamedTuple):
    """Each arc's next label to extend, and one vertex's new labels with their order."""

    cursors: Integers
    fresh: IntegerMatrix
    order: Integers


@helper
def _start(network: Network, labels: Labels, cursors: Integers) -> None:
    for vertex in range(len(labels.counts)):
        labels.counts[vertex] = vertex == 0
    for arc in range(len(cursors)):
        cursors[arc] = NEVER if network.arcs[arc, HEAD] == 0 else 0
    for field in range(labels.fields.shape[1]):
        labels.fields[0, field] = 0
    for resource in range(network.lower.shape[1]):
        labels.fields[0, TIME + resource] = network.lower[0, resource]


@helper
def _arrival(network: Network, label: Integers, arc: int) -> int:
    return max(label[TIME] + network.arcs[arc, USE], network.lower[network.arcs[arc, HEAD], 0])


@helper
def _next_arrival(network: Network, labels: Labels, cursors: Integers) -> int:
    earliest = NEVER
    for arc in range(len(cursors)):
        tail = network.arcs[arc, TAIL]
        if cursors[arc] < labels.counts[tail]:
            arrival = _arrival(network, labels.fields[tail * labels.room + cursors[arc]], arc)
            if arrival > network.upper[network.arcs[arc, HEAD], 0]:
                cursors[arc] = NEVER  # the other labels are later still
            else:
                earliest = min(earliest, arrival)
    return earliest


@helper
def _pay(penalties: Integers, word: int, rows: int, cost: int, enough: int) -> int:
    """Add the penalties of these rows to a cost, until that is more than enough."""
    while rows and cost <= enough:
        cost += penalties[64 * word + trailing_zeros(np.uint64(rows))]
        rows &= rows - 1
    return cost


@helper
def _extend(network: Network, parent: Integers, arc: int, label: Integers) -> bool:
    head, memory = network.arcs[arc, HEAD], TIME + network.lower.shape[1]
    if parent[memory + (head >> 6)] >> (head & 63) & 1:
        return False
    for resource in range(network.lower.shape[1]):
        level = max(parent[TIME + resource] + network.arcs[arc, USE + resource], network.lower[head, resource])
        if level > network.upper[head, resource]:
            return False
        label[TIME + resource] = level
    for word in range(network.neighbors.shape[1]):
        label[memory + word] = parent[memory + word] & network.neighbors[head, word]
    label[memory + (head >> 6)] |= 1 << (head & 63)
    odd, cost = memory + network.neighbors.shape[1], parent[COST] + network.arcs[arc, ARC_COST]
    for word in range(network.rows.shape[1]):
        label[odd + word] = parent[odd + word] ^ network.rows[head, word]
        cost = _pay(network.penalties, word, parent[odd + word] & network.rows[head, word], cost, NEVER)
    label[COST] = cost
    return True


@helper
def _dominates(network: Network, rival: Integers, label: Integers) -> bool:
    memory = TIME + network.lower.shape[1]
    odd, cost = memory + network.neighbors.shape[1], rival[COST]
    for field in range(memory, odd):
        if rival[field] & ~label[field]:
            return False
    for field in range(TIME + 1, memory):
        if rival[field] > label[field]:
            return False
    for word in range(network.rows.shape[1]):
        cost = _pay(network.penalties, word, rival[odd + word] & ~label[odd + word], cost, label[COST])
    return cost <= label[COST]


@helper
def _is_dominated(network: Network, labels: Labels, vertex: int, first: int, label: Integers, is_exact: bool) -> bool:
    """By the vertex's labels from `first` on, none of which is later."""
    start = vertex * labels.room
    for line in range(start + labels.counts[vertex] - 1, start + first - 1, -1):
        rival = labels.fields[line]
        if rival[CHEAPEST] > label[COST]:
            return False
        if not is_exact or (rival[COST] <= label[COST] and _dominates(network, rival, label)):
            return True
    return False


@helper
def _extend_along(
    network: Network, labels: Labels, scratch: Scratch, arc: int, until: int, count: int, is_exact: bool
) -> int:
    """Add the fresh labels that arrive by `until`. Returns how many there are now, or minus what went wrong."""
    tail, head = network.arcs[arc, TAIL], network.arcs[arc, HEAD]
    until = min(until, network.upper[head, 0])
    while scratch.cursors[arc] < labels.counts[tail]:
        parent = tail * labels.room + scratch.cursors[arc]
        if _arrival(network, labels.fields[parent], arc) > until:
            break
        scratch.cursors[arc] += 1
        label = scratch.fresh[count]
        if not _extend(network, labels.fields[parent], arc, label):
            continue
        if abs(label[COST]) > LARGEST_COST:
            return -OVERFLOW
        if not _is_dominated(network, labels, head, 0, label, is_exact):
            label[PARENT], count = parent, count + 1
            if count == len(scratch.fresh):
                return -FULL
    return count


@helper
def _comes_before(label: Integers, other: Integers) -> bool:
    return label[TIME] < other[TIME] or (label[TIME] == other[TIME] and label[COST] < other[COST])


@helper
def _sort(fresh: IntegerMatrix, order: Integers, count: int) -> None:
    """By time and then cost, with Shell's method."""
    for place in range(count):
        order[place] = place
    gap = count
    while gap > 1:
        gap = 1 if gap < 5 else gap * 5 // 11
        for start in range(gap, count):
            moved, place = order[start], start
            while place >= gap and _comes_before(fresh[moved], fresh[order[place - gap]]):
                order[place], place = order[place - gap], place - gap
            order[place] = moved


@helper
def _settle(network: Network, labels: Labels, scratch: Scratch, vertex: int, count: int, is_exact: bool) -> bool:
    """Keep those fresh labels that no other fresh one dominates. False if there is no room."""
    _sort(scratch.fresh, scratch.order, count)
    first = labels.counts[vertex]
    for place in range(count):
        label = scratch.fresh[scratch.order[place]]
        if _is_dominated(network, labels, vertex, first, label, is_exact):
            continue
        if labels.counts[vertex] == labels.room:
            return False
        line = vertex * labels.room + labels.counts[vertex]
        label[CHEAPEST] = min(label[COST], labels.fields[line - 1, CHEAPEST]) if labels.counts[vertex] else label[COST]
        for field in range(len(label)):
            labels.fields[line, field] = label[field]
        labels.counts[vertex] += 1
    return True


@kernel
def extend_all(network: Network, labels: Labels, scratch: Scratch, horizon: int, is_exact: bool, stop: Integers) -> int:
    """Make all labels up to the time `horizon`. Unless it `is_exact`, cost and time alone decide dominance."""
    _start(network, labels, scratch.cursors)
    arcs = network.arcs
    while True:
        now = _next_arrival(network, labels, scratch.cursors)
        if now > horizon:
            return DONE
        until, count = min(now + network.step - 1, horizon), 0
        for arc in range(len(arcs)):
            count = _extend_along(network, labels, scratch, arc, until, count, is_exact)
            if count < 0:
                return -count
            if count and (arc + 1 == len(arcs) or arcs[arc + 1, HEAD] != arcs[arc, HEAD]):
                if not _settle(network, labels, scratch, arcs[arc, HEAD], count, is_exact):
                    return FULL
                if stopped(stop):
                    return STOPPED
                count = 0


@helper
def _first_after(labels: Labels, vertex: int, time: int) -> int:
    low = vertex * labels.room
    high = low + labels.counts[vertex]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if labels.fields[middle, TIME] <= time else (low, middle)
    return low


@helper
def _joined_cost(network: Network, label: Integers, arc: int, partner: Integers, cutoff: int) -> int:
    memory = TIME + network.lower.shape[1]
    odd, total = memory + network.neighbors.shape[1], label[COST] + network.arcs[arc, ARC_COST] + partner[COST]
    for field in range(memory, odd):
        if label[field] & partner[field]:
            return NEVER
    for resource in range(1, network.lower.shape[1]):
        if label[TIME + resource] + network.arcs[arc, USE + resource] + partner[TIME + resource] > 0:
            return NEVER
    for word in range(network.rows.shape[1]):
        total = _pay(network.penalties, word, label[odd + word] & partner[odd + word], total, cutoff)
    return total


@helper
def _best_partner(network: Network, label: Integers, backward: Labels, arc: int, cutoff: int) -> tuple[int, int]:
    """The cheapest route below `cutoff` with this label and arc: its cost and its backward label, or else -1."""
    head, best = network.arcs[arc, HEAD], -1
    start, cost = head * backward.room, label[COST] + network.arcs[arc, ARC_COST]
    if backward.counts[head] == 0 or cost + backward.fields[start + backward.counts[head] - 1, CHEAPEST] >= cutoff:
        return cutoff, best
    for line in range(_first_after(backward, head, -_arrival(network, label, arc)) - 1, start - 1, -1):
        partner = backward.fields[line]
        if cost + partner[CHEAPEST] >= cutoff:
            break
        if cost + partner[COST] < cutoff:
            total = _joined_cost(network, label, arc, partner, cutoff)
            if total < cutoff:
                cutoff, best = total, line
    return cutoff, best


@kernel
def find_routes(network: Network, forward: Labels, backward: Labels, middle: int, routes: IntegerMatrix) -> None:
    """Join labels on the arcs that pass the time `middle`. A better route takes the place of the worst in `routes`."""
    arcs, worst = network.arcs, 0
    for arc in range(len(arcs)):
        tail, head = arcs[arc, TAIL], arcs[arc, HEAD]
        for label in range(tail * forward.room, tail * forward.room + forward.counts[tail]):
            if head == 0 or _arrival(network, forward.fields[label], arc) > middle:
                total, partner = _best_partner(network, forward.fields[label], backward, arc, routes[worst, TOTAL])
                if partner >= 0:
                    routes[worst, TOTAL], routes[worst, FORWARD], routes[worst, BACKWARD] = total, label, partner
                    worst = int(routes[:, TOTAL].argmax())


@kernel
def mark_useful_arcs(network: Network, forward: Labels, backward: Labels, cutoff: int, marks: Integers) -> None:
    """Mark the arcs of the routes that cost less than `cutoff`. Both sides must have all their labels."""
    for arc in range(len(network.arcs)):
        tail = network.arcs[arc, TAIL]
        for label in range(tail * forward.room + forward.counts[tail] - 1, tail * forward.room - 1, -1):
            if _best_partner(network, forward.fields[label], backward, arc, cutoff)[1] >= 0:
                marks[arc] = 1
                break
