"""A look for each colour class. In grey print, the shades still differ in lightness, and the shapes remain."""

import colorsys
from collections.abc import Callable
from typing import Any

# Their greys are 7% apart or more, and each is as far from the earlier ones as can be.
_DISTINCT = ["#f8f1a0", "#1f3f8f", "#e8743b", "#8fd3c7", "#b02a48", "#6fb0e8", "#2e8f4e"]
_GOLDEN_TURN = 0.381966
# Their numbers have no common factor with that of the shades, so the pairs take long to repeat.
MARKERS = "os^Dvph<X>"
DASHES = ["solid", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2, 2))]


def numbering(result: Any) -> Callable[[Any], int]:
    """A number for each colour of its colouring."""
    numbers = {color: number for number, color in enumerate(result._classes)}
    return int if all(type(color) is int and color >= 0 for color in numbers) else numbers.__getitem__


def shading(result: Any) -> Callable[[Any], str]:
    """The shade for each colour of its colouring, and white for None."""
    number = numbering(result)
    return lambda color: "#ffffff" if color is None else shade(number(color))


def shade(color: int) -> str:
    if color < len(_DISTINCT):
        return _DISTINCT[color]
    lightness = grey(_DISTINCT[color % len(_DISTINCT)])
    channels = colorsys.hls_to_rgb(color % 2**32 * _GOLDEN_TURN % 1, lightness, 0.6)
    shift = lightness - colorsys.rgb_to_yiq(*channels)[0]
    return "#" + "".join(f"{round(255 * min(max(channel + shift, 0), 1)):02x}" for channel in channels)


def grey(tint: str) -> float:
    """From 0 for black to 1 for white."""
    return colorsys.rgb_to_yiq(*(channel / 255 for channel in bytes.fromhex(tint[1:])))[0]
