"""The folder of an experiment, while a runner writes to it."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from bnp.errors import InputError
from bnp.experiments.plan import Plan
from bnp.experiments.results import GRID, Grid
from bnp.experiments.rows import FORMAT_VERSION, RESULTS, TRACES, Row, parse_rows
from bnp.experiments.texts import file_stem
from bnp.runtime.files import FileKind, atomic_file, naming
from bnp.storage.trace import TRACE

GRID_KIND = FileKind.beginning("an experiment's grid", rb'{"format_version": [0-9]+, "graphs": ')


class Journal:
    """Appends rows so that a crash loses no finished run. Opening it drops a torn last line."""

    def __init__(self, folder: Path, file: IO[bytes]) -> None:
        self._folder, self._file = folder, file
        file.seek(0)
        content = file.read()
        self.rows, length = parse_rows(content, folder / RESULTS)
        file.truncate(length)
        if length and not content[:length].endswith(b"\n"):
            self._write(b"\n")

    def check(self, plan: Plan) -> None:
        """Refuse a plan in which an old name has a new meaning."""
        hashes = {instance.name: instance.hash for instance in plan.instances}
        settings = {configuration.name: configuration.settings for configuration in plan.configurations}
        for row in self.rows:
            if row.relabelled != plan.relabel:
                key, change, remedy = "relabel", f"it was {json.dumps(row.relabelled)}", "set it back"
            elif hashes.get(row.graph, row.graph_hash) != row.graph_hash:
                key, change, remedy = "graphs", f"{row.graph!r} was another graph", "give it a new name"
            elif settings.get(row.configuration, row.settings) != row.settings:
                key, remedy = f"configurations.{row.configuration}", "give it a new name"
                change = _difference(json.loads(row.settings), json.loads(settings[row.configuration]))
            else:
                continue
            raise InputError(f"{plan.path}: {key}: for the rows in {self._folder}, {change}; {remedy}, or change --out")

    def note(self, plan: Plan) -> None:
        grid = Grid([each.name for each in plan.instances], [each.name for each in plan.configurations], plan.seeds)
        with atomic_file(self._folder / GRID, "w", GRID_KIND) as file:
            file.write(json.dumps({"format_version": FORMAT_VERSION, **vars(grid)}) + "\n")
        _sync(self._folder)

    def append(self, row: Row, trace: bytes | None) -> None:
        """The trace goes first, so that no row names a missing one."""
        with naming(self._folder):
            if trace is not None:
                row = replace(row, trace=f"{TRACES}/{file_stem(*row.key)}.csv")
                (self._folder / TRACES).mkdir(exist_ok=True)
                with atomic_file(self._folder / str(row.trace), "wb", TRACE) as file:
                    file.write(trace)
                _sync(self._folder / TRACES)
            self._write(row.line())
        self.rows.append(row)

    def _write(self, content: bytes) -> None:
        while content:
            content = content[self._file.write(content) :]
        os.fsync(self._file.fileno())


@contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    """The system lifts the lock when the process ends, however it ends."""
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / RESULTS).open("a+b", buffering=0)
    with file:
        with naming(folder):
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another experiment is writing to {folder}") from None
            journal = Journal(folder, file)
        yield journal


def _difference(old: dict[str, object], new: dict[str, object]) -> str:
    def shown(settings: dict[str, object], key: str) -> str:
        return json.dumps(settings[key]) if key in settings else "unset"

    changed = [key for key in old | new if shown(old, key) != shown(new, key)]
    return " and ".join(f"{key} was {shown(old, key)}, not {shown(new, key)}" for key in changed)


def _sync(folder: Path) -> None:
    """So that the names of its files survive a power cut."""
    with naming(folder):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
