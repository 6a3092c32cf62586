"""Progress on standard error: one live line on a terminal, and plain lines otherwise."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from bnp.runtime.events import Event

QUIET_START = 0.5  # seconds; a quick run shows only its answer
REFRESH = 0.1
PLAIN_INTERVAL = 10.0  # between plain lines while the bounds stand still
SAFE_TO_STOP = "Ctrl-C is safe: it stops, and keeps the best answer so far"


@contextmanager
def showing_progress(quiet: bool, has_limit: bool) -> Iterator[Callable[[Event], None] | None]:
    """An observer that keeps the latest event, for a thread that shows it even while a kernel runs."""
    if quiet:
        yield None
        return
    display = _Display(has_limit)
    thread = threading.Thread(target=display.live if sys.stderr.isatty() else display.plain, daemon=True)
    thread.start()
    try:
        yield display.observe
    finally:
        display.done.set()
        thread.join()


@contextmanager
def showing_checked_nodes(quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """A callback for the checker: a bar on a terminal, and plain lines otherwise."""
    started = shown_at = time.perf_counter()
    bar = None

    def show(done: int, total: int) -> None:
        nonlocal bar, shown_at
        now = time.perf_counter()
        if sys.stderr.isatty() and now - started >= QUIET_START:
            from rich.console import Console
            from rich.progress import Progress

            if bar is None:
                bar = cleanup.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.add_task("checking")
            bar.update(bar.task_ids[0], completed=done, total=total)
        elif now - shown_at >= PLAIN_INTERVAL:
            shown_at = now
            _print(f"checked {done:,} of {total:,} nodes   {now - started:.1f} s")

    with ExitStack() as cleanup:
        yield None if quiet else show


def showing_shrinking(quiet: bool, has_limit: bool) -> Callable[[int, int, int], None]:
    """A callback for the search for a critical subgraph, which prints a plain line now and then."""
    started = time.perf_counter()
    due = started + 4 * QUIET_START

    def show(vertices: int, edges: int, untried: int) -> None:
        nonlocal due
        if not quiet and (now := time.perf_counter()) >= due:
            due, hint = now + PLAIN_INTERVAL, "" if has_limit else f"   {SAFE_TO_STOP}"
            _print(f"{vertices:,} vertices   {edges:,} edges   {untried:,} to try   {now - started:.1f} s{hint}")

    return show


def _print(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


class _Display:
    def __init__(self, has_limit: bool) -> None:
        self._hint = "" if has_limit else f"   {SAFE_TO_STOP}"
        self.done = threading.Event()
        self._event: Event | None = None
        self._started = 0.0

    def observe(self, event: Event) -> None:
        self._started, self._event = time.perf_counter() - event.seconds, event

    def live(self) -> None:
        if self.done.wait(QUIET_START):
            return
        from rich.console import Console

        with Console(stderr=True, highlight=False).status("starting") as status:
            for event in self._latest(REFRESH):
                status.update(self._describe(event))

    def plain(self) -> None:
        shown_bounds, shown_at = None, 0.0
        for event in self._latest(2 * QUIET_START):
            bounds = event.lower_bound, event.upper_bound
            if bounds != shown_bounds or time.perf_counter() - shown_at >= PLAIN_INTERVAL:
                shown_bounds, shown_at = bounds, time.perf_counter()
                _print(self._describe(event))

    def _latest(self, interval: float) -> Iterator[Event]:
        while not self.done.wait(interval):
            if self._event is not None:
                yield self._event

    def _describe(self, event: Event) -> str:
        lower, upper = ("?" if bound is None else f"{bound:.7g}" for bound in (event.lower_bound, event.upper_bound))
        return (
            f"bounds {lower} to {upper}   nodes {event.nodes:,}   "
            f"columns {event.columns:,}   {time.perf_counter() - self._started:.1f} s{self._hint}"
        )
