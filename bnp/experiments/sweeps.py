"""Turns a configuration with a `sweep` table into one configuration for each combination of its values."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from bnp.experiments.sections import Section
from bnp.model.plugins import MASTER_METHODS, METHODS

WITH_PARAMETERS = (*METHODS, *MASTER_METHODS, "model")
"""The options that name a plugin, or the function that builds a master."""

Axis = tuple[str, str | None]
"""An option, and perhaps one parameter of its plugin."""


def variants(name: str, section: Section) -> Iterator[tuple[str, Section]]:
    """Each with its name, such as "tau3 phi1=1.5"."""
    sweep, axes = section.inner("sweep", section.get("sweep", dict, {})), dict[Axis, Any]()
    for key, values in sweep.values.items():
        option, _, parameter = key.partition(".")
        nested = values if isinstance(values, dict) else {parameter or None: values}  # as TOML reads `pricer.depth`
        axes |= {(option, parameter): each for parameter, each in nested.items()}
        if not all(isinstance(each, list) and each for each in nested.values()):
            raise sweep.error(key, "expected a list of the values to try")
        if None not in nested and not (option in WITH_PARAMETERS and option in section.values):
            raise sweep.error(key, "only a plugin that this configuration names has parameters to sweep")
    for combination in product(*axes.values()):
        values, words = {key: value for key, value in section.values.items() if key != "sweep"}, [name]
        for (option, own), value in zip(axes, combination, strict=True):
            values[option] = value if own is None else _with_parameter(sweep, option, values[option], {own: value})
            words.append(f"{own or option}={value if isinstance(value, str) else json.dumps(value, default=str)}")
        yield " ".join(words), replace(section, values=values)


def _with_parameter(sweep: Section, option: str, plugins: Any, parameter: dict[str, Any]) -> Any:
    """Of several plugins, the one that is written as a table gets it."""
    if not isinstance(plugins, list):
        return (plugins if isinstance(plugins, dict) else {"plugin": plugins}) | parameter
    if sum(isinstance(each, dict) for each in plugins) != 1:
        raise sweep.error(option, 'in a list, write just the plugin to sweep as a table: { plugin = "..." }')
    return [each | parameter if isinstance(each, dict) else each for each in plugins]
