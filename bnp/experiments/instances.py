"""The instances of a plan: graphs from files, folders, patterns and generators, or files for the user's model."""

import glob
import hashlib
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self, get_type_hints

import numpy as np

from bnp.errors import InputError
from bnp.experiments.sections import Section, expanded, hint
from bnp.experiments.texts import read_bytes
from bnp.formats import Reading, load_terms, stream
from bnp.formats.selection import singly
from bnp.graph import generators
from bnp.graph.identity import canonical_numbers, fingerprint
from bnp.graph.inputs import as_graph
from bnp.graph.posing import Posed, pose, problem_with
from bnp.graph.sparse import Graph, Indices
from bnp.model.options import QUESTION, TERMS

# Each generator, with the least value of each parameter.
GENERATORS: dict[str, tuple[Any, dict[str, int]]] = {
    "gnp": (generators.gnp, {"vertices": 1, "density": 0, "seed": 0}),
    "queen": (generators.queen, {"size": 1}),
    "mycielski": (generators.mycielski, {"chromatic_number": 1}),
    "kneser": (generators.kneser, {"ground": 1, "subset": 1}),
}
GRAPH = "graph.col"
LABELLED_OPTIONS = {"precolor", "initial_coloring", "initial_columns"}
READING_KEYS = [each.name for each in fields(Reading) if each.name not in ("multigraph", "edges", "memory_limit")]
_SUFFIXES = re.compile(r"(?<=.)(\.col\.b|\.[a-z][a-z0-9]*)(\.(gz|bz2|xz|zst|zip))?$", re.IGNORECASE)
_NOT_A_GRAPH = re.compile(r"(\.|readme|licen[cs]e).*|.*\.(md|py|toml)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Instance:
    name: str
    labels: Sequence[Hashable]
    edges: Indices
    """As `Graph.edges` gives them."""
    terms: Mapping[str, Any] = field(default_factory=dict)
    """The options for its side conditions."""

    @classmethod
    def of(cls, name: str, graph: Graph) -> Self:
        return cls(name, graph.labels, graph.edges())

    @cached_property
    def hash(self) -> str:
        """No relabelling changes it. Without terms, it is the one in a certificate."""
        graph = self.graph()
        plain = fingerprint(graph, canonical_numbers(graph))
        terms = sorted(
            (name, given if name == "capacity" else sorted(map(repr, given.items())))
            for name, given in self.terms.items()
        )
        return hashlib.sha256(repr((plain, terms)).encode()).hexdigest() if terms else plain

    def problem(self, options: Mapping[str, Any]) -> str | None:
        """If its terms or a limit on the colours pose one."""
        if options.get("max_colors") is not None or (self.terms and options.get("precolor")):
            return "combined"
        return problem_with(self.terms) if self.terms else None

    def graph(self) -> Graph:
        return Graph.from_edges(self.labels, self.edges)

    def relabelled(self, seed: int) -> Self:
        """The same graph, with no trace of its order of vertices or edges."""
        numbers = np.random.default_rng(seed).permutation(len(self.labels))
        labels = [self.labels[vertex] for vertex in np.argsort(numbers).tolist()]
        return replace(self, labels=labels, edges=Graph.from_edges(labels, numbers[self.edges]).edges())

    def dimacs(self) -> str:
        lines = (f"e {tail} {head}\n" for tail, head in (self.edges + 1).tolist())
        return f"p edge {len(self.labels)} {len(self.edges)}\n" + "".join(lines)

    def write(self, folder: Path) -> Path:
        (folder / GRAPH).write_text(self.dimacs())
        return folder / GRAPH

    def numbered_options(self, given_options: Mapping[str, Any]) -> dict[str, Any]:
        """The options and the terms, with each label replaced by its number in `dimacs()`."""
        options = dict(given_options)
        if not (options.keys() & LABELLED_OPTIONS or self.terms):
            return options
        numbers = {str(label): number for number, label in enumerate(self.labels, 1)}

        def item(label: Any) -> Any:
            if options.get("edges"):
                return tuple(sorted(numbers[end] for end in str(label).split()))
            return numbers[str(label)]

        for key, given in self.terms.items():
            options[key] = (
                given if key in ("color_costs", "capacity") else {item(label): value for label, value in given.items()}
            )
        for key in options.keys() & LABELLED_OPTIONS:
            try:
                if key == "initial_columns":
                    options[key] = [[item(label) for label in column] for column in options[key]]
                else:
                    options[key] = {item(label): color for label, color in options[key].items()}
            except KeyError as error:
                raise InputError(f"{key} names {error.args[0]!r}, which is not in {self.name}") from None
            except TypeError:
                raise InputError(f"{key} must be a list of lists of labels") from None
        return options

    def posed(self, given_options: Mapping[str, Any]) -> Posed:
        """The question under these options, labelled as in `dimacs()`."""
        options = self.numbered_options(given_options)
        graph = Graph.from_edges(range(1, len(self.labels) + 1), self.edges)
        return pose(graph, {}, **{name: options[name] for name in QUESTION if name in options})


@dataclass(frozen=True, eq=False)
class InstanceFile:
    """An input for the user's model, which alone knows its format."""

    name: str
    file_name: str
    content: bytes

    @cached_property
    def hash(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def write(self, folder: Path) -> Path:
        (path := folder / "instance" / self.file_name).parent.mkdir()
        path.write_bytes(self.content)
        return path


def read_instance_files(plan: Section) -> list[InstanceFile]:
    files: dict[str, InstanceFile] = {}
    for place, pattern in enumerate(plan.several("instances", str), 1):
        with plan.naming(f"instances[{place}]"):
            for path in _paths(plan.folder, expanded(pattern)):
                file = InstanceFile(_SUFFIXES.sub("", path.name), path.name, read_bytes(path))
                if files.setdefault(file.name, file) is not file:
                    raise InputError(f"two instances have the name {file.name!r}; drop or rename one")
    return list(files.values())


def read_instances(plan: Section) -> list[Instance]:
    """All are read now, so that a bad one cannot end an experiment halfway."""
    instances: dict[str, Instance] = {}
    for place, entry in enumerate(plan.several("graphs", object), 1):
        section = plan.inner(f"graphs[{place}]", {"path": entry} if isinstance(entry, str) else entry)
        found = list(_generated(section) if "generator" in section.values else _from_files(section))
        if name := section.get("name", str, None):
            found = [replace(each, name=name if len(found) == 1 else f"{name}/{each.name}") for each in found]
        for instance in found:
            if instances.setdefault(instance.name, instance) is not instance:
                raise section.error("", f"two graphs have the name {instance.name!r}; drop one, or set `name`")
    return list(instances.values())


def _generated(section: Section) -> Iterator[Instance]:
    family = section.get("generator", str)
    if family not in GENERATORS:
        raise section.error("generator", f"unknown generator {family!r}; {hint(family, GENERATORS)}")
    generate, least = GENERATORS[family]
    section.allow_only(["generator", "name", *least])
    section, kinds = replace(section, values={"seed": 0} | section.values), get_type_hints(generate)
    choices = {name: section.several(name, kinds[name]) for name in least}
    for name, values in choices.items():
        if not all(value >= least[name] for value in values):
            raise section.error(name, f"must be at least {least[name]}")
    for parameters in product(*choices.values()):
        with section.naming():
            graph = as_graph(generate(*parameters))
        yield Instance.of("-".join([family, *map(str, parameters)]), graph)


def _from_files(section: Section) -> Iterator[Instance]:
    section.allow_only(["path", "generator", "name", *READING_KEYS, *TERMS])
    section.get("format", str, None)
    for flag in ("strict", "header"):
        section.get(flag, bool, None)
    pattern = section.get("path", str)
    suffixes = {name: section.get(name, str) for name in TERMS if name in section.values and name != "capacity"}
    capacity = {"capacity": section.get("capacity", int)} if "capacity" in section.values else {}
    with section.naming():
        reading = Reading(**{key: value for key, value in section.values.items() if key in READING_KEYS})
        for path in _paths(section.folder, expanded(pattern)):
            name, graphs = _SUFFIXES.sub("", path.name), list(singly(stream(path, reading)))
            if not graphs:
                raise InputError(f"{path} holds no graph")
            for index, graph in enumerate(graphs, reading.index or 1):
                instance = Instance.of(f"{name}#{index}" if reading.index or len(graphs) > 1 else name, graph)
                beside = {option: path.with_name(name + suffix) for option, suffix in suffixes.items()}
                pose(
                    graph, {}, **(terms := load_terms(beside, graph, reading.encoding) | capacity)
                )  # which checks them
                yield replace(instance, terms=terms)


def _paths(folder: Path, pattern: str) -> list[Path]:
    path = folder / pattern
    if path.is_dir():
        paths = [each for each in path.iterdir() if not _NOT_A_GRAPH.fullmatch(each.name)]
    else:
        matches = glob.glob(pattern, root_dir=folder, recursive=True)
        paths = [path] if path.exists() else [folder / match for match in matches]
    if files := sorted(filter(Path.is_file, paths)):
        return files
    raise InputError(f"{path}: no such file" if not path.is_dir() else f"{path} holds no file to solve")
