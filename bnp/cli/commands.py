"""One function for each command. Each returns the text of its answer, and the exit status."""

import dataclasses
import json
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from bnp.cli import BAD_INPUT, INTERRUPTED, INVALID_CERTIFICATE
from bnp.cli.preparation import preparing
from bnp.cli.progress import showing_checked_nodes, showing_progress
from bnp.cli.text import describe_bounds, describe_coloring, describe_verdict, describe_work, printable
from bnp.errors import InputError
from bnp.files import WriteError
from bnp.options import Options


def solve(arguments: Namespace) -> tuple[str, int]:
    with preparing(arguments.graph) as load:
        from bnp.coloring.api import solve_with

        result, status = _run(partial(solve_with, load), arguments)
    if arguments.json:
        coloring = {str(label): color for label, color in result.coloring.items()}
        answer = {"chromatic_number": result.chromatic_number, "coloring": coloring}
        answer |= {} if arguments.k is None else {"colorable": result.colorable}
        methods = {"lower_bound_method": result.lower_bound_method, "upper_bound_method": result.upper_bound_method}
        return _as_json(result, **answer, **methods, vertices=result.vertices, edges=result.edges), status
    return describe_coloring(result, arguments.k), status


def fractional(arguments: Namespace) -> tuple[str, int]:
    with preparing(arguments.graph) as load:
        from bnp.coloring.fractional import solve_fractional_with

        result, status = _run(partial(solve_fractional_with, load, exact=not arguments.float), arguments)
    fraction = result.fractional_chromatic_number
    if arguments.json:
        return _as_json(result, fractional_chromatic_number=None if fraction is None else str(fraction)), status
    return f"{describe_bounds(result, 'fractional chromatic number', 6, fraction)}\n{describe_work(result)}", status


def verify(arguments: Namespace) -> tuple[str, int]:
    from bnp.checker import check
    from bnp.formats import load

    graph = load(arguments.graph)
    with showing_checked_nodes(arguments.quiet) as progress:
        verdict = check(graph, arguments.certificate, threads=arguments.threads, progress=progress)
    status = 0 if verdict.valid else INVALID_CERTIFICATE
    if not arguments.json:
        return describe_verdict(verdict), status
    answer = dataclasses.asdict(verdict)
    if verdict.problem == "fractional":
        answer["fractional_chromatic_number"] = str(verdict.lower_bound) if verdict.optimal else None
    return json.dumps(answer, default=float), status


def plugins(arguments: Namespace) -> tuple[str, int]:
    from bnp.plugins import METHODS, registered

    found = {kind: registered(kind) for kind in METHODS}
    if arguments.json:
        return json.dumps(found), 0
    width, lines = max(len(name) for names in found.values() for name in names), []
    for kind, names in found.items():
        lines += [f"--{kind}", *(printable(f"  {name:{width}}  {address}") for name, address in names.items())]
    return "\n".join(lines), 0


def _run(solver: Callable[[Options], Any], arguments: Namespace) -> tuple[Any, int]:
    given = {field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(Options)}
    given["scip_parameters"] = arguments.scip_parameters and dict(arguments.scip_parameters)
    _check_outputs(arguments)
    # `module:Class` should find a module in the working folder, as it does under `python -m bnp`.
    sys.path.append(os.getcwd())
    try:
        with showing_progress(arguments.quiet) as given["observer"]:
            options = Options(**{name: value for name, value in given.items() if value is not None})
            result = solver(options)
    except WriteError as error:
        if error.result is None:
            raise
        logging.getLogger("bnp").error("%s", error)
        return error.result, BAD_INPUT
    return result, INTERRUPTED if result.status == "interrupted" else 0


def _check_outputs(arguments: Namespace) -> None:
    taken = {os.path.realpath(arguments.graph): "the graph"}
    for flag in ("trace", "certificate"):
        if path := getattr(arguments, flag):
            if os.path.realpath(path) in taken:
                raise InputError(f"--{flag} {path} would overwrite {taken[os.path.realpath(path)]}")
            taken[os.path.realpath(path)] = f"the {flag}"


def _as_json(result: Any, **answer: Any) -> str:
    bounds = {"status": result.status, "lower_bound": result.lower_bound, "upper_bound": result.upper_bound}
    details = {"seconds": result.seconds, "stats": result.stats, "unchecked_pricers": result.unchecked_pricers}
    return json.dumps(bounds | answer | details)
