"""The form in which kernels take a sparse matrix."""

from typing import NamedTuple

from bnp.kernels.compiler import Integers


class Sparse(NamedTuple):
    """A sparse matrix has the indices and values of its line i from `starts[i]` up to `starts[i + 1]`."""

    starts: Integers
    indices: Integers
    values: Integers
