"""Tries cases until one fails, shrinks it, and reports it."""

import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from numbers import Integral
from textwrap import indent
from typing import ClassVar, Protocol, Self, TypeVar

from bnp.errors import InputError, PluginError

Element = TypeVar("Element")


class ConformanceError(AssertionError):
    """A plugin failed a check. The message shows the case, and `__cause__` is what went wrong on it."""

    _replay: Callable[[], None]

    def replay(self) -> None:
        """Run the plugin on the failing case alone, say under a debugger. Raises what goes wrong."""
        self._replay()


class Case(Protocol):
    SHRINKING_ATTEMPTS: ClassVar[int]

    def simpler(self) -> Iterator[Self]:
        """Variants that are strictly simpler, the boldest first."""

    def describe(self) -> str: ...


AnyCase = TypeVar("AnyCase", bound=Case)


def run_trials(
    title: str,
    draw: Callable[[int, random.Random], AnyCase],
    attempt: Callable[[AnyCase], None],
    count: int,
    seed: int,
) -> None:
    """`draw` makes the case with a given number, and `attempt` raises if the plugin fails on it."""
    for name, value, least in (("cases", count, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    generator = random.Random(int(seed))
    for number in range(count):
        case = draw(number, generator)
        if (fault := _fault(attempt, case)) is not None:
            case, fault = _shrink(attempt, case, fault)
            headline = str(fault) if isinstance(fault, PluginError) else f"{title} led to {fault!r}"
            error = ConformanceError(f"{headline}\nThe smallest failing case found:\n{indent(case.describe(), '    ')}")
            error._replay = partial(attempt, case)
            raise error from fault


def chunks(elements: Sequence[Element]) -> Iterator[Sequence[Element]]:
    """The whole, its halves, its quarters and so on, down to single elements."""
    length = len(elements)
    while length:
        yield from (elements[start : start + length] for start in range(0, len(elements), length))
        length //= 2


def _fault(attempt: Callable[[AnyCase], None], case: AnyCase) -> Exception | None:
    try:
        attempt(case)
    except Exception as error:
        return error
    return None


def _shrink(attempt: Callable[[AnyCase], None], case: AnyCase, fault: Exception) -> tuple[AnyCase, Exception]:
    # After a success the scan resumes where it was: the variants before that have just passed.
    position, progressed, variants = 0, False, case.simpler()
    for _ in range(case.SHRINKING_ATTEMPTS):
        variant = next(variants, None)
        if variant is None:
            if not progressed:
                break
            position, progressed, variants = 0, False, case.simpler()
        elif (found := _fault(attempt, variant)) is not None and type(found) is type(fault):
            case, fault, progressed = variant, found, True
            variants = islice(case.simpler(), position, None)
        else:
            position += 1
    return case, fault
