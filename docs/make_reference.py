"""Writes reference.md from the commands' help and the docstrings of the public names."""

import argparse
import inspect
import pkgutil
from collections.abc import Iterator
from pathlib import Path

import griffe

import bnp.testing
from bnp.cli.arguments import build_parser

PAGE = Path(__file__).with_name("reference.md")
OTHERS = [
    *("pricers.knapsack.Knapsack", "pricers.shortest_path.ShortestPath", "pricers.shortest_path.Resource"),
    *("pricers.stable_set.StableSet", "pricers.mip.Mip", "bnp.outputs.results.RootLP", "bnp.api.session.Session"),
    "bnp.masters.linear.scip.inclusion.BranchAndPrice",
]


def reference() -> str:
    loader = griffe.GriffeLoader(search_paths=[PAGE.parent.parent])
    for package in ("bnp", "pricers"):
        loader.load(package)
    names = [f"{module.__name__}.{name}" for module in (bnp, bnp.testing) for name in module.__all__]
    names.sort(key=lambda name: (name.count("."), name.split(".")[-1][0].isupper()))
    entries = (describe(name, loader.modules_collection[name]) for name in [*names, *OTHERS])
    heading = "# Reference\n\n`docs/make_reference.py` writes this page from the docstrings."
    return "\n\n".join([heading, "## Commands", *commands(), "## Python", *entries]) + "\n"


def commands() -> Iterator[str]:
    (parsers,) = (action.choices for action in build_parser()._actions if isinstance(action.choices, dict))
    described = set()
    for name, parser in parsers.items():
        flags = [(usage(action), action.help) for action in parser._actions[1:]]
        shared = [flag.split("`")[1].split()[0] for flag, text in flags if (flag, text) in described]
        yield f"### bnp {name}\n\n{parser.description[0].upper()}{parser.description[1:]}."
        yield from [table("Argument", own)] if (own := [row for row in flags if row not in described]) else []
        yield from (group.description for group in parser._action_groups if group.description and not described)
        yield from ["As above: " + ", ".join(f"`{flag}`" for flag in shared) + "."] if shared else []
        described.update(flags)


def usage(action: argparse.Action) -> str:
    value = action.metavar or "|".join(action.choices or ())
    return ", ".join(f"`{f'{flag} {value}'.strip()}`" for flag in action.option_strings or [""])


def describe(name: str, source: griffe.Object) -> str:
    target, is_public = pkgutil.resolve_name(name), name not in OTHERS or name.startswith("pricers")
    parts = [f"### {name if is_public else source.name}"]
    has_constructor = source.is_class and is_public and is_built_by_users(target)
    if source.is_function or has_constructor:
        parts.append(f"```text\n{call(source.name, target)}\n```")
    parts.append(text_of(source))
    rows = list(members(source, target)) if source.is_class else []
    parts += [table("Member", told)] if (told := [row for row in rows if row[1]]) else []
    parts += ["Also: " + ", ".join(bare) + "."] if (bare := [shown for shown, text in rows if not text]) else []
    return "\n\n".join(parts)


def is_built_by_users(kind: type) -> bool:
    if issubclass(kind, Exception) or getattr(kind, "_is_protocol", False):
        return False
    return all(each.kind != each.KEYWORD_ONLY for each in list(inspect.signature(kind).parameters.values())[:1])


def members(source: griffe.Object, kind: type) -> Iterator[tuple[str, str]]:
    is_record = hasattr(kind, "__dataclass_fields__") or issubclass(kind, tuple)
    for name, member in source.all_members.items():
        is_shown = is_record or member.is_function or "property" in member.labels
        if is_shown and not name.startswith(("_", "identity")):
            shown = call(name, getattr(kind, name)) if member.is_function else name
            yield f"`{shown}`", " ".join(text_of(member).split())


def call(name: str, function: object) -> str:
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return f"{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}"


def text_of(source: griffe.Object) -> str:
    return source.docstring.value if source.docstring else ""


def table(heading: str, rows: list[tuple[str, str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])


if __name__ == "__main__":
    PAGE.write_text(reference())
