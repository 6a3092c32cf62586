"""Opens a checkpoint if it belongs to the problem at hand, and saves the search to it at intervals.

What the search consists of is the business of a codec. docs/stored-files.md describes the format.
"""

import hashlib
import itertools
import logging
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn, Protocol

import numpy as np

from bnp.errors import InputError
from bnp.model.plugins import Plugin
from bnp.model.run_options import RunOptions
from bnp.runtime.files import WriteError, check_destination, naming, remove_drafts
from bnp.runtime.services import Runtime
from bnp.storage import container
from bnp.storage.fingerprints import fingerprint
from bnp.storage.ownership import is_bnps

State = dict[str, Any]
Premises = Mapping[str, Callable[[], object]]
"""The user's code that the saved bounds rest on: what a message calls each piece, and a function that returns it."""

MASTER = "master"  # the identity of a master's checkpoint; a colouring's is a digest of its graph
IDENTITY_ADVICE = "give it an attribute `identity`, a text that changes whenever its data do"


class OtherProblem(Exception):
    """A codec cannot take the saved search for one of this problem. The message goes on from "the checkpoint"."""


class Codec(Protocol):
    """Turns one kind of search into the state of a checkpoint, and back."""

    @property
    def lock(self) -> AbstractContextManager[Any]:
        """Keeps the open nodes in step with the proof."""

    def restore(self, state: State) -> int | None:
        """Returns the number of open nodes, or None if the run has stopped before the state could be checked."""

    def snapshot(self) -> Callable[[], State] | None:
        """Runs under the lock, and leaves the slow encoding for later. None if an exception has torn the search."""


@contextmanager
def opened_checkpoint(
    options: RunOptions, runtime: Runtime, identity: str, premises: Premises
) -> Iterator["Checkpointer"]:
    """Reads the file if it exists. Nothing is saved yet."""
    assert options.checkpoint is not None
    path = os.fspath(options.checkpoint)
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"the checkpoint {path} must be a plain file")
    with ExitStack() as cleanup:
        with naming(path):  # the proof waits beside the checkpoint, since the folder for temporary files may be small
            file = cleanup.enter_context(tempfile.TemporaryFile(buffering=0, dir=Path(path).resolve().parent))
        yield Checkpointer(path, options.seconds_between_saves, runtime, identity, premises, container.Spool(file))


class Checkpointer:
    """One run's checkpoint. `spool` takes the steps of the proof, and `node_numbers` names its new nodes."""

    def __init__(
        self, path: str, interval: float, runtime: Runtime, identity: str, premises: Premises, spool: container.Spool
    ) -> None:
        self.spool = spool
        self._path, self._interval, self._runtime = path, interval, runtime
        self._identity, self._premises = identity, premises
        self._saved = self._read() if Path(path).exists() else {}
        check_destination(path, container.CHECKPOINT)
        self._fingerprints = {name: self._checked_fingerprints(name) for name in premises}
        self._may_save = True
        self.node_numbers = itertools.count(self._saved.get("next_node", 0))
        runtime.stats.earlier = {"nodes": 0, "seconds": 0.0}

    def resume(self, codec: Codec) -> None:
        """Hand the saved search to the codec, if there is one."""
        saved, self._saved = self._saved, {}
        try:
            open_nodes = codec.restore(saved) if saved else 0
        except OtherProblem as difference:
            self._refuse(str(difference))
        self._may_save = open_nodes is not None
        if not self._may_save:
            message = "the run ended while the pricers were being compared with %s, so it reports nothing from there"
            logging.getLogger("bnp").warning(message, self._path)
        elif saved:
            self._runtime.stats.earlier = saved["totals"]
            message = "resuming from %s, with %.1f s of work done and %d nodes open"
            logging.getLogger("bnp").info(message, self._path, saved["totals"]["seconds"], open_nodes)

    @contextmanager
    def saving(self, codec: Codec) -> Iterator[None]:
        """At intervals, and at the end, however the block ends."""
        if not self._may_save:
            yield
            return
        remove_drafts(self._path)
        done = threading.Event()
        thread = threading.Thread(target=self._save_often, args=[codec, done], name="bnp-checkpoint", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            # A pricer may change as it works, with a cache or a counter. A new process has it as it was at the start,
            # and the next run of this process as it is now.
            for name, premise in self._premises.items():
                self._fingerprints[name][1:] = [fingerprint(premise())]
            with self._runtime.files.attempt():
                self._save(codec)

    def _read(self) -> State:
        try:
            with open(self._path, "rb") as file:
                state, proof = container.read(file, self._path)
                if state["identity"] == MASTER != self._identity:
                    self._refuse("is for a master, not a colouring or a cover")
                if self._identity == MASTER != state["identity"]:
                    self._refuse("is for a colouring or a cover, not a master")
                if state["identity"] != self._identity:
                    self._refuse("is for another graph or question, or has the vertices or items in another order")
                for chunk in proof:
                    self.spool.append(chunk)
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None
        return state

    def _checked_fingerprints(self, name: str) -> list[str | None]:
        now, known = fingerprint(self._premises[name]()), self._saved.get("fingerprints", {}).get(name)
        if known is None:
            if now is None:
                message = "the checkpoint %s will not resume, since bnp cannot fingerprint what %s holds; %s"
                logging.getLogger("bnp").warning(message, self._path, name, IDENTITY_ADVICE)
            return [now]
        if now is None or known[0] is None:
            self._refuse(f"may be for another problem: bnp cannot fingerprint what {name} holds", IDENTITY_ADVICE)
        if now not in known:
            advice = f"if it holds what differs in every run, like a clock or a list from a set, {IDENTITY_ADVICE}"
            self._refuse(f"was saved with other code or data in {name}", advice)
        return list(known)

    def _refuse(self, cause: str, advice: str = "") -> NoReturn:
        remedy = f". Delete it to start afresh, and {advice}" if advice else ""
        raise InputError(f"the checkpoint {self._path} {cause}; it is left as it is{remedy}") from None

    def _save_often(self, codec: Codec, done: threading.Event) -> None:
        took = 0.0
        while not done.wait(max(self._interval - took, took)):
            started = time.perf_counter()
            try:
                self._save(codec)
            except WriteError as error:
                logging.getLogger("bnp").warning("%s; going on", error)
            took = time.perf_counter() - started

    def _save(self, codec: Codec) -> None:
        with codec.lock, naming(self._path):
            if (encode := codec.snapshot()) is None:
                return
            proof, next_node = self.spool.seal(), next(self.node_numbers)
        stats = self._runtime.stats
        assert stats.earlier is not None
        own = {"nodes": stats.counts["nodes"], "seconds": self._runtime.limits.seconds}
        state = {
            "identity": self._identity,
            "fingerprints": self._fingerprints,
            "next_node": next_node,
            "totals": {name: stats.earlier[name] + value for name, value in own.items()},
        }
        try:
            state |= encode()
        except InputError as error:
            raise WriteError(f"cannot write {self._path}: {error}") from None
        container.save(self._path, state, proof)


def premises_of(plugins: Iterable[Plugin]) -> Premises:
    """Those that are the user's own."""
    own = [plugin for plugin in plugins if not is_bnps(getattr(plugin.source, "__module__", ""))]
    return {f"the {plugin}": plugin.build for plugin in own}


def digest(*arrays: Any) -> str:
    """For keys and identities."""
    return hashlib.sha256(b"".join(np.asarray(array, "<i8").tobytes() for array in arrays)).hexdigest()
