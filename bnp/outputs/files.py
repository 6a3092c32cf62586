"""The files that the options `output` and `plot` ask for."""

import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from bnp.graph.posing import Posed
from bnp.outputs.colorings import coloring_format
from bnp.outputs.drawing import PLOT, drawn, picture_kind
from bnp.outputs.results import Explanation, Result
from bnp.runtime.answer_files import AnswerFiles
from bnp.runtime.files import FilePath, atomic_file, naming


@contextmanager
def writing_outputs(
    files: AnswerFiles,
    output: FilePath | None,
    plot: FilePath | None,
    posed: Posed,
    attributes: Mapping[Hashable, Mapping[str, Any]],
) -> Iterator[Callable[[Result, Explanation | None], None]]:
    """Whatever would stop a file from being written is an error on entry, before any search."""
    items = posed.given
    with ExitStack() as table_file, ExitStack() as picture_file:
        if output is not None:
            write_coloring, replaceable = coloring_format(output, posed)
            mode = "wb" if os.fspath(output).lower().endswith(".xlsx") else "w"
            table = table_file.enter_context(atomic_file(output, mode, replaceable))
        if plot is not None:
            kind, picture = picture_kind(plot, items), picture_file.enter_context(atomic_file(plot, "wb", PLOT))

        def write(result: Result, explanation: Explanation | None) -> None:
            if output is not None:
                with files.attempt(), naming(output), table_file:
                    write_coloring(table, items, result)
            if plot is not None:
                with files.attempt(), picture_file:
                    picture.write(drawn(kind, posed, result, explanation, attributes))

        yield write
