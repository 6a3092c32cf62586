"""The record of one run, and the file of them: one JSON object a line. `read_results` describes each field."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import get_type_hints

from bnp.errors import InputError

FORMAT_VERSION = 1
RESULTS = "results.jsonl"
TRACES = "traces"
_OPENING = b'{"format_version": '


@dataclass(frozen=True, kw_only=True)
class Row:
    format_version: int = FORMAT_VERSION
    graph: str
    configuration: str
    seed: int
    status: str
    lower_bound: float | None = None
    upper_bound: float | None = None
    fraction: str | None = None
    lower_bound_method: str | None = None
    seconds: float | None = None
    wall_seconds: float
    processor_seconds: float | None = None
    compile_seconds: float | None = None
    megabytes: float | None = None
    nodes: int | None = None
    columns: int | None = None
    pricing_rounds: int | None = None
    pricing_seconds: float | None = None
    audit_seconds: float | None = None
    pricers: str | None = None
    unchecked_pricers: str | None = None
    root_bound: float | None = None
    search: str | None = None
    heuristic_seconds: float | None = None
    lower_bound_seconds: float | None = None
    upper_bound_seconds: float | None = None
    check_seconds: float | None = None
    message: str | None = None
    failure: str | None = None
    trace: str | None = None
    problem: str
    time_limit: float
    settings: str
    vertices: int
    edges: int
    graph_hash: str
    relabelled: bool
    software: str
    hardware: str
    finished: str

    @property
    def key(self) -> tuple[str, str, int]:
        return self.graph, self.configuration, self.seed

    @property
    def title(self) -> str:
        return f"{self.graph}, {self.configuration}, seed {self.seed}"

    def line(self) -> bytes:
        return json.dumps(vars(self)).encode() + b"\n"


_TYPES = {name: kind | int if issubclass(float, kind) else kind for name, kind in get_type_hints(Row).items()}


def parse_rows(content: bytes, path: Path) -> tuple[list[Row], int]:
    """The rows, and the bytes that they take. A last line that a crash cut short is not among them."""
    rows: dict[tuple[str, str, int], Row] = {}
    length = 0
    for number, line in enumerate(content.splitlines(keepends=True), 1):
        try:
            if line.strip() and rows.setdefault((row := _parse(line)).key, row) is not row:
                raise InputError(f"a second row for {row.title}")
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        except (ValueError, TypeError, KeyError, RecursionError):
            # After a power cut, the end of a file may read as zeros.
            if not line.endswith(b"\n") and _OPENING.startswith(line.partition(b"\0")[0][: len(_OPENING)]):
                break
            raise InputError(f"{path}, line {number}: this is not a row of results; mend or delete it") from None
        length += len(line)
    return list(rows.values()), length


def _parse(line: bytes) -> Row:
    record = json.loads(line)
    if (version := record["format_version"]) != FORMAT_VERSION:
        raise InputError(f"this bnp reads results of version {FORMAT_VERSION}, not {version!r}")
    known = {name: value for name, value in record.items() if name in _TYPES}  # a later bnp may add fields
    for name, value in known.items():
        if not isinstance(value, _TYPES[name]):
            raise InputError(f"{name} cannot be {value!r}")
    return Row(**known)
