"""Lower bounds that know where they came from, and how to write their proofs."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, Self

from bnp.kernels.compiler import Integers
from bnp.masters.cover.encoding import WrittenClaim
from bnp.storage.writer import Writer


class Claim(NamedTuple):
    """Says that some vertices need this many colours."""

    colors: int
    method: str
    write: Callable[[Writer], int]
    """Writes what is missing of the proof, once, and returns its root."""
    unchecked: tuple[str, ...]
    """The user's pricers that it rests on."""

    @classmethod
    def of_written(cls, claim: WrittenClaim) -> Self:
        return cls(claim.colors, claim.method, lambda _writer: claim.root, claim.unchecked)

    def written(self, writer: Writer) -> WrittenClaim:
        return WrittenClaim(int(self.colors), self.method, self.write(writer), self.unchecked)


class Bound:
    """A sum of claims about sets of vertices that are completely adjacent to each other."""

    def __init__(self, claims: Sequence[Claim]) -> None:
        self.claims = claims
        self.value = sum(claim.colors for claim in claims)

    @classmethod
    def of(cls, colors: int, method: str, write: Callable[[Writer], int], unchecked: tuple[str, ...] = ()) -> Self:
        return cls([Claim(colors, method, cache(write), unchecked)])

    @classmethod
    def resting_on(cls, others: Sequence["Bound"], colors: int, method: str, write: Callable[[Writer], int]) -> Self:
        return cls.of(colors, method, write, Bound([claim for other in others for claim in other.claims]).unchecked)

    @property
    def method(self) -> str:
        return "+".join(sorted({claim.method for claim in self.claims} - {"clique"})) or "clique"

    @property
    def unchecked(self) -> tuple[str, ...]:
        return tuple(sorted({name for claim in self.claims for name in claim.unchecked}))

    def write(self, writer: Writer) -> int:
        roots = [claim.write(writer) for claim in self.claims]
        return roots[0] if len(roots) == 1 else writer.join(roots, [claim.colors for claim in self.claims])


def clique_bound(vertices: Integers) -> Bound:
    return Bound.of(len(vertices), "clique", lambda writer: writer.even_weights(vertices, 1))


def odd_cycle_bound(vertices: Integers) -> Bound:
    return Bound.of(3, "odd-cycle", lambda writer: writer.even_weights(vertices, len(vertices) // 2))
