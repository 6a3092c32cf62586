"""The settings of a colouring or a cover, and those of a master."""

import os
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar

from bnp.errors import InputError
from bnp.model.run_options import RunOptions, as_list

ENGINES = ("auto", "bnp", "sat", "dsatur")
MYCIELSKI_BOUNDS = ("generalized", "ordinary", "none")
CONFLICTS = ("adjacent", "distance-2", "columns", "rows")
PRESETS = ("paper",)
TERMS = ("weights", "lists", "color_costs", "demands", "sizes", "capacity")
QUESTION = ("edges", "precolor", "max_colors", *TERMS)
NOT_WITH_TERMS = ["preset", "enumeration", "node_reductions", "scip_parameters"]


@dataclass(frozen=True, kw_only=True)
class Options(RunOptions):
    """`bnp.solve` describes each. None stands for the default."""

    ELSEWHERE: ClassVar = dict.fromkeys(("separator", "initial_solution", "gap"), "a bnp.Master")

    k: int | None = None
    edges: bool = False
    precolor: Mapping[Any, Any] | None = None
    max_colors: int | None = None
    weights: Mapping[Any, int] | str | None = None
    lists: Mapping[Any, Iterable[Hashable]] | str | None = None
    color_costs: Mapping[Any, int] | None = None
    demands: Mapping[Any, int] | str | None = None
    sizes: Mapping[Any, int] | str | None = None
    capacity: int | str | None = None
    balance: bool = False
    explain: bool = False
    strict: bool = False
    multigraph: bool | None = None
    conflicts: str = "adjacent"
    engine: str | None = None
    mycielski: str = "generalized"
    preset: str | None = None
    reduce: bool = True
    enumeration: bool | None = None
    node_reductions: bool | None = None
    pricer: Any = None
    threshold: Any = None
    audit: bool | None = None
    certificate: bool | str | os.PathLike[str] | None = None
    output: str | os.PathLike[str] | None = None
    plot: str | os.PathLike[str] | None = None
    initial_coloring: Mapping[Hashable, Hashable] | None = None

    def __post_init__(self) -> None:
        self._check_number("k", Integral, 0, optional=True)
        self._check_number("max_colors", Integral, 0, optional=True)
        self._check("engine", self.engine in (None, *ENGINES), " or ".join(ENGINES))
        self._check("mycielski", self.mycielski in MYCIELSKI_BOUNDS, " or ".join(MYCIELSKI_BOUNDS))
        self._check("conflicts", self.conflicts in CONFLICTS, " or ".join(CONFLICTS))
        if self.multigraph and (not self.edges or self.precolor or self.conflicts != "adjacent"):
            self.refuse(["multigraph"], "parallel edges count only in edge colouring (--edges), without presets")
        self._check("preset", self.preset in (None, *PRESETS), " or ".join(PRESETS))
        for name in ("edges", "balance", "explain", "strict", "reduce"):
            self._check(name, isinstance(getattr(self, name), bool), "True or False")
        for name in ("enumeration", "node_reductions", "multigraph", "audit"):
            self._check(name, isinstance(getattr(self, name), bool | None), "True, False or None")
        is_destination = isinstance(self.certificate, bool | str | os.PathLike | None)
        self._check("certificate", is_destination, "True or a path")
        for name in ("output", "plot"):
            self._check(name, isinstance(getattr(self, name), str | os.PathLike | None), "a path")
        for name in ("precolor", "initial_coloring"):
            self._check(name, isinstance(getattr(self, name), Mapping | None), "a mapping")
        super().__post_init__()

    @property
    def terms(self) -> dict[str, Any]:
        """The side conditions that are given, of those that make a question more than a chromatic number."""
        return {name: getattr(self, name) for name in TERMS if getattr(self, name) is not None}

    @property
    def question(self) -> dict[str, Any]:
        """The keywords of `pose`."""
        return {name: getattr(self, name) for name in QUESTION}

    @property
    def fixes_method(self) -> bool:
        """Whether the user has said how branch-and-price should work, so that no other method may stand in."""
        has_heuristics = as_list(self.heuristic) not in ([], ["none"])
        others = self.pricer, self.branching, self.threshold, self.stabilizer
        has_plugins = has_heuristics or any(each is not None for each in others)
        return has_plugins or bool(self.preset or self.scip_parameters)

    @property
    def graph_keywords(self) -> dict[str, Any]:
        """Those that say how to take a caller's graph."""
        keywords = {name: getattr(self, name) for name in ("strict", "conflicts", "memory_limit")}
        return keywords | {"multigraph": self.multigraph if self.edges and self.conflicts == "adjacent" else False}

    @property
    def chosen_engine(self) -> str:
        if self.fixes_method or self.node_limit is not None:
            return "bnp"
        # Neither watching nor a cluster changes a choice that the user has made.
        return self.engine or ("auto" if (self.trace, self.record, self.scheduler) == (None, None, None) else "bnp")

    @property
    def chosen_host(self) -> str | None:
        return self.host or {"auto": "native", "bnp": "scip"}.get(self.chosen_engine)

    def check_terms(self) -> None:
        """Reject what does not combine with the terms, of which some are given."""
        reason = f"it does not combine with {next(iter(self.terms))!r}"
        self.refuse(NOT_WITH_TERMS + ["engine"] * (self.engine in ("sat", "dsatur")), reason)
        self.refuse(
            ["branching", "threshold"] + ["heuristic"] * (as_list(self.heuristic) != ["none"]),
            f"{reason}, whose classes have costs and are branched on in other ways. A pricer or a stabilizer does "
            "apply, as do initial_coloring and initial_columns; a bnp.Master takes every kind of plugin",
        )
        self.refuse(["balance"] * (self.demands is not None), "it needs one colour for each vertex, unlike 'demands'")
        self.refuse(["balance"] * (self.capacity is not None), "it counts vertices, and could break the capacity")

    def refuse_all_but_plain_search(self, reason: str) -> None:
        """For a run that is only branch-and-price on the graph as given, in this process."""
        others = [*QUESTION, "balance", "explain", "output", "plot", "mycielski"]
        others += ["checkpoint", "scheduler", "node_selection"]
        self.refuse(others + ["engine"] * (self.engine in ("sat", "dsatur")), reason)


@dataclass(frozen=True, kw_only=True)
class MasterOptions(RunOptions):
    ELSEWHERE: ClassVar = {
        "pricer": "add_subproblem",
        "threshold": "colouring and minimum_cover; a master has a stabilizer",
        "initial_coloring": "colouring and minimum_cover; a master takes initial_solution",
    }

    separator: Any = None
    initial_solution: Any = None
    progress: bool = False
    gap: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_number("gap", Real, 0, optional=True)
        self._check("progress", isinstance(self.progress, bool), "True or False")


def numbered_sets(labels: Sequence[Hashable], sets: Iterable[Collection[Hashable]] | None) -> list[list[int]]:
    """The option `initial_columns`, with each label replaced by its position."""
    sets = [] if sets is None else list(sets)
    numbers = {label: number for number, label in enumerate(labels)} if sets else {}
    try:
        return [[numbers[label] for label in each] for each in sets]
    except KeyError as error:
        raise InputError(f"initial_columns names {error.args[0]!r}, which is not in the problem") from None
    except TypeError:
        raise InputError("initial_columns must be a list of sets of labels") from None
