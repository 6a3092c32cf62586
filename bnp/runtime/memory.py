"""How much memory the process holds, and whether a step that cannot be stopped would stay within the limit."""

from collections.abc import Iterable
from contextlib import suppress

from bnp.errors import InputError

BYTES_PER_ELEMENT = 90  # to build a graph, for each vertex and for each edge
MEGABYTE = 2**20


def resident_megabytes(children: Iterable[int] = ()) -> float:
    import psutil

    total = psutil.Process().memory_info().rss
    for child in children:
        with suppress(psutil.Error):  # it has just ended
            total += psutil.Process(child).memory_info().rss
    return float(total / MEGABYTE)


def has_room(size: int, limit: float | None) -> bool:
    """For so many more bytes. A small step always has room, and the run then ends with bounds."""
    return limit is None or size < 10 * MEGABYTE or resident_megabytes() + size / MEGABYTE <= limit


def check_room(what: str, size: int, limit: float | None) -> None:
    if not has_room(size, limit):
        raise InputError(
            f"{what} would take about {size // MEGABYTE:,} MB more, which is over the memory limit of {limit:g}"
        )
