"""The keywords of the public functions, for type checkers, editors and `help`."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar, get_args

from bnp.model.options import MasterOptions, Options
from bnp.runtime.events import Event
from bnp.runtime.files import FilePath

Observer = Callable[[Event], object]
Function = TypeVar("Function", bound=Callable[..., Any])


class RunKeywords(TypedDict, total=False):
    time_limit: float | None
    node_limit: int | None
    memory_limit: float | None
    threads: int
    seed: int
    host: Literal["scip", "native"] | None
    node_selection: Literal["depth-first", "best-bound"] | None
    branching: Any
    heuristic: Any
    stabilizer: Any
    initial_columns: Iterable[Any] | None
    record: FilePath | None
    observer: Observer | Sequence[Observer] | None
    trace: FilePath | None
    checkpoint: FilePath | None
    checkpoint_interval: float | None
    scheduler: Any
    scip_parameters: Mapping[str, Any] | None


class MasterKeywords(RunKeywords, total=False):
    separator: Any
    initial_solution: Iterable[tuple[Any, float]] | None
    progress: bool
    gap: float | None


class SearchKeywords(RunKeywords, total=False):
    """For covering and colouring."""

    threshold: Any
    initial_coloring: Mapping[Any, Hashable] | None


class ColoringKeywords(SearchKeywords, total=False):
    edges: bool
    precolor: Mapping[Any, Any] | None
    max_colors: int | None
    weights: Mapping[Any, int] | str | None
    lists: Mapping[Any, Iterable[Hashable]] | str | None
    color_costs: Mapping[Any, int] | None
    demands: Mapping[Any, int] | str | None
    sizes: Mapping[Any, int] | str | None
    capacity: int | str | None
    balance: bool
    explain: bool
    strict: bool
    multigraph: bool | None
    conflicts: Literal["adjacent", "distance-2", "columns", "rows"]
    engine: Literal["auto", "bnp", "sat", "dsatur"] | None
    mycielski: Literal["generalized", "ordinary", "none"]
    preset: Literal["paper"] | None
    reduce: bool
    enumeration: bool | None
    node_reductions: bool | None
    pricer: Any
    audit: bool | None
    certificate: bool | FilePath | None
    output: FilePath | None
    plot: FilePath | None


class SolveKeywords(ColoringKeywords, total=False):
    k: int | None


def showing_keywords(function: Function) -> Function:
    """Spell `**options: Unpack[...]` out in the function's signature."""
    signature = inspect.signature(function)
    *parameters, options = signature.parameters.values()
    for name, annotation in get_args(options.annotation)[0].__annotations__.items():
        default = getattr(MasterOptions if hasattr(MasterOptions, name) else Options, name)
        parameters.append(inspect.Parameter(name, options.KEYWORD_ONLY, default=default, annotation=annotation))
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    return function
