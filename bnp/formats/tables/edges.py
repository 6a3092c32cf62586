"""The reading "edgelist": an edge a row, with its ends in two of the columns."""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from bnp.formats.labels import graph_of, is_integer, is_missing
from bnp.formats.numbered import check_last_line
from bnp.formats.source import Source, quote
from bnp.formats.table import ARROW, BLANKS, Row, is_fraction, is_number, marks_of
from bnp.formats.tables.cells import SEPARATOR, splitter
from bnp.formats.tables.edge_rows import integer_edges, text_edges
from bnp.formats.tables.layout import Evidence, Layout, Proposal
from bnp.graph import headings
from bnp.graph.numbering import number_integers
from bnp.graph.parallel import is_two_way
from bnp.graph.sparse import Graph, Indices
from bnp.graph.spelling import are_one_series, loose

_COUNT_IN_A_COMMENT = re.compile(r"(?:#.*\bEdges:|\A% (?:a?sym|bip) .*\n%)[ \t]*([0-9]{1,18})", re.IGNORECASE)
_BEYOND_CHANCE = 10  # so many rows are not all in order by chance


def proposals(layout: Layout) -> Iterator[Proposal]:
    named = headings.end_columns(layout.headings)
    chosen = layout.chosen_columns()
    ends = chosen or named or _first_two(layout)
    evidence = Evidence.SHOWN if named and {*ends} == {*named} else Evidence.USUAL
    objection = "" if chosen else _other_question(layout) or ("" if named else _against_columns(layout, ends))
    first, *rest = layout.sample
    if rest and not layout.header and layout.table.source.reading.header is None and (counts := _counts_in(first)):
        below = Layout(layout.table, first, rest)
        is_edge = counts[0] != counts[1] and {*first.fields[:2]} <= below.labels(*ends)
        if (do_match := _do_counts_match(below, *counts)) is not None:
            yield below.propose(
                "edgelist", evidence if do_match else Evidence.POSSIBLE, ends, _against_columns(below, ends)
            )
            if do_match and not is_edge:
                evidence = Evidence.POSSIBLE
            elif not do_match:
                objection = f"{quote(' '.join(first.fields))} seems to be counts, so the file may be cut short"
    yield layout.propose("edgelist", evidence, ends, objection)
    shared = {
        pair: len(layout.labels(pair[0]) & layout.labels(pair[1]))
        for pair in combinations(range(min(layout.width, 8)), 2)
    }
    others = [
        pair for pair in shared if shared[pair] > 2 * shared.get(ends, 0) or (pair == (1, 2) and layout.counts_rows(0))
    ]
    for pair in () if chosen or named else sorted(others, key=lambda pair: -shared[pair])[:2]:
        yield layout.propose("edgelist", Evidence.POSSIBLE, pair)


def _first_two(layout: Layout) -> tuple[int, int]:
    """Of the columns that hold something other than arrows, after any that the header calls row numbers."""
    filled = [at for at in range(layout.width) if not all(map(ARROW.fullmatch, layout.column(at)))]
    heading = "".join(layout.headings[:1])
    if (
        len(filled) > 2
        and layout.header
        and headings.ROW_NUMBER.fits(heading)
        and (not heading or layout.counts_rows(0))
    ):
        filled = [at for at in filled if at]
    return (filled[0], filled[1]) if len(filled) > 1 else (0, 1)


def _other_question(layout: Layout) -> str:
    for at in headings.SEPARATION.columns(layout.headings):
        return f"the column {quote(layout.headings[at])} {headings.CHANGES_THE_QUESTION}"
    for at in headings.MULTIPLICITY.columns(layout.headings) if layout.table.source.reading.edges else ():
        return f"the column {quote(layout.headings[at])} is not read; write each parallel edge in a row of its own"
    return ""


