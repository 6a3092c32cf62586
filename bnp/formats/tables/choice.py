"""Chooses among the readings of a table.

Every reading proposes itself with its evidence, and those with the most are tried. If all that fit agree on the graph,
and nothing speaks against them, that is the graph. Otherwise the table is refused, with the flags of each reading.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from bnp.errors import Doubt, InputError
from bnp.formats.reading import TABLES, flag
from bnp.formats.source import Source
from bnp.formats.table import Table
from bnp.formats.tables import edge_rows, edges, groups, matrix, neighbors
from bnp.formats.tables.headers import layouts
from bnp.formats.tables.layout import Evidence, Proposal
from bnp.formats.tables.margins import graph_tables
from bnp.graph.identity import canonical_numbers, fingerprint
from bnp.graph.sparse import Graph
from bnp.outputs.text import describe_size

# A format that the user names also stands for these, where the table shows one of them and not the format itself.
_KIN = {"adjlist": ("neighbors0", "neighbors1"), "cliques": ("enrolments",), "enrolments": ("schedules",)}
_BY_EXTENSION = {".adjlist": "adjlist"}
_READERS = {
    "edgelist": edge_rows.read,
    "matrix": matrix.read,
    **dict.fromkeys(["adjlist", "neighbors0", "neighbors1"], neighbors.read),
    **dict.fromkeys(["cliques", "schedules", "enrolments"], groups.read),
}


class Trial(NamedTuple):
    """A reading that the table fits, with its graph."""

    keywords: dict[str, Any]
    graph: Graph
    account: list[str]
    objections: list[str]
    doubts: list[str]
    """The doubts about its cells, which the keywords settle in one way."""


def read(source: Source) -> Iterator[Graph]:
    name = source.reading.format if source.reading.format in TABLES else _BY_EXTENSION.get(source.extension)
    proposals = [proposal for table in graph_tables(source) for proposal in _proposals(table, name)]
    best = _best(proposals, name)
    trials, faults = _tried(source, best)
    objections = [] if name else [objection for trial in trials for objection in trial.objections]
    if not objections and len(_distinct(trials)) == 1:
        source.account[:0] = trials[0].account
        yield trials[0].graph
        return
    doubts = [doubt for trial in trials for doubt in trial.doubts]
    stated = [each.complaint for each in (best or proposals) if each.objection]
    unclear = str(source.error("the rows can be read in several ways", proposals[0].layout.sample[0].line))
    cause = [*objections, *doubts, *(faults if not trials else []), *stated, unclear][0]
    # If the reading is clear and only some cells are in doubt, other readings would distract.
    is_clear = doubts and not objections and (best[0].evidence == Evidence.SHOWN or best[0].layout.width == 2)
    if not (name or is_clear):
        # A wrong reading may square the number of edges, and they would only be counted.
        most_edges = min(source.reading.max_edges, max(10**6, len(source.text)))
        others = [each for each in proposals if each not in best and _can_be_named(each, proposals)]
        trials += _tried(source.trial(replace(source.reading, max_edges=most_edges)), others)[0]
    raise InputError(cause + _offers(trials))


def _proposals(table: Table, name: str | None) -> list[Proposal]:
    found, options = list(matrix.proposals(table)), layouts(table)
    for layout in options:
        found += [*edges.proposals(layout), *neighbors.proposals(layout), *groups.proposals(layout)]
    if name and all(proposal.format != name for proposal in found):
        found += [layout.propose(name, Evidence.POSSIBLE, layout.chosen_columns()) for layout in options]
    return found


def _best(proposals: list[Proposal], name: str | None) -> list[Proposal]:
    """The proposals with the most evidence, of the format that the user has named or of any."""
    own = [each for each in proposals if name in (None, each.format) and not each.conflicts]
    most = max((each.evidence for each in own), default=Evidence.POSSIBLE)
    kin = [each for each in proposals if each.format in _KIN.get(name or "", ()) and each.evidence == Evidence.SHOWN]
    if kin and most < Evidence.SHOWN:
        return kin
    if most == Evidence.POSSIBLE:  # then only a named format counts, in the first columns that it proposes
        return [each for each in own if name and each.columns == own[0].columns]
    return [each for each in own if each.evidence == most]


def _can_be_named(proposal: Proposal, proposals: list[Proposal]) -> bool:
    """Whether its flags would pick it, and not its kin."""
    return all(each.format == proposal.format for each in _best(proposals, proposal.format))


def _tried(source: Source, proposals: list[Proposal]) -> tuple[list[Trial], list[str]]:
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
            account = [TABLES[proposal.format], *copy.account]
            account += [f"under the header of line {header.line}"] if header else []
            objections = [proposal.complaint] * bool(proposal.objection) + list(map(str, copy.objections))
            trials.append(Trial(keywords, graph, account, objections, doubts))
    return trials, faults


def _distinct(trials: list[Trial]) -> list[Trial]:
    """The first trial for each distinct graph."""
    if len(trials) < 2:
        return trials
    first: dict[tuple[Any, ...], Trial] = {}
    for trial in trials:
        graph = trial.graph
        first.setdefault((frozenset(graph.labels), fingerprint(graph, canonical_numbers(graph))), trial)
    return list(first.values())


def _offers(trials: list[Trial]) -> str:
    """The end of a refusal. A reading in which nothing conflicts is only worth a mention if it is the likeliest."""
    texts = [
        f"{_flags(keywords)} ({account[0]}: {describe_size(len(graph), graph.edge_count)})"
        for place, (keywords, graph, account, _, _) in enumerate(_distinct(trials))
        if graph.edge_count or not place
    ]
    return f"; to read it, give {'; or '.join(texts)}" if texts else ""


def _flags(keywords: dict[str, Any]) -> str:
    words = []
    for keyword, value in keywords.items():
        if isinstance(value, bool):
            words.append(flag(keyword if value else f"no_{keyword}"))
        else:
            words += flag(keyword), value if isinstance(value, str) else ",".join(map(str, value))
    return " ".join(words)
