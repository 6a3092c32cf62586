"""Follows the searches of a run, saves them at intervals, and gives each its old standing when it starts again."""

import hashlib
import itertools
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.runtime.files import naming, remove_drafts
from bnp.storage import container
from bnp.storage.encoding import Standing, decode, encode
from bnp.storage.saving import NO_EARLIER_RUN, announce_resuming, check_path, saving, totals
from bnp.tree.covering import CoveringProcessor, Setup
from bnp.tree.frontier import Frontier


@dataclass
class _Entry:
    """An entry is all that the checkpoint knows of one set of items."""

    saved: Standing | None = None
    sources: list[Callable[[], Standing]] = field(default_factory=list)
    """Several methods may work on the same items."""
    processor: CoveringProcessor | None = None


@contextmanager
def opened_checkpoint(path: str | os.PathLike[str], identity: str, setup: Setup) -> Iterator["Checkpointer"]:
    """Reads the file if it exists. Nothing is saved yet."""
    with spool_beside(path) as spool:
        yield Checkpointer(path, identity, setup, spool)


@contextmanager
def spool_beside(path: str | os.PathLike[str]) -> Iterator[container.Spool]:
    """In the checkpoint's folder, since the one for temporary files may be small."""
    check_path(path)
    with ExitStack() as cleanup:
        with naming(path):
            file = cleanup.enter_context(tempfile.TemporaryFile(buffering=0, dir=Path(path).resolve().parent))
        yield container.Spool(file)


def read_checkpoint(path: str | os.PathLike[str], identity: str, spool: container.Spool) -> dict[str, Any]:
    """Its state. The proof goes into the spool."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            state, proof = container.read(file, name)
            if state["identity"] != identity:
                cause = "is for another graph or question, or has the vertices or items in another order"
                raise InputError(f"the checkpoint {name} {cause}; it is left as it is")
            for chunk in proof:
                spool.append(chunk)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    return state


class Checkpointer:
    """A checkpointer keeps a standing under each key. One that does not come up again is kept as it is."""

    def __init__(self, path: str | os.PathLike[str], identity: str, setup: Setup, spool: container.Spool) -> None:
        self.spool = spool
        self._path, self._identity, self._setup = path, identity, setup
        self._lock = threading.RLock()
        self._entries: dict[str, _Entry] = {}
        state = self._read() if Path(path).exists() else {}
        setup.runtime.stats.earlier = state.get("totals", NO_EARLIER_RUN)
        self.node_numbers = itertools.count(state.get("next_node", 0))
        remove_drafts(path)

    def saved(self, key: str) -> Standing | None:
        return self._entries.get(key, _Entry()).saved

    def follow(self, key: str, source: Callable[[], Standing]) -> None:
        """`source` gives the current bounds, which must be no worse than the saved ones. Any thread may call this."""
        with self._lock:
            self._entries.setdefault(key, _Entry()).sources.append(source)

    def attach(self, key: str, processor: CoveringProcessor) -> None:
        """Hand a new search the trees and columns that earlier ones have left, and save its own from now on."""
        with self._lock:
            entry = self._entries[key]
            before = self._standing(entry)
            processor.frontier, entry.processor = Frontier(before.trees, self._lock), processor
            processor.root_columns += before.columns or processor.root_columns[:0]

    def saving(self, interval: float) -> AbstractContextManager[None]:
        return saving(self._save, interval)

    def _read(self) -> dict[str, Any]:
        state = read_checkpoint(self._path, self._identity, self.spool)
        standings = {key: self._trusted(decode(fields)) for key, fields in state["parts"].items()}
        self._entries = {key: _Entry(standing) for key, standing in standings.items()}
        nodes = sum(len(tree.nodes) for standing in standings.values() for tree in standing.trees.values())
        announce_resuming(os.fspath(self._path), state["totals"], nodes)
        return state

    def _trusted(self, standing: Standing) -> Standing:
        believed = believed_pricers(self._setup)
        return replace(
            standing,
            claims=[claim for claim in standing.claims if believed.issuperset(claim.unchecked)],
            trees={cutoff: tree for cutoff, tree in standing.trees.items() if believed >= tree.unchecked},
        )

    def _save(self) -> None:
        with self._lock, naming(self._path):
            if any(entry.processor and entry.processor.frontier.is_torn for entry in self._entries.values()):
                return
            standings = {key: self._standing(entry) for key, entry in self._entries.items()}
            proof, next_node = self.spool.seal(), next(self.node_numbers)
        parts = {key: encode(standing) for key, standing in standings.items()}
        state = {
            "identity": self._identity,
            "next_node": next_node,
            "totals": totals(self._setup.runtime),
            "parts": parts,
        }
        container.save(self._path, state, proof)

    def _standing(self, entry: _Entry) -> Standing:
        if entry.saved and not entry.sources:
            return entry.saved
        current = [source() for source in entry.sources]
        colored, bounded = min(current, key=lambda each: each.upper), max(current, key=lambda each: each.lower)
        trees, columns = (entry.saved.trees, entry.saved.columns) if entry.saved else ({}, None)
        if processor := entry.processor:
            solution = processor.goal.root_solution
            trees, columns = processor.frontier.snapshot(), solution.support() if solution else columns
        open_trees = {cutoff: tree for cutoff, tree in trees.items() if bounded.lower < cutoff <= colored.upper}
        return replace(colored, claims=bounded.claims, levels=current[0].levels, columns=columns, trees=open_trees)


def believed_pricers(setup: Setup) -> set[str]:
    """What rests on a user's pricer stays only for a run that would take that pricer's word too."""
    return set() if setup.config.audit else {plugin.name for plugin in setup.plugins.pricers}


def digest(*arrays: Any) -> str:
    """For keys and identities."""
    return hashlib.sha256(b"".join(np.asarray(array, "<i8").tobytes() for array in arrays)).hexdigest()
