"""The commands and their flags. A flag's destination is the name of its field in `Options`."""

import argparse
import ast
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bnp import __version__
from bnp.cli.reading import add_reading_flags
from bnp.model.options import ENGINES, MYCIELSKI_BOUNDS, PRESETS
from bnp.model.run_options import HOSTS, NODE_SELECTIONS
from bnp.runtime.threads import default_threads


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bnp", description="Exact graph colouring, with proofs.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"bnp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        subparser.add_argument("--json", action="store_true", help="print one JSON object, and nothing else")
        return subparser

    _add_run_flags(command("solve", "find the chromatic number and a colouring"), tree=True)
    fractional = command("fractional", "find the fractional chromatic number, the root LP's optimum")
    fractional.add_argument("--float", action="store_true", help="stop when the bounds agree to 1e-6, with no fraction")
    _add_run_flags(fractional, tree=False)
    verify = command("verify", "check a certificate, and print the bounds that it proves")
    _add_graph_flags(verify)
    _add_question_flags(verify)
    verify.add_argument("certificate", metavar="CERTIFICATE", help="a file written by --certificate")
    verify.add_argument("--export-sat", metavar="DIR", help="write each SAT step as DIMACS CNF and DRAT, for drat-trim")
    convert = command("convert", "write the question's graph and conditions as DIMACS, for the stand-alone checker")
    _add_graph_flags(convert, runs=False)
    convert.add_argument("output", metavar="OUT.col", help="the file to write, or - for standard output")
    _add_question_flags(convert)
    command("checker", "print a stand-alone checker: one Python file that needs nothing of bnp")
    _add_critical_flags(
        command("critical", "find a subgraph with the same chromatic number, from which nothing can go")
    )
    _add_filter_flags(command("filter", "pass on the graph6 lines whose chromatic number is in a range"))
    _add_mip_flags(command("mip", "solve a mixed-integer program by Dantzig-Wolfe decomposition, where that pays"))
    _add_experiment_commands(command)
    replay = command("replay", "give the pricing problems of a recording to several pricers, side by side")
    replay.add_argument("recording", metavar="RECORDING", help="a file written by --record")
    replay.add_argument(
        "--pricer", action="append", required=True, type=_plugin, metavar="PLUGIN", help="repeat it for each"
    )
    replay.add_argument("--subproblem", type=int, metavar="N", help="of a master's problems, only those of this one")
    command("plugins", "list the pricers, branching rules, heuristics, thresholds and stabilisers")
    return parser


