"""Writes a solution in SCIP's format, and draws the matrix. These go through bnp's own care for the user's files."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from bnp.decomposition.blocks import Structure
from bnp.outputs.drawing import PLOT, picture_format
from bnp.runtime.answer_files import AnswerFiles
from bnp.runtime.files import FileKind, atomic_file, check_apart

FilePath = str | os.PathLike[str]

SOLUTION = FileKind.beginning("a solution", rb"solution status: |objective value: ")


@contextmanager
def writing_answer(
    output: FilePath | None, plot: FilePath | None, structure: Structure
) -> Iterator[Callable[[Any], None]]:
    """Whatever would stop a file from being written is an error on entry. Without a solution, `output` says so."""
    check_apart({name: path for name, path in (("the output", output), ("the plot", plot)) if path is not None}, {})
    with AnswerFiles() as files, ExitStack() as cleanup:
        if output is not None:
            text = cleanup.enter_context(files.opened(atomic_file(output, "w", SOLUTION)))
        if plot is not None:
            with atomic_file(plot, "wb", PLOT) as picture:
                picture.write(_drawn(structure, picture_format(plot)))

        def write(result: Any) -> None:
            files.result = result
            if output is not None:
                text.write("".join(f"{line}\n" for line in _lines(result, structure.compact.maximizes)))

        yield write


def _lines(result: Any, maximizes: bool) -> Iterator[str]:
    yield f"solution status: {result.status}"
    if result.values is None:
        yield "no solution available"
        return
    yield f"objective value: {result.lower_bound if maximizes else result.upper_bound!r}"
    yield from (f"{name} {value!r}" for name, value in result.values.items() if value)


def _drawn(structure: Structure, kind: str) -> bytes:
    """The master's rows are at the top and its variables on the left, and the blocks lie along the diagonal."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    constraints, in_master = structure.compact.constraints, set(structure.master_variables)
    owned = [[place for place in variables if place not in in_master] for variables in structure.block_variables]
    rows = [*structure.master_constraints, *(place for block in structure.blocks for place in block)]
    columns = np.argsort([*structure.master_variables, *(place for variables in owned for place in variables)])
    figure = Figure(figsize=(8, 6), layout="constrained")
    axes, top, left = figure.subplots(), len(structure.master_constraints), len(in_master)
    axes.add_patch(Rectangle((0, 0), len(columns), top, color="#fdd9a0", label="master"))
    axes.add_patch(Rectangle((0, top), left, len(rows) - top, color="#fdd9a0"))
    for number, (block, variables) in enumerate(zip(structure.blocks, owned, strict=True)):
        axes.add_patch(
            Rectangle((left, top), len(variables), len(block), color="#b3d4ec", label="" if number else "blocks")
        )
        top, left = top + len(block), left + len(variables)
    points = [(columns[variable], row) for row, place in enumerate(rows) for variable in constraints[place].terms]
    size = min(400 / max(len(rows), len(columns), 1) + 0.5, 6)
    axes.plot(
        *(np.reshape(points, (-1, 2)).T + 0.5), "s", color="black", markersize=size, markeredgewidth=0, rasterized=True
    )
    axes.set(xlim=(0, len(columns) or 1), ylim=(len(rows) or 1, 0), xlabel="variables", ylabel="constraints")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(content := io.BytesIO(), format=kind, dpi=150)
    return content.getvalue()
