"""How to read a file. The command line imports this for its help, so it imports nothing heavy."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from bnp.errors import InputError

CONFLICTS = ("adjacent", "distance-2", "columns", "rows")

TABLES = {
    "edgelist": "an edge list",
    "adjlist": "lists of neighbours",
    "neighbors0": "the neighbours of vertex 0, 1, 2 and so on",
    "neighbors1": "the neighbours of vertex 1, 2, 3 and so on",
    "matrix": "a matrix",
    "cliques": "rows whose fields all conflict",
    "schedules": "a student and all their exams in each row",
    "enrolments": "enrolments, in which a student's exams conflict",
}
FORMATS = {
    "dimacs": ("dimacs:read", "DIMACS"),
    "dimacs-binary": ("dimacs:read_binary", "binary DIMACS"),
    "pace": ("dimacs:read", "PACE"),
    "graph6": ("graph6:read", "graph6 or sparse6"),
    "sparse6": ("graph6:read", "SPARSE6"),
    "metis": ("metis:read", "METIS"),
    "matrixmarket": ("matrix_market:read", "MatrixMarket"),
    **{name: ("tables.choice:read", title) for name, title in TABLES.items()},
    "gal": ("counted_lists:read_gal", "GAL"),
    "multiline": ("counted_lists:read_multiline", "networkx's multiline lists"),
    "gml": ("gml:read", "GML"),
    "graphml": ("xml_graph:read", "GraphML"),
    "dot": ("dot:read", "DOT"),
    "pajek": ("pajek:read", "Pajek"),
    "gexf": ("xml_graph:read", "GEXF"),
    "json": ("json_graph:read", "JSON"),
    "xlsx": ("tables.choice:read", "a workbook"),
    "npz": ("arrays:read", "a NumPy or SciPy array"),
}
"""For each format, the function in this package that reads it, and what an answer calls it."""
IN_MINUTES = "with the {}s in minutes"  # in the account of a side file with durations


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The user's choices on how to read a graph, and the limits on its size."""

    format: str | None = None
    strict: bool = False
    """Refuse loops."""
    index: int | None = None
    """Which graph of the file, from 1."""
    header: bool | None = None
    """Whether a table's first row names its columns."""
    columns: Sequence[str | int] | None = None
    """The two columns of an edge list that hold the ends, by name or by number from 1."""
    merge_spellings: bool | None = None
    """Whether labels such as Ann and ann are one. This and the next three are None until a table needs them."""
    skip_missing: bool | None = None
    """Whether a cell such as N/A is empty."""
    skip_zeros: bool | None = None
    """Whether a row with the weight 0 is no edge."""
    comments: bool | None = None
    """Whether a row such as "#7,a" is a comment."""
    encoding: str | None = None
    multigraph: bool | None = False
    """Whether to keep parallel edges. None keeps those that the file states."""
    edges: bool = False
    """Whether the edges are to be coloured, so that a doubt about parallel edges is an error."""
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
        for name in ("header", "merge_spellings", "skip_missing", "skip_zeros", "comments", "multigraph"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be True, False or None, not {getattr(self, name)!r}")
        if self.columns is not None and not (
            isinstance(self.columns, tuple | list)
            and len(self.columns) == 2
            and all(isinstance(column, str) or _is_positive(column) for column in self.columns)
        ):
            raise InputError(f"--columns takes two names, or two numbers from 1, not {self.columns!r}")

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Self:
        """For `read_graph`, which by default keeps the parallel edges that a file states."""
        names = [field.name for field in fields(cls)]
        if unknown := keywords.keys() - names:
            raise InputError(f"unknown keyword {min(unknown)!r}; the keywords are {', '.join(names)}")
        defaults: dict[str, Any] = {"multigraph": None}
        return cls(**defaults | keywords)


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _is_positive(value: Any) -> bool:
    return hasattr(value, "__index__") and value > 0
