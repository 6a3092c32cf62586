"""The kernels of the shortest path pricer: labelling from both ends, with ng-memories and subset rows.

A *label* is a path from the depot, vertex 0. It has a cost, a level of each resource, a memory of the vertices that
it may not enter, and a set of the subset rows in which it has an odd number of vertices. On entering a vertex, it
forgets all but that vertex's neighbours (Baldacci, Mingozzi and Roberti, 2011), and the rows whose memories lack the
vertex. Then it pays for each row that turns even.

One label dominates another at the same vertex if it has no higher level, no other memory, and no higher cost even
after paying for the rows in which it alone is odd (Jepsen, Petersen, Spoorendonk and Pisinger, 2008).

Paths back from the depot are labelled in the same way on the mirrored network, where arcs are reversed and levels
negated. A route is a forward label, an arc and a backward label, its *partner* (Righini and Salani, 2006). Where the
other side's labels are known, they are a *completion bound*: a label without a partner is dropped.

The first resource is called time. Every arc between other vertices than the depot takes at least `step` of it, so the
labels in a *bucket* of that width cannot extend each other. The buckets go in order, so a vertex's labels are never
later than a new one. That need only be compared with the vertex's *front*: the labels that no other dominates if time
is left aside, from the cheapest up.
"""

from typing import NamedTuple

import numpy as np

from bnp.provisional import IntegerMatrix, Integers, helper, kernel, stopped, trailing_zeros

# The fields of a label. After the levels come the words of the memory, and then those of the odd rows.
COST, CHEAPEST, PARENT, TIME = 0, 1, 2, 3
"""CHEAPEST is the least cost of the vertex's labels up to this one. PARENT is a line of `Labels.fields`."""
# The fields of an arc. Its use of each resource comes last, unless some arcs are in subset rows. Then their words do.
TAIL, HEAD, ARC_COST, USE = 0, 1, 2, 3
# The fields of a place in a front, after its COST. The digest is the union of the words of the memory.
DIGEST, LINE = 1, 2
# The fields of a route.
TOTAL, FORWARD, BACKWARD = 0, 1, 2

NEVER = 1 << 62
LARGEST_COST = 1 << 60
DONE, FULL, STOPPED, OVERFLOW = range(4)
EXTENSION = 8  # takes as long as so many comparisons


class Network(NamedTuple):
    """The arcs, by head, and each vertex's windows, neighbours and subset rows."""

    arcs: IntegerMatrix
    lower: IntegerMatrix
    upper: IntegerMatrix
    neighbors: IntegerMatrix
    """Words of bits. Each vertex is its own neighbour."""
    rows: IntegerMatrix
    """Words of bits: the subset rows that each vertex is in."""
    remembered: IntegerMatrix
    """Likewise, those whose memory it is in."""
    penalties: Integers
    step: int


class Labels(NamedTuple):
    """The labels of vertex v are the first `counts[v]` lines from v·`room` on."""

    fields: IntegerMatrix
    counts: Integers
    room: int


class Scratch(NamedTuple):
    """Each arc's next label to extend, one vertex's new labels with their order, and the fronts."""

    cursors: Integers
    fresh: IntegerMatrix
    order: Integers
    fronts: Labels
    dearest: Integers
    """For each vertex, a cost from which any new label is dropped."""
    comparisons: Integers
    """One number."""


class Pruning(NamedTuple):
    """Which labels are dropped, beside the dominated ones."""

    horizon: int
    """Those that are later."""
    beam: int
    """Those with so many cheaper ones in the front. Only a heuristic has less than NEVER."""
    opposite: Labels
    known_after: int
    cutoff: int
    """Those after that time with no partner in `opposite`, for a route below this cost."""
    most_comparisons: int
    """After these, it gives up."""


@helper
def _start(network: Network, labels: Labels, scratch: Scratch) -> None:
    for vertex in range(len(labels.counts)):
        labels.counts[vertex], scratch.fronts.counts[vertex], scratch.dearest[vertex] = vertex == 0, 0, NEVER
    for arc in range(len(scratch.cursors)):
        scratch.cursors[arc] = NEVER if network.arcs[arc, HEAD] == 0 else 0
    start_label(network, labels.fields[0])


@helper
def start_label(network: Network, label: Integers) -> None:
    for field in range(len(label)):
        label[field] = 0
    for resource in range(network.lower.shape[1]):
        label[TIME + resource] = network.lower[0, resource]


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
def _rows_of_arc(network: Network, arc: int, word: int) -> int:
    field = USE + network.lower.shape[1] + word
    return network.arcs[arc, field] if field < network.arcs.shape[1] else 0


