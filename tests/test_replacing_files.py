"""bnp replaces only a file of the kind that it is writing, and one failed write costs no other."""

import json
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import networkx as nx
import openpyxl
import pytest
from master_support import TRIANGLE
from oracles import dimacs_text

import bnp
from bnp.cli import main

GROTZSCH = nx.mycielski_graph(4)
COLORINGS = [f"colours{suffix}" for suffix in ("", ".txt", ".csv", ".tsv", ".xlsx", ".json", ".graphml", ".dot")]
FILES = [
    *(("output", name) for name in COLORINGS),
    *(("plot", f"picture.{kind}") for kind in ("png", "svg", "pdf")),
    *((option, "file") for option in ("certificate", "trace", "record", "checkpoint")),
]
QUESTIONS = {
    "plain": {},
    "edges": {"edges": True},
    "presets": {"precolor": {0: 7, 1: 12}},
    "lists": {"lists": dict.fromkeys(GROTZSCH, ("red", "sky blue", "green", 9))},
    "demands": {"demands": {vertex: vertex % 3 for vertex in GROTZSCH}},
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("graph.col").write_text(dimacs_text(GROTZSCH))


def assert_refused(run, name, message="left as it is"):
    before = Path(name).read_bytes()
    with pytest.raises(bnp.InputError, match=message):
        run()
    assert Path(name).read_bytes() == before and not list(Path().glob(".*.part"))


@pytest.mark.parametrize(("option", "name"), FILES)
def test_a_file_of_another_kind_stays(option, name):
    shutil.copy("graph.col", name)
    assert_refused(lambda: bnp.solve(GROTZSCH, **{option: name}), name)


@pytest.mark.parametrize(("option", "name"), FILES)
def test_an_earlier_answer_is_replaced_and_keeps_its_mode(option, name):
    bnp.solve(GROTZSCH if option == "checkpoint" else nx.petersen_graph(), **{option: name})
    os.chmod(name, 0o640)
    before = os.stat(name).st_ino
    bnp.solve(GROTZSCH, **{option: name})
    assert os.stat(name).st_ino != before and stat.S_IMODE(os.stat(name).st_mode) == 0o640


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("name", COLORINGS[1:])
def test_any_question_replaces_its_own_answer(question, name):
    Path(name).touch()
    for _ in range(2):
        assert bnp.solve(GROTZSCH, output=name, **QUESTIONS[question]).status == "optimal"
    assert os.stat(name).st_size


@pytest.mark.parametrize("name", ["colours.txt", "colours.dot"])
def test_one_file_serves_a_series_of_graphs_and_questions(name):
    for graph in nx.graph_atlas_g()[1:53]:
        bnp.solve(graph, output=name, edges=len(graph) % 2 == 0)
    for question in ({"lists": dict.fromkeys(GROTZSCH, ("red", "green", "blue", "grey"))}, QUESTIONS["demands"], {}):
        assert bnp.solve(GROTZSCH, output=name, **question).status == "optimal"


def test_a_private_file_is_private_while_it_is_written():
    def look(_event):
        modes.update(stat.S_IMODE(draft.stat().st_mode) for draft in Path().glob(".*.part"))

    modes = set()
    Path("proof").touch(0o600)
    bnp.solve(GROTZSCH, certificate="proof", observer=look)
    assert modes == {0o600}


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("edges.txt", lambda name: nx.write_edgelist(GROTZSCH, name, data=False)),
        ("path.txt", lambda name: nx.write_edgelist(nx.path_graph(5), name, data=False)),
        ("cycle.txt", lambda name: Path(name).write_text("0 1\n1 2\n2 0\n")),
        ("wires.csv", lambda name: Path(name).write_text("source,target,color\na,b,red\n")),
        ("same weights.txt", lambda name: Path(name).write_text("".join(f"{each} {each + 1}\n" for each in GROTZSCH))),
        ("weighted.txt", lambda name: Path(name).write_text("0 1 1\n1 2 1\n0 2 0\n")),
        ("weights.txt", lambda name: Path(name).write_text("0 1\n1 2\n2 1\n")),
        ("neighbours.txt", lambda name: Path(name).write_text("0 1 2\n1 0 2\n2 0 1\n")),
        ("edges.csv", lambda name: Path(name).write_text("source,target\n0,1\n")),
        ("notes.csv", lambda name: Path(name).write_text("vertex,color,room\n0,1,A\n")),
        ("graph.graphml", lambda name: nx.write_graphml(GROTZSCH, name)),
        ("graph.json", lambda name: Path(name).write_text(json.dumps(nx.adjacency_data(GROTZSCH)))),
        ("graph.dot", lambda name: Path(name).write_text('graph {\n  "a" -- "b";\n}\n')),
    ],
)
def test_a_users_graph_or_table_is_no_colouring(name, write):
    write(name)
    assert_refused(lambda: bnp.solve(GROTZSCH, output=name), name)


