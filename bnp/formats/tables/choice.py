"""Chooses among the readings of a table, or refuses it with the flags of each.

Every reading proposes itself with its evidence. Those with the most are tried. If all that fit agree on the graph, and
nothing speaks against them, that is the graph.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bnp.errors import Doubt, InputError
from bnp.formats.reading import NAMES, flag
from bnp.formats.source import Source, quote
from bnp.formats.table import Table, graph_tables
from bnp.formats.tables import edges, groups, matrix, neighbors
from bnp.formats.tables.layout import Evidence, Proposal, layouts
from bnp.graph.sparse import Graph

_READERS = {"edgelist": edges.read} | dict.fromkeys(["adjlist", *neighbors.FIRST_VERTEX], neighbors.read)  # type: ignore[operator]
_READERS |= dict.fromkeys(["cliques", "schedules", "enrolments"], groups.read)
# A format that the user names also stands for these, where the table shows them.
_KIN = {"adjlist": ("neighbors0", "neighbors1"), "cliques": ("schedules", "enrolments"), "enrolments": ("schedules",)}
_SYNTAX = re.compile(
    r"[^()]*+(?:\([^)]*+|\).*)|[^\[\]]*+(?:\[[^\]]*+|\].*)|[^{}]*+(?:\{[^}]*+|\}.*)|.*\w=.*|[|=].*|.*:"
)
_FOREIGN_TITLE = re.compile(r"\[\w+:.*\]|.*[=(\[{].*[;(\[{]|.*\)\.")
_MOST_OFFERED = 12


class _Outcome(NamedTuple):
    """An outcome is what came of trying one reading."""

    keywords: dict[str, Any]
    graph: Graph | None
    account: list[str]
    causes: list[InputError]
    """What speaks against it. If there is no graph, why the table does not fit."""
    doubts: list[Doubt]


def read(source: Source) -> Iterator[Graph]:
    tables = graph_tables(source)
    if not tables[True].sample:
        raise source.error("the file has no edges", source.line_at(len(source.text)))
    is_imposed = source.reading.format in (*_READERS, "matrix")
    if not (is_imposed or source.reading.columns):
        _refuse_other_syntax(tables[True])
    proposals = [
        proposal._replace(keywords=proposal.keywords | ({"comments": comments} if len(tables) > 1 else {}))
        for comments, table in tables.items()
        if source.reading.comments in (None, comments) or len(tables) == 1
        for proposal in _proposals(table)
    ]
    best = _best(proposals, source.reading.format if is_imposed else None)
    outcomes = [outcome for proposal in best for outcome in _tried(source, tables, proposal.keywords)]
    fitting = [(each, each.graph) for each in outcomes if each.graph is not None]
    objections = [each.objection for each in best if each.objection] + [each for each, _ in fitting if each.causes]
    if fitting and (is_imposed or not objections) and all(_agree(fitting[0][1], graph) for _, graph in fitting):
        source.account[:0] = fitting[0][0].account
        yield fitting[0][1]
        return
    raise _refusal(source, tables, proposals, best, outcomes)


def _proposals(table: Table) -> list[Proposal]:
    found = list(matrix.proposals(table))
    for layout in (each for each in layouts(table, table.source.reading.header) if each.sample):
        found += [*edges.proposals(layout), *neighbors.proposals(layout), *groups.proposals(layout)]
    if not found:
        raise table.source.error("the file has no edges after its header; if that is an edge, give --no-header", 1)
    if any(each.objection == neighbors.MAY_BE_NUMBERED for each in found):  # which rivals rows that are only usual
        found = [
            each._replace(evidence=Evidence.POSSIBLE)
            if each.keywords["format"] == "cliques" and each.evidence == Evidence.USUAL
            else each
            for each in found
        ]
    return found


def _best(proposals: list[Proposal], name: str | None) -> list[Proposal]:
    """Those with the most evidence, of the format that the user has named or of any."""
    if name is None:
        most = max(Evidence.USUAL, *(each.evidence for each in proposals))
        return [each for each in proposals if each.evidence == most]
    kin = [
        each for each in proposals if each.keywords["format"] in _KIN.get(name, ()) and each.evidence == Evidence.SHOWN
    ]
    own = [each for each in proposals if each.keywords["format"] == name and "conflicts" not in each.keywords]
    most = max((each.evidence for each in own), default=Evidence.POSSIBLE)
    own = [each for each in own if each.evidence == most]
    # Of the columns that are merely possible, the first two count.
    own = [each for each in own if most > Evidence.POSSIBLE or each.keywords["columns"] == own[0].keywords["columns"]]
    return own if most == Evidence.SHOWN else kin or own


def _tried(source: Source, tables: dict[bool, Table], keywords: dict[str, Any]) -> Iterator[_Outcome]:
    """Both ways, wherever the reading meets a doubt."""
    trial, table = source.trial(replace(source.reading, **keywords)), tables[keywords.get("comments", True)]
    name, columns = keywords["format"], keywords["columns"]
    trial.account.append(NAMES[name])
    try:
        if name == "matrix":
            graph = matrix.read(trial, table)
        else:
            (layout,) = layouts(table, keywords["header"])
            graph = _READERS[name](trial, layout, columns and (columns[0] - 1, columns[1] - 1))
            trial.account += [f"under the header of line {layout.header.line}"] if layout.header else []
    except Doubt as doubt:
        for choice in (True, False):
            for outcome in _tried(source, tables, keywords | {doubt.keyword: choice}):
                yield outcome._replace(doubts=[doubt, *outcome.doubts])
    except InputError as fault:
        yield _Outcome(keywords, None, [], [fault.with_traceback(None)], [])
    else:
        yield _Outcome(keywords, graph, trial.account, trial.objections, [])


def _agree(one: Graph, other: Graph) -> bool:
    if (len(one), one.edge_count) != (len(other), other.edge_count):
        return False
    numbers = {label: vertex for vertex, label in enumerate(one.labels)} if one is not other else {}
    if one is other or not all(label in numbers for label in other.labels):  # as with an exam's code and its name
        return one is other or np.array_equal(one.edges(), other.edges())
    return not one.edge_count or one.has_edges(np.array([numbers[label] for label in other.labels])[other.edges()])


def _refusal(
    source: Source, tables: dict[bool, Table], proposals: list[Proposal], best: list[Proposal], outcomes: list[_Outcome]
) -> InputError:
    fitting = [each for each in outcomes if each.graph is not None]
    stated = [each.objection for each in best or proposals if each.objection]
    causes = [str(cause) for each in fitting or outcomes for cause in each.causes[:1]]
    causes += [str(source.error(cause, tables[True].sample[0].line)) for cause in stated[:1]]
    if (
        not (fitting and all(each.evidence == Evidence.SHOWN for each in best) and not causes)
        and not source.reading.format
    ):
        is_sure = fitting and not causes and len(best) == 1
        for proposal in [] if is_sure else [each for each in proposals if each not in best][:_MOST_OFFERED]:
            if (
                proposal.keywords["format"] == _best(proposals, proposal.keywords["format"])[0].keywords["format"]
                if "conflicts" not in proposal.keywords
                else True
            ):
                outcomes += _tried(source, tables, proposal.keywords)
    causes += [doubt.cause for each in fitting for doubt in each.doubts]
    offers: list[tuple[_Outcome, Graph]] = []
    for each in outcomes:
        is_new = each.graph is not None and not any(
            set(graph.labels) == set(each.graph.labels) and _agree(graph, each.graph) for _, graph in offers
        )
        if each.graph is not None and is_new and (each.graph.edge_count or each in fitting):
            offers.append((each, each.graph))
    if not causes:
        has_both = len({each.keywords["header"] for each in fitting}) > 1
        (layout, *_) = layouts(tables[True], True)
        first = layout.header or tables[True].sample[0]
        cause = (
            f"{quote(' '.join(first.fields))} may be a header or data"
            if has_both
            else "the rows do not show what they are"
        )
        cause = "a row that begins with # or % may be a comment or data" if len(tables) > 1 else cause
        causes = [str(source.error(cause, first.line))]
    listed = [
        f"{_flags(each.keywords)} ({each.account[0]}: {len(graph):,} vertices, {graph.edge_count:,} edges)"
        for each, graph in offers
    ]
    return InputError(
        causes[0] + "".join(f"; {'or' if at else 'to read it, give'} {text}" for at, text in enumerate(listed))
    )


def _flags(keywords: dict[str, Any]) -> str:
    words = []
    for keyword, value in keywords.items():
        if isinstance(value, bool):
            words.append(flag(keyword if value else f"no_{keyword}"))
        elif value is not None:
            words += flag(keyword), value if isinstance(value, str) else ",".join(map(str, value))
    return " ".join(words)


def _refuse_other_syntax(table: Table) -> None:
    """Almost any text splits into rows of words, a program's too."""
    cells = [cell for row in table.sample for cell in row.fields[:2] if cell]
    foreign = [cell for cell in cells if _SYNTAX.fullmatch(cell)]
    titles = [text for row in table.sample[:3] if _FOREIGN_TITLE.fullmatch(text := " ".join(row.fields))]
    if titles or (4 * len(foreign) > len(cells) and len(foreign) > 1):
        found = (titles or foreign)[0]
        cause = f"{quote(found)} is another language's syntax, or part of a label that needs quotes"
        raise table.source.error(f"{cause}; write one edge a row", table.source.line_of(found))
