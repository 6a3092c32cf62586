"""The direct encoding of k-colouring: x(v, c) says that v has the colour c.

The first q vertices are a clique, and have the colours 0 to q - 1. Unit propagation strikes colours off in any
order here, which suits graphs whose colouring is mostly forced.

Certificates refute exactly these clauses with these variable numbers; docs/certificates.md fixes them.
"""

from collections.abc import Iterator

import numpy as np

from bnp.coloring.sat.formula import Formula
from bnp.kernels.compiler import IntegerMatrix, Integers


class DirectFormula(Formula):
    rule = "direct"
    most_clauses = 2_000_000

    def _number_variables(self) -> int:
        self._has = np.arange(1, self._barred.size + 1).reshape(self._barred.shape)
        return self._has.size

    def coloring(self, model: Integers) -> Integers:
        return np.isin(self._has, model[model > 0]).argmax(axis=1)

    def _vertex_clauses(self) -> Iterator[IntegerMatrix]:
        yield self._has.diagonal()[: self.clique, None]
        yield -self._has[self._barred][:, None]
        yield self._has

    def _edge_clauses(self, ends: IntegerMatrix, colors: Integers) -> IntegerMatrix:
        return -self._has[ends, colors[:, None]]
