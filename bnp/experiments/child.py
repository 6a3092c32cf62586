"""What runs in a process of its own: `python -m bnp.experiments.child`, in a folder that holds its request.

The answer goes to a file, since a plugin may print.
"""

import json
import logging
import os
import pickle
import pkgutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import bnp
from bnp.api.preloading import load_solver
from bnp.api.registry import BUILT_IN, resolve
from bnp.errors import InputError, PluginError
from bnp.formats import Reading, load
from bnp.graph.sparse import Graph, as_graph
from bnp.model.options import Options, as_list
from bnp.model.plugins import METHODS
from bnp.runtime.events import Event
from bnp.runtime.stats import SECTIONS

REQUEST, ANSWER, GRAPH, CERTIFICATE, TRACE = "request.pickle", "answer.json", "graph.col", "certificate", "trace.csv"
WITH_KERNELS = ("bnp.checker", "bnp.coloring", "bnp.lp", "bnp.scip", "bnp.tree")


def solve(task: str, options: dict[str, Any]) -> dict[str, Any]:
    """Fields of a row, and the colour of each item."""
    reached = {"bound": 0.0, "incumbent": 0.0}

    def observe(event: Event) -> None:
        reached[event.kind] = event.seconds

    result, processor_seconds = _run(task, options | {"observer": observe}, _graph)
    stats = result.stats
    answer = {key: getattr(result, key) for key in ("status", "lower_bound", "upper_bound", "seconds")}
    answer |= {key: stats[key] for key in ("nodes", "columns", "pricing_rounds", "root_bound")}
    # Numba compiles a user's kernel at its first call, which says nothing of how good the plugin is.
    compiling = sum(usage["compile_seconds"] for section in SECTIONS.values() for usage in stats[section].values())
    answer["seconds"] = max(result.seconds - compiling, 0)
    answer |= {"processor_seconds": max(processor_seconds - compiling, 0), "compile_seconds": compiling}
    switches = [name.replace("_", " ") for name in ("enumeration", "node_reductions") if stats[name]]
    answer["search"] = ", ".join(filter(None, [stats["engine"], stats["host"], *switches, *stats["fallbacks"]]))
    answer["pricers"] = json.dumps(stats["pricers"])
    for key, plugins in (("pricing_seconds", "pricers"), ("heuristic_seconds", "heuristics")):
        answer[key] = sum(usage["seconds"] for usage in stats[plugins].values())
    if task != "solve":
        fraction = result.fractional_chromatic_number
        return answer | {"fraction": None if fraction is None else str(fraction)}
    return answer | {
        "lower_bound_method": result.lower_bound_method,
        "lower_bound_seconds": reached["bound"],
        "upper_bound_seconds": reached["incumbent"],
        "coloring": list(result.coloring.items()),
    }


def verify(options: dict[str, Any]) -> dict[str, Any]:
    """With the solver's threads, so that their times compare."""
    shared = {key: options[key] for key in ("edges", "precolor", "threads") if key in options}
    return vars(bnp.verify(_graph(), CERTIFICATE, **shared))


def prepare(configurations: dict[str, tuple[str, dict[str, Any]]]) -> dict[str, Any]:
    """Have the solver judge each configuration's options, and compile every kernel. The answer is the first mistake."""
    logging.disable()
    try:
        for name, (task, options) in configurations.items():
            for kind in METHODS:
                with _naming(f"configurations.{name}.{kind}"):
                    for plugin in as_list(options.get(kind)):
                        if (kind, plugin) != ("heuristic", "none"):
                            resolve(kind, plugin)
            with _naming(f"configurations.{name}"):
                _run(task, options, lambda: as_graph([]))
    except InputError as error:
        return {"mistake": str(error)}
    for package in map(import_module, WITH_KERNELS):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            with suppress(ModuleNotFoundError):  # it needs an extra, so no run here can use it
                import_module(module.name)
    for kind, names in BUILT_IN.items():
        for name in names:
            resolve(kind, name)
    return {}


def _run(task: str, options: dict[str, Any], read: Callable[[], Graph]) -> tuple[Any, float]:
    """The result, and the processor time of this process and its children from the reading of the graph on."""
    files = {key: path if options.get(key) else None for key, path in (("certificate", CERTIFICATE), ("trace", TRACE))}
    settings, started = Options.from_keywords(options | files), [0.0]

    def read_on_the_clock() -> Graph:
        started[0] = _processor_time()
        return read()

    import_module("bnp.formats.selection")  # before the clock starts
    result: Any
    if task == "solve":
        load_solver("bnp.api.coloring")
        from bnp.api.coloring import solve_with

        result = solve_with(read_on_the_clock, settings)
    else:
        load_solver("bnp.api.fractional")
        from bnp.api.fractional import solve_fractional_with

        result = solve_fractional_with(read_on_the_clock, settings, exact=task == "fractional")
    return result, _processor_time() - started[0]


def _processor_time() -> float:
    return time.process_time() + os.times().children_user + os.times().children_system


def _graph() -> Graph:
    """The same file that an external command would get, read within the run's time."""
    return load(GRAPH, Reading(format="dimacs", max_vertices=sys.maxsize, max_edges=sys.maxsize))


@contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except (InputError, PluginError) as error:
        raise InputError(f"{key}: {error}") from None
    except (Exception, SystemExit) as error:  # from importing a plugin
        raise InputError(f"{key}: {type(error).__name__}: {error}") from None


def main() -> None:
    action, folder, arguments = pickle.loads(Path(REQUEST).read_bytes())
    sys.path.append(str(folder))  # for the modules that plugins import from beside the plan
    actions: dict[str, Any] = {"solve": solve, "verify": verify, "prepare": prepare}
    answer_path = Path(ANSWER).absolute()
    answer_path.write_text(json.dumps(actions[action](*arguments), default=float))


if __name__ == "__main__":
    main()
