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
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

LONGEST_WAIT = 3600.0  # sockets refuse huge timeouts
MEMORY_INTERVAL = 0.05
SETTLED = "settled"  # a halt that ends the work on one component, and gives way to any real reason
_QUIT = b"\0"  # no signal has this number


class Limits:
    def __init__(
        self, time_limit: float | None, memory_limit: float | None = None, heeds_sigterm: bool = False
    ) -> None:
        self._heeds_sigterm = heeds_sigterm
        self._memory_limit = memory_limit
        self._time_limit = math.inf if time_limit is None else float(time_limit)
        self.restart_clock()
        self.flag = np.zeros(1, np.int64)
        self.reason: str | None = None
        self._lock = threading.RLock()
        self._interrupters: list[Callable[[], None]] = []
        self._children: set[int] = set()
        self._ctrl_c_presses = 0

    def restart_clock(self, seconds_gone: float = 0) -> None:
        self.started = time.perf_counter() - seconds_gone
        self.deadline = self.started + self._time_limit

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.perf_counter())

    @property
    def stopped(self) -> bool:
        if self.reason in (None, SETTLED) and time.perf_counter() >= self.deadline:
            self.halt("time_limit")
        elif self.flag[0] and self.reason is None:  # a plugin wrote to it
            self.halt("stopped")
        return self.reason is not None

    def halt(self, reason: str) -> None:
        """Stop the run. The first reason stands. Any thread may call this."""
        with self._lock:
            self.reason = reason if self.reason in (None, SETTLED) else self.reason
            self.flag[0] = 1
            for interrupt in self._interrupters:
                interrupt()

    def resume(self) -> None:
        with self._lock:
            if self.reason == SETTLED:
                self.flag[0], self.reason = 0, None

    @contextmanager
    def interrupting(self, interrupt: Callable[[], None]) -> Iterator[None]:
        """Call `interrupt` on a halt, for code that cannot poll the flag."""
        with self._lock:
            self._interrupters.append(interrupt)
        try:
            yield
        finally:
            with self._lock:
                self._interrupters.remove(interrupt)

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
                self.halt("interrupted")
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
        self.halt("interrupted")
        self._ctrl_c_presses += 1
        if self._ctrl_c_presses > 1:  # for a plugin that ignores the flag
            raise KeyboardInterrupt

    def _watch(self, receiver: socket.socket, signals: list[int]) -> None:
        while True:
            wait = LONGEST_WAIT if self._memory_limit is None else MEMORY_INTERVAL
            if self._memory_limit is not None and resident_megabytes(self._children.copy()) > self._memory_limit:
                self.halt("memory_limit")
            if self.seconds_left > 0:
                wait = min(wait, self.seconds_left)
            else:
                self.halt("time_limit")
            receiver.settimeout(wait)
            with suppress(TimeoutError, BlockingIOError):
                message = receiver.recv(64)
                if _QUIT in message:
                    return
                if any(number in message for number in signals):
                    self.halt("interrupted")


def resident_megabytes(children: Iterable[int] = ()) -> float:
    import psutil

    total = psutil.Process().memory_info().rss
    for child in children:
        with suppress(psutil.Error):  # it has just ended
            total += psutil.Process(child).memory_info().rss
    return float(total / 2**20)