def _add_experiment_commands(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    running = command("experiment", "run a plan of graphs, configurations and seeds, or resume it").add_argument
    running("plan", type=Path, metavar="PLAN", help="a TOML file")
    running("--out", type=Path, required=True, metavar="DIR", help="where the results go")
    running("--jobs", type=int, metavar="N", help="runs at a time (default: 1, or all that the ADDRESS can take)")
    running("--scheduler", metavar="local|ADDRESS", help="run on Dask")
    running("--quiet", action="store_true", help="show no progress")
    reporting = command("report", "make the tables and plots of an experiment, in DIR/report").add_argument
    reporting("folder", type=Path, metavar="DIR", help="the experiment's --out")
    reporting("--clock", choices=["own", "wall"], default="own", help="the time to compare (default: own)")
    reporting("--shift", type=float, default=1, metavar="S", help="of the geometric means, in seconds (default: 1)")
    reporting("--plots", choices=["png", "pdf", "svg"], default="png", help="their format (default: png)")
    for add in (running, reporting):
        add("--known", type=Path, action="append", metavar="CSV", help="published values to check the bounds against")


def _add_mip_flags(parser: argparse.ArgumentParser) -> None:
    add, methods = parser.add_argument, ["auto", "branch-and-price", "scip"]
    add("model", metavar="MODEL", help="any file that SCIP reads, such as .lp or .mps")
    add("--dec", metavar="FILE", help="the blocks, in GCG's format (default: detect them)")
    add("--method", choices=methods, default="auto", help="default: whichever has the better bound")
    add("--time-limit", type=float, metavar="S", help="stop after S seconds, with bounds")
    add("--gap", type=float, metavar="G", help="stop once the bounds differ by this share, such as 0.01")
    add("--threads", type=int, default=1, metavar="N", help="cores for branch-and-price (default: 1)")
    add("--output", metavar="FILE", help="write the solution in SCIP's .sol format")
    add("--plot", metavar="FILE", help="draw the matrix with its blocks: .png, .svg or .pdf")
    add("--quiet", action="store_true", help="show no progress")


def _add_critical_flags(parser: argparse.ArgumentParser) -> None:
    _add_graph_flags(parser)
    parser.add_argument("--edge-critical", action="store_true", help="go on until no edge can go either")
    parser.add_argument("--output", metavar="FILE", help="write the subgraph: .col, .txt, .csv, .graphml or .g6")
    parser.add_argument("--certificate", metavar="FILE", help="write a proof of the subgraph's chromatic number")
    parser.add_argument("--plot", metavar="FILE", help="draw the subgraph: .png, .svg or .pdf")
    parser.add_argument("--time-limit", type=float, metavar="S", help="stop after S seconds, with the smallest so far")
    parser.add_argument("--seed", type=int, metavar="N", help="with one thread, a seed repeats a run (default: 0)")


def _add_filter_flags(parser: argparse.ArgumentParser) -> None:
    _add_graph_flags(parser)
    parser.add_argument("--chi", type=_range, metavar="RANGE", help="such as 4, 4:, :3 or 3:5")
    parser.add_argument("--edges", action="store_true", help="go by the chromatic index")
    parser.add_argument(
        "--critical",
        action="store_true",
        help="only graphs that need fewer colours once any vertex goes, or with --edges any edge",
    )
    parser.add_argument("--time-limit", type=float, metavar="S", help="for each graph; an undecided one is reported")


def _add_graph_flags(parser: argparse.ArgumentParser, runs: bool = True) -> None:
    parser.add_argument("graph", metavar="GRAPH", help="a graph file in any format, or - for standard input")
    if runs:
        parser.add_argument("--quiet", action="store_true", help="show no progress")
        parser.add_argument(
            "--threads", type=int, default=default_threads(), metavar="N", help="cores to use (default: up to 4)"
        )
    add_reading_flags(parser)


def _add_question_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--edges", action="store_true", help="colour the edges instead of the vertices")
    parser.add_argument(
        "--multigraph", action=argparse.BooleanOptionalAction, help="with --edges, whether parallel edges count"
    )
    add = parser.add_argument_group(
        "side conditions", "They combine freely. With --edges, a row begins `u v`."
    ).add_argument
    add("--precolor", metavar="FILE", help="fix some colours; rows `vertex colour`")
    add("--lists", metavar="FILE", help="the colours that each vertex may take; rows `vertex colour colour …`")
    add("--max-colors", type=int, metavar="N", help="allow at most N colours")
    add("--capacity", type=_amount, metavar="N", help="no class holds more than N vertices, or more of --sizes")
    add("--sizes", metavar="FILE", help="what each vertex takes of the capacity; rows `vertex size`")
    add("--demands", metavar="FILE", help="each vertex gets so many colours; rows `vertex demand`, or a DIMACS file")
    add("--weights", metavar="FILE", help="a class costs its heaviest vertex; rows `vertex weight`, or a DIMACS file")
    add("--color-costs", metavar="FILE", help="a class costs this too; rows `colour cost` (default: 1; 0 with weights)")


def _add_run_flags(parser: argparse.ArgumentParser, tree: bool) -> None:
    _add_graph_flags(parser)
    if tree:
        parser.add_argument("-k", type=int, metavar="K", help="only decide whether K colours, or a cost of K, suffice")
        _add_question_flags(parser)
        parser.add_argument("--explain", action="store_true", help="say why fewer colours do not suffice")
        parser.add_argument("--balance", action="store_true", help="even out the sizes of the colour classes")
        parser.add_argument(
            "--output", metavar="FILE", help="write the colouring: text, .csv, .xlsx, .json, .graphml or .dot"
        )
        parser.add_argument("--plot", metavar="FILE", help="draw the coloured graph, or the loads: .png, .svg or .pdf")
    parser.add_argument("--certificate", metavar="FILE", help="write a proof of both bounds, for `bnp verify`")
    parser.add_argument("--trace", metavar="FILE", help="write a CSV row for each pricing round")
    parser.add_argument("--record", metavar="FILE", help="write each pricing problem, for `bnp replay`")

    limits = parser.add_argument_group("limits").add_argument
    limits("--time-limit", type=float, metavar="S", help="stop after S seconds, with bounds")
    if tree:
        limits("--node-limit", type=int, metavar="N", help="stop after N tree nodes (implies --engine bnp)")
    limits("--memory-limit", type=float, metavar="MB", help="stop once the run holds MB megabytes, with bounds")

    if tree:
        long = parser.add_argument_group("long proofs").add_argument
        long("--checkpoint", metavar="FILE", help="save the search there as it goes; resume from it if it exists")
        long("--checkpoint-interval", type=float, metavar="S", help="seconds between saves (default: 60)")
        long("--scheduler", metavar="local|ADDRESS", help="share the tree among Dask workers (default engine: bnp)")

    method = parser.add_argument_group(
        "method",
        "A PLUGIN is a name from `bnp plugins`, module:Class or file.py:Class, with any arguments as in tau3,phi1=1.5.",
    ).add_argument
    method("--seed", type=int, metavar="N", help="with one thread, a seed repeats a run exactly (default: 0)")
    method("--engine", choices=ENGINES, help="what proves lower bounds (default: auto; bnp with --trace or --record)")
    method("--host", choices=HOSTS, help="who runs branch-and-price (default: scip with --engine bnp, else native)")
    if tree:
        method("--mycielski", choices=MYCIELSKI_BOUNDS, help="the subgraphs that `auto` seeks (default: generalized)")
    method("--preset", choices=PRESETS, help="the plain method of Gualandi and Malucelli, with every LP in SCIP")
    method("--no-reduce", dest="reduce", action="store_false", help="switch off graph reductions")
    if tree:
        switch = argparse.BooleanOptionalAction
        method("--node-selection", choices=NODE_SELECTIONS, help="default: depth-first; best-bound with costs")
        method("--enumeration", action=switch, help="replace pricing by a pool where few stable sets still count")
        method("--node-reductions", action=switch, help="set aside the vertices that cannot decide a node")
    method(
        "--pricer", action="append", type=_plugin, metavar="PLUGIN", help="repeat it for a chain, from cheap to exact"
    )
    if tree:
        method("--branching", type=_plugin, metavar="PLUGIN", help="chooses the pair to branch on")
    method(
        "--heuristic", action="append", type=_plugin, metavar="PLUGIN", help="repeat it for several; `none` for none"
    )
    method("--threshold", type=_plugin, metavar="PLUGIN", help="tau1, tau2 (default), tau3, a number, or your own")
    method("--stabilizer", type=_plugin, metavar="PLUGIN", help="chooses the duals to price, as smoothing does")
    audit_help = "check every bound from your pricers, or none (default: those that the answer rests on)"
    method("--audit", action=argparse.BooleanOptionalAction, help=audit_help)
    method(
        "--scip-parameter",
        dest="scip_parameters",
        action="append",
        type=_setting,
        metavar="NAME=VALUE",
        help="set a SCIP parameter; repeat it for several",
    )


def _range(text: str) -> tuple[int, float]:
    if not (ends := re.fullmatch(r"([0-9]{0,9})(?::([0-9]{0,9}))?", text)) or not any(ends.groups()):
        raise argparse.ArgumentTypeError(f"expected a range such as 4, 4:, :3 or 3:5, found {text!r}")
    least = int(ends[1] or 0)
    most = least if ends[2] is None else int(ends[2]) if ends[2] else math.inf
    if least > most:
        raise argparse.ArgumentTypeError(f"the range {text} is empty")
    return least, most


def _amount(text: str) -> int | str:
    if not re.fullmatch(r"[0-9]{1,18}(:[0-5][0-9])?", text):
        raise argparse.ArgumentTypeError(f"expected a whole number from 0, or a duration such as 1:30, found {text!r}")
    return text if ":" in text else int(text)


def _setting(text: str) -> tuple[str, str]:
    name, separator, value = text.partition("=")
    if not separator:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, found {text!r}")
    return name.strip(), value.strip()


def _plugin(text: str) -> str | dict[str, Any]:
    """As the keywords take it: a name, or a mapping with the constructor's arguments."""
    name, *arguments = re.split(r",(?=[A-Za-z_]\w*=)", text)
    return {key: _literal(value) for key, value in map(_setting, arguments)} | {"plugin": name} if arguments else name


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (SyntaxError, ValueError):
        return text
