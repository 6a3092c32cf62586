"""Plain loops over arrays, for kernels. They compile much faster than Numba's slice assignment, and never allocate."""

from typing import Any

from numpy.typing import NDArray

from bnp.kernels.compiler import Integers, helper


@helper
def fill(array: NDArray[Any], value: float) -> None:
    for index in range(len(array)):
        array[index] = value


@helper
def copy(target: NDArray[Any], source: NDArray[Any]) -> None:
    """The target may be longer."""
    for index in range(len(source)):
        target[index] = source[index]


@helper
def holds(ascending: Integers, wanted: int) -> bool:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ascending[middle] < wanted else (low, middle)
    return low < len(ascending) and ascending[low] == wanted


@helper
def find_root(links: Integers, element: int) -> int:
    """Follow the links to an element that points to itself, and shorten them."""
    while links[element] != element:
        links[element] = links[links[element]]
        element = links[element]
    return element
