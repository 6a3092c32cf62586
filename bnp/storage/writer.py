"""Streams a certificate to its file as the search goes."""

import base64
import copy
import gzip
import itertools
import json
import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from bnp.graph.identity import fingerprint
from bnp.graph.items import Items
from bnp.kernels.compiler import IntegerMatrix, Integers
from bnp.model.nodes import Recorder
from bnp.outputs.certificate import CERTIFICATE, Certificate
from bnp.runtime.files import atomic_file, check_destination, remove_drafts

FORMAT_VERSION = 5
COSTS_VERSION = 4  # for weights, lists and demands
COST_PROBLEMS = ("weighted", "lists", "demands")
CONDITIONS_VERSION = 5
OLDEST_VERSION = 2
# A certificate gets the oldest version that has its rules, so that older checkers read it.
_VERSIONS = {b"direct": 3, b"orbit": 3, b"packing": 3, b"exhaust": 5, b"modules": 5, b"palettes": 5}
_NEWER_RULES = re.compile(b'"rule":"(%s)"' % b"|".join(_VERSIONS))
_LONGEST_MATCH = 20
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
    with atomic_file(certificate if wanted is True else wanted, "wb", CERTIFICATE) as file:
        header = _header(items, problem)
        file.write(_first_member(header))
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as stream:
            writer = Writer(stream, items, numbers, itertools.count())
            yield writer
        if file.can_rewrite:
            oldest = COSTS_VERSION if problem in COST_PROBLEMS else OLDEST_VERSION
            oldest = CONDITIONS_VERSION if items.conditions else oldest
            file.rewrite_start(_first_member(header | {"version": max({oldest, *writer.rule_versions})}))
    writer.certificate = certificate


def prepare_certificate(wanted: bool | str | os.PathLike[str] | None) -> None:
    """For one that is written only after the search, so that a wrong path shows at once."""
    if not isinstance(wanted, bool | None):
        check_destination(wanted, CERTIFICATE)
        remove_drafts(wanted)


def _header(items: Items, problem: str) -> dict[str, Any]:
    graph = items.graph
    sizes = {"vertices": len(graph), "edges": graph.edge_count, "sha256": fingerprint(graph, items.vertex_numbers)}
    return {"format": "bnp certificate", "version": FORMAT_VERSION, "problem": problem, **sizes, **items.conditions}


def _first_member(header: dict[str, Any]) -> bytes:
    """It is not compressed, so its length is the same for every version."""
    return gzip.compress(_ENCODER.encode(header).encode() + b"\n", compresslevel=0, mtime=0)


