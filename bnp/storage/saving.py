"""What all checkpoints have in common: their path, and saves at intervals."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.runtime.files import WriteError
from bnp.runtime.services import Runtime

NO_EARLIER_RUN = {"nodes": 0, "seconds": 0.0}


def check_path(path: str | os.PathLike[str]) -> None:
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"the checkpoint {os.fspath(path)} must be a plain file")


@contextmanager
def saving(save: Callable[[], None], interval: float) -> Iterator[None]:
    """At intervals, and at the end, however the block ends."""
    done = threading.Event()
    thread = threading.Thread(target=_save_often, args=[save, interval, done], name="bnp-checkpoint", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        save()


def totals(runtime: Runtime) -> dict[str, Any]:
    """Of this run and all before it."""
    earlier = runtime.stats.earlier or NO_EARLIER_RUN
    own = {"nodes": runtime.stats.counts["nodes"], "seconds": runtime.limits.seconds}
    return {name: earlier[name] + value for name, value in own.items()}


def announce_resuming(name: str, earlier: dict[str, Any], open_nodes: int) -> None:
    message = "resuming from %s, with %.1f s of work done and %d nodes open"
    logging.getLogger("bnp").info(message, name, earlier["seconds"], open_nodes)


def _save_often(save: Callable[[], None], interval: float, done: threading.Event) -> None:
    took = 0.0
    while not done.wait(max(interval - took, took)):
        started = time.perf_counter()
        try:
            save()
        except WriteError as error:
            logging.getLogger("bnp").warning("%s; going on", error)
        took = time.perf_counter() - started
