"""The form in which kernels take a sparse matrix."""

from typing import NamedTuple

from bnp.kernels.compiler import Floats, Integers


class Sparse(NamedTuple):
    """The indices and values of line i lie from `starts[i]` up to `starts[i + 1]`."""

    starts: Integers
    indices: Integers
    values: Floats