class Writer:
    """A writer puts the steps of a proof into a stream, in canonical vertex numbers instead of the solver's."""

    def __init__(
        self, stream: Any, items: Items, numbers: Callable[[], Integers] | None, node_numbers: Iterator[int]
    ) -> None:
        self.certificate: Certificate | None = None
        """Once its file is complete."""
        self.node_numbers = node_numbers
        self.rule_versions: set[int] = set()
        self._stream = stream
        self._writing = threading.Lock()
        self._given_numbers = items.vertex_numbers
        self._numbers = numbers() if numbers else self._given_numbers

    def write(self, **fields: Any) -> None:
        """Any thread may call this."""
        line = _ENCODER.encode(fields).encode() + b"\n"
        with self._writing:
            self._stream.write(line)
            self._note_versions(line[:_LONGEST_MATCH])

    def copy(self, steps: Iterable[bytes]) -> None:
        """That another writer has written."""
        tail = b""
        for piece in steps:
            self._stream.write(piece)
            tail = tail[-_LONGEST_MATCH:] + piece
            self._note_versions(tail)

    def restricted(self, vertices: Integers) -> "Writer":
        """A writer to the same stream, whose vertex i is this one's vertices[i]."""
        view = copy.copy(self)
        view._numbers = self._numbers[vertices]
        return view

    def recorder(self, vertices: Integers) -> Recorder:
        """For a search on the subgraph that `vertices` induce."""
        return _TreeRecorder(self, self._numbers[vertices].tolist())

    def even_weights(self, vertices: Integers, largest: int) -> int:
        """Record that no stable set holds more than `largest` of these vertices. Returns the tree's root."""
        return self.weighted(vertices, np.ones(len(vertices), np.int64), largest)

    def weighted(self, vertices: Integers, weights: Integers, heaviest: int) -> int:
        """Likewise, that none outweighs `heaviest`."""
        recorder = self.recorder(vertices)
        root = recorder.open_tree()
        recorder.weights(root, weights, heaviest)
        return root

    def mycielski(self, clique: int, layers: Sequence[int], image: Integers) -> int:
        return self._open_root("mycielski", clique=clique, layers=layers, image=self._numbers[image].tolist())

    def formula(self, root: int, rule: str, vertices: Integers, clique: int, colors: int) -> int:
        """Open the root whose `lemmas` refute the formula of these vertices, in this order."""
        self.write(rule=rule, node=root, vertices=self._numbers[vertices].tolist(), clique=clique, colors=colors)
        return root

    def orbit(self, vertices: Integers, pair: list[int], generators: IntegerMatrix, same: int, differ: int) -> int:
        branching = {"pair": pair, "generators": generators.tolist(), "same": same, "differ": differ}
        return self._open_root("orbit", vertices=self._numbers[vertices].tolist(), **branching)

    def packing(self, vertices: Integers, weights: Integers, heaviest: int) -> int:
        claim = {"weights": weights.tolist(), "heaviest": heaviest}
        return self._open_root("packing", vertices=self._numbers[vertices].tolist(), **claim)

    def choice(self, node: int, vertex: int, generators: IntegerMatrix) -> tuple[int, int]:
        """The numbers of the children `taken` and `left`."""
        taken, left = itertools.islice(self.node_numbers, 2)
        self.write(rule="choice", node=node, vertex=vertex, generators=generators.tolist(), taken=taken, left=left)
        return taken, left

    def lemmas(self, root: int, drat: bytes) -> None:
        self.write(rule="lemmas", node=root, drat=base64.b64encode(drat).decode())

    def join(self, roots: list[int], bounds: list[int]) -> int:
        return self._open_root("join", parts=roots, bounds=bounds)

    def modules(self, vertices: Integers, sizes: list[int], parts: list[int], bounds: list[int], rest: int) -> int:
        """The vertices begin with those of the modules, one after another."""
        modules = {"sizes": sizes, "parts": parts, "bounds": bounds, "rest": rest}
        return self._open_root("modules", vertices=self._numbers[vertices].tolist(), **modules)

    def palettes(self, vertices: Integers, sets: list[list[int]]) -> int:
        return self._open_root("palettes", vertices=self._numbers[vertices].tolist(), sets=sets)

    def overfull(self, given_vertices: Integers) -> int:
        return self._open_root("overfull", vertices=self._given_numbers[given_vertices].tolist())

    def classes(self, vertices: Integers, levels: list[list[int]]) -> int:
        return self._open_root("classes", vertices=self._numbers[vertices].tolist(), levels=levels)

    def bound(self, node: int, weights: list[int], rows: list[int], scale: int, surplus: list[int]) -> None:
        self.write(rule="bound", node=node, weights=weights, rows=rows, scale=scale, surplus=surplus)

    def budget(self, root: int, vertices: Integers, levels: list[list[int]], classes: int, budget: int) -> int:
        """Open the root whose `lemmas` refute the budget formula of these vertices, in this order."""
        claim = {"levels": levels, "classes": classes, "budget": budget}
        self.write(rule="budget", node=root, vertices=self._numbers[vertices].tolist(), **claim)
        return root

    def conclude_costs(self, lower_bound: int, root: int, canonical_colors: Integers | None) -> None:
        coloring = None if canonical_colors is None else canonical_colors.tolist()
        self.write(rule="conclusion", lower_bound=lower_bound, root=root if lower_bound else None, coloring=coloring)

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

    def _note_versions(self, text: bytes) -> None:
        self.rule_versions.update(_VERSIONS[rule] for rule in _NEWER_RULES.findall(text))

    def _open_root(self, rule: str, **fields: Any) -> int:
        root = next(self.node_numbers)
        self.write(rule=rule, node=root, **fields)
        return root


class _TreeRecorder(Recorder):
    """Writes the steps of a search on some of the vertices."""

    keeps_steps = True

    def __init__(self, writer: Writer, vertices: list[int]) -> None:
        super().__init__(writer.node_numbers)
        self._writer, self._vertices = writer, vertices

    def note(self, rule: str, node: int, **fields: Any) -> None:
        self._writer.write(rule=rule, node=node, **({"vertices": self._vertices} if rule == "subgraph" else fields))
