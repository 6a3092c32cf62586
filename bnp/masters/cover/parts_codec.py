"""The checkpoint of a plain colouring: a standing for each part of the graph."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from bnp.masters.cover.encoding import Standing, decode, encode
from bnp.masters.cover.search import CoverSearch
from bnp.masters.cover.setup import Setup
from bnp.storage.checkpointer import Premises, State, premises_of
from bnp.tree.frontier import Frontier


@dataclass
class _Entry:
    """All that the checkpoint knows of one set of items."""

    saved: Standing | None = None
    sources: list[Callable[[], Standing]] = field(default_factory=list)
    """Several methods may work on the same items."""
    search: CoverSearch | None = None


class PartsCodec:
    """Keeps a standing under each key. One that does not come up again in this run is kept as it is."""

    def __init__(self, setup: Setup) -> None:
        self.lock = threading.RLock()
        self._believed = believed_pricers(setup)
        self._entries: dict[str, _Entry] = {}

    def saved(self, key: str) -> Standing | None:
        return self._entries.get(key, _Entry()).saved

    def follow(self, key: str, source: Callable[[], Standing]) -> None:
        """`source` gives the current bounds, which must be no worse than the saved ones. Any thread may call this."""
        with self.lock:
            self._entries.setdefault(key, _Entry()).sources.append(source)

    def attach(self, key: str, search: CoverSearch) -> None:
        """Hand a new search the trees and columns that earlier ones have left, and save its own from now on."""
        with self.lock:
            entry = self._entries[key]
            before = self._standing(entry)
            search.frontier, entry.search = Frontier(before.trees, self.lock), search
            search.root_columns += before.columns or search.root_columns[:0]

    def restore(self, state: State) -> int | None:
        standings = {key: self._trusted(decode(fields)) for key, fields in state["parts"].items()}
        self._entries = {key: _Entry(standing) for key, standing in standings.items()}
        return sum(len(tree.nodes) for standing in standings.values() for tree in standing.trees.values())

    def snapshot(self) -> Callable[[], State] | None:
        if any(entry.search and entry.search.frontier.is_torn for entry in self._entries.values()):
            return None
        standings = {key: self._standing(entry) for key, entry in self._entries.items()}
        return lambda: {"parts": {key: encode(standing) for key, standing in standings.items()}}

    def _trusted(self, standing: Standing) -> Standing:
        return replace(
            standing,
            claims=[claim for claim in standing.claims if self._believed.issuperset(claim.unchecked)],
            trees={cutoff: tree for cutoff, tree in standing.trees.items() if self._believed >= tree.unchecked},
        )

    def _standing(self, entry: _Entry) -> Standing:
        if entry.saved and not entry.sources:
            return entry.saved
        current = [source() for source in entry.sources]
        colored, bounded = min(current, key=lambda each: each.upper), max(current, key=lambda each: each.lower)
        trees, columns = (entry.saved.trees, entry.saved.columns) if entry.saved else ({}, None)
        if search := entry.search:
            solution = search.bounds.root_solution
            trees, columns = search.frontier.snapshot(), solution.support() if solution else columns
        open_trees = {cutoff: tree for cutoff, tree in trees.items() if bounded.lower < cutoff <= colored.upper}
        return replace(colored, claims=bounded.claims, levels=current[0].levels, columns=columns, trees=open_trees)


def believed_pricers(setup: Setup) -> set[str]:
    """What rests on a user's pricer stays only for a run that would take that pricer's word too."""
    return set() if setup.config.audit else {plugin.name for plugin in setup.plugins.pricers}


def pricer_premises(setup: Setup) -> Premises:
    return premises_of([] if setup.config.audit else setup.plugins.pricers)
