"""A shade for each colour number."""

import colorsys
from collections.abc import Callable
from typing import Any

_DISTINCT = "#4e9bd6 #f2993a #5cb85c #e4605e #a884d1 #f0dc4c #5fd0d0 #ee9fcf #b08262 #b5b5b5".split()  # noqa: SIM905
_GOLDEN_TURN = 0.381966


def shading(result: Any) -> Callable[[Any], str]:
    """The shade for each value of its colouring. A vertex with several colours shows its first."""
    if result._problem == "demands":
        return lambda colors: shade(colors[0]) if colors else "#ffffff"
    if result._problem == "lists":
        numbers = {color: number for number, color in enumerate(dict.fromkeys(result.coloring.values()))}
        return lambda color: shade(numbers[color])
    return shade


def shade(color: int) -> str:
    if color < len(_DISTINCT):
        return _DISTINCT[color]
    hue = color % 2**32 * _GOLDEN_TURN % 1
    channels = colorsys.hsv_to_rgb(hue, 0.35 + 0.25 * (color % 3), 0.95 - 0.2 * (color % 2))
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)
