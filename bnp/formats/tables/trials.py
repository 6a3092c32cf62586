"""Reads a table in the ways that are proposed, and words the flags that pick each."""

from dataclasses import replace
from typing import Any, NamedTuple

from bnp.errors import Doubt, InputError
from bnp.formats.reading import NAMES, flag
from bnp.formats.source import Source
from bnp.formats.tables import edge_rows, group_rows, matrix_rows, neighbor_rows
from bnp.formats.tables.layout import Proposal
from bnp.graph.identity import canonical_numbers, fingerprint
from bnp.graph.sparse import Graph

_READERS = {
    "edgelist": edge_rows.read,
    "matrix": matrix_rows.read,
    **dict.fromkeys(["adjlist", "neighbors0", "neighbors1"], neighbor_rows.read),
    **dict.fromkeys(["cliques", "schedules", "enrolments"], group_rows.read),
}


class Trial(NamedTuple):
    """A trial is a reading that the table fits, with its graph."""

    keywords: dict[str, Any]
    graph: Graph
    account: list[str]
    objections: list[str]
    doubts: list[str]
    """Those about its cells, which the keywords settle in one way."""


def tried(source: Source, proposals: list[Proposal]) -> tuple[list[Trial], list[str]]:
    """The readings that fit, and why the others do not. One that meets a doubt is tried both ways."""
    trials, faults = [], []
    waiting = [(proposal, proposal.keywords, list[str]()) for proposal in proposals]
    while waiting:
        proposal, keywords, doubts = waiting.pop(0)
        copy, header = source.trial(replace(source.reading, **keywords)), proposal.layout.header
        try:
            graph = _READERS[proposal.format](copy, proposal.layout, proposal.columns)
        except Doubt as doubt:
            waiting[:0] = [(proposal, keywords | {doubt.keyword: way}, [*doubts, doubt.cause]) for way in (True, False)]
        except InputError as fault:
            faults.append(str(fault))
        else:
            account = [NAMES[proposal.format], *copy.account]
            account += [f"under the header of line {header.line}"] if header else []
            objections = [proposal.complaint] * bool(proposal.objection) + list(map(str, copy.objections))
            trials.append(Trial(keywords, graph, account, objections, doubts))
    return trials, faults


def distinct(trials: list[Trial]) -> list[Trial]:
    """The first for each graph."""
    first: dict[tuple[Any, ...], Trial] = {}
    for trial in trials if len(trials) > 1 else ():
        graph = trial.graph
        first.setdefault((frozenset(graph.labels), fingerprint(graph, canonical_numbers(graph))), trial)
    return list(first.values()) or trials


def offers(trials: list[Trial]) -> str:
    """The end of a refusal. A reading in which nothing conflicts is only worth a mention if it is the likeliest."""
    texts = [
        f"{_flags(keywords)} ({account[0]}: {_counts(graph)})"
        for place, (keywords, graph, account, _, _) in enumerate(distinct(trials))
        if graph.edge_count or not place
    ]
    return f"; to read it, give {'; or '.join(texts)}" if texts else ""


def _counts(graph: Graph) -> str:
    vertices, edges = len(graph), graph.edge_count
    return f"{vertices:,} {'vertex' if vertices == 1 else 'vertices'}, {edges:,} edge{'s' * (edges != 1)}"


def _flags(keywords: dict[str, Any]) -> str:
    words = []
    for keyword, value in keywords.items():
        if isinstance(value, bool):
            words.append(flag(keyword if value else f"no_{keyword}"))
        else:
            words += flag(keyword), value if isinstance(value, str) else ",".join(map(str, value))
    return " ".join(words)
