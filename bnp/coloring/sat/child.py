"""python-sat's CaDiCaL, made to behave like the `cadical` program. Run as a script, with a file descriptor.

It reads DIMACS from standard input, writes a binary DRAT proof to the descriptor, and prints the answer.
Without a descriptor, it only shows by its exit status whether python-sat has all that this needs.
"""

import os
import signal
import sys


def main(proof: int | None) -> None:
    import pysolvers
    from pysat.solvers import Cadical195

    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # so that this process ends with its parent
    solver = Cadical195(with_proof=True)
    if not (hasattr(solver, "prfp") and hasattr(pysolvers, "flushpr")):
        sys.exit("this python-sat is too old; upgrade it, or put a `cadical` program on the PATH")
    if proof is None:
        return
    os.dup2(proof, solver.prfile.fileno())
    sys.stdin.buffer.readline()
    for line in sys.stdin.buffer:
        solver.add_clause(list(map(int, line.split()[:-1])))
    satisfiable = solver.solve()
    pysolvers.flushpr(solver.prfp)
    if satisfiable:
        print("s SATISFIABLE\nv", " ".join(map(str, solver.get_model())), flush=True)
    elif satisfiable is False:
        print("s UNSATISFIABLE", flush=True)
    os._exit(0)  # freeing a large solver takes seconds


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else None)
