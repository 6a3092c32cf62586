"""Saves the search of a general master, and resumes it if the master is the same.

Rows and counts are compared. What a pricer can produce is hidden in its code, so there are two tests: the `identity`
that it may declare, and its answers to some of the root's pricing problems, the *witnesses*.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bnp.colgen.general.lagrangian import Point
from bnp.colgen.general.witnesses import Witness, agrees_with
from bnp.errors import InputError
from bnp.model.general.formulation import GeneralFormulation
from bnp.runtime.files import naming, remove_drafts
from bnp.storage import container
from bnp.storage.general_encoding import Decoder, Encoder, as_number, from_number
from bnp.storage.saving import NO_EARLIER_RUN, announce_resuming, check_path, saving, totals
from bnp.tree.general.processor import GeneralProcessor

IDENTITY = "master"  # where a colouring's checkpoint has the digest of its graph
FORMAT_VERSION = 1


@contextmanager
def checkpointed(processor: GeneralProcessor, path: str | os.PathLike[str], interval: float) -> Iterator[None]:
    """Resume from the file if it exists, and save to it."""
    check_path(path)
    processor.runtime.stats.earlier = NO_EARLIER_RUN
    if Path(path).exists() and not _resume(processor, _read(path), os.fspath(path)):
        yield  # the run has stopped, with the file unconfirmed
        return
    remove_drafts(path)
    _save(processor, path)  # so that a wrong path shows at once
    with saving(partial(_save, processor, path), interval):
        yield


def _save(processor: GeneralProcessor, path: str | os.PathLike[str]) -> None:
    bounds, encoder = processor.bounds, Encoder()
    with processor.frontier.lock:
        if processor.frontier.is_torn:
            return
        nodes, limit = list(processor.frontier), bounds.limit
    # These come after the nodes, so that they are no older than whatever has closed the others.
    lower, incumbent, witnesses = bounds.lower, bounds.incumbent, list(processor.witnesses.kept)
    state = {
        "identity": IDENTITY,
        "master_format_version": FORMAT_VERSION,
        "totals": totals(processor.runtime),
        "master": _description(processor.formulation, encoder),
        "witnesses": [[point.multipliers.tolist(), *point[1:], *values] for point, *values in witnesses],
        "lower_bound": as_number(lower),
        "limit": as_number(limit),
        "solution": None if incumbent is None else [[encoder.column(column), count] for column, count in incumbent],
        "unchecked_pricers": sorted(bounds.unchecked.copy()),
        "nodes": list(map(encoder.node, reversed(nodes))),
    }
    with naming(path):
        container.save(path, state | encoder.lists(), iter(()))


def _description(formulation: GeneralFormulation, encoder: Encoder) -> dict[str, Any]:
    sources = formulation.sources
    return {
        "rows": list(map(encoder.decision, formulation.all_rows)),
        "columns": [source.column and encoder.column(source.column) for source in sources],
        "identities": _identities(formulation),
    }


def _identities(formulation: GeneralFormulation) -> list[str]:
    last_pricers = (source.pricers[-1].source if source.pricers else None for source in formulation.sources)
    return [str(getattr(pricer, "identity", "")) for pricer in last_pricers]


def _read(path: str | os.PathLike[str]) -> dict[str, Any]:
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            state, _ = container.read(file, name)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    if state["identity"] != IDENTITY:
        raise InputError(f"the checkpoint {name} is for a colouring or a cover, not a master; it is left as it is")
    if (version := state["master_format_version"]) != FORMAT_VERSION:
        raise InputError(f"the checkpoint {name} has the master's format version {version}, and needs a later bnp")
    return state


def _resume(processor: GeneralProcessor, state: dict[str, Any], name: str) -> bool:
    """False if the run has stopped before the pricers have answered."""
    decoder, bounds = Decoder(state, processor.formulation.keys), processor.bounds
    witnesses = [
        Witness(Point(np.array(multipliers, np.int64), scale, size), reached, limits)
        for multipliers, scale, size, reached, limits in state["witnesses"]
    ]
    difference = _difference(processor.formulation, state["master"], decoder)
    if not difference and not all(agrees_with(processor.pricers, witness) for witness in witnesses):
        difference = "a pricer gave other answers"
    if difference:
        raise InputError(f"the checkpoint {name} is for another master, in which {difference}; it is left as it is")
    if processor.runtime.stopped:
        return False
    processor.witnesses.kept[:] = witnesses
    processor.runtime.stats.earlier = state["totals"]
    bounds.unchecked |= set(state["unchecked_pricers"])
    if state["solution"] is not None:
        bounds.offer([(decoder.entries[place].column, count) for place, count in state["solution"]])
    bounds.prove(from_number(state["lower_bound"]))
    bounds.limit = from_number(state["limit"])
    processor.frontier.replace([], [decoder.node(fields, processor.proof.new_number()) for fields in state["nodes"]])
    announce_resuming(name, state["totals"], len(state["nodes"]))
    return True


def _difference(formulation: GeneralFormulation, saved: dict[str, Any], decoder: Decoder) -> str | None:
    if [vars(decoder.rows[place]) for place in saved["rows"]] != list(map(vars, formulation.all_rows)):
        return "the rows, their order or the numbers of columns differ"
    columns = [None if place is None else decoder.entries[place].column for place in saved["columns"]]
    given = [source.column for source in formulation.sources]
    if [each and (each.cost, each.amounts) for each in columns] != [
        each and (each.cost, each.amounts) for each in given
    ]:
        return "the subproblems or the fixed columns differ"
    return None if saved["identities"] == _identities(formulation) else "a pricer had another identity"
