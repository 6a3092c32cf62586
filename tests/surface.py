"""Describes bnp's public surface as plain data. `fixtures/surface.0.1.0.json` is this description of that release."""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import networkx as nx
from oracles import dimacs_text

import bnp
from bnp.cli import main
from bnp.cli.arguments import build_parser

MODULES = ["bnp", "bnp.testing", "bnp.provisional"]
PLUGIN_MODULES = ["pricers.exact", "pricers.local_search", "pricers.thresholds", "branching.scores", "branching.strong"]
PLUGIN_METHODS = ["price", "choose", "threshold"]


def public_objects():
    for module in map(importlib.import_module, MODULES):
        yield from ((f"{module.__name__}:{name}", getattr(module, name)) for name in module.__all__)
    for module in map(importlib.import_module, PLUGIN_MODULES):
        for name, value in vars(module).items():
            if inspect.isclass(value) and any(hasattr(value, method) for method in PLUGIN_METHODS):
                yield f"{module.__name__}:{name}", value


def parameters(function):
    """Each as [name, kind, default], where a required one has the default None."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in found
        if not each.name.startswith("_")
    ]


def describe(value):
    if not inspect.isclass(value):
        return {"parameters": parameters(value) if inspect.isfunction(value) else [], "members": {}}
    fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    members = {name: getattr(value, name, None) for name in [*dir(value), *fields] if not name.startswith("_")}
    return {
        "parameters": parameters(value),
        "members": {name: parameters(each) if inspect.isfunction(each) else [] for name, each in members.items()},
    }


def flags():
    (commands,) = (each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        command: {
            flag: {"takes_value": action.nargs != 0, "choices": list(action.choices or [])}
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for command, parser in commands.choices.items()
    }


def json_fields():
    """The paths to the values that each command prints."""

    def paths(value, prefix=""):
        if isinstance(value, dict) and value and prefix != ".coloring":
            return [path for key, inner in value.items() for path in paths(inner, f"{prefix}.{key}")]
        return [prefix]

    def printed(*arguments):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            main([*arguments, "--json"])
        return sorted(paths(json.loads(output.getvalue())))

    with tempfile.TemporaryDirectory() as folder:
        graph, certificate = f"{folder}/graph.col", f"{folder}/certificate"
        Path(graph).write_text(dimacs_text(nx.mycielski_graph(4)))
        plugins = ["--pricer", "exact", "--heuristic", "tabu", "--branching", "strong"]
        return {
            "solve": printed("solve", graph),
            "solve -k": printed("solve", graph, "-k", "3"),
            "solve with plugins": printed("solve", graph, *plugins, "--certificate", certificate),
            "verify": printed("verify", graph, certificate),
            "fractional": printed("fractional", graph, "--pricer", "exact", "--certificate", certificate),
            "verify fractional": printed("verify", graph, certificate),
            "plugins": printed("plugins"),
        }


def surface():
    objects = {address: describe(value) for address, value in public_objects()}
    return {"version": bnp.__version__, "objects": objects, "flags": flags(), "json": json_fields()}
