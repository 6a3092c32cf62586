"""The graphs that a measuring script is given, read as those of a plan are."""

import argparse
from pathlib import Path

from bnp.errors import InputError
from bnp.experiments.instances import Instance, read_instances
from bnp.experiments.sections import Section


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graphs", nargs="+", metavar="GRAPH", help="a graph file, or a folder of them")


def chosen_instances(parser: argparse.ArgumentParser, paths: list[str]) -> list[Instance]:
    try:
        return read_instances(Section(Path("arguments"), "", {"graphs": paths}))
    except InputError as error:
        parser.error(str(error))
