"""One cell of the grid, with all that a machine needs to run it."""

from dataclasses import dataclass
from typing import Any

from bnp.errors import InputError
from bnp.experiments.configurations import Configuration
from bnp.experiments.instances import Instance, InstanceFile
from bnp.graph.items import Items
from bnp.model.options import Options

LABELLED_OPTIONS = {"precolor", "initial_coloring", "initial_columns"}


@dataclass(frozen=True)
class Cell:
    """A cell is one run of a plan: an instance, a configuration and a seed."""

    instance: Instance | InstanceFile
    configuration: Configuration
    seed: int
    relabel: bool

    @property
    def key(self) -> tuple[str, str, int]:
        return self.instance.name, self.configuration.name, self.seed

    @property
    def problem(self) -> str:
        return (self.instance.problem if isinstance(self.instance, Instance) else None) or self.configuration.problem

    def posed(self) -> Instance | InstanceFile:
        """A graph in the order that the run sees."""
        if self.relabel and isinstance(self.instance, Instance):
            return self.instance.relabelled(self.seed)
        return self.instance

    def numbered_options(self, instance: Instance) -> dict[str, Any]:
        """With each of the graph's labels replaced by its number in `instance.dimacs()`."""
        options = dict(self.configuration.options)
        if not (options.keys() & LABELLED_OPTIONS or instance.terms):
            return options
        numbers = {str(label): number for number, label in enumerate(instance.labels, 1)}

        def item(label: Any) -> Any:
            if options.get("edges"):
                return tuple(sorted(numbers[end] for end in str(label).split()))
            return numbers[str(label)]

        for key, given in instance.terms.items():
            options[key] = given if key == "color_costs" else {item(label): value for label, value in given.items()}
        for key in options.keys() & LABELLED_OPTIONS:
            try:
                if key == "initial_columns":
                    options[key] = [[item(label) for label in column] for column in options[key]]
                else:
                    options[key] = {item(label): color for label, color in options[key].items()}
            except KeyError as error:
                raise InputError(f"{key} names {error.args[0]!r}, which is not in {instance.name}") from None
            except TypeError:
                raise InputError(f"{key} must be a list of lists of labels") from None
        return options

    def items(self, instance: Instance) -> Items:
        """What gets a colour, labelled as in `instance.dimacs()`."""
        options = self.numbered_options(instance)
        graph = Instance(instance.name, range(1, len(instance.labels) + 1), instance.edges).graph()
        return Items(graph, options.get("edges", False), options.get("precolor"))

    def check_labels(self, instance: Instance) -> None:
        if instance.terms and (self.configuration.is_external or self.configuration.task != "solve"):
            raise InputError(f"{instance.name} has {next(iter(instance.terms))}, which only bnp's task `solve` takes")
        if instance.terms:
            Options.from_keywords({**self.configuration.options, **instance.terms}).check_terms()
        if self.configuration.options.keys() & LABELLED_OPTIONS:
            self.items(instance)
            self._check_warm_start(instance)

    def _check_warm_start(self, instance: Instance) -> None:
        from bnp.coloring.warm_start import checked_colors, checked_stable_sets  # loads Numba

        options, graph = self.numbered_options(instance), instance.graph()
        if options.get("edges") or instance.terms:  # the run checks these; a line graph may be too large to build here
            return
        labels = dict(enumerate(graph.labels, 1))
        if "initial_coloring" in options:
            checked_colors(graph, {labels[number]: color for number, color in options["initial_coloring"].items()})
        checked_stable_sets(graph, [[labels[number] for number in each] for each in options.get("initial_columns", [])])
