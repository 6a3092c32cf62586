"""The public entry point for a linear master."""

import math
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any, Unpack

from bnp.api.assembly import new_runtime
from bnp.api.keywords import MasterKeywords, showing_keywords
from bnp.api.linear_setup import default_rule, master_run, source_of
from bnp.errors import InputError
from bnp.masters.linear.codec import MasterCodec, master_premises
from bnp.masters.linear.formulation import LinearFormulation, Source
from bnp.masters.linear.guards import checked_column
from bnp.masters.linear.keys import Keys
from bnp.masters.linear.parts import Column, Row, Subproblem, merged
from bnp.masters.linear.scip.inclusion import BranchAndPrice, include
from bnp.masters.linear.search import LinearSearch
from bnp.model.options import MasterOptions
from bnp.outputs.results import MasterResult
from bnp.storage.checkpointer import MASTER, opened_checkpoint
from bnp.tree.team import Team


class Master:
    """A master minimises the total cost of whole numbers of columns, which its subproblems supply.

    A column has integer amounts of keys, which are any hashables, and each row is linear in the keys.
    """

    def __init__(self) -> None:
        self._rows: list[Row] = []
        self._sources: list[Source] = []

    def add_row(self, coefficients: Mapping[Any, int], sense: str, right_side: int) -> None:
        """Require that Σ coefficient·amount, over all chosen columns, is "==", ">=" or "<=" the right side."""
        self._rows.append(Row(coefficients, sense, right_side))

    def add_subproblem(self, pricer: Any, *, at_least: int = 0, at_most: int | None = None) -> int:
        """Add a pricer, or a list from cheap to exact, and limits on its number of columns. Returns its number."""
        given = pricer if isinstance(pricer, Subproblem) else Subproblem(pricer, at_least=at_least, at_most=at_most)
        if given is pricer and (at_least, at_most) != (0, None):
            raise InputError("a bnp.Subproblem has its own at_least and at_most")
        self._sources.append(source_of(given))
        return len(self._sources) - 1

    def add_column(self, column: Column, *, at_least: int = 0, at_most: int | None = None) -> int:
        """Add a fixed column, such as a slack or a penalty. It is a subproblem of its own, whose number is returned."""
        if not isinstance(column, Column):
            raise InputError(f"add_column takes a bnp.Column, not {column!r}")
        counts = Subproblem(None, at_least=at_least, at_most=at_most)
        try:
            checked = Keys().enter(column, len(self._sources)).column
        except InputError as error:
            raise InputError(f"{column!r} cannot be used: {error}") from None
        self._sources.append(Source([], checked, counts.at_least, math.inf if at_most is None else int(at_most)))
        return len(self._sources) - 1

    @showing_keywords
    def solve(self, **options: Unpack[MasterKeywords]) -> MasterResult:
        """Find the cheapest solution and prove it, or prove that there is none. At a limit, return the bounds.

        `initial_solution` is a list of (column, count). With several subproblems, its columns and `initial_columns`
        need their `subproblem`. `separator` gives cuts, and `progress` shows the bounds on the terminal. The other
        keywords are as in `bnp.solve`.
        """
        settings = MasterOptions.from_keywords(options)
        keys = Keys(must_travel=settings.checkpoint is not None or settings.scheduler is not None)
        formulation = LinearFormulation(list(self._rows), list(self._sources), keys)
        with master_run(formulation, settings) as search, ExitStack() as saving:
            runtime = search.runtime
            with runtime.limits.watched():
                _start_from(search, settings)
                if settings.checkpoint is not None:
                    opened = opened_checkpoint(settings, runtime, MASTER, master_premises(search))
                    checkpointer = saving.enter_context(opened)
                    codec = MasterCodec(search, settings.initial_solution is not None or bool(search.first_columns))
                    checkpointer.resume(codec)
                    saving.enter_context(checkpointer.saving(codec))
                team = Team(search.setup.helpers, settings.seconds_between_saves / 2, has_rivals=False)
                with team.in_threads():
                    team.close_gap(search)
            runtime.files.result = result = _result(search)
        return result


def include_branch_and_price(model: Any, rows: Mapping[Any, Any], subproblems: Iterable[Subproblem]) -> BranchAndPrice:
    """Put bnp's pricer and branching rule into a PySCIPOpt model, which you then solve with `model.optimize()`.

    `rows` maps keys to modifiable linear constraints. A column adds its amount of each key to that key's constraint.
    """
    given = list(subproblems) if isinstance(subproblems, Iterable) else []
    if not given or not all(isinstance(each, Subproblem) for each in given):
        raise InputError(f"subproblems must be a list with at least one bnp.Subproblem, not {subproblems!r}")
    sources, rule = list(map(source_of, given)), default_rule()
    for source in sources:
        for pricer in source.pricers:
            pricer.warm_up()
    return include(model, rows, sources, rule, new_runtime(MasterOptions(), 1))


def _start_from(search: LinearSearch, options: MasterOptions) -> None:
    option = "initial_solution"
    try:
        if options.initial_solution is not None:
            search.offer_solution(options.initial_solution)
        option, columns = "initial_columns", [] if options.initial_columns is None else options.initial_columns
        search.first_columns += [checked_column(column, search.formulation) for column in columns]
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _result(search: LinearSearch) -> MasterResult:
    bounds, runtime = search.bounds, search.runtime
    obstacles = [node.obstacle for node in search.frontier if not bounds.closes(node)]
    if bounds.is_reached:
        status, reason = "infeasible" if bounds.incumbent is None else "optimal", None
    elif runtime.limits.token.reason:
        status, reason = runtime.limits.token.reason, None
    elif obstacles and all(obstacles):
        status, reason = "stalled", obstacles[0]
    else:
        raise RuntimeError("the search ended with open bounds and no limit; please report this")
    stats = runtime.stats.as_dict(seconds := runtime.limits.seconds)
    stats |= {"host": search.setup.host, "cuts": runtime.stats.cuts, "root_bound": search.root_bound}
    return MasterResult(
        status=status,
        reason=reason,
        lower_bound=bounds.lower,
        upper_bound=None if bounds.incumbent is None else int(bounds.upper),
        solution=None if bounds.incumbent is None else merged(search.formulation.with_own_columns(bounds.incumbent)),
        seconds=seconds,
        stats=stats,
        unchecked_pricers=tuple(sorted(bounds.unchecked)),
    )
