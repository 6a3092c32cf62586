"""What a search tells whoever records its proof. This recorder keeps nothing."""

from bnp.kernels.compiler import Integers


class Recorder:
    def open_tree(self) -> int:
        """The number of a new root."""
        return 0

    def split(self, node: int, first: int, second: int) -> tuple[int, int]:
        """The numbers of the `same` child and the `differ` child."""
        return 0, 0

    def weights(self, node: int, weights: Integers, heaviest: int) -> None:
        """No set at this node outweighs `heaviest`, which bounds the node."""

    def floor(self, node: int, weights: Integers, heaviest: int) -> None:
        """Likewise, and from here down only the sets that pass the resulting floor count."""
