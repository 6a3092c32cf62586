"""Colourings as files, pictures and HTML, read back by other parsers."""

import csv
import json
import sys
from xml.etree import ElementTree

import networkx as nx
import pytest
from oracles import dimacs_text

import bnp
from bnp.cli import main

HOSTILE = ["=1+1", "@cmd", "-5", "a b", 'q"uote', "<script>&amp;", "$x^$", "#hash", "semi;colon", "007", "é☃", "'t"]
CONTROLS = ["\x1b[2J", "line\nbreak", "\x9b1m"]


@pytest.mark.parametrize("edges", [False, True])
@pytest.mark.parametrize("name", ["colors.txt", "colors.csv"])
def test_an_output_reads_back_as_presets(tmp_path, capsys, name, edges):
    graph, path = nx.cycle_graph(HOSTILE), tmp_path / name
    nx.write_graphml(graph, tmp_path / "graph.graphml")
    result = bnp.solve(graph, edges=edges, output=path)
    path.write_text(path.read_text().replace("1\n", "8\n"))
    words = ["solve", str(tmp_path / "graph.graphml"), "--json", "--precolor", str(path)]
    assert main(words + ["--edges"] * edges) == 0
    colors = json.loads(capsys.readouterr().out)["coloring"].values()
    assert list(colors) == [8 * color for color in result.coloring.values()]


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.json", "a.graphml", "a.dot"])
def test_no_file_holds_a_control_character(tmp_path, name):
    bnp.solve(nx.cycle_graph(CONTROLS), output=tmp_path / name)
    assert all(line.isprintable() for line in (tmp_path / name).read_text().split("\n"))
    assert "line\nbreak" not in (tmp_path / name).read_text()


def test_no_cell_is_a_formula(tmp_path):
    bnp.solve(nx.cycle_graph(HOSTILE), output=tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["vertex"] for row in rows] == ["'=1+1", "'@cmd", *HOSTILE[2:-1], "''t"]


def test_graphml_and_dot_carry_the_colors(tmp_path):
    graph = nx.cycle_graph(HOSTILE)
    result = bnp.solve(graph, output=tmp_path / "a.graphml")
    assert dict(nx.read_graphml(tmp_path / "a.graphml").nodes(data="color")) == result.coloring
    result = bnp.solve(graph, edges=True, output=tmp_path / "a.graphml")
    assert nx.get_edge_attributes(nx.read_graphml(tmp_path / "a.graphml"), "color") == result.coloring
    result = bnp.solve(graph, output=tmp_path / "a.dot")
    assert nx.utils.graphs_equal(bnp.read_graph(tmp_path / "a.dot"), graph)
    assert f'"a b" [color_class={result.coloring["a b"]},' in (tmp_path / "a.dot").read_text()


def test_json_holds_the_whole_answer(tmp_path):
    bnp.solve(nx.cycle_graph(5), output=tmp_path / "a.JSON")
    answer = json.loads((tmp_path / "a.JSON").read_text())
    assert (answer["format_version"], answer["chromatic_number"], len(answer["coloring"])) == (1, 3, 5)


def test_the_coloring_can_go_to_standard_output(tmp_path, capsys):
    (tmp_path / "graph.col").write_text("p edge 3 1\ne 1 2\n")
    assert main(["solve", str(tmp_path / "graph.col"), "--output", "-"]) == 0
    colors = dict(line.split() for line in capsys.readouterr().out.splitlines())
    assert list(colors) == ["1", "2", "3"]
    assert colors["1"] != colors["2"]


@pytest.mark.parametrize(
    ("graph", "edges"),
    [(nx.cycle_graph(HOSTILE + CONTROLS), False), (nx.petersen_graph(), True), (nx.cycle_graph(600), False)],
)
def test_a_plot_shows_every_color(tmp_path, graph, edges):
    from bnp.outputs.palette import shade

    result = bnp.solve(graph, edges=edges, plot=tmp_path / "a.svg")
    styles = " ".join(each.get("style", "") for each in ElementTree.parse(tmp_path / "a.svg").iter())
    assert [shade(color) in styles for color in range(5)] == [color < result.upper_bound for color in range(5)]


def test_the_empty_graph_has_files_too(tmp_path):
    bnp.solve(nx.Graph(), plot=tmp_path / "a.png", output=tmp_path / "a.csv")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "a.csv").read_text() == "vertex,color\n"


@pytest.mark.parametrize(
    ("option", "name", "message"),
    [
        ("output", "missing/a.csv", "cannot write"),
        ("plot", "missing/a.png", "cannot write"),
        ("plot", "a.gif", "end in"),
    ],
)
def test_a_bad_path_is_reported_before_the_search(tmp_path, option, name, message):
    events = []
    with pytest.raises(bnp.InputError, match=message):
        bnp.solve(nx.petersen_graph(), observer=events.append, **{option: tmp_path / name})
    assert events == list(tmp_path.iterdir()) == []


def test_a_missing_matplotlib_is_named_with_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(bnp.InputError, match=r'pip install "\.\[plot\]"'):
        bnp.solve(nx.petersen_graph(), plot=tmp_path / "a.png")


def test_labels_with_one_text_are_refused(tmp_path):
    with pytest.raises(bnp.InputError, match="same text"):
        bnp.solve([(1, "1")], output=tmp_path / "a.txt")


def test_an_output_never_replaces_the_graph_or_mixes_graphs(tmp_path, capsys):
    (tmp_path / "graph.col").write_text(dimacs_text(nx.path_graph(3)))
    assert main(["solve", str(tmp_path / "graph.col"), "--output", str(tmp_path / "graph.col")]) == 2
    (tmp_path / "two.g6").write_text("Bw\nA_\n")
    assert main(["solve", str(tmp_path / "two.g6"), "--output", str(tmp_path / "a.txt")]) == 2
    assert "--index" in capsys.readouterr().err


def test_a_notebook_shows_labels_as_text():
    page = ElementTree.fromstring(bnp.solve(nx.cycle_graph(HOSTILE + CONTROLS))._repr_html_())
    text = "".join(page.itertext())
    assert "chromatic number 3 (optimal)" in text
    assert all(label in text for label in HOSTILE)
    assert page.find(".//script") is None
