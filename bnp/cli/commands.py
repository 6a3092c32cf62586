"""One generator for each command. It yields the text of each answer, with the exit status so far."""

import dataclasses
import json
import logging
import math
import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bnp.api.preloading import load_solver
from bnp.cli import BAD_INPUT, FAILED_CHECK, INTERRUPTED
from bnp.cli.reading import reading_from
from bnp.errors import InputError
from bnp.formats import IN_MINUTES, load, load_terms, stream
from bnp.model.options import QUESTION, TERMS, Options
from bnp.model.run_options import written_files
from bnp.outputs.progress import showing_checked_nodes, showing_progress, showing_shrinking
from bnp.outputs.records import coloring_record, critical_record, fractional_record
from bnp.outputs.text import (
    describe_coloring,
    describe_critical,
    describe_fractional,
    describe_reading,
    describe_size,
    describe_verdict,
    printable,
)
from bnp.runtime.files import WriteError, check_apart

if TYPE_CHECKING:
    from bnp.graph.batch import Batch
    from bnp.graph.sparse import Graph

Answers = Iterator[tuple[str | None, int]]

SIDE_FILES = {
    "precolor": "the presets",
    "weights": "the weights",
    "lists": "the lists",
    "color_costs": "the colours' costs",
    "demands": "the demands",
    "sizes": "the sizes",
}


def solve(arguments: Namespace) -> Answers:
    from bnp.cli.tiny import Tiny
    from bnp.outputs.colorings import text_lines

    options, prints_coloring, account = _options(arguments), arguments.output == "-", list[str]()
    if prints_coloring and arguments.json:
        raise InputError("--output - and --json would share standard output, and the JSON holds the colouring")

    def describe(result: Any, **origin: Any) -> str:
        if prints_coloring:  # standard output is for the colouring alone
            level = logging.INFO if result.colorable or (result._k is None and result.coloring) else logging.WARNING
            for line in describe_coloring(result).split("\n")[
                : 1 + (result._k is not None) + bool(result.class_sizes or result.loads)
            ]:
                logging.getLogger("bnp").log(level, "%s", line)
            for line in [
                *str("" if result.reason else result.explanation or "").splitlines(),
                describe_reading(account),
            ]:
                logging.getLogger("bnp").info("%s", line)
            return "\n".join(text_lines(result, options.edges))
        if arguments.json:
            return json.dumps(coloring_record(result) | origin)
        return f"{describe_coloring(result)}\n{describe_reading(account)}"

    tiny = Tiny(options, describe, enabled=not (prints_coloring or _side_files(arguments)))
    for graphs, first, seconds in _timed_graphs(arguments, account):
        for piece in tiny.answers_or_graphs(graphs, first):
            if isinstance(piece, str):
                yield piece, 0
                continue
            load_solver("bnp.api.coloring")
            from bnp.api.coloring import solve_with

            index, graph = piece
            settings = dataclasses.replace(options, **_side_options(arguments, graph, account))
            result, status = _run(partial(solve_with, reading_seconds=seconds), graph, settings, arguments.quiet)
            yield describe(result, **_origin(index, graph)), status


def fractional(arguments: Namespace) -> Answers:
    from bnp.formats.selection import singly

    options, account = _options(arguments), list[str]()
    for graphs, first, seconds in _timed_graphs(arguments, account):
        load_solver("bnp.api.fractional")
        from bnp.api.fractional import solve_fractional_with

        solver = partial(solve_fractional_with, exact=not arguments.float, reading_seconds=seconds)
        for index, graph in enumerate(singly([graphs]), first):
            result, status = _run(solver, graph, options, arguments.quiet)
            text = f"{describe_fractional(result)}\n{describe_reading(account)}"
            yield json.dumps(fractional_record(result) | _origin(index, graph)) if arguments.json else text, status


def verify(arguments: Namespace) -> Answers:
    graph = load(arguments.graph, reading_from(arguments), account := list[str]())
    question: dict[str, Any] = _question(arguments, graph, account)
    from bnp.checker import check
    from bnp.checker.export import Export

    question["export"] = export = None if arguments.export_sat is None else Export(arguments.export_sat)
    with showing_checked_nodes(arguments.quiet) as progress:
        verdict = check(graph, arguments.certificate, **question, threads=arguments.threads, progress=progress)
    answer = dataclasses.asdict(verdict)
    answer |= {"lower_bound": None, "infeasible": True} if verdict.lower_bound == math.inf else {}
    if verdict.problem == "fractional":
        answer["fractional_chromatic_number"] = str(verdict.lower_bound) if verdict.optimal else None
    text = f"{describe_verdict(verdict)}\n{describe_reading(account)}"
    if export:
        answer["exported"] = sorted(export.names)
        lines = [printable(f"wrote {name}.cnf and {name}.drat") for name in answer["exported"]]
        text = "\n".join([text, *(lines or ["no SAT step was checked, so there is nothing to export"])])
    yield json.dumps(answer, default=float) if arguments.json else text, 0 if verdict.valid else FAILED_CHECK


def critical(arguments: Namespace) -> Answers:
    options, account = _options(arguments), list[str]()
    graph = load(arguments.graph, reading_from(arguments), account)
    load_solver("bnp.api.critical")
    from bnp.api.critical import shrink

    report = showing_shrinking(arguments.quiet, options.has_limit)
    result, status = _with_status(partial(shrink, graph, options, arguments.edge_critical, report))
    text = f"{describe_critical(result, arguments.edge_critical)}\n{describe_reading(account)}"
    yield json.dumps(critical_record(result)) if arguments.json else text, status


