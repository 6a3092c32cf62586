"""The exact search for very sparse graphs: reduce, split into components, then branch on one vertex.

Two reductions apply to a candidate v:

- if w(v) ≥ w(N(v)), some best set holds v;
- if N(v) is a clique, a best set gains w(v) either from v or from one neighbour. So bank w(v), take
  it off each neighbour's weight, and drop v.

Every vertex that is taken or dropped this way goes on a trail. Reading the trail backwards, and
keeping each vertex that still fits, gives a stable set that weighs at least the banked amount.

When the candidates fall apart, the smaller component becomes a *goal*: a search of its own, on the
same stack, whose optimum is then banked. Goal 0 is the whole problem.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.provisional import (
    BitMatrix,
    Bitset,
    CoverScratch,
    IntegerMatrix,
    Integers,
    assign,
    clear,
    common,
    contains,
    count_common,
    cover,
    empty_rows,
    first_member,
    helper,
    insert,
    kernel,
    meets,
    members,
    popcount,
    remove,
    stopped,
    subtract,
)

from .findings import Findings, report


class SparseStack(NamedTuple):
    """One frame in each row, and the trail that rebuilds the sets."""

    candidates: BitMatrix
    weights: IntegerMatrix
    spare: BitMatrix
    goal_set: BitMatrix  # for a frame at which a goal began: the best set so far, its weight, and its trail's start
    goal_weight: Integers
    goal_start: Integers
    goal: Integers  # the frame at which this frame's goal began
    banked: Integers
    trail_end: Integers
    trail: Integers

    @classmethod
    def allocate(cls, size: int) -> Self:
        depth = size + 2
        weights, numbers = np.empty((depth, size), np.int64), np.zeros((6, depth), np.int64)
        return cls(empty_rows(depth, size), weights, empty_rows(3, size), empty_rows(depth, size), *numbers)


@helper
def bank(stack: SparseStack, depth: int, vertex: int) -> None:
    stack.trail[stack.trail_end[depth]] = vertex
    stack.trail_end[depth] += 1
    stack.banked[depth] += stack.weights[depth, vertex]
    remove(stack.candidates[depth], vertex)


@helper
def is_simplicial(adjacency: BitMatrix, candidates: Bitset, vertex: int, degree: int) -> bool:
    for neighbor in common(adjacency[vertex], candidates):
        shared = 0
        for word in range(len(candidates)):
            shared += popcount(adjacency[vertex, word] & adjacency[neighbor, word] & candidates[word])
        if shared < degree - 1:
            return False
    return True


@helper
def reduce(adjacency: BitMatrix, stack: SparseStack, depth: int) -> None:
    candidates, weights = stack.candidates[depth], stack.weights[depth]
    changed = True
    while changed:
        changed = False
        for vertex in members(candidates):
            if not contains(candidates, vertex):
                continue
            degree, around = 0, 0
            for neighbor in common(adjacency[vertex], candidates):
                degree += 1
                around += weights[neighbor]
            if weights[vertex] >= around or is_simplicial(adjacency, candidates, vertex, degree):
                bank(stack, depth, vertex)
                for neighbor in common(adjacency[vertex], candidates):
                    weights[neighbor] -= weights[vertex]
                    if weights[neighbor] <= 0:
                        remove(candidates, neighbor)
                changed = changed or degree > 0


@helper
def busiest(adjacency: BitMatrix, candidates: Bitset, among: Bitset) -> int:
    best, best_degree = -1, 0
    for vertex in members(among):
        degree = count_common(adjacency[vertex], candidates)
        if degree >= best_degree:
            best, best_degree = vertex, degree
    return best


@helper
def small_component(adjacency: BitMatrix, candidates: Bitset, spare: BitMatrix) -> bool:
    """Put into spare[0] the smaller side of a cut that no edge crosses, if there is one."""
    reached, waiting, unseen = spare[0], spare[1], spare[2]
    clear(waiting)
    insert(waiting, first_member(candidates))
    subtract(unseen, candidates, waiting)
    vertex = first_member(waiting)
    while vertex >= 0 and first_member(unseen) >= 0:
        remove(waiting, vertex)
        for word in range(len(unseen)):
            waiting[word] |= unseen[word] & adjacency[vertex, word]
            unseen[word] &= ~adjacency[vertex, word]
        vertex = first_member(waiting)
    if first_member(unseen) < 0:
        return False
    subtract(reached, candidates, unseen)
    if count_common(unseen, unseen) < count_common(reached, reached):
        assign(reached, unseen)
    return True


@helper
def push(stack: SparseStack, depth: int, candidates: Bitset) -> None:
    assign(stack.candidates[depth + 1], candidates)
    for vertex in members(candidates):
        stack.weights[depth + 1, vertex] = stack.weights[depth, vertex]
    stack.banked[depth + 1] = stack.banked[depth]
    stack.goal[depth + 1] = stack.goal[depth]
    stack.trail_end[depth + 1] = stack.trail_end[depth]


@helper
def open_goal(stack: SparseStack, depth: int, component: Bitset) -> None:
    push(stack, depth, component)
    subtract(stack.candidates[depth], stack.candidates[depth], component)
    stack.banked[depth + 1] = stack.goal_weight[depth + 1] = 0
    stack.goal[depth + 1] = depth + 1
    stack.goal_start[depth + 1] = stack.trail_end[depth]


@helper
def close_goal(stack: SparseStack, goal: int) -> None:
    stack.banked[goal - 1] += stack.goal_weight[goal]
    for vertex in members(stack.goal_set[goal]):
        stack.trail[stack.trail_end[goal - 1]] = vertex
        stack.trail_end[goal - 1] += 1


@helper
def record(adjacency: BitMatrix, stack: SparseStack, depth: int, findings: Findings) -> None:
    goal, weight = stack.goal[depth], stack.banked[depth]
    if weight <= (stack.goal_weight[goal] if goal else findings.worth_keeping):
        return
    chosen = stack.goal_set[goal]
    clear(chosen)
    for position in range(stack.trail_end[depth] - 1, stack.goal_start[goal] - 1, -1):
        if not meets(adjacency[stack.trail[position]], chosen):
            insert(chosen, stack.trail[position])
    stack.goal_weight[goal] = weight
    if goal == 0:
        report(findings, chosen, weight)


@kernel
def search_sparse(
    adjacency: BitMatrix,
    stack: SparseStack,
    scratch: CoverScratch,
    findings: Findings,
    depth: int,
    steps: int,
    stop: Integers,
) -> int:
    """Go on from frame `depth` for `steps` steps, and return the depth reached: -1 at the search's end."""
    for _ in range(steps):
        if depth < 0 or stopped(stop) or findings.target[0] > findings.enough:
            break
        candidates, goal, uncovered = stack.candidates[depth], stack.goal[depth], stack.spare[0]
        reduce(adjacency, stack, depth)
        if first_member(candidates) < 0:
            record(adjacency, stack, depth, findings)
        target = stack.goal_weight[goal] if goal else findings.target[0]
        assign(uncovered, candidates)
        cover(adjacency, stack.weights[depth], target - stack.banked[depth], uncovered, scratch)
        if first_member(uncovered) < 0:
            if goal == depth > 0:
                close_goal(stack, goal)
            depth -= 1
            continue
        vertex = busiest(adjacency, candidates, uncovered)
        if small_component(adjacency, candidates, stack.spare):
            open_goal(stack, depth, stack.spare[0])
            depth += 1
        else:
            subtract(stack.spare[0], candidates, adjacency[vertex])
            push(stack, depth, stack.spare[0])
            remove(candidates, vertex)
            depth += 1
            bank(stack, depth, vertex)
    return depth
