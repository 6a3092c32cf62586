"""How to read a file. The command line imports this for its help, so it imports nothing heavy."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from bnp.errors import InputError

CONFLICTS = ("adjacent", "distance-2", "columns", "rows")

# Each format's name, and the module that reads it.
FORMATS = {
    "dimacs": "dimacs",
    "dimacs-binary": "dimacs_binary",
    "pace": "dimacs",
    "graph6": "graph6",
    "sparse6": "graph6",
    "metis": "metis",
    "matrixmarket": "matrix_market",
    "edgelist": "edge_list",
    "adjlist": "adjacency",
    "gal": "gal",
    "matrix": "matrix",
    "cliques": "cliques",
    "enrolments": "enrolments",
    "gml": "gml",
    "graphml": "graphml",
    "dot": "dot",
    "pajek": "pajek",
    "gexf": "gexf",
    "json": "json_graph",
    "xlsx": "workbook",
    "npz": "arrays",
}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A reading holds the user's choices on how to read a graph, and the limits on its size."""

    format: str | None = None
    strict: bool = False
    """Refuse loops."""
    index: int | None = None
    """Which graph of the file, from 1."""
    header: bool | None = None
    """Whether a table's first row names its columns."""
    columns: Sequence[str | int] | None = None
    """The two columns of an edge list that hold the ends, by name or by number from 1."""
    encoding: str | None = None
    multigraph: bool = False
    """Keep parallel edges."""
    conflicts: str = "adjacent"
    memory_limit: float | None = None
    """In megabytes, for the whole process."""
    max_vertices: int = 50_000_000
    max_edges: int = 200_000_000
    max_unpacked: int | None = None
    """In megabytes. A value also lifts the limit on the ratio of compression."""
    max_nesting: int = 100

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise InputError(f"unknown format {self.format!r}; the formats are {', '.join(FORMATS)}")
        if self.conflicts not in CONFLICTS:
            raise InputError(f"conflicts must be {' or '.join(CONFLICTS)}, not {self.conflicts!r}")
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, TypeError, ValueError):
            raise InputError(f"unknown encoding {self.encoding!r}; try a name such as utf-8, cp1251 or gbk") from None
        for name in ("index", "max_vertices", "max_edges", "max_unpacked", "max_nesting"):
            value = getattr(self, name)
            if not (value is None and name in ("index", "max_unpacked")) and not _is_positive(value):
                raise InputError(f"{flag(name)} must be a whole number from 1, not {value!r}")
        if self.columns is not None and not (
            isinstance(self.columns, tuple | list)
            and len(self.columns) == 2
            and all(isinstance(column, str) or _is_positive(column) for column in self.columns)
        ):
            raise InputError(f"--columns takes two names, or two numbers from 1, not {self.columns!r}")

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Self:
        names = [field.name for field in fields(cls)]
        if unknown := keywords.keys() - names:
            raise InputError(f"unknown keyword {min(unknown)!r}; the keywords are {', '.join(names)}")
        return cls(**keywords)


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _is_positive(value: Any) -> bool:
    return hasattr(value, "__index__") and value > 0
