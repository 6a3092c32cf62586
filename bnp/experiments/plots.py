"""The pictures of a report. Each function returns a matplotlib figure."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bnp.errors import import_extra
from bnp.experiments.comparison import Comparison
from bnp.outputs.labels import without_controls

# Okabe and Ito's colours, which most colour-blind readers can tell apart. The dashes serve in print.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
DASHES = ("-", "--", "-.", ":")
PANELS_ACROSS = 5
LONGEST_NAME = 40

Rounds = Sequence[Mapping[str, float]]


def cactus(comparison: Comparison) -> Any:
    rows = {name: comparison.shared_rows(name) for name in comparison.configurations}
    times = {name: [comparison.time(row) for row in rows[name] if comparison.is_solved(row)] for name in rows}
    limits = {name: rows[name][0].time_limit for name in rows}
    solved = [time for each in times.values() for time in each]
    is_all_solved = len(solved) == sum(map(len, rows.values()))
    right = 1.5 * max(solved) if is_all_solved else max(limits.values())
    left, total = min([*solved, right / 2]) / 1.5, len(comparison.shared_rows(comparison.configurations[0]))
    picture, axes = _staircases(times, left, {name: min(limits[name], right) for name in rows}, scale=1)
    axes.set(xlabel="seconds for each run", ylabel=f"runs solved, of {total}", ylim=(0, 1.03 * total))
    axes.yaxis.get_major_locator().set_params(integer=True)
    return picture


def performance_profile(comparison: Comparison) -> Any:
    """Dolan and Moré's: the share of runs that each configuration solves within a factor of the fastest."""
    ratios: dict[str, list[float]] = {name: [] for name in comparison.configurations}
    contests = list(zip(*map(comparison.shared_rows, ratios), strict=True))
    for rows in contests:
        times = {row.configuration: comparison.time(row) for row in rows if comparison.is_solved(row)}
        for name, time in times.items():
            ratios[name].append(time / min(times.values()))
    right = max([1.5, *(ratio for each in ratios.values() for ratio in each)]) ** 1.1
    picture, axes = _staircases(ratios, 1, dict.fromkeys(ratios, right), scale=100 / len(contests))
    axes.set(xlabel="time, as a multiple of the fastest configuration's", ylabel="runs solved, %", ylim=(0, 103))
    return picture


def convergence(title: str, traces: Mapping[str, Rounds]) -> Any:
    """For each configuration, z and the bound above τ."""
    across = math.ceil(len(traces) / (down := math.ceil(len(traces) / PANELS_ACROSS)))
    picture = _figure(max(7.5, 0.8 + 2.7 * across), 0.8 + 3.6 * down)
    grid = picture.add_gridspec(2 * down, across, height_ratios=[2, 1] * down)
    first: list[Any] = [None, None]
    for place, (name, rounds) in enumerate(traces.items()):
        line, column = divmod(place, across)
        top = picture.add_subplot(grid[2 * line, column], sharey=first[0])
        bottom = picture.add_subplot(grid[2 * line + 1, column], sharex=top, sharey=first[1])
        first = first if place else [top, bottom]
        _draw_rounds(top, bottom, rounds)
        top.set_title(_label(name), fontsize="medium")
        top.tick_params(labelbottom=False, labelleft=not column)
        bottom.tick_params(labelleft=not column)
        bottom.set(xlabel="pricing round", ylabel="" if column else "τ")
        bottom.locator_params(axis="x", integer=True, nbins=5)
        top.set_ylabel("" if column else "objective")
    picture.legend(*first[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    picture.suptitle(_label(title))
    return picture


def _draw_rounds(top: Any, bottom: Any, rounds: Rounds) -> None:
    numbers = [each["pricing_rounds"] for each in rounds]
    values, bounds, proven = ([each[key] for each in rounds] for key in ("lp_value", "lp_bound", "lower_bound"))
    top.plot(numbers, values, color=COLORS[0], marker="." if len(rounds) < 30 else "", label="z, the master's value")
    top.plot(numbers, bounds, ".", color=COLORS[1], markersize=4, label="a round's bound on the LP")
    top.step(numbers, proven, "--", where="post", color=COLORS[1], linewidth=1, label="the run's lower bound")
    bottom.plot(numbers, [each["threshold"] for each in rounds], ".-", color=COLORS[2], linewidth=0.7, markersize=2)
    for axes in (top, bottom):
        axes.grid(alpha=0.3)
        axes.ticklabel_format(useOffset=False)


def _staircases(steps: Mapping[str, list[float]], left: float, ends: Mapping[str, float], scale: float) -> Any:
    """For each name, how many of its values lie below each point of a logarithmic axis."""
    picture, ticker = _figure(8, max(4.2, 0.25 * len(steps))), import_extra("matplotlib.ticker", "plot", "a plot")
    axes, right, lines = picture.subplots(), max(ends.values()), []
    for place, (name, values) in enumerate(steps.items()):
        heights = [scale * count for count in (*range(len(values) + 1), len(values))]
        style = {"color": COLORS[place % len(COLORS)], "linestyle": DASHES[place % len(DASHES)]}
        lines += axes.step([left, *sorted(values), ends[name]], heights, where="post", **style)
    axes.set(xscale="log", xlim=(left, right))
    span = right / left
    logarithmic = ticker.LogLocator(subs=(1, 2, 5) if span < 3000 else (1,))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10]) if span < 8 else logarithmic)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.grid(alpha=0.3)
    labels = [f"{_label(name)} ({len(values)})" for name, values in steps.items()]
    picture.legend(lines, labels, loc="outside right upper", frameon=False, handlelength=3)
    return picture, axes


def _figure(width: float, height: float) -> Any:
    return import_extra("matplotlib.figure", "plot", "a plot").Figure(figsize=(width, height), layout="constrained")


def _label(name: str) -> str:
    """Dollar signs would start mathematics."""
    text = without_controls(name)
    return (text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 1] + "…").replace("$", r"\$")
