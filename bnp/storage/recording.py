"""A recording: the pricing problems of a run, as compressed lines of JSON. docs/plugins.md specifies it."""

import gzip
import json
import os
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.kernels.packing import PackedSets, pack
from bnp.masters.cover.contracts import PricingProblem
from bnp.masters.cover.decisions import RyanFoster
from bnp.masters.cover.formulation import Formulation
from bnp.masters.cover.groups import Groups
from bnp.runtime.cancellation import CancelToken
from bnp.runtime.files import FileKind, atomic_file

HEADER = {"format": "bnp pricing problems", "version": 1}
RECORDING = FileKind.beginning("a recording", rb'{"format":"bnp pricing problems"', is_compressed=True)
PLAIN_FIELDS = ("threshold", "exact", "scale", "seed", "depth", "round", "lp_value", "values")


@contextmanager
def recording(path: str | os.PathLike[str]) -> Iterator[Callable[[PricingProblem], None]]:
    """A function that writes a problem. Any thread may call it."""
    lock, latest = threading.Lock(), list[Formulation]()

    def write(fields: dict[str, Any]) -> None:
        stream.write(json.dumps(fields, separators=(",", ":"), default=_plain, skipkeys=True).encode() + b"\n")

    def record(problem: PricingProblem) -> None:
        formulation, decisions = problem._groups.formulation, [each.stored() for each in problem._groups.decisions]
        with lock:
            if formulation not in latest:
                latest[:], labels = [formulation], list(formulation.labels)
                attributes = [formulation.attributes.get(label, {}) for label in labels]
                write(
                    {"labels": labels, "attributes": attributes, "conflicts": list(PackedSets(formulation.conflicts))}
                )
            fields = {name: getattr(problem, name) for name in PLAIN_FIELDS}
            write({"decisions": decisions, "weights": problem.weights, "columns": list(problem.columns), **fields})

    with atomic_file(path, "wb", RECORDING) as file, gzip.GzipFile("", "wb", 1, file, mtime=0) as stream:
        write(HEADER)
        yield record


def read_pricing_problems(path: str | os.PathLike[str]) -> Iterator[PricingProblem]:
    """The problems that the option `record` has written, in their order."""
    name = os.fspath(path)
    try:
        with gzip.open(path) as lines:
            header = json.loads(next(lines))
            if header["format"] != HEADER["format"]:
                raise ValueError
            if header["version"] != HEADER["version"]:
                raise InputError(f"the recording {name} has format version {header['version']}, and needs a later bnp")
            formulation = None
            for fields in map(json.loads, lines):
                if "labels" in fields:
                    formulation = _formulation(fields)
                else:
                    yield _problem(formulation, fields)
    except InputError:
        raise
    except (gzip.BadGzipFile, zlib.error, EOFError, StopIteration, LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is not a recording of pricing problems, or is damaged") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def _formulation(fields: dict[str, Any]) -> Formulation:
    labels = [_hashable(label) for label in fields["labels"]]
    conflicts = _packed(fields["conflicts"], len(labels)).reshape(len(labels), (len(labels) + 63) // 64)
    return Formulation(labels, conflicts, None, dict(zip(labels, fields["attributes"], strict=True)))


def _problem(formulation: Any, fields: dict[str, Any]) -> PricingProblem:
    groups = Groups(formulation, tuple(RyanFoster(*decision) for decision in fields["decisions"]))
    return PricingProblem(
        _groups=groups,
        _token=CancelToken(),
        threads=1,
        weights=np.array(fields["weights"], np.int64).reshape(len(groups)),
        columns=PackedSets(_packed(fields["columns"], len(groups))),
        **{name: fields[name] for name in PLAIN_FIELDS},
    )


def _packed(sets: list[list[int]], size: int) -> np.ndarray:
    if any(each and not 0 <= min(each) <= max(each) < size for each in sets):  # kernels check no index
        raise ValueError
    return pack(sets, size)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _hashable(label: Any) -> Any:
    return tuple(map(_hashable, label)) if isinstance(label, list) else label
