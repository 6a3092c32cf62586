"""The settings that every kind of run has. Command-line flags and keyword arguments both build these."""

import difflib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, ClassVar, Self

from bnp.errors import InputError
from bnp.runtime.files import FilePath, check_apart

HOSTS = ("scip", "native")
NODE_SELECTIONS = ("depth-first", "best-bound")
FILES = ("trace", "record", "certificate", "output", "plot", "checkpoint")
CHECKPOINT_INTERVAL = 60.0
LONGEST_INTERVAL = 1e9  # a wait cannot be infinite


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    ELSEWHERE: ClassVar[dict[str, str]] = {}
    """Options of other kinds of run, and what each is for."""

    time_limit: float | None = None
    node_limit: int | None = None
    memory_limit: float | None = None
    threads: int = 1
    seed: int = 0
    host: str | None = None
    node_selection: str | None = None
    branching: Any = None
    heuristic: Any = None
    stabilizer: Any = None
    initial_columns: Iterable[Any] | None = None
    observer: Any = None
    record: FilePath | None = None
    trace: FilePath | None = None
    checkpoint: FilePath | None = None
    checkpoint_interval: float | None = None
    scheduler: Any = None
    scip_parameters: Mapping[str, Any] | None = None

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        known = [field.name for field in fields(cls)]
        for name in keywords.keys() - known:
            if name in cls.ELSEWHERE:
                raise InputError(f"the option {name!r} does not apply: it is for {cls.ELSEWHERE[name]}")
            hints = difflib.get_close_matches(name, known, n=1)
            raise InputError(f"unknown option {name!r}" + "".join(f"; try {hint!r}" for hint in hints))
        return cls(**keywords)

    def __post_init__(self) -> None:
        self._check_number("time_limit", Real, 0, optional=True)
        self._check_number("node_limit", Integral, 0, optional=True)
        self._check_number("memory_limit", Real, 1, optional=True)
        self._check_number("checkpoint_interval", Real, 0.01, optional=True)
        self._check_number("threads", Integral, 1)
        self._check_number("seed", Integral, 0)
        self._check("host", self.host in (None, *HOSTS), " or ".join(HOSTS))
        self._check("node_selection", self.node_selection in (None, *NODE_SELECTIONS), " or ".join(NODE_SELECTIONS))
        self._check("initial_columns", isinstance(self.initial_columns, Iterable | None), "a list of sets or columns")
        self._check("scip_parameters", isinstance(self.scip_parameters, Mapping | None), "a mapping")
        self._check("observer", all(map(callable, as_list(self.observer))), "a function or a list of them")
        for name in ("trace", "record", "checkpoint"):
            self._check(name, isinstance(getattr(self, name), str | os.PathLike | None), "a path")
        if self.checkpoint is None:
            self.refuse(["checkpoint_interval"], "there is no checkpoint")
        check_apart(written_files(self), {})

    @property
    def has_limit(self) -> bool:
        return self.time_limit is not None or self.node_limit is not None

    @property
    def seconds_between_saves(self) -> float:
        return min(float(self.checkpoint_interval or CHECKPOINT_INTERVAL), LONGEST_INTERVAL)

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """Reject options that a kind of run has no use for."""
        for name in names:
            given, default = getattr(self, name), getattr(type(self), name)
            if (given is not None if default is None else given != default) and (name != "engine" or given != "auto"):
                raise InputError(f"the option {name!r} does not apply: {reason}")

    def _check_number(self, name: str, kind: type, least: float, optional: bool = False) -> None:
        value = getattr(self, name)
        valid = not isinstance(value, bool) and isinstance(value, kind) and value >= least  # type: ignore[operator]
        wanted = f"a {'whole ' if kind is Integral else ''}number of at least {least}"
        self._check(name, valid or (optional and value is None), wanted)

    def _check(self, name: str, valid: bool, wanted: str) -> None:
        if not valid:
            raise InputError(f"{name} must be {wanted}, not {getattr(self, name)!r}")


def written_files(settings: object) -> dict[str, Any]:
    """The paths that options or parsed flags name, by what a message calls each."""
    paths = {name: getattr(settings, name, None) for name in FILES}
    return {f"the {name}": path for name, path in paths.items() if isinstance(path, str | os.PathLike)}


def as_list(setting: Any) -> list[Any]:
    """A setting that may be missing, single or several."""
    if setting is None:
        return []
    return list(setting) if isinstance(setting, list | tuple) else [setting]
