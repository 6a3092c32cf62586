"""Runs one command in a session of its own, under a time cap and a memory cap."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import psutil

BNP = (sys.executable, "-m", "bnp")
WATCH_INTERVAL = 0.05
MEGABYTE = 2**20


@dataclass(frozen=True)
class Outcome:
    exit_status: int
    overrun: str | None
    """Why it was killed: "timeout" or "out_of_memory"."""
    output: str
    errors: str
    seconds: float
    megabytes: float | None
    """Peak resident memory, unless the process was too small and too quick to measure."""

    def complaint(self) -> str:
        return self.overrun or ": ".join([f"exit status {self.exit_status}", *self.errors.strip().splitlines()[-1:]])


def run_process(
    command: Sequence[str], seconds: float, megabytes: float, environment: Mapping[str, str] | None = None
) -> Outcome:
    with (
        tempfile.TemporaryFile("w+", errors="replace") as output,
        tempfile.TemporaryFile("w+", errors="replace") as errors,
    ):
        started = time.perf_counter()
        child = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, env=environment, start_new_session=True
        )
        watchdog = _Watchdog(child.pid, started + seconds, megabytes)
        try:
            watchdog.start()
            # Until the child is reaped, no other group can take its number.
            os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
            elapsed = time.perf_counter() - started
        finally:
            watchdog.done.set()
            os.killpg(child.pid, signal.SIGKILL)
            watchdog.join()
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        peak = watchdog.peak
        # Linux starts a child's peak at its parent's, so only a higher one says anything.
        if usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss:
            peak = max(peak, usage.ru_maxrss / 1024)
        overrun = watchdog.overrun or ("out_of_memory" if peak > megabytes else None)
        output.seek(0)
        errors.seek(0)
        return Outcome(child.returncode, overrun, output.read(), errors.read(), elapsed, peak or None)


class _Watchdog(threading.Thread):
    def __init__(self, group: int, deadline: float, megabytes: float) -> None:
        super().__init__()
        self.group, self.deadline, self.megabytes = group, deadline, megabytes
        self.done = threading.Event()
        self.peak = 0.0
        self.overrun: str | None = None

    def run(self) -> None:
        while not self.done.wait(WATCH_INTERVAL):
            self.peak = max(self.peak, self._resident_megabytes())
            if self.peak > self.megabytes or time.perf_counter() > self.deadline:
                self.overrun = "out_of_memory" if self.peak > self.megabytes else "timeout"
                os.killpg(self.group, signal.SIGKILL)
                return

    def _resident_megabytes(self) -> float:
        total = 0
        for number in psutil.pids():
            with contextlib.suppress(OSError, psutil.Error):  # it has just ended
                if os.getsid(number) == self.group:  # bnp's SAT solver has a group of its own
                    total += psutil.Process(number).memory_info().rss
        return total / MEGABYTE
