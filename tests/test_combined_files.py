"""Side conditions on the command line: spreadsheets in and out, the referee's route, and pictures."""

import csv
import json
from datetime import date, time, timedelta
from itertools import combinations
from pathlib import Path

import networkx as nx
import openpyxl
import pytest
from test_cost_files import in_a_folder, solved  # noqa: F401

import bnp
from bnp import standalone
from bnp.cli import main
from bnp.outputs import drawing, palette

SHEET = """Exam,Students,Duration,Fixed slot,Slots
a,30,1:30,Mon1 am,
b,50,0:45,,"Mon1 am, Tue"
c,20,2:00,,
d,40,1:00,,Wed
"""
FROM_SHEET = [word for flag in ("precolor", "lists", "sizes", "weights") for word in (f"--{flag}", "sheet.csv")]


@pytest.mark.parametrize(
    "text",
    [
        "a,Mon1 am\nc,Tue\n",
        "Exam,Slot\r\na,Mon1 am\r\nb,\r\nc,Tue\r\n",
        'a "Mon1 am"\nc Tue # by request\n',
        "\ufeffa;Mon1\xa0am\nc;Tue\n",
        '"a","Mon1 am"\n"c","Tue"\n',
        "Fixed exams\n\nroom\texam\tfixed\n12\ta\tMon1 am\n7\tc\tTue\n7\td\t\n",
        "vertex,color,class_load\na,Mon1 am,3\nc,Tue,4\n",
    ],
)
def test_presets_keep_their_names(capsys, text):
    answer = solved(capsys, precolor=text)
    assert (answer["coloring"]["a"], answer["coloring"]["c"], answer["chromatic_number"]) == ("Mon1 am", "Tue", 3)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"precolor": "a Mon1 am\nc Tue\n"}, "precolor, line 1: 'Mon1 am' may be one colour or more"),
        ({"precolor": "aa,Mon\nc,Tue\n"}, "precolor, line 1: the graph has no vertex 'aa'"),
        ({"precolor": "a,Mon\nc,mon\n"}, "may be one colour or two"),
        ({"precolor": "a,Mon\nc,N/A\n"}, "precolor, line 2: a colour is a name or"),
        ({"precolor": "a,Mon\nc,TBD\n"}, "precolor, line 2: a colour is a name or"),
        ({"precolor": "exam,fixed\na,Mon;Tue\n"}, "line 2: vertex 'a' gets the colour 'Tue', but already has 'Mon'"),
        ({"precolor": 'a,"Mon, Tue"\nb,Mon\n'}, "'Mon, Tue' may be one colour or several"),
        ({"precolor": "exam,day,time\na,Mon,9:00\nb,Mon,14:00\n"}, "both 'day' and 'time' may hold the presets"),
        ({"precolor": "exam,fixed,slot\na,yes,Mon\n"}, "both 'fixed' and 'slot' may hold the presets"),
        ({"precolor": "a,14:00:00\n", "lists": "b,9:00,14:00\n"}, "may be one colour or two"),
        ({"lists": "a,2027-05-03\nb,3/5/2027,4/5/2027\n"}, "have two forms"),
        ({"lists": 'exam,slots\na,"Mon 3 May, 9:00; Tue 4 May, 9:00"\n'}, "line 2: a comma in"),
        ({"lists": "exam,slots,preferred slot\na,Mon,Tue\n"}, "may be the column that counts"),
        ({"demands": "exam,students,room\na,1,x\nb,2,y\nc,1,y\nd,1,y\n"}, "call the column that counts 'demand'"),
        ({"sizes": "a,1\nb,-2\nc,1\nd,1\n"}, "sizes, line 2: a size is a whole number"),
        ({"sizes": "a,1\nb,2\nx,1\nd,1\n"}, "sizes, line 3: the graph has no vertex 'x'"),
        ({"sizes": "a,1\nb,2\nd,1\n"}, "none for 'c'"),
        ({"weights": "a,1:30\nb,2\nc,1:00\nd,1:00\n"}, "weights, line 2: expected a duration"),
        ({"weights": "a,1:30\nb,1:00\nc,1:60\nd,1:00\n"}, "weights, line 3: expected a duration"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(capsys, files, cause):
    assert cause in solved(capsys, "--capacity", "9", **files)


@pytest.mark.parametrize(
    "text", ["a 1:30\nb 0:10\nc 0:10\nd 1:30\n", "exam;duration\na;01:30:00\nb;00:10:00\nc;0:10\nd;1:30\n"]
)
def test_durations_count_in_minutes(capsys, text):
    assert solved(capsys, weights=text)["chromatic_number"] == 90 + 10 + 10
    assert solved(capsys, "--capacity", "1:35", sizes=text)["chromatic_number"] == 4


def test_a_capacity_in_hours_needs_sizes_in_hours(capsys):
    assert "must give durations" in solved(capsys, "--capacity", "3:00", sizes="a 2\nb 2\nc 2\nd 2\n")


def test_a_cell_may_hold_several_colours(capsys):
    sheet = "exam,demand,fixed\na,2,Mon;Tue\nb,1,Mon\nc,1,\nd,1,\n"
    assert solved(capsys, precolor=sheet, demands=sheet)["status"] == "infeasible"
    assert solved(capsys, lists='exam,slots\na,"Mon\nTue"\nb,"Mon\nTue"\n')["chromatic_number"] == 2
    assert solved(capsys, precolor="exam,students,fixed\na,1\nb,1\n").endswith("found 'a'\n")


@pytest.mark.parametrize(
    ("slots", "text"),
    [([time(9), time(14)], "9:00;14:00"), ([date(2027, 5, 3), date(2027, 5, 4)], "2027-05-03;2027-05-04")],
)
def test_a_workbooks_sheets_and_times_are_those_of_the_flags(capsys, slots, text):
    workbook = openpyxl.Workbook()
    for row in ["Exam", "Fixed", "Slots"], ["a", slots[0]], ["b", None, text], ["c", slots[1]]:
        workbook.active.append(row)
    lengths = workbook.create_sheet("lengths")
    for row in [["Exam", "Duration"], ["a", timedelta(hours=25)], *([exam, time(0, 30)] for exam in "bcd")]:
        lengths.append(row)
    workbook.save("book.xlsx")
    assert solved(capsys, "--precolor", "book.xlsx", "--lists", "book.xlsx")["status"] == "infeasible"
    assert solved(capsys, "--weights", "book.xlsx")["chromatic_number"] == 25 * 60 + 30
    assert "just one must have a heading" in solved(capsys, "--demands", "book.xlsx")


def test_a_preset_finds_the_spelling_of_its_list(capsys):
    assert solved(capsys, precolor="a,0900\nb,mon\n", lists="a,0900,Mon\n")["coloring"]["b"] == "Mon"


@pytest.mark.parametrize("header", ["", "source,target,weight\n"])
def test_side_files_name_edges_by_their_ends(capsys, header):
    answer = solved(capsys, "--edges", weights=header + "b,a,5\nb,c,3\nc,d,4\n", lists="a b x\nc b y z\n")
    assert (answer["chromatic_number"], answer["coloring"]["a b"]) == (5 + 3, "x")
    assert solved(capsys, "--edges", weights="weight,to,from\n5,a,b\n3,b,c\n4,d,c\nTotal,,\n")["upper_bound"] == 8
    assert "line 1: the graph has no edge" in solved(capsys, "--edges", weights="a c 1\n")


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_one_sheet_gives_a_timetable_with_its_loads(capsys, name):
    Path("sheet.csv").write_text(SHEET)
    for _ in range(2):  # the second run replaces the file
        answer = solved(capsys, *FROM_SHEET, "--capacity", "60", "--output", name)
    assert (answer["chromatic_number"], answer["loads"]) == (120 + 45 + 60, {"Mon1 am": 50, "Tue": 50, "Wed": 40})
    rows = (
        csv.reader(Path(name).read_text().splitlines())
        if name == "out.csv"
        else openpyxl.load_workbook(name).active.values
    )
    assert [list(map(str, row)) for row in rows][:2] == [["vertex", "color", "class_load"], ["a", "Mon1 am", "50"]]
    assert solved(capsys, "--precolor", name)["coloring"] == answer["coloring"]


@pytest.mark.parametrize("name", ["out.txt", "out.csv", "out.json", "out.dot", "out.graphml"])
@pytest.mark.parametrize("flags", [[], ["--edges"]])
def test_several_named_colours_are_written_and_replaced(capsys, name, flags):
    files = (
        {"demands": "a b 2\nb c 1\nc d 0\n", "precolor": 'a b "x 1"\n'}
        if flags
        else {"demands": "a 2\nb 1\nc 0\nd 1\n", "precolor": 'a "x 1"\n'}
    )
    for _ in range(2):
        assert solved(capsys, *flags, "--output", name, **files)["chromatic_number"] == 3
    assert "x 1" in Path(name).read_text()


@pytest.mark.parametrize(
    ("graph", "flags", "claim"),
    [
        ("Dhc\n", [], "chromatic number 3 (optimal)"),
        ("Dhc\n", ["--edges"], "chromatic index 3 (optimal)"),
        ("IheA@GUAo\n", ["--edges"], "chromatic index 4 (optimal)"),
        ("x,b\nb,a\na,z\n", ["--conflicts", "distance-2"], "chromatic number 3 (optimal)"),
        ("b a\na b\nb c\nc a\n", ["--edges", "--multigraph"], "chromatic index 4 (optimal)"),
        (
            "d c\nc b\nb a\n",
            ["--precolor", "sheet.csv", "--max-colors", "5"],
            "chromatic number with presets 2 (optimal)",
        ),
        ("d c\nc b\nb a\n", [*FROM_SHEET, "--capacity", "60"], "least cost 225 (optimal)"),
        ("d c\nc b\nb a\n", [*FROM_SHEET, "--capacity", "49"], "the conditions allow no colouring"),
    ],
)
def test_a_converted_graph_takes_the_certificate(capsys, graph, flags, claim):
    Path("sheet.csv").write_text(SHEET)
    Path("given").write_text(graph)
    assert main(["solve", "given", *flags, "--certificate", "proof"]) == main(["verify", "given", "proof", *flags]) == 0
    assert main(["convert", "given", "out.col", *flags]) == main(["convert", "given", "out.col", *flags]) == 0
    capsys.readouterr()
    assert (standalone.main(["out.col", "proof"]), capsys.readouterr().out) == (0, f"valid: {claim}\n")


def test_a_converted_line_graph_is_checked_against_its_ends(capsys):
    main(["solve", "path.txt", "--edges", "--certificate", "proof"])
    main(["convert", "path.txt", "out.col", "--edges"])
    assert nx.is_isomorphic(bnp.read_graph("out.col"), nx.path_graph(3))
    Path("out.col").write_text(Path("out.col").read_text().replace("e 2 3", "e 1 3"))
    assert standalone.main(["out.col", "proof"]) == 2


def test_convert_keeps_a_file_that_it_did_not_write(capsys):
    Path("own.col").write_text("p edge 1 0\n")
    assert main(["convert", "path.txt", "own.col"]) == main(["convert", "path.txt", "out.g6"]) == 2
    assert Path("own.col").read_text() == "p edge 1 0\n"


@pytest.mark.parametrize("name", ["core.col", "core.g6", "core.csv"])
def test_a_critical_subgraph_has_a_certificate_and_a_picture(capsys, name):
    Path("given.txt").write_text("z y\ny x\nx w\nw b\nb z\nb tail\ntail a\n")
    assert (
        main(["critical", "given.txt", "--output", name, "--certificate", "proof", "--plot", "core.svg", "--json"]) == 0
    )
    assert sorted(json.loads(capsys.readouterr().out)["vertices"]) == list("bwxyz")
    assert bnp.verify(bnp.read_graph(name), "proof").lower_bound == 3
    assert name != "core.col" or standalone.proven(name, "proof") == ("chromatic", 3, 3)
    assert all(words in Path("core.svg").read_text() for words in (">tail<", "a critical subgraph with 5 vertices"))


@pytest.fixture
def figures(monkeypatch):
    drawn, rendered = [], drawing.rendered
    monkeypatch.setattr(drawing, "rendered", lambda figure, *rest: drawn.append(figure) or rendered(figure, *rest))
    return drawn


@pytest.mark.parametrize("capacity", [None, 12])
def test_no_two_labels_overlap(figures, capacity):
    graph = nx.relabel_nodes(nx.gnp_random_graph(60, 0.08, 1), "Advanced $exam$ {}".format)
    nx.set_node_attributes(graph, {label: (place % 3, place // 30) for place, label in enumerate(graph)}, "pos")
    bnp.solve(graph, capacity=capacity, plot="out.pdf")
    figures[0].draw_without_rendering()
    texts = [text for axes in figures[0].axes for text in axes.texts]
    assert all(any(label in text.get_text() for text in texts) for label in graph)
    assert not any(one.overlaps(other) for one, other in combinations([text.get_window_extent() for text in texts], 2))
    assert b"/Type3" not in Path("out.pdf").read_bytes()


@pytest.mark.parametrize("label", ["", " "])
def test_a_timetable_of_blank_names_is_drawn(label, tmp_path):
    result = bnp.solve(nx.empty_graph([label]), capacity=1, plot=tmp_path / "out.svg")
    assert (result.status, result.upper_bound) == ("optimal", 1)
    assert "load, of a capacity of 1" in (tmp_path / "out.svg").read_text(encoding="utf-8")


def test_classes_differ_in_grey_print():
    looks = [
        (palette.grey(palette.shade(number)), palette.MARKERS[number % len(palette.MARKERS)]) for number in range(40)
    ]
    assert all(abs(one[0] - other[0]) > 0.07 for one, other in combinations(looks[:7], 2))
    assert all(abs(one[0] - other[0]) > 0.04 or one[1] != other[1] for one, other in combinations(looks, 2))
