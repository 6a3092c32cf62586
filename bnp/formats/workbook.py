"""An .xlsx workbook, through openpyxl. Its sheet becomes a table of text, which is read like any other."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from datetime import datetime, time, timedelta
from typing import Any

from bnp.errors import InputError, import_extra
from bnp.formats.source import Source, quote
from bnp.formats.unpacking import MOST_RATIO, MOST_SUSPECT_BYTES

ZIP = b"PK\3\4"
TOP_ROWS = 3  # among which a sheet has its header
# openpyxl's frugal mode does not report these two. A formula's text result has t="str", and may be empty.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def opened_archive(source: Source) -> tuple[io.BytesIO, list[str]]:
    """The file and the names in it, once its size is known to be within the limits."""
    content = source.content()
    try:
        members = zipfile.ZipFile(file := io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise source.error("the file is cut short, or is not a workbook or a NumPy archive") from None
    source.check_size(size := sum(member.file_size for member in members))
    if source.reading.max_unpacked is None and size > max(MOST_SUSPECT_BYTES, MOST_RATIO * len(content)):
        advice = "if you trust it, allow its size with --max-unpacked MB"
        raise source.error(f"it is packed like a compression bomb; {advice}")
    file.seek(0)
    return file, [member.filename for member in members]


def sheet_text(source: Source, heading: re.Pattern[str] | None = None) -> str:
    """A side file's sheet is the one with such a heading, and has its times and dates as people type them."""
    file, names = opened_archive(source)
    if not any(name.startswith("xl/") for name in names):
        raise source.error("this is a zip archive, but no .xlsx workbook; unpack it, or save the sheet as CSV")
    with source.naming():
        openpyxl = import_extra("openpyxl", "formats", "reading a workbook")
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            archive, sheets, uncalculated = zipfile.ZipFile(file), {}, {}
            for sheet in workbook:
                xml = archive.read(sheet._worksheet_path)
                merged = [openpyxl.utils.range_boundaries(cells.decode()) for cells in _MERGED.findall(xml)]
                sheets[sheet.title], uncalculated[sheet.title] = (
                    _text(sheet, merged, _typed if heading else _shown),
                    _UNCALCULATED.search(xml),
                )
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise source.error(f"the workbook is damaged: {error}") from None
    index = source.reading.index
    filled = [title for title, text in sheets.items() if text.strip('\t\n"') or uncalculated[title]]
    filled = [title for title in filled if "\t" in sheets[title]] or filled  # a sheet of one column is a note
    if heading and len(filled) > 1:
        tops = {
            title: re.split("[\t\n]", "\n".join(sheets[title].casefold().split("\n", TOP_ROWS)[:TOP_ROWS]))
            for title in filled
        }
        if len(filled := [title for title in filled if any(map(heading.fullmatch, tops[title]))]) != 1:
            raise source.error("the workbook has several sheets, and just one must have a heading for this option")
    if index is None and len(filled) > 1:
        choices = ", ".join(f"{place} for {quote(title)}" for place, title in enumerate(sheets, 1) if title in filled)
        raise source.error(f"the workbook has several sheets; pick one with --index: {choices}")
    if (index or 0) > len(sheets) or not filled:
        raise source.error(f"the workbook has no sheet {index}" if filled else "the workbook is empty")
    title = filled[0] if index is None else list(sheets)[index - 1]
    source.account.append(f"from the sheet {quote(title)}")
    if formula := uncalculated[title]:
        cause = f"the formula in {formula[1].decode()} has no stored value"
        raise source.error(f"{cause}; open the workbook in a spreadsheet program, and save it again")
    return sheets[title]


def _text(sheet: Any, merged: list[tuple[int, int, int, int]], show: Callable[[Any], str]) -> str:
    """A cell that is merged downwards counts in each of its rows."""
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = [["" if cell is None else show(cell) for cell in row] for row in sheet.iter_rows(values_only=True)]
    for column, top, _, bottom in merged:
        value = "".join(rows[top - 1][column - 1 : column]) if top <= len(rows) else ""
        for row in filter(any, rows[top:bottom]):
            row += [""] * (column - len(row))
            row[column - 1] = value
    width, text = max(map(len, rows), default=0), io.StringIO()
    if width == 1:  # whole lines of text, pasted into the first column
        return "".join("".join(row) + "\n" for row in rows)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _shown(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _typed(cell: Any) -> str:
    """A list of slots is text, and a single one that the spreadsheet has taken for a time must match it."""
    if isinstance(cell, datetime):
        return str(cell.date()) if cell.time() == time() else f"{cell.date()} {_typed(cell.time())}"
    if isinstance(cell, time) and not cell.second:
        return f"{cell.hour}:{cell.minute:02}"
    if isinstance(cell, timedelta) and (seconds := round(cell.total_seconds())) % 60 == 0:
        return f"{seconds // 3600}:{seconds // 60 % 60:02}"
    return _shown(cell)
