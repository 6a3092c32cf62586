"""A script that stands between a runner and one command: `guard.py REPORT SCRATCH SECONDS MEGABYTES COMMAND...`.

It enforces the caps, and writes what happened to the descriptor REPORT. Its standard input is a pipe that
closes when the runner gives up or dies, even by `kill -9`. Whatever the end, all descendants are killed.
"""

import ctypes
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

WATCH_INTERVAL = 0.05
SET_CHILD_SUBREAPER = 36
CANNOT_START = 127  # as in a shell


def supervise(command: list[str], seconds: float, megabytes: float) -> dict[str, Any]:
    report: dict[str, Any] = {"exit_status": CANNOT_START, "overrun": None, "seconds": 0.0, "megabytes": None}
    started = time.perf_counter()
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        return report
    peaks = [0.0, 0.0]  # of the sum over all descendants, as sampled; of the child, as the system counted

    def wait() -> None:
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        report.update(exit_status=child.returncode, seconds=time.perf_counter() - started)
        report["processor_seconds"] = usage.ru_utime + usage.ru_stime
        # Linux starts a child's peak at its parent's, so only a higher one says anything.
        if sys.platform == "linux" and usage.ru_maxrss / 1024 > 1.5 * _megabytes([psutil.Process()]):
            peaks[1] = usage.ru_maxrss / 1024

    waiter = threading.Thread(target=wait)
    waiter.start()
    while waiter.is_alive() and not _is_abandoned() and peaks[0] <= megabytes:
        if time.perf_counter() - started > seconds:
            report["overrun"] = "timeout"
            break
        peaks[0] = max(peaks[0], _megabytes(_descendants()))
        waiter.join(WATCH_INTERVAL)
    while survivors := _descendants():
        for process in survivors:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    waiter.join()
    if max(peaks) > megabytes:
        report["overrun"] = "out_of_memory"
    return report | {"megabytes": max(peaks) or None}


def _is_abandoned() -> bool:
    return bool(select.select([sys.stdin], [], [], 0)[0])


def _descendants() -> list[Any]:
    living = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):  # it has just ended
            if process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def _megabytes(processes: list[Any]) -> float:
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 2**20


def main(descriptor: str, scratch: str, seconds: str, megabytes: str, *command: str) -> None:
    if sys.platform == "linux":  # a process that leaves its parent and its session is then still a descendant
        ctypes.CDLL(None).prctl(SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # a script may signal its whole group
        signal.signal(number, lambda *_: None)
    report = supervise(list(command), float(seconds), float(megabytes))
    os.write(int(descriptor), json.dumps(report).encode())
    if _is_abandoned():
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    main(*sys.argv[1:])