@helper
def extend(network: Network, parent: Integers, arc: int, label: Integers) -> bool:
    head, memory = network.arcs[arc, HEAD], TIME + network.lower.shape[1]
    if parent[memory + (head >> 6)] >> (head & 63) & 1:
        return False
    for resource in range(network.lower.shape[1]):
        level = parent[TIME + resource] + network.arcs[arc, USE + resource]
        level = max(level, network.lower[head, resource]) if head else level  # the depot's is where a route starts
        if level > network.upper[head, resource]:
            return False
        label[TIME + resource] = level
    for word in range(network.neighbors.shape[1]):
        label[memory + word] = parent[memory + word] & network.neighbors[head, word]
    label[memory + (head >> 6)] |= 1 << (head & 63)
    odd, cost = memory + network.neighbors.shape[1], parent[COST] + network.arcs[arc, ARC_COST]
    for word in range(network.rows.shape[1]):
        before, of_arc, of_head = parent[odd + word], _rows_of_arc(network, arc, word), network.rows[head, word]
        label[odd + word] = before & network.remembered[head, word] ^ of_arc ^ of_head
        cost = _pay(network.penalties, word, before & of_arc | (before ^ of_arc) & of_head, cost, NEVER)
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
def _dominates_from(network: Network, label: Integers, vertex: int) -> int:
    """A cost from which it dominates every later label at its vertex, whatever that remembers."""
    if network.lower.shape[1] > 1:
        return NEVER
    for word in range(network.neighbors.shape[1]):
        if label[TIME + 1 + word] != (word == vertex >> 6) << (vertex & 63):
            return NEVER
    odd, cost = TIME + 1 + network.neighbors.shape[1], label[COST]
    for word in range(network.rows.shape[1]):
        cost = _pay(network.penalties, word, label[odd + word], cost, LARGEST_COST)
    return cost if cost <= LARGEST_COST else NEVER


@helper
def _digest(network: Network, label: Integers) -> int:
    memory, digest = TIME + network.lower.shape[1], 0
    for field in range(memory, memory + network.neighbors.shape[1]):
        digest |= label[field]
    return digest


@helper
def _is_dominated(network: Network, labels: Labels, scratch: Scratch, vertex: int, label: Integers, first: int) -> bool:
    """By the labels of the vertex's front from the line `first` on."""
    front, start, absent = scratch.fronts.fields, vertex * labels.room, ~_digest(network, label)
    place, end, cost = start, start + scratch.fronts.counts[vertex], label[COST]
    if cost >= scratch.dearest[vertex]:
        return True
    is_dominated = False
    while place < end and front[place, COST] <= cost and not is_dominated:
        if not front[place, DIGEST] & absent and front[place, LINE] >= first:
            is_dominated = _dominates(network, labels.fields[front[place, LINE]], label)
        place += 1
    scratch.comparisons[0] += place - start
    return is_dominated


@helper
def _enter_front(network: Network, labels: Labels, fronts: Labels, vertex: int, line: int, beam: int) -> None:
    front, label, start = fronts.fields, labels.fields[line], vertex * labels.room
    place = end = start + fronts.counts[vertex]
    while place > start and front[place - 1, COST] >= label[COST]:
        place -= 1
    waiting = label[COST], _digest(network, label), line
    digest, kept = waiting[DIGEST], place
    for later in range(place, end):
        rival = front[later, COST], front[later, DIGEST], front[later, LINE]
        if digest & ~rival[DIGEST] or not _dominates(network, label, labels.fields[rival[LINE]]):
            front[kept, COST], front[kept, DIGEST], front[kept, LINE] = waiting
            waiting, kept = rival, kept + 1
    front[kept, COST], front[kept, DIGEST], front[kept, LINE] = waiting
    fronts.counts[vertex] = min(kept + 1 - start, beam)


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
        before, of_arc = label[odd + word], _rows_of_arc(network, arc, word)
        total = _pay(network.penalties, word, before & of_arc | (before ^ of_arc) & partner[odd + word], total, cutoff)
    return total


@helper
def partner_of(
    network: Network, label: Integers, backward: Labels, arc: int, cutoff: int, is_best: bool
) -> tuple[int, int]:
    """The cheapest or any route below `cutoff` with this label and arc: its cost, and its backward label or -1."""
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
                if not is_best:
                    break
    return cutoff, best


