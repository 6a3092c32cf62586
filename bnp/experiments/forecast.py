"""Estimates the time that an experiment still needs."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from statistics import fmean

from bnp.experiments.cells import Cell
from bnp.experiments.rows import Row


def seconds_left(
    rows: Iterable[Row], waiting: Iterable[Cell], running: Iterable[tuple[Cell, float]], slots: int
) -> float:
    """A run is expected to take as long as the finished ones most like it. `running` has the seconds so far."""
    times: dict[tuple[str | None, str | None], list[float]] = defaultdict(list)
    for row in rows:
        for likeness in _likenesses(row.graph, row.configuration):
            times[likeness].append(row.wall_seconds + (row.check_seconds or 0))
    means = {likeness: fmean(seconds) for likeness, seconds in times.items()}

    def expected(graph: str, configuration: str, limit: float) -> float:
        return next((means[likeness] for likeness in _likenesses(graph, configuration) if likeness in means), limit)

    def kind(cell: Cell) -> tuple[str, str, float]:
        return cell.instance.name, cell.configuration.name, cell.configuration.time_limit

    # A run that has outlasted the expectation will probably reach its limit.
    rests = [
        max(0, (mean if (mean := expected(*kind(cell))) > spent / 2 else cell.configuration.time_limit) - spent)
        for cell, spent in running
    ]
    queued = sum(count * expected(*each) for each, count in Counter(map(kind, waiting)).items())
    return max([(queued + sum(rests)) / max(slots, 1), *rests])


def _likenesses(graph: str, configuration: str) -> list[tuple[str | None, str | None]]:
    return [(graph, configuration), (graph, None), (None, configuration), (None, None)]
