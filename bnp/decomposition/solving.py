"""The public entry point for a compact model."""

import logging
import math
import os
import time
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

import bnp
from bnp.decomposition.blocks import Structure
from bnp.decomposition.compact import Compact, read_compact
from bnp.decomposition.dec import read_dec
from bnp.decomposition.detection import detect_blocks
from bnp.decomposition.direct import DirectSolve
from bnp.decomposition.files import FilePath, writing_answer
from bnp.decomposition.race import HandOver, Race
from bnp.decomposition.reformulation import Reformulation

METHODS = ("auto", "branch-and-price", "scip")
OPTIMALITY = 1e-6

logger = logging.getLogger("bnp")


@dataclass(frozen=True, kw_only=True)
class MipResult:
    """Bounds on a compact model's optimum, and the best solution."""

    status: str
    """`optimal` to a relative gap of 1e-6, `infeasible`, `stalled`, or the limit that ended the run."""
    lower_bound: float | None
    upper_bound: float | None
    values: dict[str, float] | None = field(repr=False)
    """By the name of each original variable. SCIP has checked them against the original model."""
    seconds: float
    blocks: int
    """How many there are."""
    method: str
    """`branch-and-price` or `scip`: whichever ran last."""
    reason: str | None = None
    """Why SCIP took over, or why the run has stalled."""

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        return dict(vars(self))


class _Standing(NamedTuple):
    """What one method has reached. The bound is in the minimising sense."""

    status: str
    bound: float = -math.inf
    values: list[float] | None = None
    reason: str | None = None


class Decomposition:
    """A compact model with its blocks. Printing it describes them."""

    def __init__(self, compact: Compact, blocks: Sequence[Sequence[int]]) -> None:
        self._compact, self._structure = compact, Structure(compact, blocks)

    @property
    def blocks(self) -> list[list[str]]:
        """The names of each block's constraints."""
        return [[self._compact.constraints[place].name for place in block] for block in self._structure.blocks]

    def __str__(self) -> str:
        structure = self._structure
        if not structure.blocks:
            return "no blocks"
        linking, shapes = len(structure.linking_variables), Counter[tuple[int, int, bool]]()
        for block in structure.classes:
            shapes[len(block.constraints), len(block.members), len(block.copies) > 1] += len(block.copies)
        kinds = [
            f"{count} {'identical ' * are_identical}of {height} × {width}"
            for (height, width, are_identical), count in shapes.most_common()
        ]
        return (
            f"blocks (constraints × variables): {', '.join(kinds[:4] + ['others'] * (len(kinds) > 4))}; in the master: "
            f"constraints {len(structure.master_constraints)}, linking variables {linking}, "
            f"own variables {len(structure.master_variables) - linking}"
        )

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float | None = None,
        threads: int = 1,
        method: Literal["auto", "branch-and-price", "scip"] = "auto",
        output: FilePath | None = None,
        plot: FilePath | None = None,
    ) -> MipResult:
        """Solve it by branch-and-price, or by SCIP on the compact model. "auto" takes whichever has the better bound.

        `output` is a file for the solution in SCIP's format, and `plot` one for a picture of the matrix.
        """
        _check_options(time_limit, gap, threads, method)
        started = time.perf_counter()
        deadline = started + (math.inf if time_limit is None else time_limit)
        with writing_answer(output, plot, self._structure) as write:
            direct, obstacle = DirectSolve(self._compact, gap), self._obstacle()
            if method == "branch-and-price" and obstacle:
                raise bnp.InputError(f"branch-and-price cannot run: {obstacle}")
            first = _Standing("stalled", reason=None if method == "scip" else obstacle)
            if method != "scip" and not obstacle:
                race = Race(direct, deadline, self._compact.maximizes) if method == "auto" else None
                first = self._branch_and_price(direct, race, deadline, gap=gap, threads=threads)
            if hands_over := first.status == "stalled" and method != "branch-and-price":
                if first.reason:
                    logger.info("%s, so SCIP solves the compact model", first.reason)
                if not direct.is_over:
                    direct.run(deadline - time.perf_counter())
            result = self._result(first, direct, hands_over, gap, time.perf_counter() - started)
            write(result)
        return result

    def _obstacle(self) -> str | None:
        variables = map(self._compact.variables.__getitem__, self._structure.master_variables)
        for variable in variables:
            if variable.is_integer and (variable.lower, variable.upper) == (-math.inf, math.inf):
                return f"the master's integer variable {variable.name!r} has no bound"
        return self._compact.obstacle or (None if self._structure.blocks else "no blocks were found")

    def _branch_and_price(self, direct: DirectSolve, race: Race | None, deadline: float, **options: Any) -> _Standing:
        """The status is "stalled" wherever SCIP may do better."""
        try:
            reformulation = Reformulation(self._structure, race.new_mip if race else _new_mip)
            logger.info(
                "pricers: %s", ", ".join(f"{name} for {count}" for name, count in reformulation.pricer_names.items())
            )
            if race:
                race.start(is_compiled="Mip" not in reformulation.pricer_names)
            if direct.is_over:
                return _Standing(
                    "stalled", reason="SCIP's root has settled the model" if direct.status != "interrupted" else None
                )
            seconds = max(deadline - time.perf_counter(), 0) if deadline < math.inf else None
            result = reformulation.master.solve(time_limit=seconds, observer=race.observe if race else None, **options)
            status, reason, solution = result.status, result.reason, result.solution
            proven = result.upper_bound if self._compact.maximizes else result.lower_bound
            bound = -math.inf if proven is None else self._sign * proven
        except HandOver:
            assert race is not None
            status, reason = "stalled", "the blocks' bound gains too little over SCIP's own"
            bound, solution = race.bound, race.latest.solution() if race.latest else None
        except (bnp.InputError, bnp.PluginError) as error:
            if race is None:
                raise
            return _Standing("stalled", reason=str(error))
        if solution is None:
            return _Standing(status, bound, None, reason)
        values = direct.checked(reformulation.values(solution), deadline - time.perf_counter())
        if values is None or (status == "optimal" and not _meet(bound, self._cost(values), 2 * OPTIMALITY)):
            return _Standing("stalled", bound, values, "the master's solution fails SCIP's check, by rounding errors")
        return _Standing(status, bound, values, reason)

    def _result(
        self, first: _Standing, direct: DirectSolve, has_handed_over: bool, gap: float | None, seconds: float
    ) -> MipResult:
        found = [values for values in (first.values, direct.values()) if values is not None]
        values, status = min(found, key=self._cost, default=None), direct.status if has_handed_over else first.status
        cost = math.inf if values is None else self._cost(values)
        bound = min(max(first.bound, direct.bound), cost)
        if values is not None and (status == "optimal" or _meet(bound, cost, OPTIMALITY)):
            status, bound = "optimal", cost
        elif values is not None and gap and _meet(bound, cost, gap):
            status = "gap_limit"
        sides = [self._sign * side + 0.0 if math.isfinite(side) else None for side in (bound, cost)]
        named = values and {
            variable.name: round(value) if variable.is_integer else value + 0.0
            for variable, value in zip(self._compact.variables, values, strict=True)
        }
        return MipResult(
            status=status,
            lower_bound=sides[self._compact.maximizes],
            upper_bound=sides[not self._compact.maximizes],
            values=None if values is None else named or {},
            seconds=seconds,
            blocks=len(self._structure.blocks),
            method="scip" if has_handed_over else "branch-and-price",
            reason=first.reason,
        )

    @property
    def _sign(self) -> int:
        return -1 if self._compact.maximizes else 1

    def _cost(self, values: Sequence[float]) -> float:
        pairs = zip(self._compact.variables, values, strict=True)
        terms = (variable.cost * (round(value) if variable.is_integer else value) for variable, value in pairs)
        return self._sign * math.fsum([self._compact.offset, *terms])


