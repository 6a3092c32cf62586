"""The files that the options `output` and `plot` ask for."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from bnp.graph.items import Items
from bnp.outputs.colorings import coloring_writer
from bnp.outputs.drawing import picture_writer
from bnp.outputs.results import Result
from bnp.runtime.files import atomic_file

Destination = str | os.PathLike[str] | None


@contextmanager
def writing_outputs(output: Destination, plot: Destination, items: Items) -> Iterator[Callable[[Result], None]]:
    """Whatever would stop a file from being written is an error on entry, before any search."""
    is_binary = os.fspath(output or "").lower().endswith(".xlsx")
    wanted = [(output, coloring_writer, "wb" if is_binary else "w"), (plot, picture_writer, "wb")]
    with ExitStack() as files:
        outputs = [
            (writer(path, items), files.enter_context(atomic_file(path, mode)))
            for path, writer, mode in wanted
            if path is not None
        ]

        def write(result: Result) -> None:
            for write_one, file in outputs:
                write_one(file, items, result)

        yield write
