"""Opens the Dask cluster that the option `scheduler` names."""

import logging
import pickle
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from types import ModuleType
from typing import Any

import cloudpickle

from bnp.errors import InputError, import_extra

LOOPBACK = "127.0.0.1"
CONNECTION_SECONDS = 10
CLOSING_SECONDS = 0.5


@contextmanager
def connected(scheduler: Any, local_workers: int) -> Iterator[Any]:
    """A `Client`, for "local", a scheduler's address or the caller's own client, which stays open."""
    distributed = import_extra("distributed", "dask", "a scheduler")
    with ExitStack() as cleanup:
        if isinstance(scheduler, distributed.Client):
            yield scheduler
            return
        if not isinstance(scheduler, str):
            raise InputError(f"scheduler must be 'local', an address or a distributed.Client, not {scheduler!r}")
        target = scheduler
        if scheduler == "local":
            with _holding_back_ctrl_c():
                target = cleanup.enter_context(_local(distributed, local_workers))
        try:
            client = distributed.Client(target, timeout=CONNECTION_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
        cleanup.callback(_close, client)
        yield client


def count_slots(client: Any) -> int:
    """How many tasks the cluster can run at once, just now."""
    return sum(client.nthreads().values())


def submit(client: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """A future. Large arguments travel with the task, since scattered data would die with its worker.

    The scheduler unpickles each task, and need not have bnp. So the function travels as bytes, and the arguments
    must be plain data or futures.
    """

    def call(pickled: bytes, *values: Any) -> Any:  # a local function is pickled whole, and not by its name
        return pickle.loads(pickled)(*values)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(call, cloudpickle.dumps(function), *arguments, pure=False)


def explained(error: BaseException) -> BaseException:
    """A task's exception, as the user should see it."""
    if isinstance(error, ModuleNotFoundError):
        return InputError(f"a Dask worker lacks the module {error.name!r}; install it on every worker")
    return error


def _close(client: Any) -> None:
    with suppress(OSError):  # which includes a timeout
        client.close(timeout=CLOSING_SECONDS)


@contextmanager
def _holding_back_ctrl_c() -> Iterator[None]:
    """The workers inherit this, so a terminal's Ctrl-C reaches only the run, which then ends them."""
    if not hasattr(signal, "pthread_sigmask"):  # as on Windows
        yield
        return
    resource_tracker.ensure_running()  # whose start would undo it
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def _hiding_main_script() -> Iterator[None]:
    """Or each new process would run it again. Workers do not need it, since its functions are pickled whole."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


@contextmanager
def _local(distributed: Any, workers: int) -> Iterator[Any]:
    """Dask runs code for whoever can connect, so its ports ask for a certificate that only this run has.

    It serves HTTP even without a dashboard. Those ports cannot ask for one, so they get no pages.
    """
    import_extra("cryptography", "dask", "a local cluster")
    no_pages = {f"distributed.{role}.http.routes": list[str]() for role in ("scheduler", "worker")}
    # Workers import from their folders, so those must not lie in one that other users can write to.
    with tempfile.TemporaryDirectory(prefix="bnp-", ignore_cleanup_errors=True) as folder:
        with import_module("dask.config").set(no_pages), _hiding_main_script():
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=0,
                host=LOOPBACK,
                security=True,
                dashboard_address=f"{LOOPBACK}:0",
                worker_dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                local_directory=folder,
                silence_logs=logging.CRITICAL,
            )
        with cluster:
            yield cluster
