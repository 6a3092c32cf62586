"""CaDiCaL in a child process, which runs only as far as its proof is read.

The solver writes every clause that it learns into a small pipe, and blocks when that is full. So reading
gives it time, the bytes read measure its work repeatably, and it dies of a broken pipe if bnp is killed.
"""

import functools
import importlib.util
import os
import select
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from bnp.kernels.compiler import Integers
from bnp.runtime.processes import PYTHON, child_process
from bnp.runtime.services import Runtime

HOW_TO_INSTALL = 'run `pip install ".[sat]"` in bnp\'s folder, or put a `cadical` program on the PATH'
PIPE_BYTES = 16384
EMPTY_CLAUSE = b"\0a\0"  # after the end of another
PATIENCE = 0.001  # seconds between reads; waking for each line would keep the GIL from other threads
# Newer versions would add variables, which the checker refuses. Older ones ignore the setting.
SETTINGS = {"CADICAL_FACTOR": "0", "CADICAL_BINARY": "1"}

CHILD = [*PYTHON, str(Path(__file__).with_name("child.py"))]

Command = Callable[[], str | None]
"""Gives the path of a `cadical` program, or None for python-sat."""


class CadicalError(Exception):
    """The child process ended without an answer."""


def find_cadical() -> Command | None:
    if os.name != "posix":
        return None
    program = shutil.which("cadical")
    if importlib.util.find_spec("pysat"):
        return lambda: program if program and not _python_sat_works() else None
    return (lambda: program) if program else None


@functools.cache
def _python_sat_works() -> bool:
    """An old release lacks binary proofs."""
    return subprocess.run(CHILD, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0


class Cadical:
    def __init__(self, process: subprocess.Popen[bytes], proof: int, output: IO[bytes], runtime: Runtime) -> None:
        self.has_ended = False
        self.on_start: Callable[[], None] = lambda: None
        """Called once the proof has begun."""
        self._process, self._proof, self._output, self._runtime = process, proof, output, runtime
        self._poll = select.poll()
        self._poll.register(proof, select.POLLIN)
        self._tail, self._has_empty_clause = b"\0", False

    def read_proof(self, count: int, seconds: float) -> bytes:
        """Let the solver work until it has written `count` bytes, the time has passed, or the run has stopped."""
        deadline, proof = time.perf_counter() + seconds, bytearray()
        while len(proof) < count and time.perf_counter() < deadline and not self._runtime.stopped:
            if not self._poll.poll(10):  # milliseconds
                continue
            piece = os.read(self._proof, count - len(proof))
            proof += piece
            self.on_start()
            if not piece:
                self.has_ended = True
                break
            if len(piece) < PIPE_BYTES // 2 and len(proof) < count:
                time.sleep(PATIENCE)
        self._has_empty_clause |= EMPTY_CLAUSE in self._tail + proof
        self._tail = (self._tail + proof)[-2:]
        return bytes(proof)

    def answer(self) -> Integers | None:
        """Once it has ended: the true literals, or None if the formula is refuted."""
        while self._process.poll() is None and not self._runtime.stopped:
            time.sleep(PATIENCE)
        self._output.seek(0)
        lines = self._output.read().decode(errors="replace").splitlines()
        if "s UNSATISFIABLE" in lines and self._process.returncode in (0, 20):
            if not self._has_empty_clause:
                raise CadicalError("its proof lacks the empty clause")
            return None
        if "s SATISFIABLE" in lines and self._process.returncode in (0, 10):
            with suppress(ValueError):
                return np.array([word for line in lines if line[:2] == "v " for word in line.split()[1:]], np.int64)
        raise CadicalError(": ".join([f"exit status {self._process.returncode}", *(line[:200] for line in lines[-1:])]))


@contextmanager
def solving(command: Command, formula: IO[bytes], runtime: Runtime) -> Iterator[Cadical]:
    """The child is gone when the block ends."""
    import fcntl  # which Windows lacks

    formula.seek(0)
    with ExitStack() as cleanup:
        output = cleanup.enter_context(tempfile.TemporaryFile())
        naming = cleanup.enter_context(ExitStack())
        if program := command():  # which wants a path, and on macOS refuses /dev/fd
            os.mkfifo(path := os.path.join(naming.enter_context(tempfile.TemporaryDirectory(prefix="bnp-")), "proof"))
            reading, writing = os.open(path, os.O_RDONLY | os.O_NONBLOCK), os.open(path, os.O_WRONLY)
            words = [program, "-q", "-", path]
        else:
            reading, writing = os.pipe()
            words = [*CHILD, str(writing)]
        cleanup.callback(os.close, reading)
        with open(writing, "wb"):
            with suppress(AttributeError, OSError):  # only Linux can do this; elsewhere the solver runs further ahead
                fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
            streams: dict[str, Any] = {"stdin": formula, "stdout": output, "stderr": output, "pass_fds": [writing]}
            process = cleanup.enter_context(child_process(words, env=os.environ | SETTINGS, **streams))
        cleanup.enter_context(runtime.limits.counting_memory_of(process.pid))
        solver = Cadical(process, reading, output, runtime)
        solver.on_start = naming.close  # so that a kill leaves no name behind
        yield solver
