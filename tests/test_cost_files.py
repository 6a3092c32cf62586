"""Weights, lists and demands on the command line: their files, the outputs, and experiments."""

import json

import networkx as nx
import pytest
from oracles import dimacs_text

import bnp
from bnp.cli import main

PATH = "a b\nb c\nc d\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "path.txt").write_text(PATH)


def solved(capsys, *flags, graph="path.txt", **files):
    for name, text in files.items():
        with open(name, "w", newline="") as file:
            file.write(text)
    named = [word for name in files for word in ("--" + name.replace("_", "-"), name)]
    status = main(["solve", graph, "--json", *named, *flags])
    captured = capsys.readouterr()
    return json.loads(captured.out) if status == 0 else captured.err


@pytest.mark.parametrize(
    "text",
    [
        "a 9\nb 1\nc 1\nd 9\n",
        "\ufeffvertex;weight\r\nd;9\r\nb;1,0\r\n\r\nc;1\r\na;9\r\n",
        "Exam lengths\n\nname,room,weight\na,12,9.0\nb,7,1\nc,7,1\nd,3,9\n",
        "a 9.000e+00\nb 1\nc 1\nd ９\n",
        ",node,weight\n0,a,9\n1,b,1\n2,c,1\n3,d,9\n",
        "duration,vertex\n9,a\n1,b\n1,c\n9,d\n",
        ",0\na,9\nb,1\nc,1\nd,9\n",
        "# hours\nA\t9\nb\u200b\t1\nc\t1\nd\t9\nTotal\t20\n",
    ],
)
def test_weights_are_read_as_people_save_them(capsys, text):
    assert solved(capsys, weights=text)["chromatic_number"] == 11


@pytest.mark.parametrize(
    "text",
    [
        "a 1\nb 1 2\nc 2 3\nd 3 4\n",
        "vertex,colours\na,1,\nb,1,2\nc,2.0,3.0\nd,3,4\n",
        'vertex,colours\na,1\nb,"1, 2"\nc,2;3\nd,3 4\n',
        'vertex,list\na,[1]\nb,"[1, 2]"\nc,"[2, 3]"\nd,"{3, 4}"\n',
        "a 1E+00\nb １ 2\nc 2 3\nd 3 4\n",
        ',vertex,name,colors\n0,a,Al,"(1,)"\n1,b,Bo,"frozenset({1, 2})"\n2,c,Cy,[2 3]\n3,d,Di,"c(3, 4)"\n',
        "color,vertex,cost\n1,a,7\n1,b,7\n2,b,8\n2,c,8\n3,c,9\n3,d,9\n4,d,9\n",
        "exam,c1,c2\na,1,\nb,1,2\nc,2,3\nd,3,4\n",
        "a = [np.int64(1)]\nb = [1, 2]\nc => 2 3\nd - 3 4\n",
        "a: 1\nb: 1, 2\nc: 2, 3\nd: 3, 4\n",
        "a : 1\nb : 1 2\nc : 2 3\nd : 3 4\n",
        "vertex,color\na,1\nb,1\nb,2\nc,2\nc,3\nd,3\nd,4\n",
    ],
)
def test_lists_are_read_as_people_save_them(capsys, text):
    assert solved(capsys, lists=text)["coloring"] == {"a": 1, "b": 2, "c": 3, "d": 4}


@pytest.mark.parametrize("cells", ['"Mon, 9",Tue', "['Mon, 9' 'Tue']".join('""'), '"[""Mon, 9"", ""Tue""]"'])
def test_a_colour_may_hold_a_comma(capsys, cells):
    assert set(solved(capsys, lists=f"a,{cells}\nb,{cells}\n")["coloring"].values()) == {"Mon, 9", "Tue"}


