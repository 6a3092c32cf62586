"""Measures the share of a root LP run that goes to the framework's own Python.

Timers wrap each plugin call, Numba kernel and method of SCIP's model, and SCIP's callbacks count as
Python again. The rest is Python, with its NumPy calls, the methods of SCIP's variables and the
timers' own cost. Calls that build or read the model mix PySCIPOpt's glue with SCIP's C, so the share
is given without and with them. Separate runs, sampled each millisecond, find the top functions.
"""

import argparse
import inspect
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any
from unittest.mock import patch

from graphs import add_graph_arguments, chosen_instances
from pyscipopt import Model
from report import figure, hardware, table

from bnp.api.fractional import solve_fractional_with
from bnp.experiments.instances import Instance
from bnp.kernels.compiler import Kernel
from bnp.model.options import Options
from bnp.runtime.stats import Stats
from bnp.scip.adapters import Callbacks

PARTS = PLUGINS, KERNELS, SCIP, MODEL, PYTHON = "plugins", "kernels", "SCIP", "model calls", "Python"
SCIP_WORK = {"__init__", "optimizeNogil", "solveProbingLP", "free"}
SAMPLE_INTERVAL = 0.001


class Stopwatch:
    """Charges each moment to one part."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(PARTS, 0.0)
        self.part = PYTHON
        self._since = time.perf_counter()

    def switch(self, part: str) -> None:
        now = time.perf_counter()
        self.seconds[self.part] += now - self._since
        self.part, self._since = part, now

    def timed(self, function: Callable[..., Any], part: str) -> Callable[..., Any]:
        def wrapper(*arguments: Any, **keywords: Any) -> Any:
            if (outer := self.part) == PLUGINS:
                return function(*arguments, **keywords)
            self.switch(part)
            try:
                return function(*arguments, **keywords)
            finally:
                self.switch(outer)

        return wrapper

    @contextmanager
    def installed(self) -> Iterator[None]:
        methods = {
            name: self.timed(method, SCIP if name in SCIP_WORK else MODEL)
            for name, method in vars(Model).items()
            if inspect.isroutine(method) and not isinstance(method, staticmethod)
            if name in SCIP_WORK or not name.startswith("_")
        }
        modules = [module for name, module in sys.modules.items() if name.startswith("bnp.")]
        with ExitStack() as stack:
            stack.enter_context(patch("bnp.scip.model.Model", type("TimedModel", (Model,), methods)))
            stack.enter_context(patch.object(Stats, "timed", self.timed(Stats.timed, PLUGINS)))
            stack.enter_context(patch.object(Callbacks, "call", self.timed(Callbacks.call, PYTHON)))
            for module in modules:
                for name, value in list(vars(module).items()):
                    if isinstance(value, Kernel):
                        stack.enter_context(patch.object(module, name, self.timed(value, KERNELS)))
            self.seconds, self._since = dict.fromkeys(PARTS, 0.0), time.perf_counter()
            yield
            self.switch(PYTHON)


@contextmanager
def sampling(stopwatch: Stopwatch, samples: Counter[str]) -> Iterator[None]:
    """Count the innermost function of bnp, while the time is Python's."""

    def sample(_signal: int, frame: FrameType | None) -> None:
        while frame and stopwatch.part == PYTHON:
            if (module := frame.f_globals.get("__name__", "")).startswith("bnp."):
                samples[f"{module}.{frame.f_code.co_qualname}"] += 1
                return
            frame = frame.f_back

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, SAMPLE_INTERVAL, SAMPLE_INTERVAL)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def profile(instance: Instance, preset: str | None, repeats: int) -> tuple[dict[str, str], Counter[str]]:
    graph = instance.graph()

    def solve(seed: int) -> float:
        started = time.perf_counter()
        if solve_fractional_with(lambda: graph, Options(preset=preset, seed=seed), exact=False).status != "optimal":
            sys.exit(f"{instance.name}: the run was cut short")
        return time.perf_counter() - started

    solve(0)  # imports the plugins and their kernels
    stopwatch, plain = Stopwatch(), 0.0
    seconds: Counter[str] = Counter()
    samples: Counter[str] = Counter()
    for seed in range(repeats):
        plain += solve(seed)
        with stopwatch.installed():
            solve(seed)
        seconds.update(stopwatch.seconds)
        with stopwatch.installed(), sampling(stopwatch, samples):
            solve(seed)
    total = seconds.total()
    line = {"graph": instance.name, "preset": preset or "default"}
    line |= {"mean, s": figure(plain / repeats), "with timers, s": figure(total / repeats)}
    line |= {part: f"{seconds[part] / total:.1%}" for part in PARTS}
    return line | {"Python with model calls": f"{(seconds[PYTHON] + seconds[MODEL]) / total:.1%}"}, samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_graph_arguments(parser)
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="seeds for each graph (default: 3)")
    parser.add_argument("--top", type=int, default=8, metavar="N", help="functions to list (default: 8)")
    parser.add_argument("--paper", action="store_true", help="profile the paper's preset too")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("the number of repeats must be positive")
    lines, functions = [], []
    for instance in chosen_instances(parser, arguments.graphs):
        for preset in (None, "paper") if arguments.paper else (None,):
            line, samples = profile(instance, preset, arguments.repeats)
            lines.append(line)
            for name, count in samples.most_common(arguments.top):
                share = {"function": f"`{name}`", "share of Python": f"{count / samples.total():.0%}"}
                functions.append({"graph": line["graph"], "preset": line["preset"], **share, "samples": str(count)})
    print(*(table(each) for each in (lines, functions) if each), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
