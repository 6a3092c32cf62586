"""What a search has established."""

from collections.abc import Callable

from bnp.errors import PluginError
from bnp.kernels.compiler import Integers
from bnp.model.columns import Columns


class Bounds:
    """The bounds are the best cover and the best proven lower bound of one formulation. Nothing else holds either."""

    def __init__(self, classes: Integers) -> None:
        """`classes` numbers each item's class in a first cover."""
        self.cover = Columns.of_classes(classes)
        self.lower = 1
        self.proof_root = 0
        """The number of the root whose tree proves `lower`."""
        self.unchecked: set[str] = set()
        """The user's pricers on whose word some node was bounded."""
        self.publish: Callable[[], None] = lambda: None
        """Hears of each improvement."""
        self.size = len(classes)

    @property
    def upper(self) -> int:
        return len(self.cover)

    @property
    def incumbent(self) -> Columns:
        return self.cover

    @property
    def classes(self) -> Integers:
        classes = self.cover.classes(self.size)
        assert classes is not None
        return classes

    def offer(self, sets: Columns | None) -> None:
        """Take feasible sets as the incumbent, if they hold every item and are fewer once they are made disjoint."""
        if sets is None or (classes := sets.classes(self.size)) is None:
            return
        cover = Columns.of_classes(classes)
        if len(cover) < self.lower and self.unchecked:
            names = ", ".join(map(repr, sorted(self.unchecked)))
            raise PluginError(f"a bound from pricer {names} was wrong: {len(cover)} classes suffice, not {self.lower}")
        if len(cover) < self.upper:
            self.cover = cover
            self.publish()

    def raise_lower(self, lower: int, proof_root: int) -> None:
        self.lower, self.proof_root = lower, proof_root
        self.publish()
