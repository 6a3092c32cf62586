"""The ng-neighbourhoods, which grow where an LP solution has had a route with a cycle (Roberti and Mingozzi, 2014)."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from bnp import Column, MasterPricingProblem
from bnp.provisional import IntegerMatrix, pack

MOST_ADDED = 24  # to one neighbourhood
SHORT_CYCLE = 5  # vertices


class Neighborhoods:
    def __init__(self, nearest: list[list[int]], places: Mapping[Hashable, int]) -> None:
        self._nearest, self._places = nearest, places
        self.first = pack(nearest, len(nearest)).view(np.int64)
        self._latest: tuple[Sequence[Column], IntegerMatrix] = (), self.first

    def grown(self, problem: MasterPricingProblem) -> IntegerMatrix:
        """Each vertex that an unwanted route comes back to joins the neighbours of those in between."""
        if (latest := self._latest)[0] is not problem.unwanted:
            added: list[set[int]] = [set() for _ in self._nearest]
            for column in problem.unwanted:
                for vertex, between in _cycles([key for key in column.sequence if key in self._places]):
                    place, sets = self._places[vertex], [added[self._places[each]] for each in between]
                    if vertex in problem.unit_keys and all(len(each - {place}) < MOST_ADDED for each in sets):
                        for each in sets:
                            each.add(place)
            words = self.first | pack(list(map(sorted, added)), len(added)).view(np.int64)
            self._latest = latest = problem.unwanted, words
        return latest[1]


def _cycles(visits: list[Hashable]) -> list[tuple[Hashable, list[Hashable]]]:
    """The short ones, and in any case the shortest: each with the vertices in between."""
    latest, cycles = dict[Hashable, int](), []
    for position, vertex in enumerate(visits):
        cycles += [(vertex, visits[latest[vertex] + 1 : position])] if vertex in latest else []
        latest[vertex] = position
    cycles.sort(key=lambda cycle: len(cycle[1]))
    return cycles[:1] + [cycle for cycle in cycles[1:] if len(cycle[1]) < SHORT_CYCLE]
