"""What runs in a process of its own: `python -m bnp.experiments.child`, in a folder that holds its request.

The answer goes to a file, since a plugin may print.
"""

import inspect
import json
import logging
import os
import pickle
import pkgutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import bnp
from bnp.api.preloading import load_solver
from bnp.api.registry import BUILT_IN, load_address, resolve
from bnp.errors import InputError, PluginError
from bnp.experiments.configurations import MODEL_TASKS, WITH_PARAMETERS
from bnp.formats import Reading, load
from bnp.graph.inputs import as_graph
from bnp.graph.sparse import Graph
from bnp.model.options import QUESTION, MasterOptions, Options
from bnp.model.plugins import METHODS
from bnp.model.run_options import as_list
from bnp.runtime.events import Event
from bnp.runtime.stats import SECTIONS

REQUEST, ANSWER, CERTIFICATE, TRACE = "request.pickle", "answer.json", "certificate", "trace.csv"
WITH_KERNELS = ("bnp.checker", "bnp.coloring", "bnp.lp", "bnp.masters")
IMPROVEMENTS = {"bound": "lower_bound_seconds", "incumbent": "upper_bound_seconds"}

Timed = tuple[Any, float, float]
"""A result, with the seconds and the processor seconds from the reading of the instance on."""


def solve(task: str, path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """Fields of a row, and for the task `solve` the colour of each item."""
    improved = dict.fromkeys(IMPROVEMENTS.values(), 0.0)

    def observe(event: Event) -> None:
        if event.kind in IMPROVEMENTS:
            improved[IMPROVEMENTS[event.kind]] = event.seconds

    options = _with_files(options) | {"observer": observe}
    if task in MODEL_TASKS:
        result, *times = _solve_model(task, path, options)
        return _figures(result, *times) | improved | {"message": result.reason if task == "master" else None}
    result, *times = _solve_graph(task, partial(_graph, path), options)
    answer = _figures(result, *times)
    if task != "solve":
        fraction = result.fractional_chromatic_number
        return answer | {"fraction": None if fraction is None else str(fraction)}
    coloring = list(result.coloring.items())
    return answer | improved | {"lower_bound_method": result.lower_bound_method, "coloring": coloring}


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
    switches = [name.replace("_", " ") for name in ("enumeration", "node_reductions") if stats.get(name)]
    answer["search"] = ", ".join(filter(None, [stats.get("engine"), stats["host"], *switches, *stats["fallbacks"]]))
    return answer | {"pricers": json.dumps(stats["pricers"])}


def verify(path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """With the solver's threads, so that their times compare."""
    shared = {key: options[key] for key in ("threads", *QUESTION) if key in options}
    return vars(bnp.verify(_graph(path), CERTIFICATE, **shared))


def prepare(configurations: dict[str, tuple[str, dict[str, Any]]]) -> dict[str, Any]:
    """Have the solver judge each configuration's options, and compile every kernel. The answer is the first mistake."""
    logging.disable()
    try:
        for name, (task, options) in configurations.items():
            _judge(f"configurations.{name}", task, _with_files(options))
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


def _judge(key: str, task: str, options: dict[str, Any]) -> None:
    """Load the model and each plugin, and then try the options on a problem with nothing in it."""
    if task in MODEL_TASKS:
        with _naming(f"{key}.model"):
            _load_model(options.pop("model"))
    for kind in METHODS if task != "master" else ():
        with _naming(f"{key}.{kind}"):
            for plugin in as_list(options.get(kind)):
                if plugin != "none":
                    resolve(kind, plugin)
    with _naming(key):
        if task in MODEL_TASKS:
            _load_plugins(task, options)
        else:
            _solve_graph(task, lambda: as_graph([]), options)


def _solve_model(task: str, path: Path, options: dict[str, Any]) -> Timed:
    """The time to read the instance and build the model counts, and comes off the limit."""
    build = _load_model(options.pop("model"))
    _load_plugins(task, {key: value for key, value in options.items() if key in WITH_PARAMETERS})
    started, processor_started = time.perf_counter(), _processor_time()
    model = build(path)
    building = time.perf_counter() - started
    options["time_limit"] = max(options["time_limit"] - building, 0)
    result: Any
    if task == "master" and isinstance(model, bnp.Master):
        result = model.solve(**options)
    elif task == "cover" and isinstance(model, dict):
        result = bnp.minimum_cover(**model | options)
    else:
        wanted = 'a bnp.Master, or with task = "cover" a dict of arguments for bnp.minimum_cover'
        raise InputError(f"the model must return {wanted}, not {model!r}")
    return result, building + result.seconds, _processor_time() - processor_started


def _load_model(given: str | dict[str, Any]) -> Callable[[Path], Any]:
    """From "file.py:function", or from a table with that as its `plugin` and the function's other arguments."""
    arguments = dict(given) if isinstance(given, dict) else {"plugin": given}
    function = load_address(address := arguments.pop("plugin"))
    try:
        inspect.signature(function).bind(Path(), **arguments)
    except TypeError as error:
        raise InputError(f"{address} cannot be called with a path and {arguments}: {error}") from None
    return partial(function, **arguments)


def _load_plugins(task: str, options: dict[str, Any]) -> None:
    """For a model, with the solver. This refuses the options that the task lacks."""
    if task == "cover":
        options = {"pricer": lambda _problem: bnp.PricingResult([])} | options
        bnp.minimum_cover([], is_feasible=bool, **options)
        return
    from bnp.api.linear_setup import master_setup

    import_module("bnp.api.master")
    master_setup(MasterOptions.from_keywords(options))


def _solve_graph(task: str, read: Callable[[], Graph], options: dict[str, Any]) -> Timed:
    settings, started = Options.from_keywords(options), [0.0]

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
    return result, result.seconds, _processor_time() - started[0]


def _with_files(options: dict[str, Any]) -> dict[str, Any]:
    """A plan only says whether it wants these files."""
    files = {"certificate": CERTIFICATE, "trace": TRACE}
    return options | {key: name if options[key] else None for key, name in files.items() if key in options}


def _processor_time() -> float:
    """Of this process and its children."""
    return time.process_time() + os.times().children_user + os.times().children_system


def _graph(path: Path) -> Graph:
    """The same file that an external command would get, read within the run's time."""
    return load(path, Reading(format="dimacs", max_vertices=sys.maxsize, max_edges=sys.maxsize))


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