def test_colours_may_be_names_with_costs(capsys):
    lists, costs = "a,Mon 9am,=Tue\nb,Mon 9am,=Tue,Wed\n", "colour,cost\nMon 9am,1\n=Tue,2\nWed,5\nThu,0\n"
    answer = solved(capsys, "--output", "colours.csv", lists=lists, color_costs=costs)
    assert (answer["upper_bound"], set(answer["coloring"].values())) == (3, {"Mon 9am", "=Tue"})
    with open("colours.csv") as file:
        assert "'=Tue" in file.read()
    assert solved(capsys, "--lists", "colours.csv")["coloring"] == answer["coloring"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"weights": "a 1\ne 2\n"}, "weights, line 2: the graph has no vertex 'e'"),
        ({"weights": "a 1\nb -2\n"}, "weights, line 2: a weight is a whole number"),
        ({"weights": "a 1\nb 2.5\n"}, "weights, line 2: a weight is a whole number"),
        ({"weights": "a;1.000\nb;2\n"}, "weights, line 1: a weight is a whole number"),
        ({"demands": "a 1\na 2\n"}, "demands, line 2: 'a' gets the demand 2, but already has 1"),
        ({"demands": "a 1 2\nb 3 4\n"}, "demands, line 1: the row has several numbers"),
        ({"demands": ""}, "demands: the file has no demands"),
        ({"lists": "e 1 2\na 1 2\n"}, "lists, line 1: the graph has no vertex 'e'"),
        ({"lists": "a 1 2\nb 01\n"}, "lists: '01' and 1 may be one colour or two"),
        ({"lists": "a,1,2\nb,#REF!\n"}, "lists, line 2: '#REF!' may be a colour or a missing value"),
        ({"weights": "vertex,weight\na,1,200\nb,900\n"}, "line 2: the row has 3 fields, and the header 2"),
        ({"weights": "source,target,weight\na,b,2\nb,c,3\n"}, "line 1: both 'source' and 'target'"),
        ({"lists": "a,green\nb,Green\n"}, "'Green' and 'green' may be one colour or two"),
        ({"weights": "a 9\nc 9\n"}, "weights, line 2: the file has 2 weights for 4 vertices, and none for 'b'"),
        ({"weights": "9\n1\n1\n9\n"}, "not numbered in order, so each row needs a vertex and its weight"),
        ({"lists": "a 1 2\n", "color_costs": "1 5\n"}, "no cost is given for colour 2"),
        ({"lists": "a #ff0000 #00ff00\n"}, "lists, line 1: a # may begin a colour or a comment"),
        ({"lists": "vertex,Mon,Tue\na,1.0,\nb,,1.0\n"}, "table of ticks"),
        ({"lists": "a 1 0 1\nb 0 1 1\n"}, "table of ticks"),
        ({"lists": "a 1 2\na 1 3\n"}, "lists, line 2: vertex 'a' already has another list"),
        ({"lists": "a,red green\nb,red\n"}, "lists, line 1: 'red green' may be one colour or several"),
        ({"lists": "exam,Mon,Tue,Wed\na,1,0,1\nb,0,1,1\n"}, "table of ticks"),
        ({"lists": "a 1\n", "color_costs": "1 x\n"}, "color_costs, line 1: a cost is a whole number"),
    ],
)
def test_a_fault_is_named_in_one_line(capsys, files, message):
    error = solved(capsys, **files)
    assert message in error and error.count("\n") == 1


def test_numbered_vertices_may_have_one_weight_a_line(capsys, tmp_path):
    (tmp_path / "path.col").write_text(dimacs_text(nx.path_graph(4)))
    assert solved(capsys, graph="path.col", weights="hours\n9\n1\n1\n9\n")["upper_bound"] == 11
    assert "3 weights for 4 vertices" in solved(capsys, graph="path.col", weights="9\n1\n1\n")


def test_a_dimacs_file_may_hold_the_numbers(capsys, tmp_path):
    (tmp_path / "path.col").write_text(dimacs_text(nx.path_graph(4)) + "n 1 9\nn 2 1\nn 3 1\nn 4 9\n")
    assert solved(capsys, "--weights", "path.col", graph="path.col")["upper_bound"] == 11
    assert solved(capsys, "--demands", "path.col", graph="path.col")["coloring"]["2"] in [
        [color] for color in range(10)
    ]
    assert bnp.chromatic_number(bnp.read_graph("path.col"), weights="weight") == 11
    main(["solve", "path.col"])
    assert "without the numbers on its `n` lines" in capsys.readouterr().out


def test_infeasible_lists_are_an_answer_with_a_proof(capsys):
    answer = solved(capsys, "--certificate", "proof", "--output", "none.graphml", lists="a 1\nb 1\n")
    assert [answer[key] for key in ("status", "lower_bound", "upper_bound", "coloring")] == [
        "infeasible",
        None,
        None,
        {},
    ]
    assert main(["verify", "path.txt", "proof", "--lists", "lists"]) == 0
    assert capsys.readouterr().out.startswith("valid: the lists allow no colouring")


@pytest.mark.parametrize("name", ["out.txt", "out.csv", "out.xlsx", "out.graphml", "out.dot"])
def test_every_format_holds_all_colours_of_a_vertex(capsys, tmp_path, name):
    coloring = solved(capsys, "--output", name, "--plot", "out.svg", demands="a 2\nb 3\nc 0\nd 1\n")["coloring"]
    assert list(map(len, coloring.values())) == [2, 3, 0, 1]
    if name.endswith(("graphml", "dot")):
        assert " ".join(map(str, coloring["b"])) in (tmp_path / name).read_text()
    else:
        read_back = bnp.formats.load_terms({"lists": name}, bnp.formats.load("path.txt"))["lists"]
        assert all(read_back.get(vertex, []) == colors for vertex, colors in coloring.items())


def test_an_experiment_takes_files_beside_its_graphs(tmp_path):
    (tmp_path / "path.w").write_text("a 9\nb 1\nc 1\nd 9\n")
    (tmp_path / "path.l").write_text("a 1\nb 1\n")
    entries = [("w", "weights", ".w"), ("d", "demands", ".w"), ("l", "lists", ".l")]
    graphs = ", ".join(f'{{ path = "path.txt", name = "{name}", {key} = "{suffix}" }}' for name, key, suffix in entries)
    plan = f"format_version = 1\nrelabel = true\ngraphs = [{graphs}]\n[configurations.a]\ntime_limit = 60\n"
    (tmp_path / "plan.toml").write_text(plan + "certificate = true\n")
    assert main(["experiment", "plan.toml", "--out", "out"]) == main(["report", "out"]) == 0
    found = [(row["problem"], row["status"], row["upper_bound"], row["failure"]) for row in bnp.read_results("out")]
    assert found == [
        ("weighted", "optimal", 11, None),
        ("demands", "optimal", 10, None),
        ("lists", "infeasible", None, None),
    ]
