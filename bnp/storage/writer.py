"""Streams a certificate to its file as the search goes."""

import base64
import gzip
import itertools
import json
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from bnp.graph.identity import fingerprint
from bnp.graph.items import Items
from bnp.kernels.compiler import Integers
from bnp.model.proof import Recorder
from bnp.outputs.certificate import Certificate
from bnp.runtime.files import atomic_file

FORMAT_VERSION = 2
_ENCODER = json.JSONEncoder(separators=(",", ":"))


@contextmanager
def certifying(
    wanted: bool | str | os.PathLike[str] | None,
    items: Items,
    problem: str,
    numbers: Callable[[], Integers] | None = None,
) -> Iterator["Writer | None"]:
    """A writer, if a certificate is wanted. The block must end with a conclusion.

    `numbers` gives the canonical numbers of the vertices that the solver colours, if they are not the graph's own.
    """
    if wanted is None or wanted is False:
        yield None
        return
    certificate = Certificate._temporary() if wanted is True else Certificate(wanted)
    with (
        atomic_file(certificate if wanted is True else wanted, "wb") as file,
        gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as stream,
    ):
        writer = Writer(stream, items, numbers, itertools.count())
        writer.open(certificate, problem)
        yield writer


class Writer:
    """A writer puts the steps of a proof into a stream, in canonical vertex numbers instead of the solver's."""

    def __init__(
        self, stream: Any, items: Items, numbers: Callable[[], Integers] | None, node_numbers: Iterator[int]
    ) -> None:
        self.certificate: Certificate | None = None
        self.node_numbers = node_numbers
        self._stream, self._graph = stream, items.graph
        self._writing = threading.Lock()
        self._given_numbers = items.vertex_numbers
        self._numbers = numbers() if numbers else self._given_numbers

    def open(self, certificate: Certificate, problem: str) -> None:
        self.certificate = certificate
        self.write(
            format="bnp certificate",
            version=FORMAT_VERSION,
            problem=problem,
            vertices=len(self._graph),
            edges=self._graph.edge_count,
            sha256=fingerprint(self._graph, self._given_numbers),
        )

    def write(self, **fields: Any) -> None:
        """Any thread may call this."""
        line = _ENCODER.encode(fields).encode() + b"\n"
        with self._writing:
            self._stream.write(line)

    def copy(self, steps: Iterable[bytes]) -> None:
        """That another writer has written."""
        for piece in steps:
            self._stream.write(piece)

    def recorder(self, vertices: Integers) -> Recorder:
        """For a search on the subgraph that `vertices` induce."""
        return _TreeRecorder(self, self._numbers[vertices].tolist())

    def even_weights(self, vertices: Integers, largest: int) -> int:
        """Record that no stable set holds more than `largest` of these vertices. Returns the tree's root."""
        recorder = self.recorder(vertices)
        root = recorder.open_tree()
        recorder.weights(root, np.ones(len(vertices), np.int64), largest)
        return root

    def mycielski(self, clique: int, layers: Sequence[int], image: Integers) -> int:
        return self._open_root("mycielski", clique=clique, layers=layers, image=self._numbers[image].tolist())

    def formula(self, vertices: Integers, clique: int, colors: int) -> int:
        """The root for `lemmas` that refute the formula of these vertices, in this order."""
        return self._open_root("formula", vertices=self._numbers[vertices].tolist(), clique=clique, colors=colors)

    def lemmas(self, root: int, drat: bytes) -> None:
        self.write(rule="lemmas", node=root, drat=base64.b64encode(drat).decode())

    def join(self, roots: list[int], bounds: list[int]) -> int:
        return self._open_root("join", parts=roots, bounds=bounds)

    def overfull(self, given_vertices: Integers) -> int:
        return self._open_root("overfull", vertices=self._given_numbers[given_vertices].tolist())

    def conclude(self, lower_bound: int, root: int, canonical_colors: Integers) -> None:
        proof = {"lower_bound": lower_bound, "root": root if lower_bound > 1 else None}
        self.write(rule="conclusion", **proof, coloring=canonical_colors.tolist())

    def conclude_fractional(
        self, weights: Sequence[int], heaviest: int, sets: Sequence[Integers], multiplicities: list[int], coverage: int
    ) -> None:
        self.write(
            rule="conclusion",
            weights=[weights[vertex] for vertex in np.argsort(self._numbers).tolist()],
            heaviest=heaviest,
            sets=[self._numbers[vertices].tolist() for vertices in sets],
            multiplicities=multiplicities,
            coverage=coverage,
        )

    def _open_root(self, rule: str, **fields: Any) -> int:
        root = next(self.node_numbers)
        self.write(rule=rule, node=root, **fields)
        return root


class _TreeRecorder(Recorder):
    """A tree recorder writes the steps of a search on some of the vertices."""

    def __init__(self, writer: Writer, vertices: list[int]) -> None:
        super().__init__(writer.node_numbers)
        self._writer, self._vertices = writer, vertices

    def note(self, rule: str, node: int, **fields: Any) -> None:
        self._writer.write(rule=rule, node=node, **({"vertices": self._vertices} if rule == "subgraph" else fields))
