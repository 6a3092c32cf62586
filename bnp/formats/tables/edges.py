"""What speaks for and against the reading "edgelist": an edge a row, with its ends in two of the columns.

Almost any table splits into pairs of labels. So this is the usual reading, unless something here objects.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations

import numpy as np

from bnp.formats.labels import is_integer, is_missing
from bnp.formats.source import Source, quote
from bnp.formats.table import ARROW, BLANKS, MARKED, Row, is_fraction, is_number, marks_of
from bnp.formats.tables.cells import SEPARATOR, splitter
from bnp.formats.tables.layout import Columns, Evidence, Layout, Proposal
from bnp.graph import headings
from bnp.graph.parallel import is_two_way
from bnp.graph.sparse import Indices
from bnp.graph.spelling import are_one_series, loose

COUNT_IN_A_COMMENT = re.compile(r"(?:#.*\bEdges:|\A% (?:a?sym|bip) .*\n%)[ \t]*([0-9]{1,18})", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"'([\w ]{1,40})': ")  # as networkx writes one after an edge
_LGL = re.compile(r"(?:# \S++\n(?:[^#\n].*+\n)++){2}")
_TIME = re.compile(r"[0-9]+[-/.][0-9]+[-/.][0-9]+(?:[ T].*)?|[0-9]+:[0-9][0-9].*")
_BEYOND_CHANCE = 10  # so many rows are not all in order by chance


def proposals(layout: Layout) -> Iterator[Proposal]:
    named, chosen = headings.end_columns(layout.headings), layout.chosen_columns()
    ends = chosen or named or _first_two(layout)
    evidence = Evidence.SHOWN if named and {*ends} == {*named} else Evidence.USUAL
    against = _against_named if named else _against_columns
    objection = "" if chosen else _other_question(layout) or against(layout, ends)
    first, *rest = layout.sample
    below = Layout(layout.table, first, rest)
    if rest and not layout.header and layout.table.source.reading.header is None and _may_count(first, below):
        mismatch = f"{quote(' '.join(first.fields))} seems to be counts, so the file may be cut short"
        mismatch = "" if _do_counts_match(first, below) else mismatch
        yield below.propose("edgelist", evidence, ends, mismatch or _against_columns(below, ends))
        labels = below.labels(*ends)  # from 1, the last vertex may have just this edge
        is_edge_too = first.fields[0] != first.fields[1] in labels and (first.fields[0] in labels or "0" not in labels)
        evidence = evidence if is_edge_too else Evidence.POSSIBLE
    yield layout.propose("edgelist", evidence, ends, objection)
    columns = [layout.labels(at) for at in range(min(layout.width, 8))]
    shared = {pair: len(columns[pair[0]] & columns[pair[1]]) for pair in combinations(range(len(columns)), 2)}
    likelier = [pair for pair in shared if shared[pair] > 2 * shared.get(ends, 0)] + [(1, 2)] * layout.counts_rows(0)
    for pair in () if chosen or named else sorted(shared.keys() & likelier, key=lambda pair: -shared[pair])[:2]:
        yield layout.propose("edgelist", Evidence.POSSIBLE, pair)


def _first_two(layout: Layout) -> Columns:
    """The first two columns that hold neither arrows nor what the header calls row numbers."""
    filled = [at for at in range(layout.width) if not all(map(ARROW.fullmatch, layout.column(at)))]
    is_numbered = headings.ROW_NUMBER.columns(layout.headings[:1]) and (
        layout.counts_rows(0) or (not layout.headings[0] and any(layout.headings[1:2]))
    )
    filled = [at for at in filled if at] if is_numbered and len(filled) > 2 else filled
    return (filled[0], filled[1]) if len(filled) > 1 else (0, 1)


def _other_question(layout: Layout) -> str:
    text = layout.table.source.text
    for at in headings.SEPARATION.columns(layout.headings):
        return f"the column {quote(layout.headings[at])} {headings.CHANGES_THE_QUESTION}"
    for name in filter(headings.SEPARATION.fits, _ATTRIBUTE.findall(text, 0, layout.sample[-1].start + 1000)):
        return f"the edges' {quote(name)} {headings.CHANGES_THE_QUESTION}"
    for at in headings.MULTIPLICITY.columns(layout.headings) if layout.table.source.reading.edges else ():
        return f"the column {quote(layout.headings[at])} is not read; write each parallel edge in a row of its own"
    return ""


def _against_named(layout: Layout, ends: Columns) -> str:
    """The usual headings of the ends also stand above other things."""
    if layout.width > 2 and all(_TIME.fullmatch(cell) for at in ends for cell in layout.column(at)):
        return "the columns may hold times"
    are_ticks = headings.student_columns(layout.headings) and layout.labels(*ends) <= headings.TICKS
    return "the columns may hold ticks" if are_ticks else ""


def _against_columns(layout: Layout, ends: Columns) -> str:
    """What shows that these two columns are not the ends, or that others hold vertices too."""
    described = headings.ATTRIBUTE.columns(layout.headings)
    further = [at for at in range(max(ends) + 1, layout.width) if at not in described]
    cells = [cell for at in further for cell in layout.column(at) if cell[0] != "{" and not is_missing(cell)]
    are_fractions = [2 * sum(map(bool, map(is_fraction, layout.column(at)))) > len(layout.sample) for at in ends]
    tails, heads = map(layout.labels, ends)
    if any(are_fractions) and not (all(are_fractions) and 4 * len(tails & heads) >= len(tails)):
        return "the columns may hold coordinates or measurements"
    if layout.table.source.text.startswith("% bip "):
        return "KONECT numbers each side of a bipartite graph from 1, so one number may be two vertices"
    if _LGL.match(layout.table.source.text):
        return "each line with a # may name the vertex whose neighbours follow, and that format is not read"
    if headings.is_series(layout.headings):
        return "the header has a series of columns, which may all hold vertices"
    if len(layout.headings) > 5 and all(map(is_number, layout.headings[1:])):
        return "the rows may be those of a matrix"
    if not cells:
        return ""
    if layout.column(ends[0]) == layout.column(ends[1]):
        return "every row would be a loop"
    are_numbers, has_rows = all(map(is_number, cells)), len(layout.sample) > 2
    are_bits = has_rows and {*map(loose, layout.column(ends[1])[1:])} <= {"0", "1"}
    if are_numbers and (len(further) > 3 or (are_bits and len(layout.labels(ends[1])) < 4 and len({*cells[1:]}) < 3)):
        return "the rows may be those of a matrix"
    is_path = layout.column(1)[:-1] == layout.column(0)[1:]
    if has_rows and ends == (0, 1) and layout.counts_rows(0) and not (is_path or all(map(is_fraction, cells))):
        return "the first column may number the rows"
    if _are_numbered_vertices(layout, ends, further) if are_numbers else _are_named_vertices(layout, ends, cells):
        return "the further columns may be vertices too, or parts of labels that need quotes"
    return ""


def _are_named_vertices(layout: Layout, ends: Columns, cells: list[str]) -> bool:
    """An attribute, such as a kind of road, has few values, none of which is a vertex."""
    labels, words = layout.labels(*ends), {loose(cell) for cell in cells if not is_number(cell)}
    if labels & words or any(map(ARROW.fullmatch, words)):
        return True
    is_ragged = len(layout.widths - {1}) > 1 and (layout.table.separator == BLANKS or not layout.header)
    is_varied = sum(bool(re.search(r"[^\W\d]", word)) for word in words) > max(1, len(layout.sample) / 4)
    return not all(map(is_number, labels)) and (is_ragged or (is_varied and not layout.header))


def _are_numbered_vertices(layout: Layout, ends: Columns, further: list[int]) -> bool:
    """Rows of three numbered exams look like edges with weights, unless the weights are unlike the ends."""
    labels, others = layout.labels(*ends), layout.labels(*further)
    if len(layout.widths - {1}) > 1 and not any(map(is_fraction, others)):
        return layout.table.separator == BLANKS or any(map(is_number, labels))
    if len(others) < 2 or not all(map(is_integer, labels | others)) or (len(further) < 2 and not labels & others):
        return False
    is_padded = [any(re.match("0[0-9]", cell) for cell in layout.column(at)) for at in (ends[1], further[0])]
    if is_padded == [True, False] and len(layout.sample) > _BEYOND_CHANCE:
        return False
    if not 0.5 < max(map(int, others)) / max(1, *map(int, labels)) < 2 + 20 / len(layout.sample):
        return False
    rows = [[int(cell) for cell in map(loose, row.fields[ends[0] :]) if is_integer(cell)] for row in layout.sample]
    if len(further) == 1 and len(rows) > _BEYOND_CHANCE and all(row[:2] == sorted(row[:2]) for row in rows):
        return all(row == sorted(set(row)) for row in rows)
    return all(len(set(row.fields)) == len(row.fields) for row in layout.rows())


def counts_in(row: Row) -> tuple[int, int] | None:
    """From "VERTICES EDGES" or "ROWS COLUMNS ENTRIES"."""
    if not 2 <= len(fields := row.fields) <= 4 or not all(map(is_integer, fields)):
        return None
    return int(fields[0]), int(fields[2 if len(fields) == 3 and fields[0] == fields[1] else 1])


def _may_count(row: Row, below: Layout) -> bool:
    """Whether the first number bounds the labels, and the second matches the rows or is too large for a label."""
    counts, labels = counts_in(row), below.labels(0, 1)
    if not counts or not all(is_integer(label) and int(label) <= counts[0] for label in labels):
        return False
    return counts[1] > counts[0] + 1 or _do_counts_match(row, below)


def _do_counts_match(row: Row, below: Layout) -> bool:
    _, edges = counts_in(row) or (0, 0)
    rows = below.table.count_rows(below.sample[0]) - (below.sample[-1].fields[:2] == ["-1", "-1"])
    may_be_two_way = not below.table.is_short or sorted(below.column(0)) == sorted(below.column(1))
    return rows == edges or (rows == 2 * edges and may_be_two_way)


def check_texts(source: Source, layout: Layout, texts: list[str], edges: Indices) -> None:
    """Object to a label that seems to be something else."""
    if 5 * sum(text[0].isdigit() for text in texts) >= 4 * len(texts):
        words = [text for text in texts if not is_number(text) and not is_missing(text)]
        if 0 < 5 * len(words) <= len(texts) and (word := max(words, key=len))[2:]:
            source.object(f"nearly all labels are numbers, but {quote(word)} is not", word)
    if cell := _cell_with_a_list(layout, texts, edges):
        source.object(f"{quote(cell)} may hold several vertices", cell)
    last = texts[edges[-1, 1]]
    is_new_word = len(last) > 1 and last[-1].isalpha() and source.text.endswith(last) and edges[-1, 1] not in edges[:-1]
    if is_new_word and any(text != last and text.startswith(last) for text in texts):
        source.object(f"the last line has no line end, so {quote(last)} may be cut short", last)


def _cell_with_a_list(layout: Layout, texts: list[str], edges: Indices) -> str | None:
    """A cell such as "b, c" that is never a first end, if its parts are labels too or such cells are the rule."""
    is_tail, is_marked = np.bincount(edges[:, 0], minlength=len(texts)) > 0, layout.table.separator == MARKED
    whole = set() if headings.end_columns(layout.headings) else set(texts)
    at_blanks = is_marked and not any(BLANKS in cell for cell in layout.column(0))
    cells = [
        text
        for text in (texts[at] for at in np.flatnonzero(~is_tail))
        if SEPARATOR.search(text) or (BLANKS in text and (at_blanks or text.split()[0] in whole))
    ]
    split = splitter(cells, known := set(map(loose, set(texts).difference(cells) if cells else ())), at_blanks)
    found = {cell: [loose(part) in known for part in parts] for cell in cells if len(parts := split(cell)) > 1}
    is_the_rule = is_marked or (2 * len(found) > len(edges) and not SEPARATOR.search("".join(layout.column(0))))
    suspects = [cell for cell in found if is_the_rule or any(found[cell])]
    is_sure = is_the_rule or len(suspects) > 2 or any(all(found[cell]) or ";" in cell for cell in suspects)
    return suspects[0] if suspects and is_sure else None


def check_sides(source: Source, layout: Layout, ends: Columns, labels: Sequence[Hashable], edges: Indices) -> None:
    """Any two columns make a graph, also one of students and one of exams. Object unless the ends are of one kind."""
    names, first = [layout.headings[at] for at in ends if at < len(layout.headings)], layout.sample[0]
    has_arrows = ARROW.fullmatch("".join(first.fields[1:2])) or ">" in "".join(marks_of(source.text))
    if headings.end_columns(names) or has_arrows or len(edges) < 2 or COUNT_IN_A_COMMENT.search(source.text, 0, 1000):
        return
    tails, heads = edges.T
    is_tail, is_head = sides = [np.bincount(side, minlength=len(labels)) > 0 for side in (tails, heads)]
    shared, (fewer, more) = np.count_nonzero(is_tail & is_head), sorted(map(np.count_nonzero, sides))
    are_numbers = all(is_number(str(label)) for label in labels[:100])
    if not shared or (4 * shared < fewer and len(edges) > 2 * more and not names):
        # A few edges among many numbered vertices need not share an end.
        is_sparse = are_numbers and not names and layout.width < 4 and fewer >= 0.75 * len(edges)
        if not (is_sparse or are_one_series(labels)):
            source.object(f"the two columns share {'hardly any' if shared else 'no'} label", first.line)
    elif are_numbers and not is_two_way(edges, len(labels)):  # numbered students and exams share labels by chance
        is_ordered = len(edges) > _BEYOND_CHANCE and ((tails < heads).all() or (tails > heads).all())
        # Where a column's numbers have no gap, a loop may be a student who has the number of an exam.
        is_run = any(side[side.argmax() :][: side.sum()].all() for side in sides) or isinstance(labels[0], str)
        is_suspect = not headings.are_neutral(names) or (len(edges) > 4 and is_run and (tails == heads).any())
        if is_suspect and not (is_ordered and 2 * shared >= fewer and 4 * fewer >= more):
            source.object("the two columns may number one kind of thing or two", first.line)
