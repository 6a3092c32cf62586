"""Workers in other processes, on this machine or on a cluster. They build their own search from a pickled *job*."""

import logging
import pickle
import secrets
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple

import cloudpickle

from bnp.errors import InputError
from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.model.plugins import FILE_MODULES
from bnp.runtime.cancellation import CancelToken
from bnp.runtime.services import Runtime
from bnp.tree.assignments import carry_out_remotely
from bnp.tree.search import Hosting, TreeSearch
from bnp.tree.team import Team, Workers, WorkersLost

LONG_ASSIGNMENT = 3.0  # seconds
SHORT_ASSIGNMENT = 0.2  # while a worker could run out of nodes


class Job(NamedTuple, Generic[NodeType, SolutionType]):
    """What all assignments of one tree share."""

    replicate: Callable[[Hosting], TreeSearch[NodeType, SolutionType]]
    new_setup: Callable[[int], Hosting]
    """From a seed."""


@dataclass(kw_only=True)
class Remote:
    """Outlasts the trees of a run. Once it is lost, the run goes on without it."""

    name: ClassVar[str]
    new_setup: Callable[[int], Hosting]
    is_lost: bool = False

    def lose(self, runtime: Runtime, cause: object) -> WorkersLost:
        if not (self.is_lost or runtime.stopped):
            logging.getLogger("bnp").warning("going on without the %s: %s", self.name, cause)
            runtime.stats.fallbacks[f"the {self.name} was lost"] += 1
            self.is_lost = True
        return WorkersLost()


class RemoteWorkers(Workers[NodeType, SolutionType]):
    """A loan cannot be recalled, so it is short while nodes are scarce."""

    stays_in_subtree = False

    def __init__(self, remote: Remote, leader: TreeSearch[NodeType, SolutionType], team: Team) -> None:
        if remote.is_lost:
            raise WorkersLost
        super().__init__(leader, team)
        self._name, self._new_setup = f"bnp-{secrets.token_hex(8)}", remote.new_setup
        self._slots = 0

    def portion(self, free: list[NodeType], idle: int) -> tuple[list[NodeType], float]:
        """A share of the first half. The rest is kept for whoever finishes first."""
        count = max(1, len(free) // (2 * idle))
        given, free[:count] = free[:count], []
        seconds = LONG_ASSIGNMENT if len(free) >= self._slots + idle - 2 else SHORT_ASSIGNMENT
        return given[::-1], min(seconds, self._team.most_seconds)

    @cached_property
    def _job(self) -> bytes:
        return pickled(Job(self._leader.replicator(), self._new_setup))


_kept = threading.local()
"""The latest job's search, so that its plugins keep what they have learnt."""


def work(
    name: str,
    job: bytes,
    seed: int,
    assignment: bytes,
    watching: Callable[[CancelToken], AbstractContextManager[object]] = nullcontext,
) -> bytes:
    """On a worker. The data travel as bytes, or Dask would search them for futures."""
    if getattr(_kept, "name", None) != name or _kept.search.runtime.stopped:
        replicate, new_setup = pickle.loads(job)
        _kept.search, _kept.name = replicate(new_setup(seed)), name
    with watching(_kept.search.runtime.token):
        return pickled(carry_out_remotely(_kept.search, pickle.loads(assignment)))


def pickled(content: object) -> bytes:
    for name in [name for name in list(sys.modules) if name.startswith(FILE_MODULES)]:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        return cloudpickle.dumps(content)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"the plugins and the problem must be picklable, to reach the workers: {error}") from None
