"""Plugins, once they have been found."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

from bnp.errors import PluginError
from bnp.model.contracts import PricingResult
from bnp.model.run_options import as_list
from bnp.runtime.stats import Stats

METHODS = {
    "pricer": "price",
    "branching": "choose",
    "heuristic": "run",
    "threshold": "threshold",
    "stabilizer": "stabilize",
}
MASTER_METHODS = {"separator": "separate"}
"""Of the kinds that only a `Master` has."""
PROBLEM_ATTRIBUTES = (
    *("weights", "graph", "adjacency", "groups", "exact", "scale"),
    *("prices", "price_array", "cost_scale", "value", "allows", "together", "apart", "subset_rows", "subproblem"),
)
"""Those that only a colouring's pricing problem has, and those that only a master's has."""
FILE_MODULES = "bnp_plugin_"  # the names of those that plugins' files become
TIMINGS = ("start", "round", "root", "node", "background")


def method_of(kind: str) -> str:
    return (METHODS | MASTER_METHODS)[kind]


@dataclass(frozen=True, eq=False)
class Plugin:
    """A pricer, branching rule, heuristic or other part that a run may use."""

    kind: str
    name: str
    source: Any
    """A class, an object with the contract's method, or a function."""
    parameters: dict[str, Any]
    """For the class's constructor."""
    is_trusted: bool = False
    """Whether it is bnp's own and exact, so that its answers need no audit."""

    def __str__(self) -> str:
        return f"{'branching rule' if self.kind == 'branching' else self.kind} {self.name!r}"

    def declares(self, capability: str) -> bool:
        return capability in getattr(self.source, "capabilities", ())

    def build(self) -> Any:
        """Each search gets a fresh instance of a class, so that state cannot leak between them."""
        return self.source(**self.parameters) if isinstance(self.source, type) else self.source

    def warm_up(self) -> None:
        """Before the clock starts."""
        if hasattr(self.source, "warm_up"):
            self.build().warm_up()

    def instantiate(self) -> "Instance":
        owner = self.build()
        when = as_list(getattr(owner, "when", "node")) if self.kind == "heuristic" else []
        if not all(timing in TIMINGS for timing in when):
            raise PluginError(f"{self} declares when = {owner.when!r}; choose among {', '.join(TIMINGS)}")
        return Instance(self, owner, getattr(owner, method_of(self.kind), owner), frozenset(when))


def other_contract(plugin: Plugin, is_for_master: bool) -> PluginError:
    """`is_for_master` is about the run."""
    names = ("a bnp.Master", "colouring and minimum_cover")
    wanted, written = names if is_for_master else names[::-1]
    return PluginError(
        f"{plugin} is written for {written}, and cannot serve {wanted}: their plugins get other arguments"
    )


@dataclass(frozen=True)
class Instance:
    """A plugin that is ready to be called, for one search."""

    plugin: Plugin
    owner: Any
    function: Callable[[Any], Any]
    when: frozenset[str]

    def call(self, argument: Any, stats: Stats) -> Any:
        return stats.timed(self.plugin.kind, self.plugin.name, self.answer, argument)

    def answer(self, argument: Any) -> Any:
        try:
            return _unrolled(self.function(argument))
        except AttributeError as error:
            if self.plugin.kind == "pricer" and error.obj is argument and error.name in PROBLEM_ATTRIBUTES:
                raise other_contract(self.plugin, hasattr(argument, "cost_scale")) from error
            raise

    def usage(self, stats: Stats) -> dict[str, float]:
        return stats.usage(self.plugin.kind, self.plugin.name)


def _unrolled(answer: Any) -> Any:
    """A generator does its work when it is read, which must count as the plugin's time."""
    if type(answer) is PricingResult and type(answer.columns) is list:
        return answer
    if isinstance(answer, Iterator):
        return list(answer)
    if is_dataclass(answer) and not isinstance(answer, type):
        parts = getattr(answer, "__dict__", {}).items()
        if lazy := {name: list(part) for name, part in parts if isinstance(part, Iterator)}:
            return replace(answer, **lazy)
    return answer
