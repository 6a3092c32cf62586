"""One function for each command. Each returns the exit status."""

import dataclasses
import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import Any

from bnp.cli import INTERRUPTED, INVALID_CERTIFICATE
from bnp.cli.progress import showing_checked_nodes, showing_progress
from bnp.cli.text import counted, describe_bounds, describe_verdict, describe_work, printable
from bnp.errors import InputError
from bnp.options import Options


def solve(arguments: Namespace) -> int:
    from bnp.coloring.api import solve_with

    result = _run(solve_with, arguments)
    if arguments.json:
        coloring = {str(label): color for label, color in result.coloring.items()}
        answer = {"chromatic_number": result.chromatic_number, "coloring": coloring}
        _print_json(result, **answer, vertices=result.vertices, edges=result.edges)
    else:
        print(describe_bounds(result, "chromatic number", digits=0))
        sizes = f"{counted(result.vertices, 'vertex', 'vertices')}, {counted(result.edges, 'edge')}"
        print(f"{sizes}; " + "\n".join(describe_work(result)))
    return INTERRUPTED if result.status == "interrupted" else 0


def fractional(arguments: Namespace) -> int:
    from bnp.coloring.fractional import solve_fractional_with

    result = _run(partial(solve_fractional_with, exact=not arguments.float), arguments)
    fraction = result.fractional_chromatic_number
    if arguments.json:
        _print_json(result, fractional_chromatic_number=None if fraction is None else str(fraction))
    else:
        print(describe_bounds(result, "fractional chromatic number", 6, fraction), *describe_work(result), sep="\n")
    return INTERRUPTED if result.status == "interrupted" else 0


def verify(arguments: Namespace) -> int:
    from bnp.checker import check
    from bnp.formats import load

    graph = load(arguments.graph)
    with showing_checked_nodes(arguments.quiet) as progress:
        verdict = check(graph, arguments.certificate, threads=arguments.threads, progress=progress)
    if arguments.json:
        answer = dataclasses.asdict(verdict)
        if verdict.problem == "fractional":
            answer["fractional_chromatic_number"] = str(verdict.lower_bound) if verdict.optimal else None
        print(json.dumps(answer, default=float))
    else:
        print(describe_verdict(verdict))
    return 0 if verdict.valid else INVALID_CERTIFICATE


def plugins(arguments: Namespace) -> int:
    from bnp.plugins import METHODS, registered

    found = {kind: registered(kind) for kind in METHODS}
    if arguments.json:
        print(json.dumps(found))
        return 0
    width = max(len(name) for names in found.values() for name in names)
    for kind, names in found.items():
        print(f"--{kind}")
        for name, address in names.items():
            print(printable(f"  {name:{width}}  {address}"))
    return 0


def _run(solver: Callable[..., Any], arguments: Namespace) -> Any:
    from bnp.formats import load

    given = {field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(Options)}
    given["scip_parameters"] = arguments.scip_parameters and dict(arguments.scip_parameters)
    _check_outputs(arguments)
    # `module:Class` should find a module in the working folder, as it does under `python -m bnp`.
    sys.path.append(os.getcwd())
    # Standard output is for the answer alone, whatever a plugin prints.
    with redirect_stdout(sys.stderr), showing_progress(arguments.quiet) as observer:
        options = Options(**{name: value for name, value in given.items() if value is not None}, observer=observer)
        return solver(lambda: load(arguments.graph), options)


def _check_outputs(arguments: Namespace) -> None:
    taken = {os.path.realpath(arguments.graph): "the graph"}
    for flag in ("trace", "certificate"):
        if path := getattr(arguments, flag):
            if os.path.realpath(path) in taken:
                raise InputError(f"--{flag} {path} would overwrite {taken[os.path.realpath(path)]}")
            taken[os.path.realpath(path)] = f"the {flag}"


def _print_json(result: Any, **answer: Any) -> None:
    bounds = {"status": result.status, "lower_bound": result.lower_bound, "upper_bound": result.upper_bound}
    details = {
        "seconds": result.seconds,
        "stats": result.stats,
        "unchecked_pricers": result.unchecked_pricers,
    }
    print(json.dumps(bounds | answer | details))
