"""Chooses among the readings of a table, or refuses it with the flags of each.

Every reading proposes itself with its evidence. Those with the most are tried. If all that fit agree on the graph, and
nothing speaks against them, that is the graph.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bnp.errors import Doubt, InputError
from bnp.formats.reading import NAMES, TABLES, flag
from bnp.formats.source import Source, quote
from bnp.formats.table import Table
from bnp.formats.tables import edges, groups, matrix, neighbors
from bnp.formats.tables.headers import layouts
from bnp.formats.tables.layout import Evidence, Proposal
from bnp.formats.tables.margins import graph_tables
from bnp.graph.sparse import Graph

_READERS: dict[str, Callable[..., Graph]] = {
    "edgelist": edges.read,
    **dict.fromkeys(["adjlist", *neighbors.FIRST_VERTEX], neighbors.read),
    **dict.fromkeys(["cliques", "schedules", "enrolments"], groups.read),
}
# A format that the user names also stands for these, where the table shows one of them and not the format itself.
_KIN = {"adjlist": ("neighbors0", "neighbors1"), "cliques": ("enrolments",), "enrolments": ("schedules",)}
_BY_STRUCTURE = ("matrix", "adjlist", *neighbors.FIRST_VERTEX)  # whose evidence also tells whether there is a header
_SYNTAX = re.compile(
    r"[^()]*+(?:\([^)]*+|\).*)|[^\[\]]*+(?:\[[^\]]*+|\].*)|[^{}]*+(?:\{[^}]*+|\}.*)|.*\w=.*|[|=].*|.*:"
)
_FOREIGN_TITLE = re.compile(r"\[\w+:.*\]|.*[=(\[{].*[;(\[{]|.*\)\.")


class _Outcome(NamedTuple):
    """An outcome is what came of trying one reading."""

    keywords: dict[str, Any]
    graph: Graph | None
    account: list[str]
    objections: list[str]
    """What speaks against it. If there is no graph, why the table does not fit."""
    doubts: list[str]


def read(source: Source) -> Iterator[Graph]:
    tables, name = graph_tables(source), source.reading.format if source.reading.format in TABLES else None
    if not tables[True].sample:
        raise source.error("the file has no edges", source.line_at(len(source.text)))
    if not (name or source.reading.columns):
        _refuse_other_syntax(tables[True])
    proposals = [
        each for comments, table in tables.items() for each in _proposals(table, comments if len(tables) > 1 else None)
    ]
    best = _best(proposals, name)
    outcomes = [outcome for proposal in best for outcome in _tried(source, proposal)]
    graphs = [each.graph for each in outcomes if each.graph is not None]
    fitting = [each for each in outcomes if each.graph is not None]
    is_opposed = not name and any(each.objections for each in fitting)
    if graphs and not is_opposed and all(_agree(graphs[0], graph) for graph in graphs[1:]):
        source.account[:0] = fitting[0].account
        yield graphs[0]
        return
    cause = _cause(source, proposals, outcomes, tables[True].sample[0].line)
    # Where the reading is clear and only its cells are in doubt, other readings would only distract.
    if not name and (is_opposed or not graphs or not fitting[0].doubts):
        rest = [each for each in proposals if each not in best and _is_reachable(each, proposals)]
        outcomes += [outcome for proposal in rest for outcome in _tried(source, proposal)]
    raise InputError(cause + _offers(outcomes))


def _proposals(table: Table, comments: bool | None) -> list[Proposal]:
    reading = table.source.reading
    if comments is not None and reading.comments not in (None, comments):
        return []
    found = list(matrix.proposals(table))
    if not (options := [layout for layout in layouts(table) if layout.sample]):
        raise table.source.error("the file has no edges after its header; if that is an edge, give --no-header", 1)
    for layout in options:
        found += [*edges.proposals(layout), *neighbors.proposals(layout), *groups.proposals(layout)]
    if reading.format in TABLES and all(each.keywords["format"] != reading.format for each in found):
        found += [layout.propose(reading.format, Evidence.POSSIBLE, layout.chosen_columns()) for layout in options]
    if len(options) > 1 and (header := options[0].header):
        doubt = f"{quote(' '.join(header.fields))} may be a header or data"
        found = [
            each._replace(objection=doubt) if each.evidence and each.keywords["format"] not in _BY_STRUCTURE else each
            for each in found
        ]
    if any(each.objection == neighbors.MAY_BE_NUMBERED for each in found):  # then rows of numbers are no usual cliques
        found = [
            each._replace(evidence=Evidence.POSSIBLE)
            if (each.keywords["format"], each.evidence) == ("cliques", Evidence.USUAL)
            else each
            for each in found
        ]
    return (
        [each._replace(keywords=each.keywords | {"comments": comments}) for each in found]
        if comments is not None
        else found
    )


def _best(proposals: list[Proposal], name: str | None) -> list[Proposal]:
    """Those with the most evidence, of the format that the user has named or of any."""
    if name is None:
        most = max(Evidence.USUAL, *(each.evidence for each in proposals))
        return [each for each in proposals if each.evidence == most]
    own = [each for each in proposals if each.keywords["format"] == name and "conflicts" not in each.keywords]
    kin = [
        each for each in proposals if each.keywords["format"] in _KIN.get(name, ()) and each.evidence == Evidence.SHOWN
    ]
    most = max((each.evidence for each in own), default=Evidence.POSSIBLE)
    if kin and most < Evidence.SHOWN:
        return kin
    own = [each for each in own if each.evidence == most]
    return [each for each in own if most or each.keywords["columns"] == own[0].keywords["columns"]]  # the first two


def _is_reachable(proposal: Proposal, proposals: list[Proposal]) -> bool:
    """Whether its flags would pick it, and not its kin."""
    name = proposal.keywords["format"]
    return all(each.keywords["format"] == name for each in _best(proposals, name))


def _tried(source: Source, proposal: Proposal) -> Iterator[_Outcome]:
    """Both ways, wherever the reading meets a doubt."""
    keywords, layout = proposal.keywords, proposal.layout
    trial, columns = source.trial(replace(source.reading, **keywords)), keywords["columns"]
    trial.account.append(NAMES[keywords["format"]])
    if proposal.evidence and proposal.objection:
        trial.object(proposal.objection, (layout.header or layout.sample[0]).line)
    try:
        if keywords["format"] == "matrix":
            graph = matrix.read(trial, layout.table)
        else:
            graph = _READERS[keywords["format"]](trial, layout, columns and (columns[0] - 1, columns[1] - 1))
            trial.account += [f"under the header of line {layout.header.line}"] if layout.header else []
    except Doubt as doubt:
        for choice in (True, False):
            for outcome in _tried(source, proposal._replace(keywords=keywords | {doubt.keyword: choice})):
                yield outcome._replace(doubts=[doubt.cause, *outcome.doubts])
    except InputError as fault:
        yield _Outcome(keywords, None, [], [str(fault)], [])
    else:
        yield _Outcome(keywords, graph, trial.account, list(map(str, trial.objections)), [])


def _agree(one: Graph, other: Graph) -> bool:
    if (len(one), one.edge_count) != (len(other), other.edge_count):
        return False
    numbers = {label: vertex for vertex, label in enumerate(one.labels)}
    if numbers.keys().isdisjoint(other.labels):  # as with the exams' codes and their names
        return np.array_equal(one.edges(), other.edges())
    if numbers.keys() != set(other.labels):
        return False
    return not one.edge_count or one.has_edges(np.array([numbers[label] for label in other.labels])[other.edges()])


def _cause(source: Source, proposals: list[Proposal], outcomes: list[_Outcome], line: int) -> str:
    fitting = [each for each in outcomes if each.graph is not None]
    if stated := [cause for each in fitting or outcomes for cause in each.objections + each.doubts]:
        return stated[0]
    if len({each.keywords.get("comments") for each in fitting}) > 1:
        cause = "a row that begins with # or % may be a comment or data"
        line = source.line_at(min(source.text.find(mark) % len(source.text) + 1 for mark in ("\n#", "\n%")))
    elif len({each.keywords["header"] for each in fitting}) > 1:
        header = next(each.layout.header for each in proposals if each.layout.header)
        cause, line = f"{quote(' '.join(header.fields))} may be a header or data", header.line
    else:
        objections = [each.objection for each in proposals if each.objection and not fitting]
        cause = objections[0] if objections else "the rows can be read in several ways"
    return str(source.error(cause, line))


def _offers(outcomes: list[_Outcome]) -> str:
    """The flags and the counts of each reading that fits and gives a graph of its own."""
    graphs: list[Graph] = []
    offers = []
    for keywords, graph, account, _, _ in outcomes:
        is_new = graph is not None and not any(
            set(other.labels) == set(graph.labels) and _agree(other, graph) for other in graphs
        )
        if graph is not None and is_new and (graph.edge_count or not graphs):
            graphs.append(graph)
            offers.append(f"{_flags(keywords)} ({account[0]}: {len(graph):,} vertices, {graph.edge_count:,} edges)")
    return f"; to read it, give {'; or '.join(offers)}" if offers else ""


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
