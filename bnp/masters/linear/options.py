"""The settings of a general master's run."""

from dataclasses import dataclass
from typing import Any

from bnp.model.run_options import RunOptions


@dataclass(frozen=True, kw_only=True)
class MasterOptions(RunOptions):
    """docs/master.md describes each. None stands for the default."""

    separator: Any = None
    stabilizer: Any = None
    initial_solution: Any = None
    progress: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("progress", isinstance(self.progress, bool), "True or False")
