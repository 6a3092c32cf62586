"""The public entry point for a linear master."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, Unpack

from bnp.api.assembly import new_runtime
from bnp.api.keywords import MasterKeywords, showing_keywords
from bnp.api.linear_setup import default_rule, master_options, master_run, reporting_search, source_of
from bnp.errors import InputError
from bnp.masters.linear.codec import MasterCodec, master_premises
from bnp.masters.linear.formulation import LinearFormulation, Source
from bnp.masters.linear.generation import Duals
from bnp.masters.linear.guards import checked_column
from bnp.masters.linear.keys import Keys
from bnp.masters.linear.numbers import NotWhole, Number, checked_number
from bnp.masters.linear.parts import Column, Plan, Row, Subproblem, merged
from bnp.masters.linear.probing import probe_for_real_numbers
from bnp.masters.linear.scip.inclusion import BranchAndPrice, include
from bnp.masters.linear.search import LinearSearch, LinearSetup
from bnp.masters.linear.stalls import LP_FAILED
from bnp.masters.linear.views import run_aside
from bnp.model.options import MasterOptions
from bnp.outputs.results import LPResult, MasterResult
from bnp.runtime.events import in_users_sense
from bnp.storage.checkpointer import MASTER, opened_checkpoint
from bnp.tree.processor import NodeProcessor
from bnp.tree.team import Team

FOR_TREES = (
    *("node_limit", "gap", "host", "node_selection", "branching", "heuristic", "separator", "initial_solution"),
    *("checkpoint", "scheduler", "scip_parameters"),
)


class Master:
    """Minimises or maximises the total cost of the columns that its subproblems supply.

    A column has amounts of keys, which are any hashables, and each row is linear in the keys. Numbers may be int,
    float, Decimal or Fraction, up to 2^52 in size.
    """

    def __init__(self, *, maximize: bool = False) -> None:
        if not isinstance(maximize, bool):
            raise InputError(f"maximize must be True or False, not {maximize!r}")
        self._sign = -1 if maximize else 1
        self._rows: list[Row] = []
        self._sources: list[Source] = []

    def add_row(self, coefficients: Mapping[Any, Number], sense: str, right_side: Number) -> int:
        """Require that Σ coefficient·amount, over all columns, is "==", ">=" or "<=" the side. Returns its number."""
        self._rows.append(Row(coefficients, sense, right_side))
        return len(self._rows) - 1

    def add_subproblem(
        self,
        pricer: Any,
        *,
        at_least: float = 0,
        at_most: float | None = None,
        integer_keys: Collection[Hashable] | None = None,
    ) -> int:
        """Add a pricer, or a list from cheap to exact, and limits on its number of columns. Returns its number.

        Its columns have whole counts, unless `integer_keys` is given. Then any blend of them will do, in which those
        keys have whole totals.
        """
        if isinstance(pricer, Subproblem) and (at_least, at_most, integer_keys) != (0, None, None):
            raise InputError("a bnp.Subproblem has its own at_least, at_most and integer_keys")
        if not isinstance(pricer, Subproblem):
            pricer = Subproblem(pricer, at_least=at_least, at_most=at_most, integer_keys=integer_keys)
        self._sources.append(source_of(pricer))
        return len(self._sources) - 1

    def add_column(
        self, column: Column, *, at_least: float = 0, at_most: float | None = None, integer: bool = True
    ) -> int:
        """Add a fixed column, such as a slack. It is a subproblem of its own, whose number is returned.

        With `integer=False` it is a continuous variable.
        """
        if not isinstance(column, Column):
            raise InputError(f"add_column takes a bnp.Column, not {column!r}")
        counts = Subproblem(None, at_least=at_least, at_most=at_most, integer_keys=None if integer else ())
        try:
            checked = Keys(real_keys=frozenset()).enter(column, len(self._sources)).column
        except InputError as error:
            raise InputError(f"{column!r} cannot be used: {error}") from None
        amounts = {key: checked_number(amount, "") for key, amount in checked.amounts.items()}  # here 2.0 is 2
        self._sources.append(source_of(counts, replace(checked, amounts=amounts)))
        return len(self._sources) - 1

    @showing_keywords
    def solve(self, **options: Unpack[MasterKeywords]) -> MasterResult:
        """Find the best solution and prove it, or prove that there is none. At a limit, return the bounds.

        `gap` ends the run once the bounds differ by that share of the smaller. `initial_solution` is a list of
        (column, count). With several subproblems, its columns and `initial_columns` need their `subproblem`.
        `separator` gives cuts, and `progress` shows the bounds on the terminal. The others are as in `bnp.solve`.
        """
        settings = master_options(options)
        with master_run(self._sources, settings) as setup:
            search = self._run(self._sources, setup, settings, lambda search, saving: _solve(search, settings, saving))
            setup.runtime.files.result = result = _result(search)
        return result

    @showing_keywords
    def solve_lp(self, **options: Unpack[MasterKeywords]) -> LPResult:
        """Solve the Dantzig-Wolfe relaxation to its optimum, without cuts. The options of a tree are refused."""
        settings, solved = master_options(options), list[tuple[Duals, Plan]]()
        settings.refuse(FOR_TREES, "the relaxation needs no tree")

        def generate(search: LinearSearch, _saving: ExitStack) -> None:
            visit = NodeProcessor(search).begin(search.plant_tree())
            while (lp := run_aside(visit)) is None and visit.rows.is_outdated:
                visit = search.visit(visit.node)
            if lp is not None and not visit.is_stuck:
                solved.append((lp.solution(), visit.plan(lp.primal()) or []))
            search.frontier.update(visit.node)
            search.take_bound()

        with master_run(self._sources, settings) as setup:
            blends = [replace(source, integer_keys=frozenset()) for source in self._sources]
            search = self._run(blends, replace(setup, seeks_duals=True), settings, generate)
            setup.runtime.files.result = result = _lp_result(search, *solved)
        return result

    def _run(
        self,
        sources: Sequence[Source],
        setup: LinearSetup,
        options: MasterOptions,
        work: Callable[[LinearSearch, ExitStack], None],
    ) -> LinearSearch:
        """The work starts again whenever a pricer shows a real number where whole ones were relied on."""
        must_travel = options.checkpoint is not None or options.scheduler is not None
        real_keys, incumbent = self._known_real_keys(), None
        while True:
            formulation = LinearFormulation(list(self._rows), list(sources), Keys(must_travel, self._sign, real_keys))
            search = reporting_search(formulation, setup, options.gap)
            try:
                with closing(search.pricers), ExitStack() as saving, setup.runtime.limits.watched():
                    search.bounds.offer(incumbent)
                    _start_from(search, options)
                    work(search, saving)
                return search
            except NotWhole as news:
                real_keys, incumbent = news.keys | (real_keys or frozenset()), search.bounds.incumbent

    def _known_real_keys(self) -> frozenset[Hashable] | None:
        """None if nothing tells of real data before the pricers are asked."""
        columns = [source.column for source in self._sources if source.column]
        keys = frozenset(key for column in columns for key, amount in column.amounts.items() if amount % 1)
        is_real = keys or any(column.cost % 1 for column in columns) or not all(row.is_whole for row in self._rows)
        return keys if is_real or any(each.is_blend or each.declares("real_data") for each in self._sources) else None


def include_branch_and_price(model: Any, rows: Mapping[Any, Any], subproblems: Iterable[Subproblem]) -> BranchAndPrice:
    """Put bnp's pricer and branching rule into a PySCIPOpt model, which you then solve with `model.optimize()`.

    `rows` maps keys to modifiable linear constraints. A column adds its amount of each key to that key's constraint.
    """
    given = list(subproblems) if isinstance(subproblems, Iterable) else []
    if not given or not all(isinstance(each, Subproblem) for each in given):
        raise InputError(f"subproblems must be a list with at least one bnp.Subproblem, not {subproblems!r}")
    if any(each.integer_keys is not None for each in given):
        raise InputError("in your own model, a subproblem's columns have whole counts; bnp.Master takes integer_keys")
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


def _solve(search: LinearSearch, options: MasterOptions, saving: ExitStack) -> None:
    if options.checkpoint is not None:
        checkpointer = saving.enter_context(opened_checkpoint(options, search.runtime, MASTER, master_premises(search)))
        codec = MasterCodec(search, options.initial_solution is not None or bool(search.first_columns))
        checkpointer.resume(codec)
        saving.enter_context(checkpointer.saving(codec))
    team = Team(search.setup.helpers, options.seconds_between_saves / 2, has_rivals=False)
    with team.in_threads():
        team.close_gap(search)
    if search.bounds.is_reached and search.root_visit:
        probe_for_real_numbers(search.root_visit)


def _result(search: LinearSearch) -> MasterResult:
    bounds, keys = search.bounds, search.formulation.keys
    status, reason = _ending(search)
    proven = bounds.upper if bounds.is_reached else bounds.lower
    lower, upper = in_users_sense(proven, bounds.upper, keys.sign < 0)
    return MasterResult(
        status=status,
        reason=reason,
        lower_bound=lower,
        upper_bound=upper,
        solution=None if bounds.incumbent is None else merged(search.formulation.with_own_columns(bounds.incumbent)),
        unchecked_pricers=tuple(sorted(bounds.unchecked)),
        is_exact=not keys.is_real,
        **_figures(search),
    )


def _lp_result(search: LinearSearch, solved: tuple[Duals, Plan] | None = None) -> LPResult:
    formulation, lower = search.formulation, search.bounds.lower
    if solved is None:
        status, reason = _ending(search, LP_FAILED)
        bound = formulation.keys.sign * lower if lower > -math.inf else None
        return LPResult(status=status, reason=reason, bound=bound, **_figures(search))
    (duals, plan), sign = solved, formulation.keys.sign
    return LPResult(
        status="optimal",
        value=sign * duals.value + 0.0,
        bound=sign * duals.value + 0.0,
        duals=(sign * duals.multipliers[: len(formulation.rows)] + 0.0).tolist(),  # adding 0 turns -0.0 into 0.0
        solution=merged(formulation.with_own_columns(plan)),
        **_figures(search),
    )


def _ending(search: LinearSearch, default_obstacle: str | None = None) -> tuple[str, str | None]:
    """The status, and the reason for a stall."""
    bounds = search.bounds
    if bounds.is_reached:
        return "infeasible" if bounds.incumbent is None else "optimal", None
    if limit := search.runtime.limits.token.reason:
        return limit, None
    obstacles = (node.obstacle for node in search.frontier if node.obstacle and not bounds.closes(node))
    if obstacle := next(obstacles, default_obstacle):
        return "stalled", obstacle
    raise RuntimeError("the search ended with open bounds and no limit; please report this")


def _figures(search: LinearSearch) -> dict[str, Any]:
    runtime, root_bound = search.runtime, search.root_bound and search.formulation.keys.sign * search.root_bound
    stats = runtime.stats.as_dict(seconds := runtime.limits.seconds)
    stats |= {"host": search.setup.host, "cuts": runtime.stats.cuts, "root_bound": root_bound}
    return {"seconds": seconds, "stats": stats}
