"""The trace: a CSV file with one row for each pricing round."""

import csv
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bnp.errors import InputError
from bnp.runtime.events import Event
from bnp.runtime.files import FileKind, atomic_file

FORMAT_VERSION = 1
FIELDS = (
    "pricing_rounds",
    "seconds",
    "nodes",
    "depth",
    "lp_value",
    "lp_bound",
    "threshold",
    "columns",
    "lower_bound",
    "upper_bound",
)
TRACE = FileKind.beginning("a trace", rb"pricing_rounds,[a-z_,]*,format_version\r?\n")


@contextmanager
def tracing(path: str | os.PathLike[str]) -> Iterator[Callable[[Event], None]]:
    """An observer that writes the trace."""
    with atomic_file(path, "w", TRACE) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*FIELDS, "format_version"])

        def observe(event: Event) -> None:
            if event.kind == "round":
                writer.writerow([*(getattr(event, name) for name in FIELDS), FORMAT_VERSION])

        yield observe


def read_trace(path: str | os.PathLike[str]) -> list[dict[str, float]]:
    """An empty field becomes NaN."""
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            return [{name: float(line[name] or "nan") for name in FIELDS} for line in csv.DictReader(file)]
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    except (ValueError, KeyError, csv.Error):
        raise InputError(f"{os.fspath(path)} is not a trace") from None