def _against_columns(layout: Layout, ends: tuple[int, int]) -> str:
    """What shows that these two columns are not the ends, or that others hold vertices too."""
    labels, rows = layout.labels(*ends), [row.fields for row in layout.sample]
    described = headings.AMOUNT.columns(layout.headings) + headings.REMARK.columns(layout.headings)
    further = [at for at in range(max(ends) + 1, layout.width) if at not in described]
    cells = [cell for at in further for cell in layout.column(at) if cell[0] != "{" and not is_missing(cell)]
    if any(2 * sum(map(bool, map(is_fraction, layout.column(at)))) > len(rows) for at in ends):
        return "the columns may hold coordinates or measurements"
    if layout.table.source.text.startswith("% bip "):
        return "KONECT numbers each side of a bipartite graph from 1, so one number may be two vertices"
    has_bits = any({loose(cell) for cell in layout.column(at)[1:]} <= {"0", "1"} for at in ends)
    if (
        cells
        and len(rows) > 1
        and all(map(is_number, cells))
        and (len(further) > 3 or (has_bits and min(map(len, cells)) < 4 and len(labels) < 5))
    ):
        return "the rows may be those of a matrix"
    is_path = layout.column(1)[:-1] == layout.column(0)[1:]
    if (
        cells
        and ends == (0, 1)
        and len(rows) > 2
        and layout.counts_rows(0)
        and not is_path
        and not all(map(is_fraction, cells))
    ):
        return "the first column may number the rows"
    if len(further) > 1 and any(map(ARROW.fullmatch, cells)):
        return "a row has several arrows"
    widths = {len(row) for row in rows} - {1}
    if not all(map(is_number, cells)):
        shared = labels & {loose(cell) for cell in cells if not is_number(cell)}
        is_cut_up = layout.table.separator == BLANKS and len(widths) > 1 and not all(map(is_number, labels))
        words = [cell for cell in cells if re.search(r"[^\W\d]", cell) and not is_number(cell)]
        # An attribute, such as a kind of road, has few values.
        is_varied = len(set(words)) > max(1, len(rows) / 4) or len(widths) > 2
        are_vertices = (
            bool(shared) or is_cut_up or (is_varied and not layout.header and not all(map(is_number, labels)))
        )
    elif any(map(is_fraction, cells)) or not cells:
        are_vertices = False
    else:
        are_vertices = len(widths) > 1 and (layout.table.separator == BLANKS or any(map(is_number, labels)))
        are_vertices = are_vertices or _look_like_vertices(layout, ends, further)
    return "the further columns may be vertices too, or parts of labels that need quotes" if are_vertices else ""


def _look_like_vertices(layout: Layout, ends: tuple[int, int], further: list[int]) -> bool:
    """Rows of three numbered exams look like edges with weights, unless the weights are unlike the ends."""
    labels, others = layout.labels(*ends), layout.labels(*further)
    if len(others) < 2 or not all(map(str.isdecimal, labels | others)) or max(map(len, labels | others)) > 18:
        return False
    if not 0.5 < max(map(int, others)) / max(1, *map(int, labels)) < 2 + 20 / len(layout.sample):
        return False
    if labels.isdisjoint(others) and len(further) < 2:
        return False
    rows = [[int(loose(cell)) for cell in row.fields[ends[0] :] if loose(cell).isdecimal()] for row in layout.sample]
    if len(rows) > _BEYOND_CHANCE and all(row[:2] == sorted(row[:2]) for row in rows):
        return all(row == sorted(set(row)) for row in rows)
    return all(len(set(row.fields)) == len(row.fields) for row in layout.rows())


def _do_counts_match(below: Layout, vertices: int, edges: int) -> bool | None:
    """None if they do not even look like the counts of these rows."""
    ends = [loose(cell) for row in below.sample for cell in row.fields[:2]]
    if not all(map(is_integer, ends)) or max(map(int, ends)) > vertices:
        return None
    rows = below.table.count_rows(below.sample[0]) - (ends[-2:] == ["-1", "-1"])
    if rows == edges or (rows == 2 * edges and (not below.is_whole or sorted(ends[::2]) == sorted(ends[1::2]))):
        return True
    return False if edges > vertices + 1 else None


