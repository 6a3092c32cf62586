"""Where the proof of a run with terms goes: straight to the certificate, or into a checkpoint first."""

from dataclasses import replace
from functools import partial

from bnp.coloring.context import Context
from bnp.coloring.costs.checkpoint import opened_checkpoint
from bnp.coloring.costs.solver import CostSolver
from bnp.coloring.costs.tree import Machinery
from bnp.graph.items import Items
from bnp.graph.terms import Terms
from bnp.outputs.results import Result
from bnp.runtime.files import keeping_result, naming
from bnp.storage.saving import saving
from bnp.storage.writer import Writer, certifying, prepare_certificate


def answer_with_terms(items: Items, terms: Terms, context: Context, machinery: Machinery) -> Result:
    options, solved = context.options, list[CostSolver]()
    certificate = certifying(options.certificate, items, terms.problem)

    def new_solver(writer: Writer | None) -> CostSolver:
        return CostSolver(items.graph, terms, replace(context, writer=writer), machinery)

    with keeping_result(lambda: solved[0].result(None) if solved else None):
        if options.checkpoint is None:
            with certificate as writer:
                (solver := new_solver(writer)).solve()
                solved.append(solver)
                if writer:
                    solver.conclude(writer, solver.standing.bound.write(writer), items.numbers)
            return solver.result(writer.certificate if writer else None)
        prepare_certificate(options.certificate)
        with opened_checkpoint(options.checkpoint, items, terms) as checkpoint:
            checkpoint.restore(solver := new_solver(checkpoint.writer))
            with saving(partial(checkpoint.save, solver), options.seconds_between_saves):
                solver.solve()
                solved.append(solver)
            root = solver.standing.bound.write(checkpoint.writer)
            with certificate as writer, naming(options.checkpoint):
                if writer:
                    writer.copy(checkpoint.spool.text())
                    solver.conclude(writer, root, items.numbers)
        return solver.result(writer.certificate if writer else None)