def decompose(model: Any, blocks: FilePath | Iterable[Iterable[str]] | None = None) -> Decomposition:
    """Split a linear PySCIPOpt model, or a file that SCIP reads, into a master and blocks. The model is not changed.

    `blocks` is a `.dec` file in GCG's format, or a list of constraint names for each block. Without it, bnp detects
    blocks. Constraints in no block belong to the master.
    """
    compact = read_compact(model)
    if blocks is None:
        return Decomposition(compact, [] if compact.obstacle else detect_blocks(compact))
    return Decomposition(
        compact, _positions(compact, read_dec(blocks, compact) if isinstance(blocks, str | os.PathLike) else blocks)
    )


def _positions(compact: Compact, blocks: Any) -> list[list[int]]:
    """A name stands for every constraint that has it."""
    places: dict[str, list[int]] = {}
    for place, constraint in enumerate(compact.constraints):
        places.setdefault(constraint.name, []).append(place)
    homes: dict[str, int] = {}
    for number, block in enumerate(blocks if isinstance(blocks, Iterable) else [blocks], 1):
        if isinstance(block, str) or not isinstance(block, Iterable):
            raise bnp.InputError(
                f"blocks must be a path, or a list of constraint names for each block, unlike {block!r}"
            )
        for name in (getattr(each, "name", each) for each in block):
            if not isinstance(name, str) or name not in places:
                raise bnp.InputError(f"block {number}: the model has no linear constraint {name!r}")
            if homes.setdefault(name, number) != number:
                raise bnp.InputError(f"the constraint {name!r} is in block {homes[name]} and in block {number}")
    found: dict[int, list[int]] = {}
    for name, number in homes.items():
        found.setdefault(number, []).extend(places[name])
    return [block for block in found.values() if any(compact.constraints[place].terms for place in block)]


def _check_options(time_limit: Any, gap: Any, threads: Any, method: Any) -> None:
    for name, value in (("time_limit", time_limit), ("gap", gap)):
        if value is not None and not (isinstance(value, Real) and float(value) >= 0):
            raise bnp.InputError(f"{name} must be a number of at least 0, not {value!r}")
    if not isinstance(threads, Integral) or int(threads) < 1:
        raise bnp.InputError(f"threads must be a whole number of at least 1, not {threads!r}")
    if method not in METHODS:
        raise bnp.InputError(f"method must be {' or '.join(METHODS)}, not {method!r}")


def _new_mip(model: Any, keys: Mapping[Hashable, Any]) -> Any:
    return bnp.get_plugin("pricer", "master/mip", model=model, keys=keys)


def _meet(bound: float, cost: float, gap: float) -> bool:
    return cost - bound <= gap * min(abs(bound), abs(cost)) + 1e-9
