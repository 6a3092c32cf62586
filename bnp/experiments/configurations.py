"""The configurations of a plan: bnp with some options, or an external command."""

import hashlib
import json
import math
import os
import re
import shlex
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from itertools import product
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.experiments.external import PLACEHOLDERS, check_pattern
from bnp.experiments.sections import Section, expanded, hint
from bnp.experiments.texts import read_bytes
from bnp.graph.items import problem_name
from bnp.model.options import TERMS, MasterOptions, Options
from bnp.model.plugins import MASTER_METHODS, METHODS
from bnp.model.run_options import as_list

GRAPH_TASKS = ("solve", "fractional", "float")
MODEL_TASKS = ("master", "cover")  # for a plan with `instances`
DEFAULTS: dict[str, Any] = {"task": "solve", "memory_limit": 4096.0, "grace": 10.0}
SHARED_KEYS = ("time_limit", *DEFAULTS)
COMMAND_KEYS = ("command", "read", "success")
TOP_KEYS = ("graphs", "instances", "seeds", "relabel")
REFUSED = {
    "seed": "the plan's `seeds` give each run its seed",
    **dict.fromkeys(TOP_KEYS, "it belongs at the top of the plan, before any [table]"),
    **dict.fromkeys(["strict", "conflicts", *TERMS], "it belongs to an entry of `graphs`"),
    "multigraph": "the graphs of a plan are simple",
    "explain": "the results have no place for it",
    "observer": "a plan cannot hold a function",
    "scheduler": "use --scheduler, which spreads the runs",
    **dict.fromkeys(["output", "plot", "record"], "every run would write the same file"),
    **dict.fromkeys(["checkpoint", "checkpoint_interval"], "a run that is cut off starts afresh, to be timed whole"),
}
OPTION_KEYS = [field.name for field in fields(Options) if field.name not in (*REFUSED, *SHARED_KEYS)]
MODEL_KEYS = ["model", "node_limit", "threads", "host", "node_selection", "trace", *METHODS, *MASTER_METHODS]
WITH_PARAMETERS = (*METHODS, *MASTER_METHODS, "model")
"""The options that name a plugin, or the function that builds a master."""

Axis = tuple[str, str | None]
"""An option, and perhaps one parameter of its plugin."""


@dataclass(frozen=True, kw_only=True)
class Configuration:
    """One way to solve every instance of a plan."""

    name: str
    task: str
    time_limit: float
    memory_limit: float
    grace: float
    options: dict[str, Any]
    """bnp's, or else those of `COMMAND_KEYS`. The paths in them are absolute."""
    folder: Path
    """The plan's."""
    files: dict[str, str]
    """The hash of each plugin, program or other file that the options name."""

    @property
    def is_external(self) -> bool:
        return "command" in self.options

    @property
    def problem(self) -> str:
        if self.task != "solve":
            return "master" if self.task in MODEL_TASKS else "fractional"
        return problem_name(bool(self.options.get("edges")), bool(self.options.get("precolor")))

    @property
    def settings(self) -> str:
        """All that may change a result, as JSON. A file appears as its name and hash, so that a folder can move."""
        settings = {"task": self.task, "time_limit": self.time_limit, "memory_limit": self.memory_limit}
        text = json.dumps(settings | self.options, sort_keys=True, default=str)
        for path in sorted(self.files, key=len, reverse=True):
            text = text.replace(json.dumps(path)[1:-1], json.dumps(f"{Path(path).name}@{self.files[path]}")[1:-1])
        return text

    def check_files(self) -> None:
        for path, expected in self.files.items():
            if _file_hash(Path(path)) != expected:
                raise InputError(f"{path}, of the configuration {self.name!r}, is not as it was at the start")


def read_configurations(plan: Section) -> list[Configuration]:
    defaults, files = plan.inner("defaults", plan.get("defaults", dict, {})), dict[str, str]()
    has_model = "instances" in plan.values
    shared: dict[str, Any] = DEFAULTS | ({"task": "master"} if has_model else {}) | _shared(defaults, has_model)
    options = _options(defaults, files, has_model)
    tables = plan.inner("configurations", plan.get("configurations", dict))
    if not tables.values:
        raise plan.error("configurations", "there is none; an empty [configurations.NAME] is bnp as it comes")
    configurations: list[Configuration] = []
    swept = [each for name, values in tables.values.items() for each in _swept(name, tables.inner(name, values))]
    for name, section in swept:
        if any(name == other.name for other in configurations):
            raise plan.error("configurations", f"two are named {name!r}")
        is_external = bool(section.values.keys() & COMMAND_KEYS)
        own = _command(section, files) if is_external else options | _options(section, files, has_model)
        settings = shared | _shared(section, has_model)
        if has_model and not is_external and "model" not in own:
            raise section.error("model", 'this key is missing; name the function, as "file.py:function"')
        if "time_limit" not in settings:
            raise section.error("time_limit", "this key is missing; set it here or under [defaults]")
        text = json.dumps(own, default=str)
        named = {path: digest for path, digest in files.items() if json.dumps(path)[1:-1] in text}
        configurations.append(Configuration(name=name, **settings, options=own, folder=plan.folder, files=named))
    return configurations


