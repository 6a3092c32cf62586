"""Times seeded exam timetables beside CP-SAT, if that is installed, or bin packing with conflicts.

python benchmarks/timetables.py timetables
python benchmarks/timetables.py packing
"""

import argparse
import random
import time
from collections import Counter
from contextlib import suppress
from itertools import combinations
from typing import Any

import networkx as nx

import bnp

EXAMS, STUDENTS, PROGRAMMES = 150, 3000, 15
CAPACITIES = (400, 500, 600, 800)
ELECTIVE_SHARES = (0.01, 0.03, 0.06, 0.1, 0.2)
SPARE_SLOTS = 3

Question = tuple[nx.Graph, dict[str, Any]]


def timetable(seed: int) -> Question:
    """Students take four to six exams, mostly of their own programme. The conditions admit a greedy timetable."""
    generator, graph, sizes = random.Random(seed), nx.empty_graph(EXAMS), Counter(dict.fromkeys(range(EXAMS), 0))
    capacity, electives = CAPACITIES[seed % len(CAPACITIES)], ELECTIVE_SHARES[seed % len(ELECTIVE_SHARES)]
    popularity = [generator.lognormvariate(0, 0.7) for _ in graph]
    for _ in range(STUDENTS):
        own, count, taken = (
            range(generator.randrange(PROGRAMMES), EXAMS, PROGRAMMES),
            generator.randint(4, 6),
            set[int](),
        )
        while len(taken) < count:
            offered = range(EXAMS) if generator.random() < electives else own
            taken.update(generator.choices(offered, [popularity[exam] for exam in offered]))
        graph.add_edges_from(combinations(taken, 2))
        sizes.update(taken)
    slots: list[list[int]] = []
    for exam in generator.sample(range(EXAMS), EXAMS):
        free = (slot for slot in slots if graph[exam].keys().isdisjoint(slot))
        if slot := next((slot for slot in free if sum(sizes[each] for each in [*slot, exam]) <= capacity), None):
            slot.append(exam)
        else:
            slots.append([exam])
    names = [f"day {slot // 3 + 1} {('am', 'noon', 'pm')[slot % 3]}" for slot in range(len(slots) + SPARE_SLOTS)]
    planted = {
        exam: name for name, slot in zip(generator.sample(names, len(slots)), slots, strict=True) for exam in slot
    }
    lists = dict.fromkeys(graph, names)
    for exam in generator.sample(range(EXAMS), EXAMS // 3):
        lists[exam] = sorted({planted[exam], *generator.sample(names, generator.randint(2, len(names) // 2))})
    presets = {exam: planted[exam] for exam in generator.sample(range(EXAMS), 10)}
    return graph, {"precolor": presets, "lists": lists, "sizes": dict(sizes), "capacity": capacity}


def packing(seed: int) -> Question:
    generator, graph = random.Random(seed), nx.gnp_random_graph(120, (seed // 2 % 9 + 1) / 10, seed)
    return graph, {"sizes": {item: generator.randint(20, 100) for item in graph}, "capacity": 150}


def by_cp_sat(graph: nx.Graph, question: dict[str, Any], seconds: float, threads: int) -> tuple[int, int | None]:
    """Its bounds, on the assignment model with a row for each of some cliques that cover the edges.

    It is told the bounds of the largest clique and of the sizes, which it is slow to find.
    """
    from ortools.sat.python import cp_model

    model, lists = cp_model.CpModel(), question["lists"] | {exam: [slot] for exam, slot in question["precolor"].items()}
    has = {(exam, slot): model.new_bool_var("") for exam in graph for slot in lists[exam]}
    used, cliques, uncovered = {slot: model.new_bool_var("") for _, slot in has}, [], graph.copy()
    for edge in graph.edges:
        if uncovered.has_edge(*edge):
            clique = list(edge)
            while common := set.intersection(*(set(graph[exam]) for exam in clique)):
                clique.append(max(common, key=lambda exam: (len(common & graph[exam].keys()), exam)))
            cliques.append(clique)
            uncovered.remove_edges_from(combinations(clique, 2))
    for exam in graph:
        model.add_exactly_one(has[exam, slot] for slot in lists[exam])
    for slot, is_used in used.items():
        load = sum(size * has.get((exam, slot), 0) for exam, size in question["sizes"].items())
        model.add(load <= question["capacity"] * is_used)
        for clique in cliques:
            model.add_at_most_one([~is_used, *(has[exam, slot] for exam in clique if (exam, slot) in has)])
    model.add(
        sum(used.values()) >= max(*map(len, cliques), -(-sum(question["sizes"].values()) // question["capacity"]))
    )
    model.minimize(sum(used.values()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, threads
    has_solution = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return round(solver.best_objective_bound), round(solver.objective_value) if has_solution else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("family", choices=["timetables", "packing"])
    parser.add_argument("--seeds", type=int, nargs="+")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--alone", action="store_true", help="without CP-SAT")
    arguments, proven = parser.parse_args(), Counter[str]()
    make, count = (timetable, 20) if arguments.family == "timetables" else (packing, 18)
    for seed in arguments.seeds or range(count):
        graph, question = make(seed)
        result = bnp.solve(
            graph, **question, time_limit=arguments.time_limit, threads=arguments.threads, certificate=True
        )
        verdict = bnp.verify(graph, result.certificate, **question)
        assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound), verdict
        proven["bnp"] += result.status == "optimal"
        line = f"{seed:2}: density {nx.density(graph):.2f}; bnp {result.lower_bound} to {result.upper_bound}"
        line += f" in {result.seconds:.2f} s, by {result.lower_bound_method} and {result.upper_bound_method}"
        line += f", checked in {verdict.seconds:.2f} s"
        with suppress(ModuleNotFoundError):
            if make is timetable and not arguments.alone:
                started = time.perf_counter()
                lower, upper = by_cp_sat(graph, question, arguments.time_limit, arguments.threads)
                assert lower <= (result.upper_bound or lower) and result.lower_bound <= (upper or result.lower_bound)
                proven["CP-SAT"] += lower == upper
                line += f"; CP-SAT {lower} to {upper} in {time.perf_counter() - started:.2f} s"
        print(line, flush=True)
    print("proven:", dict(proven))


if __name__ == "__main__":
    main()
