"""A cover's pricing problems as the lines of a recording."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bnp.kernels.packing import PackedSets, pack
from bnp.masters.cover.contracts import PricingProblem
from bnp.masters.cover.decisions import RyanFoster
from bnp.masters.cover.formulation import Formulation
from bnp.masters.cover.groups import Groups
from bnp.runtime.cancellation import CancelToken
from bnp.storage.recording import Line

VERSION = 1
PLAIN_FIELDS = ("threshold", "exact", "scale", "seed", "depth", "round", "lp_value", "values")


class Encoder:
    def __init__(self) -> None:
        self._latest: Formulation | None = None

    def __call__(self, problem: PricingProblem) -> Iterator[Line]:
        formulation, decisions = problem._groups.formulation, [each.stored() for each in problem._groups.decisions]
        if formulation is not self._latest:
            self._latest, labels = formulation, list(formulation.labels)
            attributes = [formulation.attributes.get(label, {}) for label in labels]
            yield {"labels": labels, "attributes": attributes, "conflicts": list(PackedSets(formulation.conflicts))}
        fields = {name: getattr(problem, name) for name in PLAIN_FIELDS}
        yield {"decisions": decisions, "weights": problem.weights, "columns": list(problem.columns), **fields}


def decode(lines: Iterator[Line]) -> Iterator[PricingProblem]:
    formulation = None
    for fields in lines:
        if "labels" in fields:
            formulation = _formulation(fields)
        else:
            yield _problem(formulation, fields)


def _formulation(fields: dict[str, Any]) -> Formulation:
    labels = [_hashable(label) for label in fields["labels"]]
    conflicts = _packed(fields["conflicts"], len(labels)).reshape(len(labels), (len(labels) + 63) // 64)
    return Formulation(labels, conflicts, None, dict(zip(labels, fields["attributes"], strict=True)))


def _problem(formulation: Any, fields: dict[str, Any]) -> PricingProblem:
    groups = Groups(formulation, tuple(RyanFoster(*decision) for decision in fields["decisions"]))
    return PricingProblem(
        _groups=groups,
        _token=CancelToken(),
        weights=np.array(fields["weights"], np.int64).reshape(len(groups)),
        columns=PackedSets(_packed(fields["columns"], len(groups))),
        **{name: fields[name] for name in PLAIN_FIELDS},
    )


def _packed(sets: list[list[int]], size: int) -> np.ndarray:
    if any(each and not 0 <= min(each) <= max(each) < size for each in sets):  # kernels check no index
        raise ValueError
    return pack(sets, size)


def _hashable(label: Any) -> Any:
    return tuple(map(_hashable, label)) if isinstance(label, list) else label
