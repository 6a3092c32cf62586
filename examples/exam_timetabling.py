"""Exams in the fewest slots: no student sits two at once, and each slot has a limited number of seats.

That is bin packing with conflicts under other names, so the knapsack pricer serves again.
"""

from collections import Counter
from itertools import combinations

from bin_packing import KnapsackPricer

import bnp

# How many students take each combination of exams.
ENROLMENTS = {
    ("algebra", "analysis", "mechanics"): 30,
    ("algebra", "logic"): 15,
    ("logic", "compilers", "databases"): 25,
    ("databases", "statistics"): 20,
    ("statistics", "genetics", "ecology"): 35,
    ("genetics", "chemistry"): 20,
    ("chemistry", "mechanics", "optics"): 25,
    ("history", "latin"): 40,
}


def timetable(enrolments: dict[tuple[str, ...], int], seats: int) -> bnp.CoverResult:
    candidates: Counter[str] = Counter()
    for exams, students in enrolments.items():
        candidates.update(dict.fromkeys(exams, students))
    return bnp.minimum_cover(
        candidates,
        conflicts=[pair for exams in enrolments for pair in combinations(exams, 2)],
        is_feasible=lambda exams: sum(candidates[exam] for exam in exams) <= seats,
        pricer=KnapsackPricer(candidates, seats),
    )


if __name__ == "__main__":
    result = timetable(ENROLMENTS, seats=120)
    print(result.status, result.upper_bound, "slots")
    for slot, exams in enumerate(result.cover, 1):
        print(f"slot {slot}: {', '.join(exams)}")
