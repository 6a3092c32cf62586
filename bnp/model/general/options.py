"""Every setting of a general master's run."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from bnp.errors import InputError
from bnp.model.options import Options

KEYWORDS = (
    *("time_limit", "node_limit", "memory_limit", "threads", "seed", "progress", "observer", "trace"),
    *("branching", "separator", "heuristic", "stabilizer", "initial_solution"),
    *("checkpoint", "checkpoint_interval", "scheduler"),
)


@dataclass(frozen=True, kw_only=True)
class MasterOptions(Options):
    """The master's options are those of docs/master.md. None stands for the default."""

    separator: Any = None
    stabilizer: Any = None
    initial_solution: Any = None
    progress: bool = False

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        for name in keywords.keys() - set(KEYWORDS):
            hints = difflib.get_close_matches(name, KEYWORDS, n=1)
            raise InputError(f"a master has no option {name!r}" + "".join(f"; try {hint!r}" for hint in hints))
        return cls(**keywords)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("progress", isinstance(self.progress, bool), "True or False")
        if self.scheduler is not None:
            self.refuse(["node_limit", "trace"], "the workers count their own nodes and rounds")