def convert(arguments: Namespace) -> Answers:
    from bnp.graph.posing import pose
    from bnp.outputs.conversion import converted, write_converted

    if arguments.output == "-" and arguments.json:
        raise InputError("the output - and --json would share standard output")
    graph = load(arguments.graph, reading_from(arguments), account := list[str]())
    posed = pose(graph, {}, **_question(arguments, graph, account))
    if arguments.output == "-":
        yield converted(posed)[0].rstrip("\n"), 0
        return
    vertices, edges = write_converted(arguments.output, posed)
    text = f"wrote {printable(arguments.output)}: {describe_size(vertices, edges)}\n{describe_reading(account)}"
    yield json.dumps({"vertices": vertices, "edges": edges, "problem": posed.problem}) if arguments.json else text, 0


def checker(arguments: Namespace) -> Answers:
    source = Path(__file__).parents[1].joinpath("standalone.py").read_text("utf-8")
    yield json.dumps({"source": source}) if arguments.json else source.rstrip("\n"), 0


def replay(arguments: Namespace) -> Answers:
    from bnp.api.pricing import replay
    from bnp.experiments.tables import as_markdown

    sys.path.append(os.getcwd())  # as for a run's plugins
    rows = replay(arguments.recording, arguments.pricer, arguments.subproblem)
    table = [{name.replace("_", " "): value for name, value in row.items()} for row in rows]
    text = json.dumps({"pricers": rows}) if arguments.json else as_markdown(table)
    yield text, FAILED_CHECK if any(row["wrong_bounds"] for row in rows) else 0


def plugins(arguments: Namespace) -> Answers:
    from bnp.api.registry import registered
    from bnp.model.plugins import METHODS

    found = {kind: registered(kind) for kind in METHODS}
    width, lines = max(len(name) for names in found.values() for name in names), []
    for kind, names in found.items():
        lines += [f"--{kind}", *(printable(f"  {name:{width}}  {address}") for name, address in names.items())]
    yield json.dumps(found) if arguments.json else "\n".join(lines), 0


def check_files(arguments: Namespace) -> None:
    """Call it while the standard streams are still the user's."""
    outputs = {name: path for name, path in written_files(arguments).items() if (name, path) != ("the output", "-")}
    inputs = {SIDE_FILES[name]: path for name, path in _side_files(arguments).items()} | {"the graph": arguments.graph}
    check_apart(outputs, {name: path for name, path in inputs.items() if path != "-"})


def _options(arguments: Namespace) -> Options:
    given = {field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(Options)}
    given["scip_parameters"] = given["scip_parameters"] and dict(given["scip_parameters"])
    given |= dict.fromkeys(SIDE_FILES) | {"output": None if given["output"] == "-" else given["output"]}
    options = Options(**{name: value for name, value in given.items() if value is not None})
    # `module:Class` should find a module in the working folder, as it does under `python -m bnp`.
    sys.path.append(os.getcwd())
    return options


def _timed_graphs(arguments: Namespace, account: list[str]) -> Iterator[tuple["Graph | Batch", int, float]]:
    """With an index, and the seconds of reading. After the first, those would mostly be a wait for the producer."""
    import_module("bnp.formats.selection")  # before the clock starts
    reading, started = reading_from(arguments), time.perf_counter()
    is_for_one_graph = bool(written_files(arguments))
    graphs = (
        [load(arguments.graph, reading, account)] if is_for_one_graph else stream(arguments.graph, reading, account)
    )
    first = reading.index or 1
    for place, each in enumerate(graphs):
        has_weights = any("weight" in data for data in getattr(each, "attributes", {}).values())
        if has_weights and not _side_files(arguments).keys() & set(TERMS):
            account.append("without the numbers on its `n` lines, which --weights or --demands can take")
        yield each, first, 0 if place else time.perf_counter() - started
        first += 1 if hasattr(each, "labels") else len(each)


def _origin(index: int, graph: "Graph") -> dict[str, Any]:
    origin: dict[str, Any] = {"index": index} | ({"dropped_loops": len(graph.loops)} if graph.loops else {})
    return origin | ({"graph6": graph.graph6.decode()} if graph.graph6 else {})


def _side_files(arguments: Namespace) -> dict[str, str]:
    return {name: path for name in SIDE_FILES if (path := getattr(arguments, name, None)) is not None}


def _question(arguments: Namespace, graph: "Graph", account: list[str]) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in QUESTION} | _side_options(arguments, graph, account)


def _side_options(arguments: Namespace, graph: "Graph", account: list[str]) -> dict[str, Any]:
    """The options that come from files beside the graph."""
    paths = _side_files(arguments)
    piped = ["the graph"] * (arguments.graph == "-") + [SIDE_FILES[name] for name in paths if paths[name] == "-"]
    if len(piped) > 1:
        raise InputError(f"{piped[0]} and {piped[1]} cannot both come from standard input")
    options = load_terms(paths, graph, arguments.encoding, arguments.edges, account)
    if isinstance(arguments.capacity, str) and IN_MINUTES.format("size") not in account:
        raise InputError(
            f"the capacity {arguments.capacity} is a duration, so --sizes must give durations such as 1:30"
        )
    return options


def _run(solver: Callable[..., Any], graph: "Graph", options: Options, quiet: bool) -> tuple[Any, int]:
    def run() -> Any:
        with showing_progress(quiet, options.has_limit) as observer:
            return solver(lambda: graph, dataclasses.replace(options, observer=observer))

    return _with_status(run)


def _with_status(run: Callable[[], Any]) -> tuple[Any, int]:
    """The run's result, even if a file could not be written, and the exit status."""
    try:
        result = run()
    except WriteError as error:
        if error.result is None:
            raise
        logging.getLogger("bnp").error("%s", error)
        return error.result, BAD_INPUT
    return result, INTERRUPTED if result.status == "interrupted" else 0