def _swept(name: str, section: Section) -> Iterator[tuple[str, Section]]:
    """A section for each combination of the values under `sweep`, with a name such as "tau3 phi1=1.5"."""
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


def _shared(section: Section, has_model: bool) -> dict[str, Any]:
    shared = {key: section.values[key] for key in SHARED_KEYS if key in section.values}
    tasks = MODEL_TASKS if has_model else GRAPH_TASKS
    if (task := section.get("task", str, tasks[0])) not in GRAPH_TASKS + MODEL_TASKS:
        raise section.error("task", f"unknown task {task!r}; {hint(task, tasks)}")
    if task not in tasks:
        raise section.error("task", f"{task!r} is for a plan with `{'graphs' if has_model else 'instances'}`")
    for key, least in (("time_limit", 0.001), ("memory_limit", 1), ("grace", 0)):
        if key in shared:
            shared[key] = float(section.get(key, float))
            if not least <= shared[key] < math.inf:
                raise section.error(key, f"must be finite, and at least {least}")
    return shared


def _options(section: Section, files: dict[str, str], has_model: bool) -> dict[str, Any]:
    for key in section.values.keys() & REFUSED.keys():
        raise section.error(key, f"a configuration does not take this key: {REFUSED[key]}")
    if "model" in section.values and not has_model:
        raise section.error("model", "a model reads the plan's `instances`, and this plan has none")
    section.allow_only([*SHARED_KEYS, *(MODEL_KEYS if has_model else OPTION_KEYS)])
    options = {key: value for key, value in section.values.items() if key not in SHARED_KEYS}
    for key, value in options.items():
        if key in ("certificate", "trace"):
            section.get(key, bool)
            continue
        with section.naming(key):
            if key == "model":
                _check_model(value)
            else:
                (MasterOptions if key in MASTER_METHODS else Options)(**{key: value})
            if key in WITH_PARAMETERS:
                plugins = [_located(plugin, section.folder, files) for plugin in as_list(value)]
                options[key] = plugins if isinstance(value, list) else plugins[0]
    return options


def _check_model(given: Any) -> None:
    address = given.get("plugin") if isinstance(given, dict) else given
    if not isinstance(address, str) or ":" not in address:
        raise InputError(f'expected "file.py:function", or a table with that as its `plugin`, found {given!r}')


def _located(plugin: Any, folder: Path, files: dict[str, str]) -> Any:
    if isinstance(plugin, dict) and "plugin" in plugin:
        return plugin | {"plugin": _located(plugin["plugin"], folder, files)}
    if not isinstance(plugin, str):
        return plugin
    location, _, attribute = (plugin := expanded(plugin)).rpartition(":")
    path = folder / (location if location.endswith(".py") else f"{location}.py")
    # A module beside the plan is loaded as a file too, so that a change to it is noticed.
    if location.endswith(".py") or (location and os.path.isfile(path)):
        files[str(path)] = _file_hash(path)
        return f"{path}:{attribute}"
    return plugin


def _command(section: Section, files: dict[str, str]) -> dict[str, Any]:
    section.allow_only([*SHARED_KEYS, *COMMAND_KEYS])
    words = section.several("command", str)
    with section.naming("command"):
        try:
            words = shlex.split(words[0]) if isinstance(section.values["command"], str) else words
        except ValueError as error:
            raise InputError(f"it cannot be split into words: {error}") from None
        words = [_word(expanded(word), section.folder, files) for word in words] or [""]
        if words[0] != "{python}" and not (shutil.which(words[0]) and (os.sep not in words[0] or words[0] in files)):
            raise InputError(f"the program {words[0]!r} is missing, or is not executable")
    readers, success = section.several("read", str, []), section.get("success", str, None)
    for key, pattern in [*(("read", reader) for reader in readers), ("success", success or "")]:
        with section.naming(key):
            check_pattern(pattern, reads=key == "read")
    return {"command": words, "read": readers, "success": success}


def _word(word: str, folder: Path, files: dict[str, str]) -> str:
    """A command runs in an empty folder, so a file beside the plan gets its full path."""
    flag = match[0] if (match := re.match(r"-[\w-]+=", word)) else ""
    if (match := re.fullmatch(r"\{(\w+)\}", word.removeprefix(flag))) and match[1] not in PLACEHOLDERS:
        raise InputError(f"unknown placeholder {match[0]}; {hint(match[1], PLACEHOLDERS)}")
    path = folder / word.removeprefix(flag)
    if os.path.isfile(path) or re.fullmatch(r"[\w./-]+\.(py|sh)", word):
        files[str(path)] = _file_hash(path)
        return f"{flag}{path}"
    return word


def _file_hash(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()[:16]
