"""Starts child processes that never outlive their use."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

PYTHON = (sys.executable, "-P")  # without -P, a user's file beside the script could hide a module


@contextmanager
def child_process(command: Sequence[str], patience: float = 0, **settings: Any) -> Iterator[subprocess.Popen[bytes]]:
    """When the block ends, the child has `patience` seconds to notice that its input is closed, and is then killed.

    It has a session of its own, so the terminal's Ctrl-C reaches only the parent. The settings go to `Popen`.
    """
    with subprocess.Popen(command, start_new_session=True, **settings) as child:
        try:
            yield child
        finally:
            with suppress(subprocess.TimeoutExpired):
                if patience and child.stdin:
                    child.stdin.close()
                    child.wait(patience)
            if os.name == "posix" and (patience or child.returncode is None):
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(child.pid, signal.SIGKILL)  # with whatever it has started
            child.kill()
