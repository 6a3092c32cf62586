"""The public entry point for other covering problems."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.kernels.compiler import BitMatrix, Integers
from bnp.kernels.packing import pack, pack_pairs, unpack
from bnp.options import Options, numbered_sets
from bnp.results import CoverResult
from bnp.run import Run
from bnp.search.driver import close_gap
from bnp.search.groups import Groups
from bnp.search.problem import MAXIMUM_ITEMS, CoveringProblem
from bnp.search.state import Search
from bnp.toolkit import Toolkit

# Listed by what applies, so that a new option for colouring is refused here instead of ignored.
GENERIC_OPTIONS = {
    *("time_limit", "node_limit", "memory_limit", "threads", "seed", "observer", "trace", "scip_parameters"),
    *("pricer", "branching", "heuristic", "threshold", "initial_coloring", "initial_columns"),
}


def minimum_cover(
    items: Iterable[Hashable],
    *,
    is_feasible: Callable[[list[Any]], bool],
    pricer: Any,
    conflicts: Iterable[tuple[Hashable, Hashable]] = (),
    **options: Any,
) -> CoverResult:
    """Cover the items with the fewest feasible subsets.

    A subset is feasible if it holds no pair from `conflicts` and `is_feasible` accepts the list of
    its items. Subsets of feasible sets must be feasible. `pricer` (or the last of a list) must be
    exact, and must respect the conflicts between its groups. Other keywords are those of `solve`.
    """
    if not callable(is_feasible):
        raise InputError(f"is_feasible must be a function, not {is_feasible!r}")
    if options.pop("certificate", None):
        raise InputError("the option 'certificate' does not apply: the checker knows no feasibility test")
    settings = Options.from_keywords({**options, "pricer": pricer})
    settings.refuse(["audit"], "the built-in exact pricer knows no feasibility test")
    others = [field.name for field in fields(settings) if field.name not in GENERIC_OPTIONS]
    settings.refuse(others, "it is for graph colouring")
    run = Run(settings, Toolkit.for_covering(settings))
    singles = Groups(checked_problem(items, conflicts, is_feasible))
    labels = singles.problem.labels
    if not labels:
        return CoverResult(lower_bound=0, upper_bound=0, cover=[], **run.outcome(optimal=True))
    search = _new_search(singles, run)
    with run.active():
        run.emit("incumbent")
        search.start()
        close_gap(search)
    classes = [unpack(column) for column in search.cover]
    for numbers in classes:
        if not singles.is_feasible(numbers):
            subset = [labels[number] for number in numbers]
            raise InputError(f"is_feasible rejects {subset!r}, a subset of a set that it accepted")
    return CoverResult(
        lower_bound=search.lower,
        upper_bound=search.upper,
        cover=[[labels[number] for number in numbers] for numbers in classes],
        unchecked_pricers=tuple(sorted(search.unchecked)),
        **run.outcome(search.lower == search.upper),
    )


def checked_problem(
    items: Iterable[Hashable],
    conflicts: Iterable[tuple[Hashable, Hashable]],
    is_feasible: Callable[[list[Any]], bool] | None,
) -> CoveringProblem:
    for name, given in (("items", items), ("conflicts", conflicts)):
        if not isinstance(given, Iterable):
            raise InputError(f"{name} must be a collection, not {given!r}")
    labels = _distinct(items)
    for label in labels:
        if is_feasible is not None and not is_feasible([label]):
            raise InputError(f"the item {label!r} is infeasible on its own, so nothing covers it")
    return CoveringProblem(labels, _conflict_matrix(labels, conflicts), is_feasible)


def _new_search(singles: Groups, run: Run) -> Search:
    labels = singles.problem.labels

    def publish(search: Search) -> None:
        improved = search.upper < run.upper_bound
        run.lower_bound, run.upper_bound = search.lower, search.upper
        run.emit("incumbent" if improved else "bound")

    search = Search(singles.problem, run, _first_cover(singles, run), publish)
    given = run.options.initial_columns
    columns = [sorted(set(numbers)) for numbers in numbered_sets(labels, () if given is None else given)]
    search.columns = _checked("initial_columns", columns, singles)
    run.lower_bound, run.upper_bound = search.lower, search.upper
    run.coloring = lambda: dict(zip(labels, search.classes.tolist(), strict=True))
    return search


def _first_cover(singles: Groups, run: Run) -> Integers:
    """The caller's cover, or else first fit."""
    labels, given = singles.problem.labels, run.options.initial_coloring
    classes: dict[Hashable, list[int]] = {}
    for number, label in enumerate(labels):
        if given is None:
            open_classes = {} if run.limits.stopped else classes
            fits = (name for name, others in open_classes.items() if singles.is_feasible([*others, number]))
            classes.setdefault(next(fits, number), []).append(number)
        elif label not in given:
            raise InputError(f"initial_coloring has no class for the item {label!r}")
        elif not isinstance(given[label], Hashable):
            raise InputError(f"initial_coloring names the class {given[label]!r}, which is not hashable")
        else:
            classes.setdefault(given[label], []).append(number)
    numbers = np.empty(len(labels), np.int64)
    for position, column in enumerate(_checked("initial_coloring", list(classes.values()), singles)):
        numbers[unpack(column)] = position
    return numbers


def _checked(option: str, sets: list[list[int]], singles: Groups) -> BitMatrix:
    for numbers in sets:
        if numbers and not singles.is_feasible(numbers):
            raise InputError(f"{option} holds the infeasible set {[singles.problem.labels[i] for i in numbers]!r}")
    return pack(sets, len(singles))


def _distinct(items: Iterable[Hashable]) -> list[Hashable]:
    seen: dict[Hashable, None] = {}
    for item in items:
        try:
            hash(item)
        except TypeError:
            raise InputError(f"the item {item!r} is not hashable; number the items instead") from None
        if item in seen:
            raise InputError(f"the item {item!r} is listed twice; number the items instead")
        seen[item] = None
    if len(seen) > MAXIMUM_ITEMS:
        raise InputError(f"{len(seen):,} items are over the limit of {MAXIMUM_ITEMS:,}")
    return list(seen)


def _conflict_matrix(labels: list[Hashable], conflicts: Iterable[tuple[Hashable, Hashable]]) -> BitMatrix:
    numbers = {label: number for number, label in enumerate(labels)}
    pairs = []
    for conflict in conflicts:
        try:
            ends = [numbers.get(end) for end in conflict]
        except TypeError:  # not a collection, or an end that cannot be hashed
            ends = []
        if len(ends) != 2 or None in ends or ends[0] == ends[1]:
            raise InputError(f"the conflict {conflict!r} is not a pair of two of the items")
        pairs.append(ends)
    table = np.array(pairs, np.int64).reshape(-1, 2)
    return pack_pairs(table.ravel(), table[:, ::-1].ravel(), len(labels), len(labels))
