"""The problems behind the files in `fixtures`. Those files name this module's classes, so nothing here may change."""

import datetime
import enum
import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np

import bnp
from pricers.knapsack import Knapsack


class Shift(enum.Enum):
    EARLY = "early"
    LATE = "late"


class Duty(NamedTuple):
    day: datetime.date
    shift: Shift


@dataclass(frozen=True, slots=True)
class Tour:
    duties: frozenset
    share: Fraction
    days: tuple


DUTIES = [Duty(datetime.date(2025, 3, day), shift) for day in range(1, 6) for shift in Shift]


def tours():
    draw, chosen = random.Random(3), [*combinations(DUTIES, 1), *list(combinations(DUTIES, 3))[::2]]
    return [
        bnp.Column(
            draw.randint(7, 12),
            dict.fromkeys(duties, 1),
            data=Tour(frozenset(duties), Fraction(len(duties), 10), tuple(np.int64(each.day.day) for each in duties)),
        )
        for duties in chosen
    ]


def roster(columns):
    """A master whose keys and payloads are the user's own objects."""

    def best_tour(problem):
        best = max(columns, key=problem.value)
        return bnp.PricingResult([best], bound=problem.value(best))

    best_tour.capabilities = ("ryan_foster",)
    master = bnp.Master()
    for duty in DUTIES:
        master.add_row({duty: 1}, "==", 1)
    master.add_subproblem(best_tour)
    return master


def cutting_stock(sizes):
    master = bnp.Master()
    for key, demand in {"a": 1, "b": 3, "c": 2, "d": 1}.items():
        master.add_row({key: 1}, ">=", demand)
    master.add_subproblem(Knapsack(sizes, 10, cost=1))
    return master


def weighted():
    """A graph and its weights."""
    graph = nx.mycielski_graph(4)
    return graph, {vertex: 5 + vertex % 3 for vertex in graph}


def stable_set_cover(**options):
    """The colouring of the Grötzsch graph, as a covering problem."""
    graph = nx.mycielski_graph(4)

    def heaviest(problem):
        complement = nx.complement(problem.graph)
        nx.set_node_attributes(complement, dict(enumerate(problem.weights.tolist())), "weight")
        groups, weight = nx.max_weight_clique(complement)
        return bnp.PricingResult([groups], bound=weight)

    return bnp.minimum_cover(graph, conflicts=graph.edges, is_feasible=bool, pricer=heaviest, **options)
