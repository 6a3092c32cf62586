"""The checkpoint of a covering problem, which resumes only with the same feasibility test and the same pricer."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from bnp.colgen.witnesses import Witnesses
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.decisions import RyanFoster
from bnp.masters.cover.encoding import Standing, WrittenClaim
from bnp.masters.cover.formulation import SCALE
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.parts_codec import PartsCodec, pricer_premises
from bnp.masters.cover.pricing import CoverWitness
from bnp.masters.cover.search import CoverSearch
from bnp.model.nodes import Recorder
from bnp.model.options import Options
from bnp.storage.checkpointer import OtherProblem, State, digest, opened_checkpoint

PROBES = 64  # maximal sets that stand for the feasibility test in a checkpoint's identity
KEY = "cover"
METHOD = "branch-and-price"


@contextmanager
def checkpointed_cover(search: CoverSearch, options: Options) -> Iterator[None]:
    formulation, codec = search.formulation, CoverCodec(search)
    premises = {
        "the items": lambda: list(formulation.labels),
        "the test is_feasible": lambda: formulation.test,
        **pricer_premises(search.setup),
    }
    with opened_checkpoint(options, search.runtime, _identity(search.singles), premises) as checkpointer:
        checkpointer.resume(codec)
        codec.follow(KEY, codec.standing)
        codec.attach(KEY, search)
        search.proof = Recorder(checkpointer.node_numbers)
        with checkpointer.saving(codec):
            yield


class CoverCodec(PartsCodec):
    """Has one part, and witnesses for its pricer."""

    def __init__(self, search: CoverSearch) -> None:
        super().__init__(search.setup)
        self._search = search
        self._witnesses = search.chain.witnesses = Witnesses[CoverWitness]()

    def standing(self) -> Standing:
        bounds = self._search.bounds
        return Standing(bounds.classes, METHOD, [WrittenClaim(bounds.lower, METHOD, 0, (*sorted(bounds.unchecked),))])

    def snapshot(self) -> Callable[[], State] | None:
        encode, witnesses = super().snapshot(), self._witnesses.kept.copy()
        stored = [[[decision.stored() for decision in decisions], *rest] for decisions, *rest in witnesses]
        return encode and (lambda: encode() | {"witnesses": stored})

    def restore(self, state: State) -> int | None:
        search, open_nodes, saved = self._search, super().restore(state), self.saved(KEY)
        assert saved is not None
        cover = Columns.of_classes(saved.colors)
        if not all(map(search.singles.is_feasible, cover.sets())):
            raise OtherProblem("is for another problem: is_feasible rejects a set of its cover")
        witnesses = [
            CoverWitness(tuple(RyanFoster(*decision) for decision in decisions), weights, bound)
            for decisions, weights, bound in (state.get("witnesses", ()) if saved.claims else ())
        ]
        if not all(map(self._still_holds, witnesses)):
            raise OtherProblem("is for another problem, in which the pricer gave other answers")
        if search.runtime.stopped:
            self._entries.clear()
            return None
        self._witnesses.restore(witnesses, [0] * len(witnesses))
        search.bounds.offer(cover)
        for claim in saved.claims:
            search.bounds.unchecked.update(claim.unchecked)
            search.bounds.prove(claim.colors, claim.root)
        return open_nodes

    def _still_holds(self, witness: CoverWitness) -> bool:
        groups, weights = Groups(self._search.formulation, witness.decisions), np.array(witness.weights, np.int64)
        return not len(self._search.chain.heavier_sets(groups, weights, witness.bound, SCALE))


def _identity(singles: Groups) -> str:
    """The conflicts, and the maximal sets that the test lets grow in some fixed orders."""
    size, grown = len(singles), []
    for seed in range(PROBES):
        weights = np.array(random.Random(seed).sample(range(size), size), np.int64)
        grown.append(Columns.of_sets([[]], size).items)
        singles.extend(grown[-1], weights)
    return digest([size], singles.formulation.conflicts.view(np.int64), np.concatenate(grown).view(np.int64))
