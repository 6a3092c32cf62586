"""Solves integer linear systems exactly, with FLINT.

FLINT holds the GIL and cannot be interrupted, so a large system goes to a child process that the
run's limits can end. This file is that child's whole program.
"""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from subprocess import PIPE
from typing import Any

import flint
from numpy.typing import NDArray

from bnp.runtime.processes import PYTHON, child_process

LARGEST_IN_PROCESS = 500  # rows; about a quarter of a second


class Stopped(Exception):
    """The run ended before the system was solved."""


def solve_exactly(matrix: NDArray[Any], right_side: NDArray[Any], stop: NDArray[Any]) -> tuple[list[int], int]:
    """The solution's numerators, and their positive denominator."""
    if stop[0]:
        raise Stopped
    if len(matrix) <= LARGEST_IN_PROCESS:
        return _solve(matrix, right_side)
    with ThreadPoolExecutor(1) as pool, child_process([*PYTHON, __file__], stdin=PIPE, stdout=PIPE) as child:
        reply = pool.submit(child.communicate, pickle.dumps((matrix, right_side)))
        while wait([reply], timeout=0.05).not_done:
            if stop[0]:
                raise Stopped
    if child.returncode != 0:
        raise RuntimeError(f"the process that solves the basis exactly ended with the status {child.returncode}")
    return pickle.loads(reply.result()[0])


def _solve(matrix: NDArray[Any], right_side: NDArray[Any]) -> tuple[list[int], int]:
    solution = flint.fmpz_mat(matrix.tolist()).solve(flint.fmpz_mat(right_side[:, None].tolist()))
    numerators, denominator = solution.numer_denom()
    return [int(each) for each in numerators.entries()], int(denominator)


if __name__ == "__main__":
    pickle.dump(_solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
