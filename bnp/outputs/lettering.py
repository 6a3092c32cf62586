"""Puts labels into a picture so that none covers another, or a vertex that is not its own."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from bnp.outputs.labels import without_controls
from bnp.outputs.layout import Places

LONGEST_LABEL = 20
FONT_SIZE = 8
MARGIN = 1.0  # points around a label
STEP = 4.0  # points between the rings of places that are tried
RINGS, DIRECTIONS = 120, 16
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def shortened(label: object) -> str:
    """The end of a long label often tells it from others."""
    text, half = without_controls(label), LONGEST_LABEL // 2
    return text if len(text) <= LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"


@contextmanager
def without_missing_glyphs() -> Iterator[None]:
    """A label may use letters that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@without_missing_glyphs()
def add_labels(axes: Any, texts: Sequence[str], places: Places, inks: Sequence[str], radius: float) -> None:
    """Each goes onto its marker in its ink if it fits, or else to the nearest free place. `radius` is in points."""
    figure = axes.figure
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # nothing may move from here on
    points = 72 / figure.dpi
    centers, frame = axes.transData.transform(places) * points, axes.bbox.get_points() * points
    boxes = np.column_stack([centers, np.full((len(centers), 2), radius)])  # each has a centre and half its sides
    turns = np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
    for own, (text, ink) in enumerate(zip(texts, inks, strict=True)):
        label = axes.text(*places[own], text, ha="center", va="center", fontsize=FONT_SIZE, zorder=4, **LITERAL)
        half = label.get_window_extent().size * points / 2 + MARGIN
        rings = (radius + STEP * np.arange(RINGS))[:, None] * turns + half[0] * np.sign(turns.real.round(9))
        shifts = np.append(0, rings + 1j * half[1] * np.sign(turns.imag.round(9)))
        tries = centers[own] + np.column_stack([shifts.real, shifts.imag])
        covers = (abs(tries[:, None] - boxes[:, :2]) < half + boxes[:, 2:] - 1e-6).all(axis=2)
        covers[0, own] = half[0] > radius
        is_free = ~covers.any(axis=1) & ((frame[0] <= tries - half) & (tries + half <= frame[1])).all(axis=1)
        chosen = int(is_free.argmax())
        boxes = np.vstack([boxes, [*tries[chosen], *half]])
        label.set_position(position := axes.transData.inverted().transform(tries[chosen] / points))
        if chosen == 0:
            label.set_color(ink)
            continue
        label.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85})
        if chosen > DIRECTIONS or (chosen - 1) % (DIRECTIONS // 4):  # it is not right beside, above or below
            axes.plot(
                *np.transpose([places[own], position]), ":", color="0.3", lw=0.6, scalex=False, scaley=False, zorder=1.2
            )
