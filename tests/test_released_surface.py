"""A program written against a release keeps working: its names, signatures, flags and JSON fields all remain."""

import json
from pathlib import Path

import networkx as nx
import pytest
import surface
from oracles import assert_optimal

import bnp

RELEASED = json.loads((Path(__file__).parent / "fixtures" / "surface.0.1.0.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def assert_accepts_the_same_calls(released, current):
    named = [each for each in released if each[1] != "VAR_KEYWORD"]  # those keywords have a test of their own
    positional = [each for each in named if each[1] in POSITIONAL]
    assert current[: len(positional)] == positional
    assert all(any(now[:2] == each[:2] and each[2] in (None, now[2]) for now in current) for each in named)
    assert all(each[2] is not None or each[1].startswith("VAR_") for each in current if each not in named)


@pytest.mark.parametrize("address", RELEASED["objects"])
def test_a_released_name_keeps_its_signature_and_members(address):
    released, current = RELEASED["objects"][address], surface.describe(dict(surface.public_objects())[address])
    assert_accepts_the_same_calls(released["parameters"], current["parameters"])
    for name, parameters in released["members"].items():
        assert_accepts_the_same_calls(parameters, current["members"][name])


def test_the_released_keywords_take_their_released_defaults():
    graph = nx.cycle_graph(5)
    assert_optimal(graph, bnp.solve(graph, **RELEASED["keywords"]), 3)
    assert bnp.fractional_chromatic_number(graph, **RELEASED["keywords"]) == 2.5


def test_the_released_flags_remain():
    current = surface.flags()
    for command, flags in RELEASED["flags"].items():
        for flag, released in flags.items():
            assert current[command][flag]["takes_value"] == released["takes_value"]
            assert set(current[command][flag]["choices"]) >= set(released["choices"])


def test_the_released_json_fields_remain():
    current = surface.json_fields()
    for command, paths in RELEASED["json"].items():
        assert set(paths) <= set(current[command]), command
