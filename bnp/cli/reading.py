"""The flags that say how to read a graph. A flag's destination is the name of its field in `Reading`."""

import argparse
from dataclasses import fields, replace

from bnp.formats.reading import CONFLICTS, FORMATS, Reading


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the graph").add_argument
    add("--format", choices=FORMATS, metavar="NAME", help=f"override detection: {', '.join(FORMATS)}")
    add("--index", type=int, metavar="N", help="take only the N-th graph of the file, from 1")
    add("--strict", action="store_true", help="refuse loops instead of dropping them")
    switch = argparse.BooleanOptionalAction
    add("--header", action=switch, help="whether a table's first row names its columns")
    add("--merge-spellings", action=switch, help="whether labels such as Ann and ann, or 7 and 007, are one")
    add("--skip-missing", action=switch, help="whether a cell such as N/A is empty, or is a label")
    add("--skip-zeros", action=switch, help="whether a row with the weight 0 is no edge")
    add("--comments", action=switch, help="whether a row such as #7,a is a comment")
    add("--columns", type=_columns, metavar="A,B", help="the columns with an edge's ends, by name or number from 1")
    add("--encoding", metavar="NAME", help="of the text, if it is neither Unicode nor Western")
    add("--conflicts", choices=CONFLICTS, help="neighbours, vertices within two steps, or a matrix's columns or rows")
    add("--max-vertices", type=int, metavar="N", help=f"refuse a larger graph (default: {Reading.max_vertices:,})")
    add("--max-edges", type=int, metavar="N", help=f"refuse a larger graph (default: {Reading.max_edges:,})")
    add("--max-unpacked", type=int, metavar="MB", help="accept this much text, however tightly it is compressed")
    add("--max-nesting", type=int, metavar="N", help=f"refuse deeper nesting (default: {Reading.max_nesting})")


def reading_from(arguments: argparse.Namespace) -> Reading:
    values = {field.name: getattr(arguments, field.name, None) for field in fields(Reading)}
    reading = Reading(**{name: value for name, value in values.items() if value is not None})
    may_keep_parallel_edges = reading.edges and reading.conflicts == "adjacent"
    return replace(reading, multigraph=values["multigraph"]) if may_keep_parallel_edges else reading


def _columns(text: str) -> list[str | int]:
    return [int(column) if column.strip().isdecimal() else column.strip() for column in text.split(",")]
