"""A plan: instances × configurations × seeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from bnp.experiments.cells import Cell
from bnp.experiments.configurations import MASTER_KEYS, OPTION_KEYS, SHARED_KEYS, Configuration, read_configurations
from bnp.experiments.instances import Instance, InstanceFile, read_instance_files, read_instances
from bnp.experiments.sections import Section

FORMAT_VERSION = 1
KEYS = ("format_version", "graphs", "instances", "seeds", "relabel", "defaults", "configurations")
MOST_SEEDS = 1_000_000


@dataclass(frozen=True)
class Plan:
    """A plan says which graphs, or which inputs of a model, to solve with which configurations and seeds."""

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
    for key in section.values.keys() & {*SHARED_KEYS, *OPTION_KEYS, *MASTER_KEYS}:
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
            Cell(instance, configuration, 0, relabel).check_labels(instance)
    return Plan(path, instances, configurations, seeds, relabel)


def _seeds(section: Section) -> list[int]:
    seeds = section.several("seeds", int, [0])
    if isinstance(section.values.get("seeds"), int):
        seeds = list(range(seeds[0])) if seeds[0] <= MOST_SEEDS else []
    if not seeds or min(seeds) < 0 or len(set(seeds)) < len(seeds):
        raise section.error("seeds", f"expected a count from 1 to {MOST_SEEDS:,}, or a list of distinct numbers from 0")
    return seeds
