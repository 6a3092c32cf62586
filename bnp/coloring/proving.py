"""Where the proof of a colouring run goes: straight to the certificate, or into a checkpoint first."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from bnp.coloring.bounds import Bound
from bnp.coloring.question import Question
from bnp.files import check_writable, naming, remove_drafts
from bnp.kernels.compiler import Integers
from bnp.proof.writer import certifying
from bnp.run import Run


@contextmanager
def proving(question: Question, run: Run, standing: Callable[[], tuple[Bound, Integers, str]]) -> Iterator[None]:
    """Gives the run its writer, and ends the certificate with the standing that the block reaches."""
    items, wanted, path = question.items, run.options.certificate, run.options.checkpoint
    certificate = certifying(wanted, items, items.problem, question.numbers)

    def conclusion() -> tuple[int, int, Integers]:
        bound, colors, _ = standing()
        return bound.value, bound.write(run.writer) if run.writer else 0, colors[np.argsort(items.numbers)]

    if path is None:
        with certificate as run.writer:
            yield
            if run.writer:
                run.writer.conclude(*conclusion())
        return
    from bnp.checkpoints.keeper import keeping

    if not isinstance(wanted, bool | None):
        check_writable(wanted)
        remove_drafts(wanted)
    with keeping(question, run, path) as run.checkpoint:
        run.writer = run.checkpoint.writer
        with run.checkpoint.saving():
            yield
        last_line = conclusion()
        with certificate as run.writer, naming(path):
            if run.writer:
                run.writer.copy(run.checkpoint.spool.text())
                run.writer.conclude(*last_line)