def _counts_in(row: Row) -> tuple[int, int] | None:
    """From "VERTICES EDGES" or "ROWS COLUMNS ENTRIES"."""
    fields = row.fields
    if not 2 <= len(fields) <= 4 or not all(map(is_integer, fields)):
        return None
    return int(fields[0]), int(fields[2 if len(fields) == 3 and fields[0] == fields[1] else 1])


def read(source: Source, layout: Layout, ends: tuple[int, int]) -> Graph:
    source.account.append(f"with the ends in columns {ends[0] + 1} and {ends[1] + 1}")
    stated: list[int] = []
    while len(layout.sample) > 1 and len(stated) < 2 and is_integer(" ".join(layout.sample[0].fields)):
        stated.append(int(layout.sample[0].fields[0]))
        layout = replace(layout, sample=layout.sample[1:])
    for at in (at for at in ends if at < len(layout.headings) and not layout.column(at) and layout.is_whole):
        raise source.error(f"the column {quote(layout.headings[at])} is empty", layout.sample[0].line)
    texts, edges = (
        ([], edges) if (edges := integer_edges(source, layout, ends)) is not None else text_edges(source, layout, ends)
    )
    if texts and not all(map(is_integer, texts)):
        _check_counts(source, layout, stated, len(texts), len(edges))
        _check_texts(source, layout, texts, edges)
        _check_sides(source, layout, ends, texts, edges)
        return graph_of(source, texts, edges, "rows")
    numbers = np.array(list(map(int, texts)), np.int64)
    edges = numbers[edges] if texts else edges
    if len(edges) > 1 and (edges[-1] == -1).all() and edges[:-1].min() >= 0:  # which marks the end
        edges, numbers = edges[:-1], numbers[numbers != -1]
    check_last_line(source, edges, int(edges.max()))
    labels, positions = number_integers(
        np.concatenate([edges, np.column_stack([numbers, numbers])]) if texts else edges
    )
    positions, least, largest = positions[: len(edges)], min(int(str(labels[0])), 1), int(str(labels[-1]))
    size = _check_counts(source, layout, stated, max(len(labels), largest), len(edges))
    if size is None or least < 0 or largest >= least + size:
        _check_sides(source, layout, ends, labels, positions)
        return source.graph(labels, positions, repeats="rows")
    source.check("vertices", size)
    source.account.append("after its counts")
    return source.graph(range(least, least + size), edges - least, repeats="rows")


def _check_counts(source: Source, layout: Layout, stated: list[int], vertices: int, edges: int) -> int | None:
    """The number of vertices, if the file states one. `stated` has the rows of one number above the edges."""
    comment = _COUNT_IN_A_COMMENT.search(source.text, 0, min(layout.sample[0].start, 10_000))
    if comment and edges < int(comment[1]):
        cause = f"the file ends after {edges} of its {comment[1]} edges; if it is not cut short, correct the comment"
        raise source.error(cause, source.line_at(comment.start()))
    if layout.header and (counts := _counts_in(layout.header)) and edges in (counts[1], 2 * counts[1]):
        return counts[0]
    others = [count for count in stated if count != edges] or stated[1:]
    # One number alone that is far above the labels counts something else, such as the edges before a cut.
    if len(others) > 1 or (others and not vertices <= others[0] <= (others[0] if len(stated) == 2 else vertices + 1)):
        found = f"{' and '.join(map(str, stated))} above the rows cannot count {vertices} vertices and {edges} edges"
        source.object(f"{found}, so the file may be cut short", layout.sample[0].line - 1)
        return None
    return others[0] if others else None


