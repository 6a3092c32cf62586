"""Follows the parts of a run, saves them at intervals, and gives each its old standing when it is made again.

A part is known by its vertices, and all that is saved of it holds for the subgraph that they induce. So a part
that does not come up again costs only the work on it.
"""

import hashlib
import logging
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from bnp.checkpoints import container
from bnp.checkpoints.encoding import Standing, WrittenClaim, decode, encode
from bnp.coloring.bounds import Bound, Claim
from bnp.coloring.parts import Part
from bnp.coloring.question import Question
from bnp.coloring.start import count_colors
from bnp.errors import InputError
from bnp.files import WriteError, naming, remove_drafts
from bnp.graph.items import Items
from bnp.proof.writer import Writer
from bnp.run import Run
from bnp.search.frontier import Frontier, KeptFrontier


@dataclass
class _Entry:
    saved: Standing | None = None
    parts: list[Part] = field(default_factory=list)
    """Several methods may make the same part."""
    frontier: KeptFrontier | None = None


@contextmanager
def keeping(question: Question, run: Run, path: str | os.PathLike[str]) -> Iterator["Checkpoint"]:
    """Opens the checkpoint if it exists. Nothing is saved yet."""
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"the checkpoint {os.fspath(path)} must be a plain file")
    with ExitStack() as cleanup:
        with naming(path):  # beside the checkpoint, since the folder for temporary files may be small
            spool = cleanup.enter_context(tempfile.TemporaryFile(dir=Path(path).resolve().parent))
        yield Checkpoint(question, run, path, container.Spool(spool))


class Checkpoint:
    def __init__(self, question: Question, run: Run, path: str | os.PathLike[str], spool: container.Spool) -> None:
        self.spool = spool
        self._run, self._path, self._identity = run, path, _identity(question.items)
        self._lock = threading.RLock()
        self._entries: dict[str, _Entry] = {}
        state = self._read() if Path(path).exists() else {}
        self.earlier: dict[str, Any] = state.get("totals", {"nodes": 0, "seconds": 0.0})
        self.writer = Writer(spool, question.items, question.numbers, state.get("next_node", 0))
        remove_drafts(path)

    def follow(self, part: Part) -> None:
        """A new part. Any thread may call this."""
        with self._lock:
            entry = self._entries.setdefault(_key(part), _Entry())
            if saved := entry.saved:
                part.levels |= saved.levels
                part.offer_coloring(saved.colors, saved.colored_by)
                part.offer_bound(Bound([_claim(written) for written in saved.claims]))
            entry.parts.append(part)

    def frontier(self, part: Part) -> Frontier:
        """For the branch-and-price search on a part."""
        with self._lock:
            entry = self._entries[_key(part)]
            before = entry.frontier or entry.saved
            entry.frontier = KeptFrontier(self._lock, *((before.trees, before.columns) if before else ({}, None)))
            return entry.frontier

    @contextmanager
    def saving(self) -> Iterator[None]:
        """At intervals, and at the end, however the block ends."""
        done = threading.Event()
        thread = threading.Thread(target=self._save_at_intervals, args=[done], name="bnp-checkpoint", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            self._save()

    def _read(self) -> dict[str, Any]:
        name = os.fspath(self._path)
        try:
            with open(self._path, "rb") as file:
                state, proof = container.read(file, name)
                if state["identity"] != self._identity:
                    cause = "is for another graph or question, or has the vertices in another order"
                    raise InputError(f"the checkpoint {name} {cause}; it is left as it is")
                for chunk in proof:
                    self.spool.append(chunk)
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from None
        self._entries = {key: _Entry(self._trusted(decode(fields))) for key, fields in state["parts"].items()}
        nodes = sum(
            len(tree.nodes) for entry in self._entries.values() if entry.saved for tree in entry.saved.trees.values()
        )
        message = "resuming from %s, with %.1f s of work done and %d nodes open"
        logging.getLogger("bnp").info(message, name, state["totals"]["seconds"], nodes)
        return state

    def _trusted(self, standing: Standing) -> Standing:
        """What rests on a user's pricer stays only for a run that would take that pricer's word too."""
        believed = set() if self._run.options.audit else {plugin.name for plugin in self._run.toolkit.pricers}
        return replace(
            standing,
            claims=[claim for claim in standing.claims if believed.issuperset(claim.unchecked)],
            trees={ceiling: tree for ceiling, tree in standing.trees.items() if believed >= tree.unchecked},
        )

    def _save_at_intervals(self, done: threading.Event) -> None:
        took = 0.0
        while not done.wait(max(self._run.options.seconds_between_saves - took, took)):
            started = time.perf_counter()
            try:
                self._save()
            except WriteError as error:
                logging.getLogger("bnp").warning("%s; going on", error)
            took = time.perf_counter() - started

    def _save(self) -> None:
        with self._lock, naming(self._path):
            if any(entry.frontier and entry.frontier.is_torn for entry in self._entries.values()):
                return
            standings = {key: self._standing(entry) for key, entry in self._entries.items()}
            proof, next_node = self.spool.seal(), next(self.writer.node_numbers)
        run, earlier = self._run, self.earlier
        totals = {"nodes": earlier["nodes"] + run.nodes, "seconds": earlier["seconds"] + run.limits.seconds}
        parts = {key: encode(standing) for key, standing in standings.items()}
        state = {"identity": self._identity, "next_node": next_node, "totals": totals, "parts": parts}
        container.save(self._path, state, proof)

    def _standing(self, entry: _Entry) -> Standing:
        if entry.saved and not entry.parts:
            return entry.saved
        colored = min(entry.parts, key=lambda part: count_colors(part.colors))
        bound = max((part.bound for part in entry.parts), key=lambda bound: bound.value)
        claims = [
            WrittenClaim(int(each.colors), each.method, each.write(self.writer), each.unchecked)
            for each in bound.claims
        ]
        search = entry.frontier or entry.saved
        trees, columns = (search.trees, search.columns) if search else ({}, None)
        open_trees = {
            ceiling: tree._replace(nodes=tree.nodes.copy())
            for ceiling, tree in trees.items()
            if bound.value < ceiling <= count_colors(colored.colors)
        }
        return Standing(colored.colors, colored.colored_by, claims, entry.parts[0].levels.copy(), columns, open_trees)


def _claim(written: WrittenClaim) -> Claim:
    return Claim(written.colors, written.method, lambda _writer: written.root, written.unchecked)


def _key(part: Part) -> str:
    return _digest(part.vertices)


def _identity(items: Items) -> str:
    """The proof is in canonical numbers and all else in the solver's, so the order of the vertices counts."""
    graph = items.graph
    return _digest([len(graph), graph.edge_count, items.are_edges], graph.edges(), items.numbers, items.presets)


def _digest(*arrays: Any) -> str:
    return hashlib.sha256(b"".join(np.asarray(array, "<i8").tobytes() for array in arrays)).hexdigest()
