"""Ends a run on time, whatever it is doing.

Python handles signals in the main thread and between bytecodes, so it notices nothing while a kernel
or an LP solve runs. A watchdog thread therefore watches the deadline, the memory and, through Python's signal
wake-up socket, for Ctrl-C. It raises the stop flag that kernels poll.
"""

import math
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from bnp.runtime.cancellation import CancelToken
from bnp.runtime.memory import resident_megabytes

LONGEST_WAIT = 3600.0  # sockets refuse huge timeouts
MEMORY_INTERVAL = 0.05
_QUIT = b"\0"  # no signal has this number


class Limits:
    """The limits hold a run's clock and its root token, which they cancel when time or memory runs out."""

    def __init__(
        self, seconds: float | None, megabytes: float | None, nodes: int | None, heeds_sigterm: bool = False
    ) -> None:
        self.token = CancelToken()
        self.nodes = math.inf if nodes is None else nodes
        self._heeds_sigterm = heeds_sigterm
        self._memory_limit = megabytes
        self._time_limit = math.inf if seconds is None else float(seconds)
        self._children: set[int] = set()
        self._ctrl_c_presses = 0
        self.restart_clock()

    def restart_clock(self, seconds_gone: float = 0) -> None:
        self._started = time.perf_counter() - seconds_gone
        self.token.deadline = self._started + self._time_limit

    def reserve(self, seconds: float) -> None:
        """End the search so much sooner, for work that follows it and cannot be stopped."""
        self.token.deadline -= seconds

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @contextmanager
    def counting_memory_of(self, child: int) -> Iterator[None]:
        self._children.add(child)
        try:
            yield
        finally:
            self._children.remove(child)

    @contextmanager
    def watched(self) -> Iterator[None]:
        receiver, sender = socket.socketpair()
        sender.setblocking(False)
        with receiver, sender, ExitStack() as cleanup:
            signals = self._own_signals()
            for number in signals:
                cleanup.callback(signal.signal, number, signal.signal(number, self._on_ctrl_c))
            if signals:
                cleanup.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(sender.fileno()))
            watchdog = threading.Thread(target=self._watch, args=[receiver, signals], name="bnp-watchdog", daemon=True)
            watchdog.start()
            try:
                yield
            except KeyboardInterrupt:
                self.token.cancel("interrupted")
            finally:
                sender.send(_QUIT)
                watchdog.join()

    def _own_signals(self) -> list[int]:
        """A program with a handler of its own keeps it."""
        defaults: dict[int, object] = {signal.SIGINT: signal.default_int_handler}
        defaults |= {signal.SIGTERM: signal.SIG_DFL} if self._heeds_sigterm else {}
        in_main_thread = threading.current_thread() is threading.main_thread()
        return [number for number in defaults if in_main_thread and signal.getsignal(number) is defaults[number]]

    def _on_ctrl_c(self, _number: int, _frame: object) -> None:
        self.token.cancel("interrupted")
        self._ctrl_c_presses += 1
        if self._ctrl_c_presses > 1:  # for a plugin that ignores the flag
            raise KeyboardInterrupt

    def _watch(self, receiver: socket.socket, signals: list[int]) -> None:
        while True:
            wait = LONGEST_WAIT if self._memory_limit is None else MEMORY_INTERVAL
            if self._memory_limit is not None and resident_megabytes(self._children.copy()) > self._memory_limit:
                self.token.cancel("memory_limit")
            if self.token.seconds_left > 0:
                wait = min(wait, self.token.seconds_left)
            else:
                self.token.cancel("time_limit")
            receiver.settimeout(wait)
            with suppress(TimeoutError, BlockingIOError):
                message = receiver.recv(64)
                if _QUIT in message:
                    return
                if any(number in message for number in signals):
                    self.token.cancel("interrupted")