@pytest.mark.parametrize("change", [lambda book: book.create_sheet("Budget"), lambda book: book.active.cell(5, 3, "!")])
def test_a_workbook_that_the_user_has_added_to_stays(change):
    bnp.solve(GROTZSCH, output="book.xlsx")
    change(workbook := openpyxl.load_workbook("book.xlsx"))
    workbook.save("book.xlsx")
    assert_refused(lambda: bnp.solve(GROTZSCH, output="book.xlsx"), "book.xlsx")


def test_a_file_that_appears_during_the_run_stays():
    with pytest.raises(bnp.InputError, match="not a certificate") as caught:
        bnp.solve(GROTZSCH, certificate="proof", observer=lambda _event: Path("proof").write_text("notes"))
    assert (Path("proof").read_text(), caught.value.result.chromatic_number) == ("notes", 4)


def test_every_other_writer_keeps_a_file_of_another_kind():
    certificate = bnp.solve(GROTZSCH, certificate=True).certificate
    assert_refused(lambda: certificate.save("graph.col"), "graph.col")
    assert_refused(lambda: bnp.fractional_chromatic_number(GROTZSCH, certificate="graph.col"), "graph.col")
    assert_refused(lambda: TRIANGLE.master().solve(trace="graph.col"), "graph.col")


@pytest.mark.parametrize("suffix", [".col", ".txt", ".csv", ".graphml", ".g6"])
def test_a_critical_subgraph_replaces_an_earlier_one_and_no_graph(suffix):
    graph, name = nx.wheel_graph(9), f"part{suffix}"
    for _ in range(2):
        assert len(bnp.critical_subgraph(graph, output=name).vertices) == 3
    writers = {
        ".txt": lambda: nx.write_edgelist(graph, name, data=False),
        ".graphml": lambda: nx.write_graphml(graph, name),
    }
    writers[".g6"] = lambda: nx.write_graph6(graph, name, header=False)
    writers.get(
        suffix, lambda: Path(name).write_text(dimacs_text(graph) if suffix == ".col" else "source,target\n0,1\n")
    )()
    assert_refused(lambda: bnp.critical_subgraph(graph, output=name), name)


@pytest.mark.parametrize(
    "alias", [lambda: "file", lambda: "./folder/../file", lambda: os.symlink("file", "link") or "link"]
)
def test_two_outputs_need_two_files(alias):
    os.mkdir("folder")
    with pytest.raises(bnp.InputError, match="would overwrite the certificate"):
        bnp.solve(GROTZSCH, certificate="file", checkpoint=alias())
    with pytest.raises(bnp.InputError, match="would overwrite the trace"):
        TRIANGLE.master().solve(trace="file", checkpoint="file")


def test_an_input_stays_even_if_it_is_of_the_same_kind(capsys):
    assert main(["solve", "graph.col", "--output", "colours.txt"]) == 0
    os.link("colours.txt", "presets.txt")
    assert main(["solve", "graph.col", "--precolor", "presets.txt", "--output", "colours.txt"]) == 2
    assert "would overwrite the presets" in capsys.readouterr().err


@pytest.mark.parametrize("stream", ["stdin", "stdout"])
def test_the_file_behind_a_standard_stream_stays(stream):
    Path("colours.txt").write_text("1 0\n2 1\n")
    command = [sys.executable, "-m", "bnp", "solve", "graph.col", "--precolor", "-", "--output", "colours.txt"]
    with open("colours.txt", "r+") as file:
        run = subprocess.run(command, stderr=subprocess.PIPE, text=True, **{"stdin": subprocess.DEVNULL, stream: file})
    assert (run.returncode, Path("colours.txt").read_text()) == (2, "1 0\n2 1\n")
    assert "would overwrite the file behind standard" in run.stderr


@pytest.mark.parametrize("question", [{}, {"weights": {vertex: 5 + vertex % 3 for vertex in GROTZSCH}}], ids=len)
@pytest.mark.parametrize("lost", ["certificate", "trace", "record", "checkpoint", "output", "plot"])
def test_one_failed_write_costs_no_other(lost, question):
    names = {option: option for option in ("certificate", "trace", "record", "checkpoint", "output")} | {
        "plot": "plot.svg"
    }
    paths = names | {lost: f"folder/{names[lost]}"}
    os.mkdir("folder")
    with pytest.raises(bnp.InputError, match=f"cannot write folder/{lost}") as caught:
        bnp.solve(GROTZSCH, **paths, **question, observer=lambda _event: shutil.rmtree("folder", ignore_errors=True))
    assert (caught.value.result.status, caught.value.result.certificate is None) == ("optimal", lost == "certificate")
    assert all(os.stat(path).st_size for option, path in paths.items() if option != lost)
    assert lost == "certificate" or bnp.verify(GROTZSCH, "certificate", **question).optimal


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("command", "flag"), [("solve", "--certificate"), ("fractional", "--trace"), ("critical", "--output")]
)
def test_the_answer_is_printed_when_the_disk_is_full(command, flag, capsys):
    os.symlink("/dev/full", "full.col")
    assert main([command, "graph.col", flag, "full.col"]) == 2
    output = capsys.readouterr()
    assert "chromatic number" in output.out and "No space left" in output.err
