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
from bnp.experiments.configurations import MASTER
from bnp.experiments.instances import GRAPH
from bnp.formats import Reading, load
from bnp.graph.inputs import as_graph
from bnp.graph.sparse import Graph
from bnp.model.options import TERMS, Options
from bnp.model.plugins import METHODS
from bnp.model.run_options import as_list
from bnp.runtime.events import Event
from bnp.runtime.stats import SECTIONS

REQUEST, ANSWER, CERTIFICATE, TRACE = "request.pickle", "answer.json", "certificate", "trace.csv"
WITH_KERNELS = ("bnp.checker", "bnp.coloring", "bnp.lp", "bnp.scip", "bnp.tree")


class _Improvements(dict[str, float]):
    """The improvements say when each bound was last raised or lowered, as fields of a row."""

    def __init__(self) -> None:
        super().__init__(lower_bound_seconds=0.0, upper_bound_seconds=0.0)

    def observe(self, event: Event) -> None:
        if event.kind in ("bound", "incumbent"):
            self["lower_bound_seconds" if event.kind == "bound" else "upper_bound_seconds"] = event.seconds


def solve(task: str, options: dict[str, Any]) -> dict[str, Any]:
    """Fields of a row, and the colour of each item."""
    improvements = _Improvements()
    result, processor_seconds = _run(task, options | {"observer": improvements.observe}, _graph)
    answer, stats = _figures(result, result.seconds, processor_seconds), result.stats
    switches = [name.replace("_", " ") for name in ("enumeration", "node_reductions") if stats[name]]
    answer["search"] = ", ".join(filter(None, [stats["engine"], stats["host"], *switches, *stats["fallbacks"]]))
    if task != "solve":
        fraction = result.fractional_chromatic_number
        return answer | {"fraction": None if fraction is None else str(fraction)}
    coloring = list(result.coloring.items())
    return answer | improvements | {"lower_bound_method": result.lower_bound_method, "coloring": coloring}


def solve_master(path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """Fields of a row. The time to read the instance and build the master counts, and comes off the limit."""
    from bnp.experiments import child_master  # loads SCIP and Numba

    build, improvements = child_master.load_model(options.pop("model")), _Improvements()
    child_master.load_plugins(options)
    started, processor_started = time.perf_counter(), _processor_time()
    master = build(path)
    building = time.perf_counter() - started
    options |= {"time_limit": max(options["time_limit"] - building, 0), "observer": improvements.observe}
    result = child_master.solve_master(master, options | {"trace": TRACE if options.get("trace") else None})
    answer = _figures(result, building + result.seconds, _processor_time() - processor_started)
    return answer | improvements | child_master.row_fields(result)


def _figures(result: Any, seconds: float, processor_seconds: float) -> dict[str, Any]:
    stats = result.stats
    answer = {key: getattr(result, key) for key in ("status", "lower_bound", "upper_bound")}
    answer |= {key: stats[key] for key in ("nodes", "columns", "pricing_rounds", "root_bound")}
    # Numba compiles a user's kernel at its first call, which says nothing of how good the plugin is.
    usages = [usage for section in SECTIONS.values() for usage in stats.get(section, {}).values()]
    answer["compile_seconds"] = compiling = sum(usage["compile_seconds"] for usage in usages)
    # Nor does the audit, which a built-in pricer is spared.
    auditing = sum(usage["seconds"] for usage in stats.get("audits", {}).values())
    answer["audit_seconds"], aside = auditing or None, compiling + auditing
    answer |= {"seconds": max(seconds - aside, 0), "processor_seconds": max(processor_seconds - aside, 0)}
    answer["unchecked_pricers"] = ", ".join(result.unchecked_pricers) or None
    for key, plugins in (("pricing_seconds", "pricers"), ("heuristic_seconds", "heuristics")):
        answer[key] = sum(usage["seconds"] for usage in stats[plugins].values())
    return answer | {"pricers": json.dumps(stats["pricers"])}


def verify(options: dict[str, Any]) -> dict[str, Any]:
    """With the solver's threads, so that their times compare."""
    shared = {key: options[key] for key in ("edges", "precolor", "threads", *TERMS) if key in options}
    return vars(bnp.verify(_graph(), CERTIFICATE, **shared))


def prepare(configurations: dict[str, tuple[str, dict[str, Any]]]) -> dict[str, Any]:
    """Have the solver judge each configuration's options, and compile every kernel. The answer is the first mistake."""
    logging.disable()
    try:
        for name, (task, options) in configurations.items():
            (_judge_master if task == MASTER else _judge_coloring)(f"configurations.{name}", task, options)
    except InputError as error:
        return {"mistake": str(error)}
    for package in map(import_module, WITH_KERNELS):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            with suppress(ModuleNotFoundError):  # it needs an extra, so no run here can use it
                import_module(module.name)
    import_module("bnp.api.costs")
    for kind, names in BUILT_IN.items():
        for name in names:
            resolve(kind, name)
    return {}


def _judge_coloring(key: str, task: str, options: dict[str, Any]) -> None:
    for kind in METHODS:
        with _naming(f"{key}.{kind}"):
            for plugin in as_list(options.get(kind)):
                if (kind, plugin) != ("heuristic", "none"):
                    resolve(kind, plugin)
    with _naming(key):
        _run(task, options, lambda: as_graph([]))


def _judge_master(key: str, _task: str, options: dict[str, Any]) -> None:
    from bnp.experiments import child_master

    with _naming(f"{key}.model"):
        child_master.load_model(options["model"])
    with _naming(key):
        child_master.load_plugins(options)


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
    actions: dict[str, Any] = {"solve": solve, "solve_master": solve_master, "verify": verify, "prepare": prepare}
    answer_path = Path(ANSWER).absolute()
    answer_path.write_text(json.dumps(actions[action](*arguments), default=float))


if __name__ == "__main__":
    main()
