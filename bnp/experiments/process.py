"""Runs one command under a time cap and a memory cap. No part of it outlives the caller."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from bnp.errors import InputError
from bnp.runtime.processes import PYTHON, child_process

BNP = (sys.executable, "-m", "bnp")
GUARD = Path(__file__).with_name("guard.py")
POLL_INTERVAL = 0.1
CLEANUP_SECONDS = 30  # for the guard, once its input is closed
MOST_OUTPUT = 2**28  # bytes, from the end


class Cancelled(Exception):
    """Nobody waits for the outcome any more."""


@dataclass(frozen=True)
class Outcome:
    output: str
    errors: str
    exit_status: int
    overrun: str | None
    """Why it was killed: "timeout" or "out_of_memory"."""
    seconds: float
    megabytes: float | None
    """Peak resident memory, with that of its children."""
    processor_seconds: float | None = None

    @property
    def has_failed(self) -> bool:
        return bool(self.overrun or self.exit_status)

    def complaint(self) -> str:
        ending = f"exit status {self.exit_status}" if self.exit_status >= 0 else f"signal {-self.exit_status}"
        return self.overrun or ": ".join([ending, *self.errors.strip().splitlines()[-1:]])[:500]


def run_process(
    command: Sequence[str],
    seconds: float,
    megabytes: float,
    environment: Mapping[str, str] | None = None,
    scratch: Path | None = None,
    is_cancelled: Callable[[], bool] = bool,
) -> Outcome:
    """`scratch` is the command's working folder, and is removed if the caller dies or cancels."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors, tempfile.TemporaryFile() as report:
        arguments = map(str, [GUARD, report.fileno(), scratch or "", seconds, megabytes, *command])
        streams: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": output, "stderr": errors}
        settings = streams | {"pass_fds": [report.fileno()], "env": environment, "cwd": scratch}
        with child_process([*PYTHON, *arguments], CLEANUP_SECONDS, **settings) as guard:
            while guard.returncode is None:
                if is_cancelled():
                    raise Cancelled
                with suppress(subprocess.TimeoutExpired):
                    guard.wait(POLL_INTERVAL)
        if not (measured := _tail(report)):
            raise InputError(f"the process that watched {command[0]} ended with the status {guard.returncode}")
        return Outcome(_tail(output), _tail(errors), **json.loads(measured))


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - MOST_OUTPUT))
    return file.read().decode(errors="replace").replace("\r\n", "\n")
