"""The public entry point for other covering problems."""

from collections.abc import Callable, Hashable, Iterable
from contextlib import ExitStack
from dataclasses import fields
from typing import Any, Unpack

import numpy as np

from bnp.api.cover_setup import cover_run
from bnp.api.keywords import SearchKeywords, showing_keywords
from bnp.errors import InputError
from bnp.kernels.compiler import BitMatrix, Integers
from bnp.kernels.packing import pack_pairs
from bnp.masters.cover.background import close_gap_with_background
from bnp.masters.cover.bounds import CoverBounds
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.cover_codec import checkpointed_cover
from bnp.masters.cover.formulation import MAXIMUM_ITEMS, Formulation
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.outcome import outcome
from bnp.masters.cover.search import CoverSearch
from bnp.masters.cover.setup import Setup
from bnp.model.options import Options, numbered_sets
from bnp.outputs.results import CoverResult


@showing_keywords
def minimum_cover(
    items: Iterable[Hashable],
    *,
    is_feasible: Callable[[list[Any]], bool],
    pricer: Any,
    conflicts: Iterable[tuple[Hashable, Hashable]] = (),
    **options: Unpack[SearchKeywords],
) -> CoverResult:
    """Cover the items with the fewest feasible subsets.

    A subset is feasible if it holds no pair from `conflicts` and `is_feasible` accepts the list of
    its items. Subsets of feasible sets must be feasible. `pricer` (or the last of a list) must be
    exact, and must respect the conflicts between its groups. Other keywords are those of `solve`.

    There may be 30,000 items. `is_feasible` is called often, so keep it fast. The first cover is first fit in the
    order of `items`. The default heuristics are `diving` and `ip`, and the default threshold is 1.
    """
    if not callable(is_feasible):
        raise InputError(f"is_feasible must be a function, not {is_feasible!r}")
    keywords: dict[str, Any] = {**options, "pricer": pricer}
    if keywords.pop("certificate", None):
        raise InputError("the option 'certificate' does not apply: the checker knows no feasibility test")
    if keywords.pop("audit", None):
        raise InputError("the option 'audit' does not apply: the built-in exact pricer knows no feasibility test")
    settings = Options.from_keywords(keywords)
    others = {field.name for field in fields(settings)} - {"pricer", *SearchKeywords.__annotations__}
    settings.refuse(sorted(others), "it is for graph colouring")
    with cover_run(settings, "cover") as setup, ExitStack() as saving:
        singles = Groups(checked_formulation(items, conflicts, is_feasible))
        if not len(singles):
            return CoverResult(lower_bound=0, upper_bound=0, cover=[], **outcome(setup, optimal=True))
        search = _new_search(singles, settings, setup)
        with setup.runtime.limits.watched():
            if settings.checkpoint is not None:
                saving.enter_context(checkpointed_cover(search, settings))
            setup.runtime.events.emit("incumbent")
            search.run_start_heuristics()
            close_gap_with_background(search)
        setup.runtime.files.result = result = _checked_result(search)
    return result


def checked_formulation(
    items: Iterable[Hashable],
    conflicts: Iterable[tuple[Hashable, Hashable]],
    is_feasible: Callable[[list[Any]], bool] | None,
) -> Formulation:
    for name, given in (("items", items), ("conflicts", conflicts)):
        if not isinstance(given, Iterable):
            raise InputError(f"{name} must be a collection, not {given!r}")
    labels = _distinct(items)
    for label in labels:
        if is_feasible is not None and not is_feasible([label]):
            raise InputError(f"the item {label!r} is infeasible on its own, so nothing covers it")
    return Formulation(labels, _conflict_matrix(labels, conflicts), is_feasible)


def _new_search(singles: Groups, options: Options, setup: Setup) -> CoverSearch:
    labels, events = singles.formulation.labels, setup.runtime.events
    bounds = CoverBounds(_first_cover(singles, options, setup))
    search = CoverSearch(singles.formulation, bounds, setup)
    columns = [sorted(set(numbers)) for numbers in numbered_sets(labels, options.initial_columns)]
    search.root_columns = _checked("initial_columns", columns, singles)
    events.lower_bound, events.upper_bound = bounds.lower, bounds.upper
    events.coloring = lambda: dict(zip(labels, bounds.classes.tolist(), strict=True))
    bounds.publish = lambda: events.announce(bounds.lower, bounds.upper)
    return search


def _checked_result(search: CoverSearch) -> CoverResult:
    bounds, labels, classes = search.bounds, search.formulation.labels, search.bounds.cover.sets()
    cover = [[labels[number] for number in numbers] for numbers in classes]
    for numbers, subset in zip(classes, cover, strict=True):
        if not search.singles.is_feasible(numbers):
            raise InputError(f"is_feasible rejects {subset!r}, a subset of a set that it accepted")
    return CoverResult(
        lower_bound=bounds.lower,
        upper_bound=bounds.upper,
        cover=cover,
        unchecked_pricers=tuple(sorted(bounds.unchecked)),
        **outcome(search.setup, bounds.lower == bounds.upper),
    )


def _first_cover(singles: Groups, options: Options, setup: Setup) -> Integers:
    """The caller's cover, or else first fit."""
    labels, given = singles.formulation.labels, options.initial_coloring
    classes: dict[Hashable, list[int]] = {}
    for number, label in enumerate(labels):
        if given is None:
            open_classes = {} if setup.runtime.stopped else classes
            fits = (name for name, others in open_classes.items() if singles.is_feasible([*others, number]))
            classes.setdefault(next(fits, number), []).append(number)
        elif label not in given:
            raise InputError(f"initial_coloring has no class for the item {label!r}")
        elif not isinstance(given[label], Hashable):
            raise InputError(f"initial_coloring names the class {given[label]!r}, which is not hashable")
        else:
            classes.setdefault(given[label], []).append(number)
    numbers = _checked("initial_coloring", list(classes.values()), singles).classes(len(labels))
    assert numbers is not None
    return numbers


def _checked(option: str, sets: list[list[int]], singles: Groups) -> Columns:
    for numbers in sets:
        if numbers and not singles.is_feasible(numbers):
            raise InputError(f"{option} holds the infeasible set {[singles.formulation.labels[i] for i in numbers]!r}")
    return Columns.of_sets(sets, len(singles))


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
