"""A plan: instances × configurations × seeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

from bnp.errors import InputError
from bnp.experiments.configurations import MODEL_KEYS, OPTION_KEYS, SHARED_KEYS, Configuration, read_configurations
from bnp.experiments.instances import LABELLED_OPTIONS, Instance, InstanceFile, read_instance_files, read_instances
from bnp.experiments.sections import Section
from bnp.model.options import Options

FORMAT_VERSION = 1
KEYS = ("format_version", "graphs", "instances", "seeds", "relabel", "defaults", "configurations")
MOST_SEEDS = 1_000_000


class Cell(NamedTuple):
    """One run of a plan, with all that a machine needs for it."""

    instance: Instance | InstanceFile
    configuration: Configuration
    seed: int
    relabel: bool

    @property
    def key(self) -> tuple[str, str, int]:
        return self.instance.name, self.configuration.name, self.seed


@dataclass(frozen=True)
class Plan:
    path: Path
    instances: Sequence[Instance | InstanceFile]
    configurations: list[Configuration]
    seeds: list[int]
    relabel: bool

    def cells(self) -> Iterator[Cell]:
        """Seed by seed, so that a full table comes early, and all configurations meet the machine in one state."""
        for seed, instance, configuration in product(self.seeds, self.instances, self.configurations):
            yield Cell(instance, configuration, seed, self.relabel)


def read_plan(path: Path) -> Plan:
    section = Section.read(path)
    if (version := section.get("format_version", int, FORMAT_VERSION)) != FORMAT_VERSION:
        raise section.error("format_version", f"this bnp reads version {FORMAT_VERSION}, not {version}")
    for key in section.values.keys() & {*SHARED_KEYS, *OPTION_KEYS, *MODEL_KEYS}:
        raise section.error(key, "this key belongs under [defaults] or [configurations.NAME]")
    section.allow_only(KEYS)
    if "format_version" not in section.values:
        raise section.error("format_version", f"begin the plan with `format_version = {FORMAT_VERSION}`")
    seeds, relabel = _seeds(section), section.get("relabel", bool, False)
    if "instances" in section.values:
        for key in ["graphs"] * ("graphs" in section.values) + ["relabel"] * relabel:
            raise section.error(key, "a plan with `instances` leaves the files to its model, so it cannot have this")
        return Plan(path, read_instance_files(section), read_configurations(section), seeds, relabel)
    configurations, instances = read_configurations(section), read_instances(section)
    for configuration, instance in product(configurations, instances):
        with section.naming(f"configurations.{configuration.name}"):
            _check_fit(configuration, instance)
    return Plan(path, instances, configurations, seeds, relabel)


def _seeds(section: Section) -> list[int]:
    seeds = section.several("seeds", int, [0])
    if isinstance(section.values.get("seeds"), int):
        seeds = list(range(seeds[0])) if seeds[0] <= MOST_SEEDS else []
    if not seeds or min(seeds) < 0 or len(set(seeds)) < len(seeds):
        raise section.error("seeds", f"expected a count from 1 to {MOST_SEEDS:,}, or a list of distinct numbers from 0")
    return seeds


def _check_fit(configuration: Configuration, instance: Instance) -> None:
    """Refuse options that do not suit the graph's terms or its labels."""
    options = configuration.options
    if instance.terms:
        if configuration.is_external or configuration.task != "solve":
            raise InputError(f"{instance.name} has {next(iter(instance.terms))}, which only bnp's task `solve` takes")
        (combined := Options.from_keywords({**options, **instance.terms})).check_terms()
        combined.refuse(
            ["edges"], f"it does not combine with {next(iter(instance.terms))!r}, which is by vertex in a plan"
        )
    if not options.keys() & LABELLED_OPTIONS:
        return
    instance.posed(options)
    if options.get("edges") or instance.terms:  # the run checks their warm starts; a line graph may be too large here
        return
    from bnp.coloring.warm_start import checked_colors, checked_stable_sets  # loads Numba

    options, graph = instance.numbered_options(options), instance.graph()
    labels = dict(enumerate(graph.labels, 1))
    if "initial_coloring" in options:
        checked_colors(graph, {labels[number]: color for number, color in options["initial_coloring"].items()})
    checked_stable_sets(graph, [[labels[number] for number in each] for each in options.get("initial_columns", [])])
