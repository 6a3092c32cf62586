"""Where the proof of a colouring run goes: straight to the certificate, or into a checkpoint first."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bnp.coloring.context import Context
from bnp.coloring.question import Question
from bnp.coloring.solver import Solver
from bnp.outputs.results import Result
from bnp.runtime.files import WriteError, keeping_result, naming
from bnp.storage.checkpointer import digest, opened_checkpoint
from bnp.storage.writer import Writer, certifying, prepare_certificate


def answer(question: Question, context: Context, make_solver: Callable[[Question, Context], Solver]) -> Result:
    """Run a solver, with the certificate and the checkpoint that the options ask for."""
    items, options, solved = question.items, context.options, list[Solver]()
    certificate = certifying(options.certificate, items, items.problem, question.numbers)

    def solve(solver: Solver) -> None:
        solver.solve()
        solved.append(solver)

    def conclusion(writer: Writer) -> tuple[int, int, np.ndarray]:
        bound, colors, _ = solved[0].standing()
        return bound.value, bound.write(writer), colors[np.argsort(items.numbers)]

    with keeping_result(lambda: solved[0].result(None) if solved else None):
        if options.checkpoint is None:
            with certificate as writer:
                solve(make_solver(question, replace(context, writer=writer)))
                if writer:
                    writer.conclude(*conclusion(writer))
            return solved[0].result(writer.certificate if writer else None)
        prepare_certificate(options.certificate)
        # The proof is in canonical numbers and all else in the solver's, so the order of the vertices counts.
        sizes = [len(items.graph), items.graph.edge_count, items.are_edges]
        identity = digest(sizes, items.graph.edges(), items.numbers, items.presets)
        with opened_checkpoint(options.checkpoint, identity, context.setup) as checkpointer:
            spooled = Writer(checkpointer.spool, items, question.numbers, checkpointer.node_numbers)
            solver = make_solver(question, replace(context, writer=spooled, checkpointer=checkpointer))
            failure = None
            try:
                with checkpointer.saving(options.seconds_between_saves):
                    solve(solver)
            except WriteError as error:  # the last save has failed, but the certificate may be on another disk
                if not solved:
                    raise
                failure = error
            last_line = conclusion(spooled)
            with certificate as writer, naming(options.checkpoint):
                if writer:
                    writer.copy(checkpointer.spool.text())
                    writer.conclude(*last_line)
        if failure:
            failure.result = solver.result(writer.certificate if writer else None)
            raise failure
        return solver.result(writer.certificate if writer else None)
