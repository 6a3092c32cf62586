"""Checks branching rules, heuristics and thresholds by running the solver with them."""

import logging
from functools import partial
from typing import Any

import bnp
from bnp.errors import InputError, PluginError
from bnp.testing.brute_force import fewest_colors
from bnp.testing.graph_cases import GraphCase, draw_case
from bnp.testing.internals import Plugin, as_list, resolve
from bnp.testing.trials import run_trials


def check_branching_rule(rule: Any, *, cases: int = 30, seed: int = 0) -> None:
    """Check that the rule chooses and probes only pairs that can be branched on."""
    _check("branching", rule, cases, seed)


def check_heuristic(heuristic: Any, *, cases: int = 30, seed: int = 0) -> None:
    """Check that the covers and columns of the heuristic (or of each in a list) are valid."""
    if heuristic != "none":
        _check("heuristic", heuristic, cases, seed)


def check_threshold(threshold: Any, *, cases: int = 30, seed: int = 0) -> None:
    """Check that the threshold gives a number for every history."""
    _check("threshold", threshold, cases, seed)


def _check(kind: str, given: Any, cases: int, seed: int) -> None:
    plugins = [resolve(kind, each) for each in as_list(given)]
    if not plugins:
        raise InputError(f"there is no plugin to check in {given!r}")
    for plugin in plugins:
        trial = _Trial(plugin)
        run_trials(str(plugin), partial(draw_case, kind), trial.attempt, cases, seed)
        if not trial.calls:
            raise PluginError(f"{plugin} was never called, so nothing was checked")


class _Trial:
    """A trial runs the solver with one plugin, and counts its calls."""

    def __init__(self, plugin: Plugin) -> None:
        self.plugin = plugin
        self.calls = 0

    def attempt(self, case: GraphCase) -> None:
        result = self._solve(case)
        if result.status == "stopped" and not case.stopped:
            raise PluginError(f"{self.plugin} wrote to the stop flag")
        chromatic_number = fewest_colors(case.edges)
        if not result.lower_bound <= chromatic_number <= result.upper_bound:
            raise PluginError(f"with {self.plugin}, {result} misses the chromatic number {chromatic_number}")

    def _solve(self, case: GraphCase) -> bnp.Result:
        instance = self.plugin.instantiate()
        events: list[bnp.Event] = []

        def stand_in(argument: Any) -> Any:
            self.calls += 1
            if case.stopped:
                events[-1].stop()
            return instance.function(argument)

        def is_relevant(record: logging.LogRecord) -> bool:
            return "bounds closed before" not in record.getMessage()  # expected of some small cases

        stand_in.__name__ = self.plugin.name
        # The cases are over before a background heuristic's first turn.
        when = instance.when | {"node"} if "background" in instance.when else instance.when
        stand_in.when = sorted(when)  # type: ignore[attr-defined]
        stand_in.capabilities = getattr(self.plugin.source, "capabilities", ())  # type: ignore[attr-defined]
        logger = logging.getLogger("bnp")
        logger.addFilter(is_relevant)
        try:
            options: Any = case.options | {case.kind: stand_in}
            return bnp.solve(case.graph(), observer=events.append, **options)
        finally:
            logger.removeFilter(is_relevant)
