"""A linear master's pricing problems as the lines of a recording. Keys are stored as in a checkpoint."""

from collections.abc import Hashable, Iterator
from typing import Any

from bnp.masters.linear.contracts import MasterPricingProblem, master_pricing_problem
from bnp.masters.linear.keys import Keys
from bnp.masters.linear.parts import COUNT
from bnp.runtime.cancellation import CancelToken
from bnp.storage.objects import as_table, from_table
from bnp.storage.recording import Line

VERSION = 2
PLAIN_FIELDS = ("subproblem", "cost_scale", "threshold", "seed", "depth")


class Encoder:
    def __init__(self) -> None:
        self._known = 1  # the keys that are written, with COUNT

    def __call__(self, problem: MasterPricingProblem) -> Iterator[Line]:
        keys = problem._keys
        if new := keys.labels[self._known :]:
            self._known += len(new)
            yield {"keys": as_table(new)}
        yield {name: getattr(problem, name) for name in PLAIN_FIELDS} | {
            "prices": [[keys[key], price] for key, price in problem.prices.items()],
            "forbidden": keys.numbers(problem.forbidden),
            "limits": [[keys[key], limit] for key, limit in problem.limits.items()],
            "together": list(map(keys.numbers, problem.together)),
            "apart": list(map(keys.numbers, problem.apart)),
            "subset_rows": [[keys.numbers(triple), penalty] for triple, penalty in problem.subset_rows],
            "memories": [memory and keys.numbers(memory).tolist() for memory in problem.memories],
            "most_columns": problem.most_columns,
        }


def decode(lines: Iterator[Line]) -> Iterator[MasterPricingProblem]:
    labels = list[Hashable]([COUNT])
    whole, real = Keys(), Keys(real_keys=frozenset())

    def named(numbers: list[int]) -> Any:
        return tuple(labels[number] for number in numbers)

    for fields in lines:
        if "keys" in fields:
            labels += from_table(fields["keys"])
            continue
        keys = real if isinstance(fields["cost_scale"], float) else whole
        yield master_pricing_problem(
            keys,
            {labels[number]: price for number, price in fields["prices"]},
            _token=CancelToken(),
            _forbidden=keys.numbers(named(fields["forbidden"])),
            limits={labels[number]: limit for number, limit in fields["limits"]},
            together=list(map(named, fields["together"])),
            apart=list(map(named, fields["apart"])),
            subset_rows=[(named(triple), penalty) for triple, penalty in fields["subset_rows"]],
            memories=[memory and frozenset(named(memory)) for memory in fields.get("memories", ())],
            most_columns=fields.get("most_columns", 1),
            **{name: fields[name] for name in PLAIN_FIELDS},
        )
