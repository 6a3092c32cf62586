"""The kit's reference answers. They share no logic with the solver."""

from collections.abc import Callable, Hashable, Iterable, Sequence


def heaviest_set(weights: Sequence[int], fits: Callable[[list[int], int], bool]) -> tuple[int, list[int]]:
    """The largest weight of a feasible set, and such a set. `fits` says whether a feasible set can take one more."""

    def best_with(chosen: list[int], rest: list[int]) -> tuple[int, list[int]]:
        best = sum(weights[group] for group in chosen), chosen
        for position, group in enumerate(rest):
            if fits(chosen, group):
                best = max(best, best_with([*chosen, group], rest[position + 1 :]))
        return best

    return best_with([], [group for group, weight in enumerate(weights) if weight])


def fewest_colors(edges: Iterable[tuple[Hashable, Hashable]]) -> int:
    """The chromatic number of a graph that has at least one vertex."""
    neighbors: dict[Hashable, set[Hashable]] = {}
    for first, second in edges:
        neighbors.setdefault(first, set()).add(second)
        neighbors.setdefault(second, set()).add(first)
    order = sorted(neighbors, key=lambda vertex: -len(neighbors[vertex]))

    def can_finish(classes: list[set[Hashable]], position: int) -> bool:
        if position == len(order):
            return True
        vertex = order[position]
        for members in classes:
            if members.isdisjoint(neighbors[vertex]):
                members.add(vertex)
                if can_finish(classes, position + 1):
                    return True
                members.remove(vertex)
                if not members:  # empty classes are interchangeable
                    break
        return False

    return next(count for count in range(1, len(order) + 2) if can_finish([set() for _ in range(count)], 0))