@helper
def _extend_along(
    network: Network, labels: Labels, scratch: Scratch, pruning: Pruning, arc: int, until: int, count: int
) -> int:
    """Add the fresh labels that arrive by `until`. Returns how many there are now, or minus what went wrong."""
    tail, head = network.arcs[arc, TAIL], network.arcs[arc, HEAD]
    if scratch.cursors[arc] >= labels.counts[tail] or until < network.lower[head, 0]:
        return count
    latest = min(until, network.upper[head, 0]) - network.arcs[arc, USE]
    dearest, start = scratch.dearest[head] - network.arcs[arc, ARC_COST], tail * labels.room
    for line in range(start + scratch.cursors[arc], start + labels.counts[tail]):
        if labels.fields[line, TIME] > latest:
            break
        scratch.cursors[arc] += 1
        if labels.fields[line, COST] >= dearest:
            continue
        parent, label = labels.fields[line], scratch.fresh[count]
        scratch.comparisons[0] += EXTENSION
        if not extend(network, parent, arc, label):
            continue
        if abs(label[COST]) > LARGEST_COST:
            return -OVERFLOW
        is_bounded = label[TIME] > pruning.known_after
        scratch.comparisons[0] += is_bounded * EXTENSION
        if is_bounded and partner_of(network, parent, pruning.opposite, arc, pruning.cutoff, False)[1] < 0:
            continue
        if not _is_dominated(network, labels, scratch, head, label, 0):
            label[PARENT], count = line, count + 1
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
def _settle(network: Network, labels: Labels, scratch: Scratch, vertex: int, count: int, beam: int) -> bool:
    """Keep those fresh labels that no other fresh one dominates. False if there is no room."""
    _sort(scratch.fresh, scratch.order, count)
    first = vertex * labels.room + labels.counts[vertex]
    for place in range(count):
        label = scratch.fresh[scratch.order[place]]
        if _is_dominated(network, labels, scratch, vertex, label, first):
            continue
        if labels.counts[vertex] == labels.room:
            return False
        line = vertex * labels.room + labels.counts[vertex]
        label[CHEAPEST] = min(label[COST], labels.fields[line - 1, CHEAPEST]) if labels.counts[vertex] else label[COST]
        for field in range(len(label)):
            labels.fields[line, field] = label[field]
        labels.counts[vertex] += 1
        _enter_front(network, labels, scratch.fronts, vertex, line, beam)
        if scratch.fronts.counts[vertex] == beam:
            scratch.dearest[vertex] = min(
                scratch.dearest[vertex], scratch.fronts.fields[vertex * labels.room + beam - 1, COST]
            )
        scratch.dearest[vertex] = min(scratch.dearest[vertex], _dominates_from(network, label, vertex))
    return True


@kernel
def extend_all(network: Network, labels: Labels, scratch: Scratch, pruning: Pruning, stop: Integers) -> int:
    _start(network, labels, scratch)
    arcs, until, is_busy = network.arcs, 0, False
    while True:
        now = until + 1 if is_busy else _next_arrival(network, labels, scratch.cursors)
        if now > pruning.horizon:
            return DONE
        until, count, is_busy = min(now + network.step - 1, pruning.horizon), 0, False
        scratch.comparisons[0] += 2 * len(arcs)
        for arc in range(len(arcs)):
            count = _extend_along(network, labels, scratch, pruning, arc, until, count)
            if count < 0:
                return -count
            if count and (arc + 1 == len(arcs) or arcs[arc + 1, HEAD] != arcs[arc, HEAD]):
                if not _settle(network, labels, scratch, arcs[arc, HEAD], count, pruning.beam):
                    return FULL
                if stopped(stop) or scratch.comparisons[0] > pruning.most_comparisons:
                    return STOPPED
                count, is_busy = 0, True


@kernel
def find_routes(
    network: Network, forward: Labels, backward: Labels, middle: int, routes: IntegerMatrix, stop: Integers
) -> None:
    """For each vertex, the cheapest route that passes the time `middle` on an arc from it, if it beats its line."""
    arcs = network.arcs
    for arc in range(len(arcs)):
        tail, head = arcs[arc, TAIL], arcs[arc, HEAD]
        route, start = routes[tail if tail else head], tail * forward.room
        for line in range(start + forward.counts[tail] - 1, start - 1, -1):
            label = forward.fields[line]
            if (head and _arrival(network, label, arc) <= middle) or stopped(stop):
                break
            total, partner = partner_of(network, label, backward, arc, route[TOTAL], True)
            if partner >= 0:
                route[TOTAL], route[FORWARD], route[BACKWARD] = total, line, partner


@kernel
def mark_useful_arcs(network: Network, forward: Labels, backward: Labels, cutoff: int, marks: Integers) -> None:
    """Mark the arcs of the routes that cost less than `cutoff`. Both sides must have all the labels of those."""
    for arc in range(len(network.arcs)):
        tail = network.arcs[arc, TAIL]
        for line in range(tail * forward.room + forward.counts[tail] - 1, tail * forward.room - 1, -1):
            if partner_of(network, forward.fields[line], backward, arc, cutoff, False)[1] >= 0:
                marks[arc] = 1
                break


@kernel
def mark_cheapest_arcs(arcs: IntegerMatrix, end: int, least: IntegerMatrix, marks: Integers) -> None:
    """Mark the depot's arcs, and at each vertex as many cheapest ones as `least`, which starts as NEVER, is wide."""
    last = least.shape[1] - 1
    for arc in range(len(arcs)):
        costs, cost, place = least[arcs[arc, end]], arcs[arc, ARC_COST], last
        if cost < costs[last]:
            while place and costs[place - 1] > cost:
                costs[place], place = costs[place - 1], place - 1
            costs[place] = cost
    for arc in range(len(arcs)):
        marks[arc] |= arcs[arc, ARC_COST] <= least[arcs[arc, end], last] or not (arcs[arc, TAIL] and arcs[arc, HEAD])
