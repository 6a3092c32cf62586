"""What the measuring scripts print with. A grid of runs needs no script: it is a plan, in plans/."""

from bnp.experiments import machine
from bnp.experiments.tables import as_markdown as table
from bnp.experiments.tables import figure

__all__ = ["figure", "hardware", "table"]


def hardware() -> str:
    return f"{machine.hardware()}; {machine.software()}"
