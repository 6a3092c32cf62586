"""The record of one run."""

from dataclasses import dataclass, field

FORMAT_VERSION = 1


@dataclass(kw_only=True)
class Row:
    instance: str
    seed: int
    contender: str
    status: str = "unsolved"
    """One of bnp's own, or "unsolved", "crash", "timeout" or "out_of_memory"."""
    lower: float | None = None
    upper: float | None = None
    method: str | None = None
    """What proved bnp's lower bound."""
    fraction: str | None = None
    seconds: float | None = None
    """By the contender's own clock."""
    wall_seconds: float
    megabytes: float | None = None
    nodes: int | None = None
    lower_bound_seconds: float | None = None
    check_seconds: float | None = None
    complaint: str | None = None
    """What is known of a crash or an overrun."""
    failures: list[str] = field(default_factory=list)
    """The checks that it failed."""

    @property
    def title(self) -> str:
        return f"{self.instance}, seed {self.seed}, {self.contender}"
