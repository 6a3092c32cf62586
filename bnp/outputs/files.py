"""The files that the options `output` and `plot` ask for."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from bnp.files import atomic_file
from bnp.graph.items import Items
from bnp.options import Options
from bnp.outputs.colorings import coloring_writer
from bnp.outputs.drawing import picture_writer
from bnp.results import Result


@contextmanager
def writing_outputs(options: Options, items: Items) -> Iterator[Callable[[Result], None]]:
    """Whatever would stop a file from being written is an error on entry, before any search."""
    wanted = [(options.output, coloring_writer, "w"), (options.plot, picture_writer, "wb")]
    with ExitStack() as files:
        outputs = [
            (writer(path, items), files.enter_context(atomic_file(path, mode)))
            for path, writer, mode in wanted
            if path is not None
        ]

        def write(result: Result) -> None:
            for output, file in outputs:
                output(file, items, result)

        yield write