def _check_texts(source: Source, layout: Layout, texts: list[str], edges: Indices) -> None:
    if 5 * sum(text[0].isdigit() for text in texts) >= 4 * len(texts):
        words = [text for text in texts if not is_number(text) and not is_missing(text)]
        if 0 < 5 * len(words) <= len(texts) and (word := max(words, key=len))[2:]:
            source.object(f"nearly all labels are numbers, but {quote(word)} is not", source.line_of(word))
    if listing := _listing_cell(layout, texts, edges):
        source.object(f"{quote(listing)} may hold several vertices", source.line_of(listing))
    last = texts[edges[-1, 1]]
    if source.text.endswith(last) and not last[-1].isdigit() and edges[-1, 1] not in edges[:-1]:
        for _ in (text for text in texts if text != last and text.startswith(last) and len(last) > 1):
            source.object(
                f"the last line has no line end, so {quote(last)} may be cut short", source.line_at(len(source.text))
            )


def _listing_cell(layout: Layout, texts: list[str], edges: Indices) -> str | None:
    """A label such as "b, c" that is never a first end, and whose parts are labels too."""
    is_named = headings.end_columns(layout.headings) is not None
    only_heads = (texts[at] for at in np.flatnonzero(np.bincount(edges[:, 0], minlength=len(texts)) == 0))
    whole = set() if is_named else set(texts)
    cells = [text for text in only_heads if SEPARATOR.search(text) or (BLANKS in text and text.split()[0] in whole)]
    known = set(map(loose, set(texts).difference(cells))) if cells else set()
    split = splitter(cells, known)
    found = {cell: [loose(part) in known for part in parts] for cell in cells if len(parts := split(cell)) > 1}
    suspects = [cell for cell in found if any(found[cell])]
    return suspects[0] if len(suspects) > 2 or any(map(all, found.values())) else None


def _check_sides(
    source: Source, layout: Layout, ends: tuple[int, int], labels: Sequence[Hashable], edges: Indices
) -> None:
    """Any two columns make a graph, also one of students and one of exams. The ends must be of one kind."""
    names, line = [layout.headings[at] for at in ends if at < len(layout.headings)], layout.sample[0].line
    has_arrows = ARROW.fullmatch("".join(layout.sample[0].fields[1:2])) or ">" in "".join(marks_of(source.text))
    if headings.end_columns(names) or has_arrows or len(edges) < 2 or _COUNT_IN_A_COMMENT.search(source.text, 0, 1000):
        return
    tails, heads = edges.T
    is_tail, is_head = (np.bincount(side, minlength=len(labels)) > 0 for side in (tails, heads))
    shared, fewer = np.count_nonzero(is_tail & is_head), min(is_tail.sum(), is_head.sum())
    are_numbers = all(is_number(str(label)) for label in labels[:100])
    if not shared or (4 * shared < fewer and len(edges) > 2 * max(is_tail.sum(), is_head.sum()) and not names):
        is_sparse = are_numbers and not names and fewer >= 0.75 * len(edges)
        if not (is_sparse or are_one_series(labels)):
            source.object(f"the two columns share {'hardly any' if shared else 'no'} label", line)
    elif are_numbers and not is_two_way(edges, len(labels)):  # numbered students and exams share labels by chance
        is_neutral = all(map(headings.PLACEHOLDER.fits, names)) or headings.NEIGHBORS.columns(names)
        is_ordered = (
            len(edges) > _BEYOND_CHANCE and 2 * shared >= fewer and ((tails <= heads).all() or (tails >= heads).all())
        )
        # A loop is then a student who has the number of an exam, if a column's numbers have no gap.
        is_run = any(side[side.argmax() :][: side.sum()].all() for side in (is_tail, is_head))
        has_loops = len(edges) > 4 and (tails == heads).any() and (is_run or not isinstance(labels[0], int))
        if (has_loops or not is_neutral) and not is_ordered:
            source.object("the two columns may number one kind of thing or two", line)
