"""Chooses among the readings of a table.

Every reading proposes itself with its evidence, and those with the most are tried. If all that fit agree on the graph,
and nothing speaks against them, that is the graph. Otherwise the table is refused, with the flags of each reading.
"""

from collections.abc import Iterator
from dataclasses import replace

from bnp.errors import InputError
from bnp.formats.reading import TABLES
from bnp.formats.source import Source
from bnp.formats.table import Table
from bnp.formats.tables import edges, groups, matrix, neighbors
from bnp.formats.tables.headers import layouts
from bnp.formats.tables.layout import Evidence, Proposal
from bnp.formats.tables.margins import graph_tables
from bnp.formats.tables.trials import distinct, offers, tried
from bnp.graph.sparse import Graph

# A format that the user names also stands for these, where the table shows one of them and not the format itself.
_KIN = {"adjlist": ("neighbors0", "neighbors1"), "cliques": ("enrolments",), "enrolments": ("schedules",)}
_BY_EXTENSION = {".adjlist": "adjlist"}


def read(source: Source) -> Iterator[Graph]:
    name = source.reading.format if source.reading.format in TABLES else _BY_EXTENSION.get(source.extension)
    proposals = [proposal for table in graph_tables(source) for proposal in _proposals(table, name)]
    best = _best(proposals, name)
    trials, faults = tried(source, best)
    objections = [] if name else [objection for trial in trials for objection in trial.objections]
    if not objections and len(distinct(trials)) == 1:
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
        trials += tried(source.trial(replace(source.reading, max_edges=most_edges)), others)[0]
    raise InputError(cause + offers(trials))


def _proposals(table: Table, name: str | None) -> list[Proposal]:
    found, options = list(matrix.proposals(table)), layouts(table)
    for layout in options:
        found += [*edges.proposals(layout), *neighbors.proposals(layout), *groups.proposals(layout)]
    if name and all(proposal.format != name for proposal in found):
        found += [layout.propose(name, Evidence.POSSIBLE, layout.chosen_columns()) for layout in options]
    return found


def _best(proposals: list[Proposal], name: str | None) -> list[Proposal]:
    """Those with the most evidence, of the format that the user has named or of any."""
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
