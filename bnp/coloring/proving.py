"""Where the proof of any colouring question goes: straight to the certificate, or into a checkpoint first."""

from dataclasses import replace
from typing import Protocol

from bnp.coloring.context import Context
from bnp.graph.items import Items
from bnp.kernels.compiler import Integers
from bnp.masters.cover.parts_codec import pricer_premises
from bnp.outputs.certificate import Certificate
from bnp.outputs.results import Result
from bnp.runtime.files import naming
from bnp.storage.checkpointer import Checkpointer, Codec, opened_checkpoint
from bnp.storage.writer import Writer, certifying, prepare_certificate


class Prover(Protocol):
    """A solver that writes its proof to its context's writer."""

    def solve(self) -> None: ...

    def write_bound(self, writer: Writer) -> int:
        """Write what is missing of the lower bound's proof, and return its root."""

    def conclude(self, writer: Writer, root: int) -> None: ...

    def result(self, certificate: Certificate | None) -> Result: ...


class Provable(Protocol):
    """A question, with the way to solve it."""

    @property
    def items(self) -> Items: ...

    @property
    def problem(self) -> str: ...

    def numbers(self) -> Integers:
        """A certificate's number for each vertex that the solver colours."""

    def identity(self) -> str:
        """By which a checkpoint knows the question."""

    def solver(self, context: Context) -> Prover: ...

    def resumed(self, context: Context, checkpointer: Checkpointer) -> tuple[Prover, Codec]: ...


def answer(question: Provable, context: Context) -> Result:
    """Run a solver, with the certificate and the checkpoint that the options ask for."""
    options, files = context.options, context.runtime.files
    certificate = certifying(options.certificate, question.items, question.problem, question.numbers)
    if options.checkpoint is None:
        with files.opened(certificate) as writer:
            (solver := question.solver(replace(context, writer=writer))).solve()
            if writer:
                solver.conclude(writer, solver.write_bound(writer))
        return solver.result(writer.certificate if writer else None)
    prepare_certificate(options.certificate)
    with opened_checkpoint(
        options, context.runtime, question.identity(), pricer_premises(context.setup)
    ) as checkpointer:
        spooled, writer = Writer(checkpointer.spool, question.items, question.numbers, checkpointer.node_numbers), None
        solver, codec = question.resumed(replace(context, writer=spooled), checkpointer)
        with checkpointer.saving(codec):
            solver.solve()
        root = solver.write_bound(spooled)
        with files.attempt(), certificate as writer, naming(options.checkpoint):
            if writer:
                writer.copy(checkpointer.spool.text())
                solver.conclude(writer, root)
    return solver.result(writer.certificate if writer else None)
