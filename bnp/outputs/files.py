"""The files that the options `output` and `plot` ask for."""

import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from bnp.graph.items import Items
from bnp.outputs.colorings import coloring_writer
from bnp.outputs.drawing import drawn, picture_kind
from bnp.outputs.results import Explanation, Result
from bnp.runtime.files import atomic_file

Destination = str | os.PathLike[str] | None


@contextmanager
def writing_outputs(
    output: Destination, plot: Destination, items: Items, attributes: Mapping[Hashable, Mapping[str, Any]]
) -> Iterator[Callable[[Result, Explanation | None], None]]:
    """Whatever would stop a file from being written is an error on entry, before any search."""
    is_binary = os.fspath(output or "").lower().endswith(".xlsx")
    with ExitStack() as files:
        if output is not None:
            write_coloring = coloring_writer(output, items)
            table = files.enter_context(atomic_file(output, "wb" if is_binary else "w"))
        if plot is not None:
            kind, picture = picture_kind(plot, items), files.enter_context(atomic_file(plot, "wb"))

        def write(result: Result, explanation: Explanation | None) -> None:
            if output is not None:
                write_coloring(table, items, result)
            if plot is not None:
                picture.write(drawn(kind, items, result, explanation, attributes))

        yield write
