"""The services that every layer of a run shares."""

import logging
import random
import time
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bnp.runtime.answer_files import AnswerFiles
from bnp.runtime.cancellation import CancelToken
from bnp.runtime.events import Events
from bnp.runtime.limits import Limits
from bnp.runtime.pausing import pause
from bnp.runtime.stats import Stats
from bnp.runtime.threads import ThreadBudget

ALLOWED_OVERRUN = 0.5  # seconds


@dataclass(frozen=True)
class Runtime:
    """The cancel token of one piece of work, and the run's limits, statistics, events, seeds and files."""

    token: CancelToken
    limits: Limits
    stats: Stats
    events: Events
    threads: ThreadBudget
    seeds: random.Random
    files: AnswerFiles

    def child(self) -> Self:
        """For work that can be cancelled without ending the run."""
        return replace(self, token=CancelToken(self.token))

    def afresh(self, seconds: float) -> Self:
        """With a deadline of its own, for work under another program's limits."""
        token = CancelToken()
        token.deadline = time.perf_counter() + seconds
        return replace(self, token=token)

    @property
    def stopped(self) -> bool:
        return self.token.cancelled

    @property
    def stop(self) -> NDArray[np.int64]:
        """The flag for kernels."""
        return self.token.flag

    def has_time_for(self, seconds: float) -> bool:
        """For a step that cannot be stopped."""
        return seconds <= self.token.seconds_left + ALLOWED_OVERRUN

    def halt(self, status: str) -> None:
        """End the whole run."""
        self.limits.token.cancel(status)

    def next_seed(self) -> int:
        return self.seeds.getrandbits(31)

    def spend(self, work: int) -> None:
        self.stats.work += work
        pause(work)

    def admit_node(self) -> int | None:
        """Count one more node and return its id, unless a limit forbids it."""
        if self.stats.counts["nodes"] >= self.limits.nodes:
            self.halt("node_limit")
        if self.stopped:
            return None
        self.stats.counts["nodes"] += 1
        return self.stats.counts["nodes"]

    def admit_size(self, vertices: int, most: int, purpose: str) -> bool:
        if vertices > most:
            message = f"{vertices:,} vertices remain after reductions, and {purpose} has memory for {most:,}"
            logging.getLogger("bnp").warning(message)
            self.halt("memory_limit")
        return vertices <= most
