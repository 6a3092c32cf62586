"""The command `mip`."""

import json
import logging
from argparse import Namespace
from collections.abc import Iterator

from bnp.cli import BAD_INPUT, INTERRUPTED
from bnp.decomposition.solving import MipResult, decompose
from bnp.model.run_options import written_files
from bnp.outputs.text import printable
from bnp.runtime.files import WriteError, check_apart


def check_files(arguments: Namespace) -> None:
    inputs = {"the model": arguments.model, "the blocks": arguments.dec}
    check_apart(written_files(arguments), {name: path for name, path in inputs.items() if path})


def mip(arguments: Namespace) -> Iterator[tuple[str, int]]:
    decomposition, status = decompose(arguments.model, arguments.dec), 0
    logging.getLogger("bnp").info("%s", decomposition)
    options = {name: getattr(arguments, name) for name in ("time_limit", "gap", "threads", "method", "output", "plot")}
    try:
        result = decomposition.solve(**options)
    except WriteError as error:
        if error.result is None:
            raise
        logging.getLogger("bnp").error("%s", error)
        result, status = error.result, BAD_INPUT
    text = json.dumps(result.summary()) if arguments.json else f"{_describe(result)}\n{printable(str(decomposition))}"
    yield text, INTERRUPTED if result.status == "interrupted" else status


def _describe(result: MipResult) -> str:
    lower, upper = ("?" if bound is None else f"{bound:.12g}" for bound in (result.lower_bound, result.upper_bound))
    answer = {"optimal": f"objective {upper} (optimal)", "infeasible": "infeasible"}.get(result.status)
    method = "SCIP on the compact model" if result.method == "scip" else result.method
    reason = f": {printable(result.reason)}" if result.reason else ""
    answer = answer or f"objective between {lower} and {upper} ({result.status})"
    return f"{answer}\n{result.seconds:.2f} s, by {method}{reason}"
