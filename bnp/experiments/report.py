"""Writes the tables and pictures of an experiment into its folder."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bnp.errors import InputError, import_extra
from bnp.experiments import plots
from bnp.experiments.comparison import Comparison
from bnp.experiments.results import Results
from bnp.experiments.rows import TRACES
from bnp.experiments.tables import Table, as_csv, as_latex, as_markdown, markdown_text
from bnp.experiments.texts import file_stem
from bnp.outputs.drawing import PLOT, rendered
from bnp.runtime.files import FileKind, atomic_file, naming
from bnp.storage.trace import read_trace

FOLDER = "report"
WRITERS = {"md": as_markdown, "csv": as_csv, "tex": as_latex}
DOTS_PER_INCH = 130


class Report:
    def __init__(self, results: Results, clock: str, shift: float) -> None:
        if not results.rows:
            raise InputError(f"no run in {results.folder} has finished yet")
        self.results, self.folder = results, results.folder / FOLDER
        self.comparison = comparison = Comparison(results, clock, shift)
        self.tables: dict[str, Table] = {
            "summary": comparison.summary(),
            "graphs": comparison.overview(),
            "details": comparison.details(),
        }
        self.tables |= {"pricers": pricers} if (pricers := comparison.pricers()) else {}

    def markdown(self) -> str:
        """The short tables, and all that a reader must know about them."""
        rows = self.results.rows
        lists = {
            "Crashes and overruns": [f"{row.title}: {row.message}" for row in rows if row.message],
            "FAILED CHECKS": [f"{row.title}: {row.failure}" for row in rows if row.failure],
            "Run on": sorted({f"{row.hardware}; {row.software}" for row in rows}),
        }
        parts = [as_markdown(self.tables[name]) for name in ("graphs", "summary", "pricers") if name in self.tables]
        parts.append("\n".join(self._notes()))
        for title, lines in lists.items():
            parts += [f"**{title}**", "\n".join(f"- {markdown_text(line)}" for line in lines)] if lines else []
        return "\n\n".join(parts)

    def write(self, picture_format: str) -> list[Path]:
        with naming(self.folder):
            self.folder.mkdir(exist_ok=True)
        texts = {f"{name}.{kind}": WRITERS[kind](table) for name, table in self.tables.items() for kind in WRITERS}
        texts["report.md"] = self.markdown()
        paths = [self._save(name, f"{text}\n".encode(), _table_kind(text)) for name, text in texts.items()]
        try:
            import_extra("matplotlib", "plot", "drawing the plots")
        except InputError as error:
            logging.getLogger("bnp").warning("%s", error)
            return paths
        for name, picture in self._pictures():
            paths.append(self._save(f"{name}.{picture_format}", rendered(picture, picture_format, DOTS_PER_INCH), PLOT))
        return paths

    def _notes(self) -> Iterator[str]:
        results, comparison = self.results, self.comparison
        clock = "the wall clock" if comparison.clock == "wall" else "each program's own clock"
        yield f"Times are seconds by {clock}: the median over the seeds, with the range."
        if any(row.audit_seconds for row in results.rows):
            yield "The audit of a pricer's bounds counts on the wall clock and against the limit, but not on bnp's."
        if unchecked := sorted({row.configuration for row in results.rows if row.unchecked_pricers}):
            yield f"The lower bounds of {markdown_text(', '.join(unchecked))} rest on pricers that nothing has checked."
        yield "Where a run is unsolved, the worst bounds stand instead, and its time counts as its limit."
        if len({row.time_limit for row in results.rows}) > 1 and not all(map(comparison.is_solved, results.rows)):
            yield "**The time limits differ, so an unsolved run costs some configurations less than others.**"
        yield f"Means are geometric, shifted by {comparison.shift:g} s."
        if len(comparison.configurations) > 1:
            yield f"A ratio above 1 means slower than {markdown_text(comparison.configurations[0])}."
        if not all(map(comparison.has_one_answer, comparison.graphs)):
            yield "**The configurations prove different values, so their times answer different questions.**"
        searches = {line["search"] for line in self.tables["summary"] if line["search"]}
        if len(searches) > 1:
            yield "The configurations differ in their search, so not every difference is a plugin's."
        if len(results.rows) < results.grid.size:
            yield f"**Only {len(results.rows):,} of {results.grid.size:,} runs have finished.**"
            yield "The summary and its plots use the graphs and seeds that every configuration in them has run."
        if results.left_out:
            yield f"Left out, as the latest plan does not have them: {results.left_out:,} of the rows."

    def _pictures(self) -> Iterator[tuple[str, Any]]:
        comparison = self.comparison
        if comparison.shared:
            yield "cactus", plots.cactus(comparison)
            if len(comparison.configurations) > 1:
                yield "profile", plots.performance_profile(comparison)
        for graph in comparison.graphs:
            runs = [comparison.runs[graph, name] for name in comparison.configurations]
            traced = [row for by_seed in runs for row in by_seed.values() if row.trace]
            seed = min((row.seed for row in traced), default=None)
            traces = {row.configuration: self._root_rounds(str(row.trace)) for row in traced if row.seed == seed}
            if traces := {name: rounds for name, rounds in traces.items() if rounds}:
                yield f"convergence-{file_stem(graph)}", plots.convergence(f"{graph}, seed {seed}: the root", traces)

    def _root_rounds(self, trace: str) -> plots.Rounds:
        try:
            return [each for each in read_trace(self.results.folder / TRACES / Path(trace).name) if each["depth"] == 0]
        except InputError as error:
            logging.getLogger("bnp").warning("%s", error)
            return []

    def _save(self, name: str, content: bytes, kind: FileKind) -> Path:
        with atomic_file(self.folder / name, "wb", kind) as file:
            file.write(content)
        return self.folder / name


def _table_kind(text: str) -> FileKind:
    """Whatever its rows, a table begins with the same heading, or in LaTeX the same command."""
    opening = re.match(r"\W*\w*(.\w+)?", text)
    return FileKind.beginning("a table of a report", re.escape(opening[0] if opening else text).encode())
